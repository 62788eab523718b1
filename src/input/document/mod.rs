//! A tree of settings from TOML, JSON or flags, in which every value remembers where it came from.
//!
//! A scenario mixes a file with `--set` flags, and most of its mistakes show only when keys are
//! compared. Keeping the origins lets each of those name its line or its flag.

mod field;
mod flatten;
mod overrides;
mod parse;
mod section;
pub mod simso;
pub mod xml;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use field::Field;
pub use flatten::Flat;
pub use overrides::Override;
pub use section::Section;

use super::digest::Digest;
use super::text::{Lines, MIB};
use crate::model::{Place, Result};

const LARGEST_DOCUMENT_MIB: u64 = 4;

/// A file's text, or a flag's.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// What paths in the text are relative to.
    folder: PathBuf,
    is_flag: bool,
    /// Where each line starts, so that thousands of places can be found without a search of the text for each.
    line_starts: Vec<usize>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Arc<Self>> {
        Self::read_up_to(path, LARGEST_DOCUMENT_MIB)
    }

    pub fn read_up_to(path: &Path, mebibytes: u64) -> Result<Arc<Self>> {
        Ok(Self::of_file(path, Lines::open(path, mebibytes * MIB)?.into_string()?))
    }

    pub fn of_file(path: &Path, text: String) -> Arc<Self> {
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        Arc::new(Self { folder, ..Self::new(path.to_string_lossy().into_owned(), text) })
    }

    pub fn built_in(name: &str, text: &str) -> Arc<Self> {
        Arc::new(Self::new(name.to_owned(), text.to_owned()))
    }

    fn new(name: String, text: String) -> Self {
        let after_newlines = text.trim_end().match_indices('\n').map(|(newline, _)| newline + 1);
        let line_starts = [0].into_iter().chain(after_newlines).collect();
        Self { name, text, folder: PathBuf::new(), is_flag: false, line_starts }
    }

    pub fn place(&self, offset: usize) -> Place {
        if self.is_flag {
            return Place::whole(&self.name);
        }
        let number = self.line_starts.partition_point(|&start| start <= offset);
        let (start, end) =
            (self.line_starts[number - 1], self.line_starts.get(number).copied().unwrap_or(self.text.len()));
        let line = self.text[start..end].trim_end();
        Place::column(&self.name, number, line, (offset - start).min(line.len()))
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    source: Arc<Source>,
    offset: usize,
    value: Value,
}

#[derive(Clone, Debug)]
pub enum Value {
    Text(String),
    Integer(i128),
    Float(f64),
    Bool(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

impl Node {
    pub fn new(source: &Arc<Source>, offset: usize, value: Value) -> Self {
        Self { source: Arc::clone(source), offset, value }
    }

    /// Reads TOML, JSON or SimSo's XML, which their first characters tell apart.
    pub fn parse(source: &Arc<Source>) -> Result<Self> {
        match source.text.trim_start().chars().next() {
            // No TOML starts with a slash, and a comment before JSON does.
            Some('{' | '/') => parse::json(source),
            Some('<') => simso::parse(source),
            _ if source.name.to_lowercase().ends_with(".json") => {
                parse::toml(source).or_else(|_| parse::json(source))
            }
            _ => parse::toml(source),
        }
    }

    pub fn root(&self) -> Field<'_> {
        Field::root(self)
    }

    /// The text of the whole file that this node is from.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// Adds every value, and the contents of each file that one names.
    pub(super) fn add_to(&self, digest: &mut Digest) {
        match &self.value {
            Value::Text(text) => {
                digest.add(text);
                if let Some(file) = Digest::of_file(&self.source.folder.join(text)) {
                    digest.add(&file.to_string());
                }
            }
            Value::Integer(number) => digest.add(&number.to_string()),
            Value::Float(number) => digest.add(&number.to_bits().to_string()),
            Value::Bool(flag) => digest.add(&flag.to_string()),
            Value::List(items) => items.iter().for_each(|item| item.add_to(digest)),
            Value::Table(entries) => entries.iter().for_each(|(key, node)| {
                digest.add(key);
                node.add_to(digest);
            }),
        }
    }

    fn place(&self) -> Place {
        self.source.place(self.offset)
    }
}
