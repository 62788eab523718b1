//! The analysis against the simulator.

mod contention;
mod costly_steps;
pub mod dice;
pub mod draw;
mod engines;
mod enumeration;
mod exactness;
mod reached;
mod task_sets;
#[cfg(feature = "cli")]
mod witnesses;

use super::{Request, SchedulerAnalysis, TaskAnalysis};
use crate::study::tasks::SchedulerRun;
use crate::study::tasks::tests::scenario;
use crate::study::{Study, Threads};

/// `keys` are TOML, with `;` for a new line.
fn analyse_and_run(keys: &str) -> Vec<(SchedulerAnalysis, SchedulerRun)> {
    let (setup, study) = scenario(keys);
    let runs = study.summarise_all(&setup, Threads::One).unwrap();
    TaskAnalysis::new(&study, &setup, &Default::default(), Request::QUIET)
        .unwrap()
        .runs
        .into_iter()
        .zip(runs)
        .collect()
}
