//! An imported task set, before it has been checked as a scenario.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::{Chain, Kind, Notes, Task, run_length};
use crate::input::scenario::ScenarioFile;
use crate::model::{InputError, Place, Result, quote};

const TIME_TRIGGERED: [&str; 2] = ["ttc", "tth"];
/// The most simulation steps that count as a quick run: some tenths of a second of computing.
const MOST_STEPS: f64 = 5e7;

#[derive(Debug)]
pub struct Draft {
    file: String,
    /// How many tasks, and from where, in words.
    pub origin: String,
    pub notes: Notes,
    pub(super) schedulers: Vec<&'static str>,
    pub(super) clock_hz: Option<f64>,
    pub(super) tasks: Vec<Task>,
    pub(super) chains: Vec<Chain>,
}

impl Draft {
    /// `what` is the kind of file, as in "a BTF trace". The scheduler is `fp` if the priorities allow it.
    pub(super) fn new(file: &str, what: &str, core: Option<&str>, tasks: Vec<Task>, notes: Notes) -> Self {
        let short_name = Path::new(file).file_name().unwrap_or_default().display();
        let of_core = core.map(|core| format!(" of the core {}", quote(core))).unwrap_or_default();
        let plural = if tasks.len() == 1 { "" } else { "s" };
        let has_priorities = tasks.iter().all(|task| task.is_handler || task.priority.is_some());
        Self {
            file: file.to_owned(),
            origin: format!("{} task{plural}{of_core}, imported from {short_name}, {what}", tasks.len()),
            notes,
            schedulers: vec![if has_priorities { "fp" } else { "rm" }],
            clock_hz: None,
            tasks,
            chains: Vec::new(),
        }
    }

    /// Chooses the schedulers, for a kind of file that names none.
    pub(super) fn with_assumed_scheduler(mut self) -> Self {
        if self.schedulers == ["rm"] {
            self.notes.add(Kind::Assumed, "the scheduler is `rm`, since not every task has a priority");
        } else {
            self.notes.add(Kind::Assumed, "the scheduler is `fp`, with `rm` beside it to compare");
            self.schedulers.push("rm");
        }
        let without = self.warning_count();
        self.schedulers.extend(TIME_TRIGGERED);
        if without.is_some() && self.warning_count() == without {
            self.notes.add(Kind::Assumed, "`ttc` and `tth` are listed too, for `flextt plan` to choose from");
        } else {
            self.schedulers.truncate(self.schedulers.len() - TIME_TRIGGERED.len());
        }
        self
    }

    /// How many warnings its schedulers raise. `None` if one refuses the task set, or would take long to run it.
    fn warning_count(&self) -> Option<usize> {
        let scenario =
            ScenarioFile::parse(&self.file, &json!(self.settings()).to_string()).ok()?.resolve(&[]).ok()?;
        let study = scenario.task_study("import").ok()?;
        let is_quick =
            study.schedules.iter().all(|it| it.steps_per_s() * study.duration.seconds() <= MOST_STEPS);
        is_quick.then(|| study.lowering_warnings(&scenario.setup.costs).len())
    }

    /// The scenario's keys and their values.
    pub fn settings(&self) -> Map<String, Value> {
        let chains: Vec<_> = self.chains.iter().map(|chain| without_nulls(chain.settings())).collect();
        without_nulls(json!({
            "kind": "tasks",
            "duration": run_length::choose(&self.tasks).to_string(),
            "schedulers": self.schedulers,
            "core": self.clock_hz.map(|hz| json!({"clock": format!("{}MHz", hz.round() / 1e6)})),
            "task": self.tasks.iter().map(|task| without_nulls(task.settings())).collect::<Vec<_>>(),
            "chain": (!chains.is_empty()).then_some(chains),
        }))
    }

    /// Fails unless `text`, which holds the settings, is a scenario that can run.
    pub fn check(&self, text: &str) -> Result<ScenarioFile> {
        let file = ScenarioFile::parse(&self.file, text).and_then(|file| file.resolve(&[]).map(|_| file));
        file.map_err(|error| self.blame(&error))
    }

    /// Moves an error from the scenario, which the user has not seen, to the imported file.
    fn blame(&self, error: &InputError) -> InputError {
        let tasks =
            self.tasks.iter().enumerate().map(|(index, task)| ("task", index, &task.name, &task.place));
        let chains =
            self.chains.iter().enumerate().map(|(index, chain)| ("chain", index, &chain.name, &chain.place));
        let blamed = tasks.chain(chains).find_map(|(list, index, name, place)| {
            let rest = error.cause().strip_prefix(&format!("`{list}[{index}]."))?;
            Some((place.clone(), format!("in the {list} {}, `{rest}", quote(name))))
        });
        let (place, cause) = blamed.unwrap_or_else(|| (Place::whole(&self.file), error.cause().to_owned()));
        place.error(cause, "correct that in this file, and import it again")
    }
}

fn without_nulls(table: Value) -> Map<String, Value> {
    let entries = table.as_object().into_iter().flatten();
    entries.filter(|(_, value)| !value.is_null()).map(|(key, value)| (key.clone(), value.clone())).collect()
}
