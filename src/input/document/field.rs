//! Reads the tree's values as checked types.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::{Node, Section, Value};
use crate::input::duration::{self, Mistake, Rounding};
use crate::input::rate;
use crate::kernel::{Clock, Span};
use crate::model::{Flaw, InputError, Place, Result, check_positive, quote, suggest};

/// A value, with the dotted key that leads to it.
#[derive(Clone, Debug)]
pub struct Field<'a> {
    key: String,
    node: &'a Node,
    /// One item of a flag's comma-separated list.
    part: Option<&'a str>,
    /// What a duration in `cycles` counts.
    clock: Clock,
}

impl<'a> Field<'a> {
    pub(super) fn root(node: &'a Node) -> Self {
        Self { key: String::new(), node, part: None, clock: Clock::DEFAULT }
    }

    pub fn at_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn clock(&self) -> Clock {
        self.clock
    }

    pub fn place(&self) -> Place {
        self.node.place()
    }

    pub fn is_from_flag(&self) -> bool {
        self.node.source.is_flag
    }

    pub fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    /// An error whose `cause` follows the key's name: "is too long", say.
    pub fn error(&self, cause: impl Display, fix: impl Into<String>) -> InputError {
        let Flaw { cause, fix, .. } = Flaw::new(&self.key, cause, fix);
        self.place().error(cause, fix)
    }

    /// The error for a flaw in the model that was read from here. If its key was left out, the
    /// place is that of the table which would have it.
    pub fn locate(&self, Flaw { key, cause, fix }: Flaw) -> InputError {
        let mut field = self.clone();
        for part in key.split(['.', '[', ']']).filter(|part| !part.is_empty()) {
            let inner = match part.parse() {
                Ok(index) => field.items().into_iter().nth(index),
                Err(_) => field.section_of_any_keys().ok().and_then(|section| section.get(part)),
            };
            let Some(inner) = inner else { break };
            field = inner;
        }
        field.place().error(cause, fix)
    }

