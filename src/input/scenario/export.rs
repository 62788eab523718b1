//! A task set's settings, with its flags taken in, as one file would have them.

use std::path::PathBuf;

use serde_json::{Map, Value as Json, json};

use super::ScenarioFile;
use super::periodic::TOLERANCE_KEY;
use crate::input::built_in::{self, COST_TABLES};
use crate::input::document::{Field, Override, Section};
use crate::input::keys::tasks::{OFFSETS, PERIODS};
use crate::model::Result;

/// A flag's bare word takes its type from the key that reads it.
const WORDS_ARE_A_LIST: [&str; 4] = ["schedulers", "allow_warnings", "tasks", "periods"];
const WORDS_ARE_TEXT: [&str; 5] = ["description", "name", "note", "task", "costs"];

pub struct Exported {
    /// Each of [`Self::LISTS`] is a list here, even if it was left out or given as one table.
    pub settings: Map<String, Json>,
    /// What `core.costs` names, if that is a file, from the working directory.
    pub costs_file: Option<PathBuf>,
}

impl Exported {
    pub const LISTS: [&str; 5] = ["task", "phase", "event", "limit", "tolerance"];
}

impl ScenarioFile {
    /// The settings after `overrides`, which must resolve to a task set.
    pub fn export(&self, overrides: &[Override]) -> Result<Exported> {
        let changed = self.changed(overrides)?;
        let root = changed.root().section_of_any_keys()?;
        let mut settings = table(&root);
        for list in Exported::LISTS {
            let of_item = |item: &Field| match item.section_of_any_keys()? {
                task if list == "task" => periodic_task(&task),
                other => Ok(table(&other)),
            };
            let items: Vec<_> =
                root.get(list).iter().flat_map(Field::items).map(|it| of_item(&it)).collect::<Result<_>>()?;
            settings.insert(list.into(), json!(items));
        }
        let costs = root.get("core").and_then(|core| core.section_of_any_keys().ok()?.get("costs"));
        let file =
            costs.filter(|costs| costs.text().is_ok_and(|name| built_in::find(COST_TABLES, name).is_none()));
        Ok(Exported { settings, costs_file: file.map(|costs| costs.file(&[])).transpose()? })
    }
}

/// A task's keys, without those that a flag has taken the place of.
fn periodic_task(task: &Section) -> Result<Map<String, Json>> {
    let mut keys = table(task);
    for rivals in [&PERIODS[..], &OFFSETS] {
        let winner = task.one_of(rivals)?.map(|(key, _)| key);
        keys.retain(|key, _| Some(key.as_str()) == winner || !rivals.contains(&key.as_str()));
    }
    if !keys.contains_key("rate") {
        keys.shift_remove(TOLERANCE_KEY);
    }
    Ok(keys)
}

fn table(section: &Section) -> Map<String, Json> {
    section.entries().map(|(key, field)| (key.to_owned(), value(key, &field))).collect()
}

fn value(key: &str, field: &Field) -> Json {
    let items =
        || field.items().iter().map(|item| value(if field.is_list() { key } else { "name" }, item)).collect();
    match (field.section_of_any_keys(), field.text()) {
        (Ok(section), _) => Json::Object(table(&section)),
        _ if field.is_list() => Json::Array(items()),
        (_, Ok(text)) if !field.is_from_flag() || WORDS_ARE_TEXT.contains(&key) => json!(text),
        (_, Ok(text)) if text.contains(',') && WORDS_ARE_A_LIST.contains(&key) => Json::Array(items()),
        (_, text) => (field.boolean().map(Json::from))
            .or_else(|_| field.whole(i64::MIN..=i64::MAX).map(Json::from))
            .or_else(|_| field.count(0..=u64::MAX).map(Json::from))
            .or_else(|_| field.number(f64::MIN..=f64::MAX).map(Json::from))
            .unwrap_or_else(|_| json!(text.ok())),
    }
}
