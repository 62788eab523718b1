//! TOML and JSON text, to the one tree.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use toml::de::{DeTable, DeValue};

use super::{Node, Source, Value};
use crate::model::{InputError, Result, quote};

pub fn toml(source: &Arc<Source>) -> Result<Node> {
    let table = DeTable::parse(&source.text).map_err(|error| toml_error(source, &error))?;
    Ok(from_toml(source, 0, &DeValue::Table(table.into_inner())))
}

/// One value, as it would stand after an equals sign.
pub fn toml_value(source: &Arc<Source>) -> Result<Node> {
    let value = DeValue::parse(&source.text).map_err(|error| toml_error(source, &error))?;
    Ok(from_toml(source, 0, value.get_ref()))
}

fn toml_error(source: &Source, error: &toml::de::Error) -> InputError {
    let offset = error.span().map_or(0, |span| span.start);
    let line_start =
        source.text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |newline| newline + 1);
    let outside_quotes = source.text[line_start..].lines().next().unwrap_or_default().split('"').step_by(2);
    if outside_quotes.flat_map(str::chars).any(|c| c.is_whitespace() && !c.is_ascii()) {
        return source
            .place(offset)
            .error("not valid TOML: this line has a no-break space", "type its spaces again");
    }
    source.place(offset).error(
        format!("not valid TOML: {}", crate::model::printable(error.message())),
        "write each key once, with names and durations in straight quotes, as in `tick = \"10ms\"`",
    )
}

fn from_toml(source: &Arc<Source>, offset: usize, value: &DeValue) -> Node {
    let value = match value {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Datetime(moment) => Value::Text(moment.to_string()),
        DeValue::Boolean(flag) => Value::Bool(*flag),
        DeValue::Integer(number) => i128::from_str_radix(number.as_str(), number.radix())
            .map_or(Value::Float(f64::INFINITY), Value::Integer),
        DeValue::Float(number) => Value::Float(number.as_str().parse().unwrap_or(f64::NAN)),
        DeValue::Array(items) => Value::List(
            items.iter().map(|item| from_toml(source, item.span().start, item.get_ref())).collect(),
        ),
        DeValue::Table(entries) => Value::Table(
            entries
                .iter()
                .map(|(key, value)| {
                    (key.get_ref().to_string(), from_toml(source, key.span().start, value.get_ref()))
                })
                .collect(),
        ),
    };
    Node::new(source, offset, value)
}

pub fn json(source: &Arc<Source>) -> Result<Node> {
    let invalid = |error: serde_json::Error| {
        let line_start: usize =
            source.text.split_inclusive('\n').take(error.line().saturating_sub(1)).map(str::len).sum();
        source.place(line_start + error.column().saturating_sub(1)).error(
            format!("not valid JSON: {error}"),
            "check the quotes, commas and brackets; JSON allows no comment and no comma after the last item",
        )
    };
    // A whole parse comes first, since it bounds the depth that `from_json` recurses to.
    serde_json::from_str::<serde_json::Value>(&source.text).map_err(invalid)?;
    from_json(source, source.text.trim())
}

/// `raw` is one valid value, and a slice of the source, which is how it knows its offset.
fn from_json(source: &Arc<Source>, raw: &str) -> Result<Node> {
    let offset = raw.as_ptr().addr() - source.text.as_ptr().addr();
    let refuse = |cause: String| source.place(offset).error(cause, "remove it");
    let invalid = |error: serde_json::Error| refuse(error.to_string());
    let value = match raw.as_bytes()[0] {
        b'{' => {
            let Members(members) = serde_json::from_str(raw).map_err(invalid)?;
            let (mut entries, mut seen) = (Vec::new(), BTreeSet::new());
            for (key, value) in members.into_iter().filter(|(_, value)| value.get() != "null") {
                let node = from_json(source, value.get())?;
                if !seen.insert(key.clone()) {
                    return Err(node
                        .place()
                        .error(format!("{} is given twice", quote(&key)), "keep one of them"));
                }
                entries.push((key, node));
            }
            Value::Table(entries)
        }
        b'[' => {
            let items: Vec<&RawValue> = serde_json::from_str(raw).map_err(invalid)?;
            Value::List(items.iter().map(|item| from_json(source, item.get())).collect::<Result<_>>()?)
        }
        b'"' => Value::Text(serde_json::from_str(raw).map_err(invalid)?),
        b't' | b'f' => Value::Bool(raw == "true"),
        b'n' => return Err(refuse("a list cannot hold `null`".into())),
        _ => raw.parse().map_or_else(|_| Value::Float(raw.parse().unwrap_or(f64::NAN)), Value::Integer),
    };
    Ok(Node::new(source, offset, value))
}

/// An object's members in order, repeats included, which a map would hide.
struct Members<'a>(Vec<(String, &'a RawValue)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> std::result::Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
