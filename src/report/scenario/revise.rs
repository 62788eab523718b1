//! Gives a user's TOML new settings, and leaves its comments and layout as they are.

use std::collections::{BTreeMap, VecDeque};

use serde_json::{Map, Value as Json};
use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Key, RawString, Table, TableLike, Value};

use super::{SEAL, inline, listed_table, sealed};
use crate::input::scenario::Exported;

/// `original` with these settings, or `None` if it is not TOML. Each of a list's tables is known by its name, and
/// moves with its comments.
pub fn revised(original: &str, settings: &Map<String, Json>) -> Option<String> {
    let body =
        original.split_once('\n').filter(|(first, _)| first.starts_with(SEAL)).map_or(original, |it| it.1);
    let mut document: DocumentMut = body.parse().ok()?;
    revise_table(document.as_table_mut(), settings);
    let mut text = document.to_string();
    for (key, value) in settings.iter().filter(|(key, _)| !document.contains_key(key)) {
        text.extend(tables_in(value).into_iter().flatten().map(|table| listed_table(key, table)));
    }
    Some(sealed(&text))
}

/// A list that the file lacks is left to the caller, which writes it as `[[tables]]`.
fn revise_table(table: &mut dyn TableLike, settings: &Map<String, Json>) {
    let stale =
        Vec::from_iter(table.iter().map(|(key, _)| key.to_owned()).filter(|key| !settings.contains_key(key)));
    stale.iter().for_each(|key| _ = table.remove(key));
    for (key, setting) in settings {
        match table.get_mut(key) {
            Some(item) => revise_item(item, setting),
            None if Exported::LISTS.contains(&key.as_str()) && setting.is_array() => {}
            None => {
                let mut new = value(setting);
                if let Some(keys) = new.as_inline_table_mut().filter(|_| key == "core") {
                    keys.set_dotted(true);
                    keys.fmt();
                }
                table.insert(key, Item::Value(new));
            }
        }
    }
}

fn revise_item(item: &mut Item, setting: &Json) {
    match (item, setting) {
        (Item::Table(table), Json::Object(settings)) => revise_table(table, settings),
        (item @ Item::Table(_), Json::Array(settings)) if settings.len() == 1 => {
            revise_item(item, &settings[0])
        }
        (Item::ArrayOfTables(tables), _) if tables_in(setting).is_some() => {
            revise_tables(tables, tables_in(setting).unwrap_or_default());
        }
        (Item::Value(old), _) => revise_value(old, setting),
        (item, _) => *item = Item::Value(value(setting)),
    }
}

fn revise_value(old: &mut Value, setting: &Json) {
    match (old, setting) {
        (old, _) if json(old) == *setting => {}
        (Value::InlineTable(table), Json::Object(settings)) => {
            revise_table(table, settings);
            if table.iter().all(|(key, _)| table.key(key).is_some_and(is_on_the_same_line)) {
                table.fmt();
            }
        }
        (old @ Value::InlineTable(_), Json::Array(settings)) if settings.len() == 1 => {
            revise_value(old, &settings[0])
        }
        (Value::Array(items), Json::Array(settings)) if tables_in(setting).is_some() => {
            revise_inline_tables(items, settings)
        }
        (old, _) => {
            let decor = old.decor().clone();
            *old = value(setting);
            *old.decor_mut() = decor;
        }
    }
}

fn revise_tables(tables: &mut ArrayOfTables, settings: &[Json]) {
    let places = Vec::from_iter(tables.iter().map(Table::position));
    let old = Vec::from_iter(std::mem::take(tables));
    let sources = sources(
        old.iter().map(|table| json(&Value::InlineTable(table.clone().into_inline_table()))),
        settings,
    );
    for (place, (source, setting)) in sources.into_iter().zip(settings).enumerate() {
        let mut item = Item::Table(source.map(|source| old[source].clone()).unwrap_or_default());
        revise_item(&mut item, setting);
        let mut table = item.into_table().unwrap_or_default();
        if source != Some(place) {
            move_to(&mut table, places.get(place).or(places.last()).copied().flatten());
        }
        tables.push(table);
    }
}

