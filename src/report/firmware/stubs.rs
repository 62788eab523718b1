//! A file for each task, with the function that the user fills in.

use std::collections::BTreeMap;

use super::rows::{Role, Row};
use super::{Crate, NOTICE, file};
use crate::generate::{File, Ownership};

/// Each stub's text, by its task's identifier.
pub type Stubs<'a> = BTreeMap<&'a str, String>;

pub fn all<'a>(project: &Crate<'a>, rows: &[Row<'a>]) -> Stubs<'a> {
    let recovery =
        |row: &Row| Some((project.tasks.of(&row.body.spec.recovery.as_ref()?.name), recovery_text(row)));
    rows.iter().map(|row| (row.identifier, task_text(row))).chain(rows.iter().filter_map(recovery)).collect()
}

pub fn files(stubs: &Stubs) -> Vec<File> {
    stubs
        .iter()
        .map(|(identifier, text)| file(format!("src/tasks/{identifier}.rs"), text, Ownership::User))
        .collect()
}

pub fn modules(stubs: &Stubs) -> String {
    let modules = String::from_iter(stubs.keys().map(|identifier| format!("pub mod {identifier};\n")));
    format!(
        "//! {NOTICE}\n\n#![allow(clippy::module_inception, reason = \"a task can have any name\")]\n\n{modules}"
    )
}

fn recovery_text(row: &Row) -> String {
    let about = format!("It runs in the place of a job of `{}` that was stopped", row.identifier);
    format!(
        "//! {about}, and finds that job's work half done.\n//! This file is yours.\n\n{}\n",
        function(row, false)
    )
}

/// A task's stub. It states no time, which would go stale in a file that is never written again.
fn task_text(row: &Row) -> String {
    format!(
        "//! One of the tasks in `schedule.csv`. This file is yours.\n\n{}\n",
        function(row, row.body.guard.is_some())
    )
}

fn function(row: &Row, is_guarded: bool) -> String {
    match (row.role, is_guarded) {
        (Role::Cooperative, false) => "use crate::app::State;\n\npub fn run(_state: &mut State) {}".into(),
        (Role::Cooperative, true) => format!(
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
    }
}
