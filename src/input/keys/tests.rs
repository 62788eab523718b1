//! Holds each key's shape to what its reader takes.

use serde_json::{Value, json};

use super::{Key, Shape, common, tasks};
use crate::input::scenario::{Kind, ScenarioFile};

/// How the readers say that a value is of the wrong type.
const MISTYPED: [&str; 8] = [
    "not text",
    "not a number",
    "not a duration",
    "no unit",
    "not a frequency",
    "not a table",
    "`true` or",
    "unknown key",
];

fn sample(shape: Shape) -> Value {
    match shape {
        Shape::Text | Shape::Label => json!("a"),
        Shape::Flag => json!(true),
        Shape::Number => json!(1.5),
        Shape::Integer | Shape::Count => json!(1),
        Shape::Duration => json!("1ms"),
        Shape::Frequency => json!("1MHz"),
        Shape::Choice(names) | Shape::File(names) => json!(names()[0]),
        Shape::List(&item) => json!([sample(item)]),
        Shape::Either(shapes) => sample(shapes[0]),
        Shape::Table(_, keys) => least_table(&keys()),
    }
}

fn least_table(keys: &[Key]) -> Value {
    keys.iter().filter(|key| key.is_required).map(|key| (key.name, sample(key.shape))).collect()
}

/// For each key, however deep, the least table that has it.
fn with_each_key(keys: &[Key]) -> Vec<Value> {
    let mut tables = Vec::new();
    for key in keys {
        let values = match key.shape {
            Shape::Table(_, keys) | Shape::List(&Shape::Table(_, keys)) => with_each_key(&keys()),
            shape => vec![sample(shape)],
        };
        for value in values {
            let mut table = least_table(keys);
            table[key.name] = value;
            tables.push(table);
        }
    }
    tables
}

#[test]
fn no_value_of_a_keys_own_shape_is_refused_for_its_type() {
    let mut accepted = 0;
    for kind in Kind::ALL {
        for mut scenario in with_each_key(&[common::ROOT, common::of_kind(kind)].concat()) {
            scenario["kind"] = kind.name().into();
            if matches!(kind, Kind::Tasks) && scenario["task"].is_object() {
                let has_period = tasks::PERIODS.iter().any(|key| scenario["task"].get(key).is_some());
                if !has_period {
                    scenario["task"]["period"] = json!("2ms");
                }
            }
            match ScenarioFile::parse("s.json", &scenario.to_string()).unwrap().resolve(&[]) {
                Ok(_) => accepted += 1,
                Err(error) => {
                    let error = error.to_string();
                    assert!(!MISTYPED.iter().any(|words| error.contains(words)), "{scenario}\n{error}");
                }
            }
        }
    }
    assert!(accepted > 400, "only {accepted} were read to the end");
}
