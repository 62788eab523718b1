//! A tree of settings as one value to a key, written the same way however it was typed.

use std::collections::BTreeMap;

use super::{Node, Value};
use crate::input::duration;
use crate::kernel::Clock;

/// Values as text, by the keys that `--set` takes.
pub type Flat = BTreeMap<String, String>;

impl Node {
    /// A table in a list has a key of its own too, which says where in the list it is.
    pub fn flatten(&self, clock: Clock) -> Flat {
        let mut flat = Flat::new();
        self.flatten_into("", clock, &mut flat);
        flat
    }

    fn flatten_into(&self, key: &str, clock: Clock, flat: &mut Flat) {
        let inner = |part: &str| if key.is_empty() { part.to_owned() } else { format!("{key}.{part}") };
        match &self.value {
            Value::Table(entries) => {
                entries.iter().for_each(|(part, node)| node.flatten_into(&inner(part), clock, flat))
            }
            Value::List(items) if items.iter().all(|item| matches!(item.value, Value::Table(_))) => {
                let mut position = "first".to_owned();
                for (item, name) in items.iter().zip(super::overrides::item_names(items)) {
                    let own = inner(&name);
                    flat.insert(own.clone(), std::mem::replace(&mut position, format!("after {name}")));
                    item.flatten_into(&own, clock, flat);
                    flat.remove(&format!("{own}.name"));
                }
            }
            _ => _ = flat.insert(key.to_owned(), self.plain_text(clock)),
        }
    }

    fn plain_text(&self, clock: Clock) -> String {
        let word = |word: &str| match (duration::parse(word, clock), word.parse::<f64>()) {
            (_, Ok(number)) => number.to_string(),
            (Ok(span), _) => span.to_string(),
            _ => word.to_owned(),
        };
        match &self.value {
            Value::Text(text) if text.parse::<u64>().is_ok() => text.clone(),
            Value::Text(text) => text.split(',').map(|part| word(part.trim())).collect::<Vec<_>>().join(", "),
            Value::Integer(number) => number.to_string(),
            Value::Float(number) => number.to_string(),
            Value::Bool(flag) => flag.to_string(),
            Value::List(items) => {
                items.iter().map(|item| item.plain_text(clock)).collect::<Vec<_>>().join(", ")
            }
            Value::Table(_) => "a table".into(),
        }
    }
}
