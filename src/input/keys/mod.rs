//! Every key that a scenario can have. The readers accept just these, and the JSON Schema is made from them.

pub mod common;
pub mod engine;
pub mod motor;
pub mod tasks;
#[cfg(test)]
mod tests;

/// The type of a key's value. Its range, and any rule between keys, is for the reader and the model.
#[derive(Clone, Copy)]
pub enum Shape {
    Text,
    /// Text, or a whole number that stands for its digits.
    Label,
    Flag,
    Number,
    Integer,
    /// An integer that is not negative.
    Count,
    Duration,
    Frequency,
    /// One of these names.
    Choice(fn() -> Vec<&'static str>),
    /// One of these built-ins, or a path.
    File(fn() -> Vec<&'static str>),
    /// A list, or one item that stands for a list of one.
    List(&'static Shape),
    Either(&'static [Shape]),
    /// A table, with a name for it and its keys.
    Table(&'static str, fn() -> Vec<Key>),
}

#[derive(Clone, Copy)]
pub struct Key {
    pub name: &'static str,
    pub shape: Shape,
    /// What an editor shows for it.
    pub meaning: &'static str,
    pub is_required: bool,
}

const fn optional(name: &'static str, shape: Shape, meaning: &'static str) -> Key {
    Key { name, shape, meaning, is_required: false }
}

const fn required(name: &'static str, shape: Shape, meaning: &'static str) -> Key {
    Key { is_required: true, ..optional(name, shape, meaning) }
}

impl AsRef<str> for Key {
    fn as_ref(&self) -> &str {
        self.name
    }
}

/// The names in a list of named options.
fn names<T>(options: &[(&'static str, T)]) -> Vec<&'static str> {
    options.iter().map(|(name, _)| *name).collect()
}
