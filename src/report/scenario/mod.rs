//! A scenario's settings as TOML, for a user to edit.
//!
//! The first line holds a digest of the rest, by which an edited file is told from an untouched one.

mod revise;

use std::io;
use std::path::Path;

use serde_json::{Map, Value, json};
use toml_writer::{ToTomlKey, ToTomlValue, TomlStringBuilder};

pub use revise::revised;

use crate::input::digest::Digest;
use crate::input::scenario::Exported;
use crate::model::printable;

const COMMENT_WIDTH: usize = 100;
const SEAL: &str = "# Yours to edit: flextt never replaces this file once it has changed.";

/// `remarks` become comments above the settings. A list of tables at the top becomes `[[key]]`s.
pub fn toml(remarks: &[String], settings: &Map<String, Value>) -> String {
    let (mut head, mut lists) = (String::new(), String::new());
    for (key, value) in settings {
        match value.as_array().filter(|items| items.iter().all(Value::is_object)) {
            Some(tables) => lists.extend(tables.iter().map(|table| listed_table(key, table))),
            None => head += &assignments(&key.to_toml_key(), value),
        }
    }
    let comments: String = remarks.iter().map(|remark| comment(remark)).collect();
    sealed(&format!("{comments}\n{head}{lists}"))
}

/// The settings of a scenario that will be at `path`, from where they must name any cost table.
pub fn moved(Exported { mut settings, costs_file }: Exported, path: &Path) -> io::Result<Map<String, Value>> {
    if let Some(file) = costs_file {
        let folder = std::path::absolute(path)?.with_file_name("").canonicalize()?;
        let file = file.canonicalize()?;
        let relative = pathdiff::diff_paths(&file, folder);
        // A bare name could be taken for a built-in table's.
        settings["core"]["costs"] = json!(Path::new(".").join(relative.unwrap_or(file)).to_string_lossy());
    }
    Ok(settings)
}

/// One of the lists that an exported scenario always has.
pub fn items<'a>(settings: &'a mut Map<String, Value>, list: &str) -> &'a mut Vec<Value> {
    settings.get_mut(list).and_then(Value::as_array_mut).expect("an exported scenario has each list")
}

/// Whether `text` is as [`toml`] wrote it, but for its line endings.
pub fn is_unedited(text: &str) -> bool {
    text.split_once('\n').is_some_and(|(first, body)| first.trim_end() == seal(body))
}

fn sealed(body: &str) -> String {
    format!("{}\n{body}", seal(body))
}

fn seal(body: &str) -> String {
    format!("{SEAL} ({:016x})", Digest::of_text(body))
}

fn comment(remark: &str) -> String {
    let mut lines = vec!["#".to_owned()];
    for word in printable(remark).split(' ') {
        match lines.last_mut().filter(|line| line.len() == 1 || line.len() + word.len() < COMMENT_WIDTH) {
            Some(line) => line.extend([" ", word]),
            None => lines.push(format!("#   {word}")),
        }
    }
    lines.join("\n") + "\n"
}

fn listed_table(list: &str, table: &Value) -> String {
    let entries = table.as_object().into_iter().flatten();
    let lines: String = entries.map(|(key, value)| assignments(&key.to_toml_key(), value)).collect();
    format!("\n[[{}]]\n{lines}", list.to_toml_key())
}

/// A table takes a line for each of its keys, as in `core.clock = "200MHz"`.
fn assignments(key: &str, value: &Value) -> String {
    match value {
        Value::Object(table) => table
            .iter()
            .map(|(inner, value)| assignments(&format!("{key}.{}", inner.to_toml_key()), value))
            .collect(),
        _ => format!("{key} = {}\n", inline(value)),
    }
}

fn inline(value: &Value) -> String {
    match value {
        Value::String(text) => TomlStringBuilder::new(text).as_basic().to_toml_value(),
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Value::Object(table) => {
            let entries =
                table.iter().map(|(key, value)| format!("{} = {}", key.to_toml_key(), inline(value)));
            format!("{{ {} }}", entries.collect::<Vec<_>>().join(", "))
        }
        Value::Number(_) | Value::Bool(_) | Value::Null => value.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> String {
        let task = json!({"name": "a\"\n", "sections": [{"lock": "bus"}], "sporadic": true});
        let settings = json!({"task": [task], "schedulers": ["fp"], "core": {"clock": "1MHz"}});
        toml(&["one\nline".into()], settings.as_object().unwrap())
    }

    #[test]
    fn lists_of_tables_come_last_and_text_stays_text() {
        let expected = r#"# one�line

schedulers = ["fp"]
core.clock = "1MHz"

[[task]]
name = "a\"\n"
sections = [{ lock = "bus" }]
sporadic = true
"#;
        assert_eq!(example().split_once('\n').unwrap().1, expected);
    }

    #[test]
    fn any_change_but_to_line_endings_is_an_edit() {
        let text = example();
        assert!(is_unedited(&text) && is_unedited(&text.replace('\n', "\r\n")));
        for edited in [text.replace("fp", "rm"), text.replace("Yours", "Mine"), format!("{text}# note\n")] {
            assert!(!is_unedited(&edited), "{edited}");
        }
    }
}
