//! Names that Rust, C and every file system accept, made from a user's.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::output::is_device;

const LONGEST: usize = 48;

/// Rust's. In C each name has a prefix.
const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern \
    false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self static \
    struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// The identifier of each name, in lower snake case. One that has been given is never changed or given to
/// another, so a user's code stays with its task.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Identifiers(BTreeMap<String, String>);

impl Identifiers {
    /// Gives an identifier to each new name. `kind` is the prefix for one that could not stand alone.
    pub fn add<'a>(&mut self, kind: &str, names: impl Iterator<Item = &'a String>) {
        let mut taken = BTreeSet::new();
        self.0.retain(|_, identifier| {
            *identifier == stem(kind, identifier, usize::MAX) && taken.insert(identifier.clone())
        });
        let mut new = Vec::from_iter(
            names.filter(|name| !self.0.contains_key(*name)).map(|name| (stem(kind, name, LONGEST), name)),
        );
        new.sort_by_key(|(stem, name)| (stem != *name, *name));
        let mut counts = BTreeMap::new();
        for (stem, name) in new {
            let (mut identifier, count) = (stem.clone(), counts.entry(stem.clone()).or_insert(1));
            while !taken.insert(identifier.clone()) {
                *count += 1;
                identifier = format!("{stem}_{count}");
            }
            self.0.insert(name.clone(), identifier);
        }
    }

    pub fn of(&self, name: &str) -> &str {
        &self.0[name]
    }
}

fn stem(kind: &str, name: &str, longest: usize) -> String {
    let mut spaced = String::new();
    for letter in deunicode::deunicode(name).chars() {
        let starts_a_word =
            letter.is_ascii_uppercase() && spaced.ends_with(|last: char| last.is_ascii_lowercase());
        if starts_a_word {
            spaced.push(' ');
        }
        spaced.push(letter);
    }
    let words =
        Vec::from_iter(spaced.split(|it: char| !it.is_ascii_alphanumeric()).filter(|word| !word.is_empty()));
    let mut stem = words.join("_").to_ascii_lowercase();
    if !stem.starts_with(|first: char| first.is_ascii_lowercase())
        || KEYWORDS.split(' ').any(|word| word == stem)
        || is_device(&stem)
    {
        stem = format!("{kind}_{stem}");
    }
    stem.truncate(longest);
    stem.trim_end_matches('_').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn add(identifiers: &mut Identifiers, names: &[&str]) -> Vec<String> {
        let names = Vec::from_iter(names.iter().map(|name| name.to_string()));
        identifiers.add("task", names.iter());
        names.iter().map(|name| identifiers.of(name).to_owned()).collect()
    }

    #[test]
    fn any_names_give_valid_and_distinct_identifiers() {
        let names = [
            "update_GPS",
            "readIMU",
            "a-b",
            "a_b",
            "A B",
            "a_b_2",
            "10 Hz",
            "fn",
            "CON",
            "***",
            "+",
            "Größe",
        ];
        let expected =
            "update_gps read_imu a_b_4 a_b a_b_3 a_b_2 task_10_hz task_fn task_con task task_2 grosse";
        assert_eq!(add(&mut Identifiers::default(), &names).join(" "), expected);
    }

    #[test]
    fn a_new_name_never_takes_an_earlier_ones_identifier() {
        let mut identifiers = Identifiers::default();
        assert_eq!(add(&mut identifiers, &["Log"]), ["log"]);
        assert_eq!(add(&mut identifiers, &["log"]), ["log_2"]);
        assert_eq!(add(&mut identifiers, &["log", "Log"]), ["log_2", "log"]);
    }

    #[test]
    fn a_stored_identifier_that_is_not_one_is_made_again() {
        let mut identifiers: Identifiers =
            serde_json::from_str(r#"{"a": "../x", "b": "c", "c": "c"}"#).unwrap();
        assert_eq!(add(&mut identifiers, &["a", "b", "c"]), ["a", "c", "c_2"]);
    }
}
