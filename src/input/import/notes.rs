//! What a reader has to tell the user about an import.

use std::collections::BTreeSet;
use std::fmt;

use crate::model::{printable, quote_all};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Assumed,
    LeftOut,
    /// A warning that the scenario may be wrong.
    Doubt,
}

#[derive(Debug)]
pub struct Note {
    kind: Kind,
    text: String,
    /// The names of the things that it is about.
    subjects: BTreeSet<String>,
}

impl Note {
    pub fn is_doubt(&self) -> bool {
        self.kind == Kind::Doubt
    }

    pub fn sentence(&self) -> String {
        let colon = if self.subjects.is_empty() { "" } else { ": " };
        printable(&format!("{}{colon}{}.", self.text, quote_all(&self.subjects)))
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = match self.kind {
            Kind::Assumed => "Assumed",
            Kind::LeftOut => "Left out",
            Kind::Doubt => "Warning",
        };
        write!(f, "{label}: {}", self.sentence())
    }
}

/// Notes, sorted by kind and then by age. A note about several things appears once, with all their names.
#[derive(Debug, Default)]
pub struct Notes(Vec<Note>);

impl Notes {
    pub fn add(&mut self, kind: Kind, text: &str) {
        self.entry(kind, text);
    }

    pub fn add_about(&mut self, subject: &str, kind: Kind, text: &str) {
        self.entry(kind, text).subjects.insert(subject.to_owned());
    }

    pub fn iter(&self) -> impl Iterator<Item = &Note> {
        self.0.iter()
    }

    fn entry(&mut self, kind: Kind, text: &str) -> &mut Note {
        let known = self.0.iter().position(|note| note.kind == kind && note.text == text);
        let index = known.unwrap_or_else(|| {
            let end_of_kind = self.0.partition_point(|note| note.kind <= kind);
            self.0.insert(end_of_kind, Note { kind, text: text.to_owned(), subjects: BTreeSet::new() });
            end_of_kind
        });
        &mut self.0[index]
    }
}