/// Tables that have the same position are written in the order of the tree.
fn move_to(table: &mut Table, position: Option<isize>) {
    table.set_position(position);
    for (_, item) in table.iter_mut() {
        match item {
            Item::Table(inner) => move_to(inner, position),
            Item::ArrayOfTables(inner) => inner.iter_mut().for_each(|inner| move_to(inner, position)),
            Item::None | Item::Value(_) => {}
        }
    }
}

fn revise_inline_tables(items: &mut Array, settings: &[Json]) {
    let mut old = Vec::from_iter(items.iter().cloned());
    let mut closing = space(Some(items.trailing())).to_owned();
    if let Some(last) = old.last_mut().filter(|_| !items.trailing_comma()) {
        closing.insert_str(0, space(last.decor().suffix()));
        last.decor_mut().set_suffix("");
    }
    // The space before an item begins with the rest of the line of the item before it.
    let spaces = old.iter().map(|item| space(item.decor().prefix()).to_owned()).chain([closing]);
    let (line_ends, openings): (Vec<_>, Vec<_>) = spaces
        .map(|mut space| (space.drain(..space.find('\n').unwrap_or(0)).collect::<String>(), space))
        .unzip();
    let (is_on_one_line, mut line_end) = (!openings.concat().contains('\n'), line_ends[0].as_str());
    items.clear();
    for (source, setting) in sources(old.iter().map(json), settings).into_iter().zip(settings) {
        let mut item = source.map_or_else(|| value(setting), |source| old[source].clone());
        revise_value(&mut item, setting);
        let opening = source.map_or(" ", |source| &openings[source]);
        item.decor_mut().set_prefix(joined(line_end, opening));
        items.push_formatted(item);
        line_end = source.map_or("", |source| &line_ends[source + 1]);
    }
    items.set_trailing(joined(line_end, &openings[old.len()]));
    if is_on_one_line {
        items.fmt();
    }
}

fn is_on_the_same_line(key: &Key) -> bool {
    !space(key.leaf_decor().prefix()).contains('\n')
}

fn space(raw: Option<&RawString>) -> &str {
    raw.and_then(RawString::as_str).unwrap_or_default()
}

/// A comment must not swallow what follows it.
fn joined(line_end: &str, opening: &str) -> String {
    let newline = if line_end.contains('#') && !opening.starts_with('\n') { "\n" } else { "" };
    [line_end, newline, opening].concat()
}

/// For each of the `new` tables, the place of the `old` one that it was: of the same name, or just the same.
fn sources(old: impl Iterator<Item = Json>, new: &[Json]) -> Vec<Option<usize>> {
    let identity = |table: &Json| table.get("name").unwrap_or(table).to_string();
    let mut places = BTreeMap::<_, VecDeque<_>>::new();
    old.enumerate().for_each(|(place, table)| places.entry(identity(&table)).or_default().push_back(place));
    new.iter().map(|table| places.get_mut(&identity(table))?.pop_front()).collect()
}

fn tables_in(setting: &Json) -> Option<&[Json]> {
    setting.as_array().map(Vec::as_slice).filter(|items| items.iter().all(Json::is_object))
}

fn value(setting: &Json) -> Value {
    let text = inline(setting);
    text.parse().unwrap_or_else(|_| text.into())
}

fn json(value: &Value) -> Json {
    match value {
        Value::String(text) => text.value().as_str().into(),
        Value::Integer(number) => (*number.value()).into(),
        // As a scenario is exported.
        Value::Float(number) if number.value().fract() == 0.0 => (*number.value() as i64).into(),
        Value::Float(number) => (*number.value()).into(),
        Value::Boolean(flag) => (*flag.value()).into(),
        Value::Datetime(moment) => moment.value().to_string().into(),
        Value::Array(items) => items.iter().map(json).collect(),
        Value::InlineTable(table) => table.iter().map(|(key, value)| (key.to_owned(), json(value))).collect(),
    }
}
