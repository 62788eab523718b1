//! Runs a scenario over a grid of settings and seeds.
//!
//! Each point and seed is a *unit*, with a number. A shard takes every nth unit, runs them on all
//! cores, and appends them to its journal in order. Results are made from journals alone, so they
//! cannot depend on threads, shards or interruptions.

mod grid;
mod journal;
mod merge;
mod reader;
mod shard;

use std::collections::BTreeMap;
use std::num::NonZero;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc;

pub use grid::{Dimension, Grid};
pub use journal::{Definition, Journal, Unit};
pub use merge::Merged;
pub use shard::Shard;

use crate::analysis::{Depth, Request, TaskAnalysis};
use crate::input::document::Override;
use crate::input::scenario::ScenarioFile;
use crate::model::metrics::Metrics;
use crate::model::{Place, Result, quote};
use crate::study::{AnyStudy, Study, Threads, with_study};

pub struct Sweep {
    pub file: ScenarioFile,
    pub overrides: Vec<Override>,
    pub grid: Grid,
    pub metrics: Metrics,
    pub is_analysis: bool,
}

impl Sweep {
    /// Refuses a `--vary` that overwrites an earlier one, which would label rows with values that never ran.
    pub fn check_keys(&self) -> Result<()> {
        let (mut changes, mut varied) = (self.overrides.clone(), Vec::<(Vec<String>, &str)>::new());
        for (dimension, value) in self.grid.dimensions.iter().zip(self.grid.values(0)) {
            // A value or a key that is bad is reported with its points.
            let change = dimension.set_to(&value).or_else(|_| dimension.set_to(""))?;
            let Ok(key) = self.file.key_set_by(&change, &changes) else { continue };
            if let Some((_, earlier)) = varied.iter().find(|(earlier, _)| earlier.starts_with(&key)) {
                let cause = format!("one key is varied twice: this overwrites {}", quote(earlier));
                let place = Place::whole(&format!("--vary {}", dimension.key));
                return Err(place.error(cause, "list all of its values in one --vary"));
            }
            varied.push((key, &dimension.key));
            changes.push(change);
        }
        Ok(())
    }

    /// Runs the units that `journal` still lacks, and calls `done` as each is written.
    pub fn run(&self, journal: &mut Journal, jobs: NonZero<usize>, mut done: impl FnMut()) -> Result<()> {
        let (shard, first) = (journal.shard(), journal.units());
        let (next, end) = (AtomicU64::new(first), shard.units(self.grid.units()));
        let (sender, results) = mpsc::sync_channel(jobs.get());
        std::thread::scope(|scope| {
            for sender in vec![sender; jobs.get().min((end - first) as usize)] {
                let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
                    .take_while(|&place| place < end);
                // Sending fails once the journal has, which stops the thread.
                scope.spawn(move || {
                    places
                        .into_iter()
                        .try_for_each(|place| sender.send((place, self.unit(shard.unit(place)))).ok())
                });
            }
            let mut early = BTreeMap::new();
            for (place, unit) in results {
                early.insert(place, unit);
                while let Some(unit) = early.remove(&journal.units()) {
                    journal.append(&unit)?;
                    done();
                }
            }
            Ok(())
        })
    }

    fn unit(&self, number: u64) -> Unit {
        let (point, nth_seed) = (number / self.grid.seeds, number % self.grid.seeds);
        let mut unit =
            Unit { number: Some(number), point, values: self.grid.values(point), ..Unit::default() };
        if let Err(error) = self.fill(nth_seed, &mut unit) {
            unit.error = Some(error.to_string());
        }
        unit
    }

    fn fill(&self, nth_seed: u64, unit: &mut Unit) -> Result<()> {
        let varied =
            self.grid.dimensions.iter().zip(&unit.values).map(|(dimension, value)| dimension.set_to(value));
        let mut changes = self.overrides.iter().cloned().map(Ok).chain(varied).collect::<Result<Vec<_>>>()?;
        let seed = self.file.seed(&changes)?.wrapping_add(nth_seed);
        changes.push(Override::of_seed(seed));
        unit.seed = Some(seed);
        let scenario = self.file.resolve_what_can_run(&changes)?;
        let runs = match &scenario.study {
            AnyStudy::Tasks(study) if self.is_analysis => {
                let request = Request { depth: Depth::Brief, ..Request::QUIET };
                let TaskAnalysis { runs, .. } =
                    TaskAnalysis::new(study, &scenario.setup, &scenario.rules, request)?;
                unit.verdicts = runs.iter().map(|run| run.verdict).collect();
                serde_json::json!(runs)
            }
            study => with_study!(study, |study| serde_json::json!(
                study.summarise_all(&scenario.setup, Threads::One)?
            )),
        };
        for run in runs.as_array().into_iter().flatten() {
            let values = self.metrics.0.iter().map(|metric| metric.of(run));
            unit.runs.push((run["name"].as_str().unwrap_or_default().to_owned(), values.collect()));
        }
        scenario.check_whole()
    }
}
