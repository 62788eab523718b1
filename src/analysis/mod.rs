//! What holds of a scenario in every run, and not only in the one that it describes.

mod bounds;
mod chains;
mod containment;
mod demand;
mod engine;
mod examiner;
mod headroom;
mod leads;
mod other_limits;
mod overruns;
mod priority;
mod proof;
mod question;
mod reachable;
mod refutation;
mod slack;
mod tasks;
#[cfg(test)]
pub mod tests;
mod ticked;
mod trial;

use schemars::JsonSchema;
use serde::Serialize;

pub use chains::{Periodicity, longest_lag};
pub use containment::Containment;
pub use demand::Budget;
pub use engine::EngineAnalysis;
pub use examiner::{Breach, Examiner, Quantity, Shortfall};
pub use question::{breach_of_other_limits, longest_response, why_unproved};
pub use slack::LeastSlack;
pub use tasks::{SchedulerAnalysis, TaskAnalysis, TaskBounds, Verdict};
pub use ticked::{Busiest, Pass, ShortestTicks, prime_factors};
pub use trial::{Shift, Trial, Witness};

use crate::model::Result;
use crate::study::{AnyStudy, Scenario};

/// How a task set is to be analysed.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub depth: Depth,
    /// Called with the name of any long work that is under way, and the share of it that is done.
    pub progress: &'a dyn Fn(&str, f64),
}

impl Request<'_> {
    pub const QUIET: Request<'static> = Request { depth: Depth::Usual, progress: &|_, _| {} };
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Depth {
    /// Leaves out the shortest ticks, and the search for what delays a task.
    Brief,
    Usual,
    /// Adds exact headroom, for the set and for each task.
    Headroom,
}

/// What `analyze --json` prints.
#[derive(Debug, JsonSchema, Serialize)]
pub struct Analysis {
    format: u32,
    #[serde(flatten)]
    pub of_kind: AnyAnalysis,
}

#[derive(Debug, JsonSchema, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum AnyAnalysis {
    Tasks(TaskAnalysis),
    Engine(EngineAnalysis),
}

impl Analysis {
    pub fn new(Scenario { setup, study, rules }: &Scenario, request: Request) -> Result<Self> {
        let of_kind = match study {
            AnyStudy::Tasks(study) => AnyAnalysis::Tasks(TaskAnalysis::new(study, setup, rules, request)?),
            AnyStudy::Engine(study) => AnyAnalysis::Engine(EngineAnalysis::new(study, setup, rules)?),
            AnyStudy::Motor(_) => {
                return Err(setup
                    .place
                    .clone()
                    .error("a motor scenario has no analysis", "use `flextt run`"));
            }
        };
        Ok(Self { format: 1, of_kind })
    }
}