    pub fn text(&self) -> Result<&'a str> {
        self.as_text()
            .ok_or_else(|| self.error(format!("is {}, not text", self.shown()), "put the text in quotes"))
    }

    /// Text, or a whole number that stands for its digits, as a column's name may be.
    pub fn label(&self) -> Result<String> {
        match self.node.value {
            Value::Integer(number) => Ok(number.to_string()),
            _ => self.text().map(str::to_owned),
        }
    }

    pub fn boolean(&self) -> Result<bool> {
        match (&self.node.value, self.as_bare()) {
            (&Value::Bool(flag), _) => Ok(flag),
            (_, Some(word @ ("true" | "false"))) => Ok(word == "true"),
            _ => Err(self.error(format!("is {}", self.shown()), "write `true` or `false`, with no quotes")),
        }
    }

    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64> {
        let fix = || match range.end().is_finite() && *range.end() < f64::MAX {
            true => format!("give a number from {} to {}, with no quotes", range.start(), range.end()),
            false => "give a finite number, with no quotes".to_owned(),
        };
        match self.as_number() {
            Some(number) if range.contains(&number) => Ok(number),
            Some(_) => Err(self.error(format!("is {}, which is out of range", self.shown()), fix())),
            None => Err(self.error(format!("is {}, not a number", self.shown()), fix())),
        }
    }

    pub fn count(&self, range: RangeInclusive<u64>) -> Result<u64> {
        self.whole(range)
    }

    pub fn whole<T: TryFrom<i128> + PartialOrd + Display>(&self, range: RangeInclusive<T>) -> Result<T> {
        let whole = match self.node.value {
            Value::Integer(number) => Some(number),
            _ => (self.as_bare().and_then(|word| word.parse().ok())).or_else(|| {
                self.as_number().filter(|number| number.fract() == 0.0).map(|number| number as i128)
            }),
        };
        whole.and_then(|whole| T::try_from(whole).ok()).filter(|count| range.contains(count)).ok_or_else(
            || {
                let fix =
                    format!("give a whole number from {} to {}, with no quotes", range.start(), range.end());
                self.error(format!("cannot be {}", self.shown()), fix)
            },
        )
    }

    /// A duration that may be zero.
    pub fn span(&self) -> Result<Span> {
        self.rounded_span(Rounding::Nearest)
    }

    /// The most that some work takes, which is never rounded down.
    pub fn worst_span(&self) -> Result<Span> {
        self.rounded_span(Rounding::Up)
    }

    /// The least that some work takes, which is never rounded up.
    pub fn best_span(&self) -> Result<Span> {
        self.rounded_span(Rounding::Down)
    }

    fn rounded_span(&self, rounding: Rounding) -> Result<Span> {
        let parsed = match (self.as_text(), self.as_number()) {
            (Some(text), _) => duration::parse_rounding(text, self.clock, rounding),
            (None, Some(_)) => Err(Mistake::NoUnit),
            (None, None) => Err(Mistake::NotANumber),
        };
        parsed.map_err(|mistake| {
            let examples = "write a number and a unit in quotes, as in \"250us\", \"0.5ms\" or \"2s\"";
            let (cause, fix) = match mistake {
                Mistake::NoUnit => ("which has no unit", examples.into()),
                Mistake::NotANumber => ("which is not a duration", examples.into()),
                Mistake::UnknownUnit => ("in an unknown unit", "use ns, us, ms, s, min, h or cycles".into()),
                Mistake::Negative => ("which is negative", "give a positive duration".into()),
                Mistake::TooLong => ("which is too long", format!("give at most {} (7 days)", Span::LONGEST)),
            };
            self.error(format!("is {}, {cause}", self.shown()), fix)
        })
    }

    /// Such as `168MHz` or `0.1 Hz`, in hertz.
    pub fn frequency_hz(&self) -> Result<f64> {
        self.as_text().and_then(rate::parse_hz).ok_or_else(|| {
            self.error(
                format!("is {}, which is not a frequency", self.shown()),
                "write a number above zero and a unit in quotes, as in \"50Hz\", \"8kHz\" or \"168MHz\"",
            )
        })
    }

    pub fn positive_span(&self) -> Result<Span> {
        let span = self.span()?;
        check_positive(&self.key, span).map_err(|flaw| self.place().error(flaw.cause, flaw.fix))?;
        Ok(span)
    }

    /// The option that goes by the name given.
    pub fn choice<T: Copy>(&self, options: &[T], name_of: impl Fn(T) -> &'static str) -> Result<T> {
        let (given, names) =
            (self.label()?, options.iter().map(|&option| name_of(option)).collect::<Vec<_>>());
        let index = names.iter().position(|&name| name == given);
        index
            .map(|index| options[index])
            .ok_or_else(|| self.error(format!("cannot be {}", quote(&given)), suggest(&given, &names)))
    }

    /// One or more options, none of them twice.
    pub fn choices<T: Copy + PartialEq>(
        &self,
        options: &[T],
        name_of: impl Fn(T) -> &'static str,
    ) -> Result<Vec<T>> {
        let mut chosen = Vec::new();
        for item in self.items() {
            let option = item.choice(options, &name_of)?;
            if chosen.contains(&option) {
                return Err(item.error(format!("repeats `{}`", name_of(option)), "list each one once"));
            }
            chosen.push(option);
        }
        match chosen.is_empty() {
            true => Err(self.error(
                "is empty",
                suggest("", &options.iter().map(|&option| name_of(option)).collect::<Vec<_>>()),
            )),
            false => Ok(chosen),
        }
    }

    /// A file that exists. `built_ins` are the other names that the key takes, for the remedy.
    pub fn file(&self, built_ins: &[&str]) -> Result<PathBuf> {
        let given = self.text()?;
        let path = self.node.source.folder.join(given);
        if !given.is_empty() && path.try_exists().unwrap_or(true) {
            return Ok(path);
        }
        let base = if self.is_from_flag() { "the working directory" } else { "this file" };
        let fix = match built_ins {
            [] => format!("give a path relative to {base}"),
            names => format!("give a path relative to {base}, or a built-in: {}", suggest(given, names)),
        };
        Err(self
            .error(format!("names {}, and there is no such file", quote(&path.display().to_string())), fix))
    }

    /// A list's items. A single value counts as a list of one, and a flag's text is split at commas.
    pub fn items(&self) -> Vec<Field<'a>> {
        match (&self.node.value, self.as_bare()) {
            (Value::List(items), _) => {
                let item = |(index, node)| Field {
                    key: format!("{}[{index}]", self.key),
                    node,
                    part: None,
                    ..*self
                };
                items.iter().enumerate().map(item).collect()
            }
            (_, Some(words)) => {
                words.split(',').map(|word| Field { part: Some(word.trim()), ..self.clone() }).collect()
            }
            _ => vec![self.clone()],
        }
    }

    /// A table that has none but the `known` keys.
    pub fn section(&self, known: &[impl AsRef<str>]) -> Result<Section<'a>> {
        let section = self.section_of_any_keys()?;
        let unknown = section.entries().find(|(key, _)| !known.iter().any(|name| name.as_ref() == *key));
        match unknown {
            Some((key, field)) => {
                Err(field.place().error(format!("unknown key {}", quote(&field.key)), suggest(key, known)))
            }
            None => Ok(section),
        }
    }

    pub fn section_of_any_keys(&self) -> Result<Section<'a>> {
        match &self.node.value {
            Value::Table(entries) => Ok(Section { field: self.clone(), entries }),
            _ => Err(self.error(
                format!("is {}, not a table of keys", self.shown()),
                "write its keys under a [heading], or in { braces }",
            )),
        }
    }

    /// The value of `key`, in the table that this field is.
    pub(super) fn child(&self, key: &str, node: &'a Node) -> Self {
        let key = if self.key.is_empty() { key.to_owned() } else { format!("{}.{key}", self.key) };
        Self { key, node, part: None, ..*self }
    }

    /// Stands for a `key` that was left out, so that its errors point to this table.
    pub(super) fn absent_child(&self, key: &str) -> Self {
        self.child(key, self.node)
    }

    fn as_text(&self) -> Option<&'a str> {
        match &self.node.value {
            Value::Text(text) => Some(self.part.unwrap_or(text)),
            _ => None,
        }
    }

    /// A flag's text, which can stand for any type.
    fn as_bare(&self) -> Option<&'a str> {
        self.as_text().filter(|_| self.is_from_flag())
    }

    fn as_number(&self) -> Option<f64> {
        match self.node.value {
            Value::Integer(number) => Some(number as f64),
            Value::Float(number) => Some(number),
            _ => self.as_bare()?.parse().ok(),
        }
    }

    fn shown(&self) -> String {
        match &self.node.value {
            Value::Text(text) if self.is_from_flag() => quote(self.part.unwrap_or(text)),
            Value::Text(text) => quote(&format!("\"{text}\"")),
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => format!("{number:?}"),
            Value::Bool(flag) => flag.to_string(),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
        }
    }
}
