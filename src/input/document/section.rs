//! Looks up the keys of one table in the tree.

use super::{Field, Node};
use crate::model::Result;

/// A table of keys.
#[derive(Clone, Debug)]
pub struct Section<'a> {
    pub field: Field<'a>,
    pub(super) entries: &'a [(String, Node)],
}

impl<'a> Section<'a> {
    pub fn entries(&self) -> impl Iterator<Item = (&'a str, Field<'a>)> {
        self.entries.iter().map(|(key, node)| (key.as_str(), self.field.child(key, node)))
    }

    pub fn get(&self, key: &str) -> Option<Field<'a>> {
        self.entries.iter().find(|(name, _)| name == key).map(|(key, node)| self.field.child(key, node))
    }

    /// A key with no default. `example` is a value to show in the remedy.
    pub fn require(&self, key: &str, example: &str) -> Result<Field<'a>> {
        self.get(key).ok_or_else(|| {
            self.field.error(format!("has no `{key}`"), format!("add one, as in `{key} = {example}`"))
        })
    }

    /// What `read` makes of a key, if it is there.
    pub fn optional<T>(&self, key: &str, read: impl FnOnce(&Field<'a>) -> Result<T>) -> Result<Option<T>> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// A table within this one, which is empty if it is absent.
    pub fn section(&self, key: &str, known: &[impl AsRef<str>]) -> Result<Section<'a>> {
        match self.get(key) {
            Some(field) => field.section(known),
            None => Ok(Section { field: self.field.absent_child(key), entries: &[] }),
        }
    }

    /// The tables of a list such as `[[task]]`, which is empty if it is absent.
    pub fn sections(&self, key: &str, known: &[impl AsRef<str>]) -> Result<Vec<Section<'a>>> {
        self.get(key).iter().flat_map(Field::items).map(|item| item.section(known)).collect()
    }

    /// Which of some keys that exclude each other is given. A flag's wins over the file's.
    pub fn one_of(&self, keys: &[&'static str]) -> Result<Option<(&'static str, Field<'a>)>> {
        let mut given: Vec<_> = keys.iter().filter_map(|&key| Some((key, self.get(key)?))).collect();
        if given.iter().any(|(_, field)| field.is_from_flag()) {
            given.retain(|(_, field)| field.is_from_flag());
        }
        match &given[..] {
            [(first, _), (_, second), ..] => {
                Err(second.error(format!("cannot go with `{first}`"), "keep one of the two"))
            }
            _ => Ok(given.pop()),
        }
    }

    /// Checks the `format` key, which marks the files that a later release may need to migrate.
    pub fn check_format(&self, newest: u64) -> Result<()> {
        match self.get("format") {
            Some(field) if field.count(1..=u64::MAX)? > newest => Err(field
                .error(format!("is newer than this flextt, which reads up to {newest}"), "upgrade flextt")),
            _ => Ok(()),
        }
    }
}
