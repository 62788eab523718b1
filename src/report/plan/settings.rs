//! A plan as the user's own scenario, with its choices written in.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::input::scenario::Exported;
use crate::kernel::{Clock, Span};
use crate::model::tasks::{PeriodicTask, TaskSet};
use crate::plan::Design;
use crate::report::scenario::{self, items};
use crate::schedulers::Class;

type Table = Map<String, Value>;

/// The planned scenario's text, to be saved at `path`. `text` is that of the `original`'s file.
pub fn scenario(text: &str, original: Exported, design: &Design, path: &Path) -> io::Result<String> {
    let (mut settings, set, run) =
        (scenario::moved(original, path)?, &design.study.set, design.scheduler().name());
    settings.insert("schedulers".into(), json!([run]));
    if let Some(tick) = design.schedule().tick().filter(|_| !settings.contains_key("tick")) {
        settings.insert("tick".into(), duration(tick, set.clock));
    }
    // `check` refuses a limit or a tolerance that selects no run.
    for list in ["limit", "tolerance"] {
        items(&mut settings, list).retain(|rule| rule.get("run").is_none_or(|own| own == run));
    }
    if settings.shift_remove("random_tasks").is_some() {
        *items(&mut settings, "task") = set.tasks.iter().map(|task| drawn(set, task)).collect();
    }
    let tasks = set.tasks.iter().map(|task| (set.names[task.spec.task].as_str(), task));
    rewrite(items(&mut settings, "task"), tasks, |keys, task| periodic(keys, task, design));
    for (keys, phase) in items(&mut settings, "phase").iter_mut().zip(&set.phases) {
        let tables = match keys.get_mut("task") {
            Some(Value::Array(tables)) => tables.as_mut_slice(),
            Some(table) => std::slice::from_mut(table),
            None => &mut [],
        };
        let tasks = phase.tasks.iter().map(|task| (set.names[task.spec.task].as_str(), task));
        rewrite(tables, tasks, |keys, task| {
            let is_chosen = design.scheduler().runs_phases_of(set) && task.period > 1;
            if !task.is_offset_pinned {
                put(keys, "delay", is_chosen.then(|| json!(task.offset)));
            }
        });
    }
    let afresh = || scenario::toml(&["Planned by flextt.".into()], &settings);
    Ok(scenario::revised(text, &settings).unwrap_or_else(afresh))
}

/// Puts `tables` in the order of the named `tasks`, and calls `write` on each.
fn rewrite<'a, T>(
    tables: &mut [Value],
    tasks: impl Iterator<Item = (&'a str, T)>,
    write: impl Fn(&mut Table, T),
) {
    let name =
        |table: &Value| table["name"].as_str().map_or_else(|| table["name"].to_string(), str::to_owned);
    let mut by_name = BTreeMap::from_iter(tables.iter_mut().map(|table| (name(table), table.take())));
    for (table, (name, task)) in tables.iter_mut().zip(tasks) {
        *table = by_name.remove(name).expect("a plan has the scenario's tasks");
        write(table.as_object_mut().expect("a task is a table"), task);
    }
}

fn periodic(keys: &mut Table, task: &PeriodicTask, design: &Design) {
    if task.is_handler {
        return;
    }
    let (set, scheduler) = (&design.study.set, design.scheduler());
    if !task.pins.preempt {
        put(keys, "preempt", task.preempts.then_some(json!(true)));
    }
    put(keys, "priority", task.priority.map(|priority| json!(priority)));
    if !task.pins.offset {
        let (count, tick) = (set.count(), design.schedule().tick());
        let is_cooperative = match scheduler.class() {
            Class::Cooperative => true,
            Class::Hybrid => !task.preempts,
            Class::Priority => false,
        };
        let is_chosen = is_cooperative && !scheduler.runs_phases_of(set) && tick != Some(task.period);
        let delay = tick
            .filter(|_| is_chosen && keys.contains_key("every"))
            .and_then(|tick| count.quotient(task.offset, tick));
        put(keys, "offset", (is_chosen && delay.is_none()).then(|| duration(task.offset, set.clock)));
        put(keys, "delay", delay.map(|ticks| json!(ticks)));
    }
}

fn drawn(set: &TaskSet, PeriodicTask { spec, period, .. }: &PeriodicTask) -> Value {
    let [period, wcet, bcet] = [*period, spec.wcet, spec.bcet].map(|span| duration(span, set.clock));
    json!({"name": set.names[spec.task], "period": period, "wcet": wcet, "bcet": bcet})
}

fn put(keys: &mut Table, key: &str, value: Option<Value>) {
    match value {
        Some(value) => keys.insert(key.into(), value),
        None => keys.shift_remove(key),
    };
}

/// A duration as a scenario gives it: in cycles, if it is not whole nanoseconds.
fn duration(span: Span, clock: Clock) -> Value {
    match span.is_multiple_of(Span::NANOSECOND) || !clock.cycle().fits(span) {
        true => json!(span.exactly()),
        false => json!(format!("{} cycles", clock.cycle().counts(span))),
    }
}
