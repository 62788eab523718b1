//! The critical tick of a phase, which is one with the most work.

use std::cmp::Reverse;

use schemars::JsonSchema;
use serde::Serialize;

use super::peak_loads::PeakLoads;
use super::sequence::Pattern;
use crate::analysis::demand::total;

#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct CriticalTick {
    /// The number, from zero, of the first tick that has all of `critical_tasks`. It is null if they are only
    /// assumed to meet, or it takes over 64 bits.
    #[serde(rename = "critical_tick")]
    pub number: Option<u64>,
    #[serde(rename = "critical_tasks")]
    pub tasks: Vec<String>,
    /// The sum of the WCETs of `critical_tasks`, with no overheads.
    #[serde(rename = "critical_work_us")]
    pub work_us: f64,
    /// Whether tasks are taken to meet that may never do so, as when a period changes.
    #[serde(skip)]
    pub is_assumed: bool,
}

impl CriticalTick {
    pub(super) fn of(pattern: &Pattern, peaks: Option<&PeakLoads>, names: &[String]) -> Self {
        let tasks = &pattern.phase.tasks;
        let work = |due: &mut dyn Iterator<Item = usize>| total(due.map(|place| tasks[place].body.wcet()));
        let (number, due, is_assumed): (_, Vec<_>, _) = match peaks
            .and_then(|it| Some((it, &it.busiest(0)?.tick)))
        {
            Some((peaks, tick)) => {
                let due = || peaks.classes().enumerate().filter(|&(_, class)| tick.until(class) == 0);
                let last_offset = due().map(|(place, _)| tasks[place].offset).max().unwrap_or(0);
                let number = tick.first_alike(due().map(|(_, class)| class), last_offset.into());
                (number, due().map(|(place, _)| place).collect(), false)
            }
            None => {
                let ticks = 0..pattern.distinct_ticks();
                let first = ticks.min_by_key(|&tick| Reverse(work(&mut pattern.due_in(tick)))).unwrap_or(0);
                (
                    pattern.is_certain().then_some(first),
                    pattern.due_in(first).collect(),
                    !pattern.is_certain(),
                )
            }
        };
        Self {
            number,
            tasks: due.iter().map(|&place| names[tasks[place].body.spec.task].clone()).collect(),
            work_us: work(&mut due.into_iter()).micros(),
            is_assumed,
        }
    }
}
