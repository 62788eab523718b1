//! A task table, with a row for each task, as a spreadsheet saves it.

mod roles;
mod sheet;
mod units;
mod urgency;

use std::collections::BTreeSet;

use roles::Role;
use sheet::Sheet;

use super::{
    Draft, ExecutionTime, Format, Hints, Kind, MOST_TASKS, NO_CLOCK, Notes, Task, choose_core, too_many_tasks,
};
use crate::input::table::Table;
use crate::input::text::Lines;
use crate::model::{Place, Result};

pub(super) const FORMAT: Format = Format { recognises: |lines| !lines.is_empty(), largest_mib: 16, read };

fn read(lines: Lines, hints: &Hints) -> Result<Draft> {
    let (file, mut notes) = (lines.name().to_owned(), Notes::default());
    let table = Table::headed(lines, hints.decimal_mark, roles::score)?.ok_or_else(|| {
        Place::whole(&file).error(
            "this is no AMALTHEA model or BTF trace, and no row has a task table's headings",
            "head the columns as in `Task,Period (ms),WCET (us)`",
        )
    })?;
    let sheet = Sheet::new(&table, &mut notes)?;
    let (mut tasks, mut cores) = (Vec::new(), BTreeSet::new());
    let cut_short = table.for_each_row(|row| {
        let core = sheet.cell(&row, Role::Core);
        if sheet.is_no_task(&row) {
            notes.add_about(
                row.first_filled_cell(),
                Kind::Doubt,
                "these rows hold no task, and are left out",
            );
        } else if !sheet.is_header(&row) {
            cores.extend((!core.is_empty()).then(|| core.to_owned()));
            if hints.core.is_none_or(|wanted| wanted == core || core.is_empty()) {
                tasks.push(sheet.task(&row, tasks.len() + 1, &mut notes)?);
            }
        }
        if tasks.len() > MOST_TASKS { Err(too_many_tasks(row.place())) } else { Ok(()) }
    })?;
    if let Some(warning) = cut_short {
        notes.add(Kind::Doubt, warning.text.trim_end_matches('.'));
    }
    choose_core(&file, hints.core, &cores.iter().map(String::as_str).collect::<Vec<_>>(), &mut notes)?;
    if tasks.is_empty() {
        return Err(Place::whole(&file).error("the table has no tasks", "give each a row below the headings"));
    }
    note_assumptions(&sheet, &mut notes);
    let clock_hz = sheet.column(Role::Wcet).and_then(units::clock_hz);
    warn_of_overload(&tasks, clock_hz, &mut notes);
    if let Some(column) = sheet.column(Role::Priority) {
        urgency::order_priorities(column, &mut tasks, &mut notes);
    }
    let mut draft = Draft::new(&file, "a task table", hints.core, tasks, notes);
    draft.clock_hz = clock_hz;
    Ok(draft.with_assumed_scheduler())
}

fn note_assumptions(sheet: &Sheet, notes: &mut Notes) {
    if let Some(column) = sheet.column(Role::Wcet)
        && !column.has_any(&["wcet"])
    {
        notes.add_about(&column.name, Kind::Assumed, "the WCET is in this column");
    }
    for (role, default) in [
        (Role::Name, "the tasks have no names, and are numbered in order"),
        (Role::Bcet, "every job takes its WCET"),
        (Role::Deadline, "each deadline is the period"),
        (Role::Offset, "all tasks start together"),
    ] {
        if sheet.column(role).is_none() {
            notes.add(Kind::Assumed, default);
        }
    }
    if sheet.column(Role::Jitter).is_some() {
        notes.add(
            Kind::Assumed,
            "jitter is how late a release can be; if it is a limit, write `jitter_limit`",
        );
    }
}

/// A wrong unit, or a wrong column, most often shows as an overload.
fn warn_of_overload(tasks: &[Task], clock_hz: Option<f64>, notes: &mut Notes) {
    let load = |task: &Task| match task.wcet {
        ExecutionTime::Time(wcet) => Some(wcet.ratio(task.arrivals.least_gap())),
        ExecutionTime::Cycles(cycles) => {
            Some(cycles as f64 / clock_hz? / task.arrivals.least_gap().seconds())
        }
    };
    match tasks.iter().map(load).sum::<Option<f64>>().map(|load| (100.0 * load).round()) {
        None => notes.add(Kind::Doubt, NO_CLOCK),
        Some(percent) if percent > 100.0 => {
            notes.add(Kind::Doubt, &format!("the tasks need {percent}% of the core; check the units"));
        }
        Some(_) => {}
    }
}
