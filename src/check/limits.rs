//! Holds a reading to the scenario's limits, and to what must hold of any run.

use serde_json::Value;

use super::finding::excess;
use super::reading::{Index, Reading, name_of};
use super::{Against, Finding, Status, rounded};
use crate::model::metrics::{DATA_AGE, Member, REACTION};
use crate::model::rules::{Limit, Rules};
use crate::probe::is_starved;
use crate::study::engine::BOARD;

/// The metrics that a task or a chain can limit with a key of its own, each with the field that shows it.
const OWN_LIMITS: [(&str, &str); 3] = [
    ("release_jitter_us", "jitter_limit_us"),
    (REACTION, "reaction_limit_us"),
    (DATA_AGE, "data_age_limit_us"),
];

pub(super) struct LimitIndex<'a> {
    index: Index<'a, Limit>,
    is_strict: bool,
}

impl<'a> LimitIndex<'a> {
    pub fn new(rules: &'a Rules, is_strict: bool) -> Self {
        Self { index: Index::new(&rules.limits, |limit| &limit.target), is_strict }
    }

    pub fn hold(&self, reading: &Reading<'a>) -> impl Iterator<Item = Finding> {
        let field = OWN_LIMITS.iter().find(|(path, _)| *path == reading.metric.path);
        let own_limit = field.and_then(|(_, field)| reading.member?[field].as_f64());
        let bounds = self.index.on(reading).into_iter().map(|limit| (limit.min, limit.max));
        let held = bounds
            .chain(own_limit.map(|limit| (None, Some(limit))))
            .map(|(min, max)| hold_to(reading, min, max));
        held.chain(starvation(reading))
            .chain(self.is_strict.then(|| self.unlimited_misses(reading)).flatten())
    }

    /// Whether some limit says how high this metric of a run or a task may go.
    pub fn has_max(&self, run: &str, task: Option<&'a str>, path: &'a str) -> bool {
        self.index.on_metric(run, task, path).iter().any(|limit| limit.max.is_some())
    }

    /// Missed deadlines or cycles of which no limit says how many there may be.
    fn unlimited_misses(&self, reading: &Reading<'a>) -> Option<Finding> {
        let (run, task, path) =
            (name_of(reading.run), reading.member.map(name_of), reading.metric.path.as_str());
        let (what, key) = match (path, task) {
            ("missed_cycles", None) => ("cycles had no sync", path),
            ("deadline_misses", Some(_)) => ("jobs were late", path),
            ("overdue", Some(_)) if starvation(reading).is_none() => {
                ("jobs never finished", "deadline_misses")
            }
            _ => return None,
        };
        let count = reading.value().filter(|&count| count > 0.0)?;
        let is_capped = [task, None]
            .into_iter()
            .any(|task| self.has_max(run, task, path) || self.has_max(run, task, key));
        let of = |key: &str| reading.subject()[key].as_f64().unwrap_or(0.0);
        let all = if task.is_some() { of("completed") + of("overdue") } else { of("cycles") };
        let message = format!("{count} of {all} {what}, and no limit on `{key}` allows any");
        (!is_capped).then(|| Finding {
            excess: count / all,
            ..reading.finding(Against::Run, Status::Failed, message, false)
        })
    }
}

fn hold_to(reading: &Reading, min: Option<f64>, max: Option<f64>) -> Finding {
    let family = reading.metric.family();
    let overdue = reading.subject()["overdue"]
        .as_u64()
        .filter(|&jobs| jobs > 0 && matches!(family, "deadline_misses" | "response_us"));
    let is_of_an_output = reading.metric.member == Some(Member::Output);
    let is_of_the_phase = matches!(family, "wrong_phase" | "first_phase_s");
    let never_synced = !is_of_an_output
        && !is_of_the_phase
        && reading.run.get("first_sync_cycle").is_some_and(Value::is_null);
    let never_fired = is_of_an_output && family != "fired" && reading.figures()["fired"] == 0;
    let (values, words) = match (reading.value(), overdue) {
        _ if never_synced => (None, "the run never synced".into()),
        _ if never_fired => (None, "the output never fired".into()),
        _ if is_of_the_phase
            && reading.run["first_phase_s"].is_null()
            && reading.run["name"] != BOARD.name() =>
        {
            (None, "the run never found the phase".into())
        }
        (None, _) => (None, "it has no value".into()),
        // A job that never ends is in neither figure, so it counts as one more miss, or as an endless response.
        (Some(value), Some(jobs)) => {
            let counted = if family == "response_us" { f64::INFINITY } else { value + jobs as f64 };
            (Some((value, counted)), format!("it is {}, with {jobs} more overdue", rounded(value)))
        }
        (Some(value), None) => (Some((value, value)), format!("it is {}", rounded(value))),
    };
    let under =
        values.zip(min).filter(|&((value, _), min)| value < min).map(|((value, _), min)| excess(value, min));
    let over = values
        .zip(max)
        .filter(|&((_, counted), max)| counted > max)
        .map(|((_, counted), max)| excess(counted, max));
    let excess = if values.is_some() { under.or(over) } else { Some(f64::INFINITY) };

    let bounds = [min.map(|min| format!("at least {min}")), max.map(|max| format!("at most {max}"))];
    let message =
        format!("{words}, and must be {}", bounds.into_iter().flatten().collect::<Vec<_>>().join(" and "));
    let status = if excess.is_some() { Status::Failed } else { Status::Held };
    Finding {
        excess: excess.unwrap_or(0.0),
        ..reading.finding(Against::Limit, status, message, under.is_some())
    }
}

fn starvation(reading: &Reading) -> Option<Finding> {
    let task = reading.member.filter(|_| reading.metric.path == "overdue")?;
    let (completed, overdue) = task["completed"].as_u64().zip(task["overdue"].as_u64())?;
    is_starved(completed, overdue).then(|| {
        let message =
            format!("the task is starved: {completed} of its jobs finished, and {overdue} are overdue");
        Finding { excess: f64::INFINITY, ..reading.finding(Against::Run, Status::Failed, message, false) }
    })
}
