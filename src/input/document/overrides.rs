//! `--set KEY=VALUE`: one change to a tree of settings.

use std::sync::Arc;

use super::{Node, Source, Value, parse};
use crate::model::{Place, Result, quote, suggest};

const DEEPEST_KEY: usize = 8;

#[derive(Clone, Debug)]
pub struct Override {
    key: Vec<String>,
    node: Node,
}

impl Override {
    /// `assignment` is `KEY=VALUE`, and `flag` is how the user gave it.
    pub fn parse(flag: &str, assignment: &str) -> Result<Self> {
        let name = format!("{flag} {assignment}");
        let malformed = || {
            Place::whole(&name)
                .error("this is not KEY=VALUE", format!("write it as in `{flag} engine.rpm=3000`"))
        };
        let (key, text) = assignment.split_once('=').ok_or_else(malformed)?;
        let key: Vec<_> =
            key.replace('[', ".").replace(']', "").split('.').map(|part| part.trim().to_owned()).collect();
        if key.len() > DEEPEST_KEY || key.iter().any(String::is_empty) {
            return Err(malformed());
        }
        let source = Arc::new(Source { is_flag: true, ..Source::new(name, text.trim().to_owned()) });
        // A bare word stays text until a key says what it should be, so no shell quoting is needed.
        let bare = |text: &str| Node::new(&source, 0, Value::Text(text.to_owned()));
        let node = match parse::toml_value(&source) {
            Ok(node) if source.text.starts_with(['[', '{', '"', '\'']) => node,
            Err(error) if source.text.contains(['{', '"']) => return Err(error),
            _ => bare(
                source.text.strip_prefix('[').and_then(|list| list.strip_suffix(']')).unwrap_or(&source.text),
            ),
        };
        Ok(Self { key, node })
    }

    /// The change that sets one of the seeds that count up from a scenario's.
    pub fn of_seed(seed: u64) -> Self {
        Self::parse("--seeds", &format!("seed={seed}")).expect("that is KEY=VALUE")
    }

    /// The first part of its key.
    pub fn table(&self) -> &str {
        &self.key[0]
    }

    /// Whether it sets `key`, or some part of it.
    pub fn is_within(&self, key: &str) -> bool {
        key.split('.').eq(self.key.iter().take(key.split('.').count()))
    }

    pub fn value(&self) -> &Node {
        &self.node
    }

    /// Makes the change. Gives the key that it set, with each item of a list by its index.
    pub fn apply(&self, root: &mut Node) -> Result<Vec<String>> {
        let (mut node, mut key) = (root, self.key.clone());
        for (depth, part) in self.key.iter().enumerate() {
            let parent = quote(&self.key[..depth].join("."));
            node = match &mut node.value {
                Value::Table(entries) => {
                    let index = entries.iter().position(|(key, _)| key == part).unwrap_or_else(|| {
                        entries
                            .push((part.clone(), Node::new(&self.node.source, 0, Value::Table(Vec::new()))));
                        entries.len() - 1
                    });
                    &mut entries[index].1
                }
                Value::List(items) => {
                    let names = item_names(items);
                    let by_number = || part.parse().ok().filter(|&index| index < items.len());
                    let Some(index) = names.iter().position(|name| name == part).or_else(by_number) else {
                        return Err(self
                            .node
                            .place()
                            .error(format!("{parent} has no {}", quote(part)), suggest(part, &names)));
                    };
                    key[depth] = index.to_string();
                    &mut items[index]
                }
                _ => {
                    let cause = format!("{parent} is a single value, with no {} in it", quote(part));
                    return Err(self.node.place().error(cause, format!("set {parent} itself")));
                }
            };
        }
        *node = self.node.clone();
        Ok(key)
    }
}

/// An item of a list goes by its `name`, or else by its index.
pub(super) fn item_names(items: &[Node]) -> Vec<String> {
    let name =
        |item: &Node| Some(item.root().section_of_any_keys().ok()?.get("name")?.text().ok()?.to_owned());
    items.iter().enumerate().map(|(index, item)| name(item).unwrap_or_else(|| index.to_string())).collect()
}
