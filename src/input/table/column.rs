//! What a column's heading says about it.

use super::TimeUnit;
use crate::model::{InputError, Place, Result, quote, quote_all, suggest};

const TIME_WORDS: [&str; 9] =
    ["time", "timestamp", "datetime", "date", "elapsed", "zeit", "temps", "tiempo", "uptime"];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Column {
    pub index: usize,
    /// Empty if the file has no header.
    pub name: String,
    /// From the row of units under the name.
    pub unit: String,
    /// The lower-case words of both.
    pub words: Vec<String>,
    /// The unit that follows the number in the column's first cell, if any.
    pub cell_unit: String,
}

impl Column {
    pub fn new(index: usize, name: &str, unit: &str) -> Self {
        let words = [name, unit].into_iter().flat_map(words).collect();
        Self { index, name: name.to_owned(), unit: unit.to_owned(), words, cell_unit: String::new() }
    }

    /// The name, or else the number from 1.
    pub fn label(&self) -> String {
        if self.name.is_empty() { (self.index + 1).to_string() } else { self.name.clone() }
    }

    pub fn has_any(&self, wanted: &[&str]) -> bool {
        self.words.iter().any(|word| wanted.contains(&word.as_str()))
    }

    /// Whether these words come one after another.
    pub fn has_phrase(&self, phrase: &[&str]) -> bool {
        self.words.windows(phrase.len()).any(|window| window == phrase)
    }

    pub fn names_time(&self) -> bool {
        self.has_any(&TIME_WORDS) || self.names_only_time()
    }

    /// Whether the heading is `Time`, `t [ms]` or `seconds`, say, and not `Trip time`.
    pub fn names_only_time(&self) -> bool {
        let about_time = |word: &String| {
            TIME_WORDS.contains(&word.as_str())
                || ["t", "stamp", "in"].contains(&word.as_str())
                || TimeUnit::named(word).is_some()
        };
        !self.words.is_empty() && self.words.iter().all(about_time)
    }
}

/// A file's columns, and where it names them.
pub struct Columns {
    pub all: Vec<Column>,
    pub place: Place,
}

impl Columns {
    pub fn error(&self, cause: impl Into<String>, fix: impl Into<String>) -> InputError {
        self.place.clone().error(cause, fix)
    }

    /// An error for lack of a column that holds `what`.
    pub fn lack(&self, what: &str, fix: impl Into<String>) -> InputError {
        let names = quote_all(self.all.iter().map(Column::label));
        self.error(format!("no column holds {what}; the columns are {names}"), fix)
    }

    /// The column that a user named, or numbered from 1.
    pub fn find(&self, wanted: &str) -> Result<&Column> {
        let by_name = self.all.iter().find(|column| column.name.eq_ignore_ascii_case(wanted.trim()));
        by_name.or_else(|| self.all.get(wanted.parse::<usize>().ok()?.checked_sub(1)?)).ok_or_else(|| {
            let labels: Vec<_> = self.all.iter().map(Column::label).collect();
            self.error(format!("there is no column {}", quote(wanted)), suggest(wanted, &labels))
        })
    }
}

/// Splits at punctuation, and in `camelCase`.
fn words(heading: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut lower_case_run = 0;
    for c in heading.replace('%', " percent ").chars() {
        // One lower-case letter before a capital is a unit's prefix, as in `uS`.
        if c.is_uppercase() && lower_case_run > 1 {
            spaced.push(' ');
        }
        lower_case_run = if c.is_lowercase() { lower_case_run + 1 } else { 0 };
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.split_whitespace().map(str::to_lowercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_split_into_words() {
        assert_eq!(
            Column::new(0, "gearbox/rpmTarget_2", "[uS]").words,
            ["gearbox", "rpm", "target", "2", "us"]
        );
    }
}
