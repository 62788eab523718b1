//! What differs between a baseline's inputs and today's.

use std::collections::BTreeSet;

use crate::input::document::Flat;
use crate::input::scenario::Inputs;

/// A line for each difference, the likeliest causes of a change first.
pub fn between(old: &Inputs, new: &Inputs) -> Vec<String> {
    let mut lines = Vec::new();
    if old.flextt != new.flextt {
        lines.push(format!("flextt's own version: {} → {}", old.flextt, new.flextt));
    }
    // A task that was added or removed gets one line, and not one for each of its keys.
    let is_whole = |key: &str| old.settings.contains_key(key) != new.settings.contains_key(key);
    for (key, was, is) in differences(&old.settings, &new.settings) {
        let is_item =
            |value: Option<&str>| value.is_some_and(|value| value == "first" || value.starts_with("after "));
        lines.push(match (was, is) {
            _ if was.and(is).is_none() && key.match_indices('.').any(|(dot, _)| is_whole(&key[..dot])) => {
                continue;
            }
            (None, _) if is_item(is) => format!("{key}: added"),
            (_, None) if is_item(was) => format!("{key}: removed"),
            _ => line(key, was, is),
        });
    }
    // Rows are compared only within one cost table, since another is sure to differ.
    let is_same_table = old.settings.get("core.costs") == new.settings.get("core.costs");
    let costs = differences(&old.costs, &new.costs).filter(|_| is_same_table);
    lines.extend(costs.map(|(key, was, is)| line(&format!("cost table, {key}"), was, is)));
    for (key, was, is) in differences(&old.files, &new.files).filter(|(_, was, is)| was.and(*is).is_some()) {
        lines.extend(
            new.settings.get(key).map(|name| line(&format!("{key}, the contents of {name}"), was, is)),
        );
    }
    if lines.is_empty() && old.files.get(Inputs::OWN_FILE) != new.files.get(Inputs::OWN_FILE) {
        lines.push("the scenario's text, but no key that a result depends on".into());
    }
    lines
}

fn differences<'a>(
    old: &'a Flat,
    new: &'a Flat,
) -> impl Iterator<Item = (&'a str, Option<&'a str>, Option<&'a str>)> {
    let keys: BTreeSet<_> = old.keys().chain(new.keys()).collect();
    let values =
        |key: &'a String| (key.as_str(), old.get(key).map(String::as_str), new.get(key).map(String::as_str));
    keys.into_iter().map(values).filter(|(_, was, is)| was != is)
}

fn line(what: &str, was: Option<&str>, is: Option<&str>) -> String {
    format!("{what}: {} → {}", was.unwrap_or("unset"), is.unwrap_or("unset"))
}
