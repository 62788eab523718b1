//! A file for each task, with the function that the user fills in.

use std::collections::BTreeMap;

use super::rows::{Role, Row};
use super::{NOTICE, file};
use crate::generate::{File, Ownership};

pub fn files(rows: &[Row]) -> Vec<File> {
    let stub = |row: &Row| file(format!("src/tasks/{}.rs", row.identifier), text(row), Ownership::User);
    distinct(rows).map(stub).collect()
}

pub fn modules(rows: &[Row]) -> String {
    let modules = String::from_iter(distinct(rows).map(|row| format!("pub mod {};\n", row.identifier)));
    format!(
        "//! {NOTICE}\n\n#![allow(clippy::module_inception, reason = \"a task can have any name\")]\n\n{modules}"
    )
}

fn distinct<'a>(rows: &'a [Row]) -> impl Iterator<Item = &'a Row<'a>> {
    BTreeMap::from_iter(rows.iter().map(|row| (row.identifier, row))).into_values()
}

/// It states no time, which would go stale in a file that is never written again.
fn text(row: &Row) -> String {
    let function = match (row.role, row.body.guard) {
        (Role::Cooperative, None) => "use crate::app::State;\n\npub fn run(_state: &mut State) {}".into(),
        (Role::Cooperative, Some(_)) => format!(
            "use crate::app::State;
use crate::schedule;

pub fn run(_state: &mut State) {{
    let length = schedule::guard::{};
    schedule::guarded(length, || {{
        // What shares data with a pre-empting task goes here.
    }});
}}",
            row.identifier.to_uppercase()
        ),
        (Role::Preempting, _) => {
            "/// It interrupts the cooperative tasks, so it is not lent their state.\npub fn run() {}".into()
        }
        (Role::Handler, _) => {
            "/// Call it from its interrupt's handler.\n#[allow(dead_code)]\npub fn run() {}".into()
        }
    };
    format!("//! One of the tasks in `schedule.csv`. This file is yours.\n\n{function}\n")
}
