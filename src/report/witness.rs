//! A witness as an ordinary scenario.

use std::io;
use std::path::Path;

use serde_json::{Map, Value, json};

use super::scenario::{self, items};
use crate::analysis::{Shift, Trial, Witness};
use crate::input::scenario::Exported;
use crate::model::tasks::Action;
use crate::study::tasks::TaskStudy;

/// The `original` scenario of `study`, cut down to one `run`, for a file that will be at `path`.
pub fn toml(
    original: Exported,
    study: &TaskStudy,
    run: &str,
    witness: &Witness,
    path: &Path,
) -> io::Result<String> {
    let (mut settings, Witness { trial, shows, broken_limits, .. }) =
        (scenario::moved(original, path)?, witness);
    let mut remarks = vec![format!("A witness: under `{run}`, {shows}.")];
    // Every task must be run by some scheduler.
    let leaves_some_out =
        study.lowered().any(|(own, schedule)| own.name() == run && study.left_out(schedule).is_some());
    let others =
        study.schedulers.iter().map(|other| other.name()).filter(|&other| leaves_some_out && other != run);
    let runs: Vec<_> = [run].into_iter().chain(others).collect();
    settings.shift_remove("description");
    settings.insert("schedulers".into(), json!(runs));
    settings.insert("duration".into(), json!(trial.duration.exactly()));
    settings.insert("execution".into(), json!(trial.execution.name()));
    let core = settings.entry("core").or_insert(json!({}));
    core["case"] = json!(trial.case.name());
    // The others are for a longer run, or for another scheduler.
    let mut is_broken = broken_limits.iter();
    items(&mut settings, "limit").retain(|_| is_broken.next() == Some(&true));
    settings.shift_remove("tolerance");
    // A run in which such a task is late would be refused.
    tasks(&mut settings).for_each(|task| _ = task.shift_remove("abort_on_miss"));
    script(&mut settings, trial, &study.set.names);
    if let Some(Shift { tick, delays }) = &trial.shift {
        remarks.push("No run could reach that tick, so each task's `delay` is the wait from it to the task's next job.".into());
        settings.insert("tick".into(), json!(tick.exactly()));
        for (task, delay) in tasks(&mut settings).zip(delays) {
            task.shift_remove("offset");
            task.insert("delay".into(), json!(delay));
        }
    }
    Ok(scenario::toml(&remarks, &settings))
}

fn script(settings: &mut Map<String, Value>, trial: &Trial, names: &[String]) {
    let events = items(settings, "event");
    events.retain(|event| event.get("execution").is_none());
    for event in &trial.short_jobs {
        if let Action::Execute { task, time } = event.action {
            events.push(
                json!({"at": event.at.elapsed().exactly(), "task": names[task], "execution": time.exactly()}),
            );
        }
    }
}

fn tasks(settings: &mut Map<String, Value>) -> impl Iterator<Item = &mut Map<String, Value>> {
    items(settings, "task").iter_mut().filter_map(Value::as_object_mut)
}
