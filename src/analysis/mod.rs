//! What holds of a scenario in every run, and not only in the one that it describes.

mod bounds;
mod chains;
mod demand;
mod engine;
mod leads;
mod other_limits;
mod priority;
mod question;
mod reachable;
mod refutation;
mod tasks;
#[cfg(test)]
mod tests;
mod ticked;
mod trial;

use serde::Serialize;

pub use engine::EngineAnalysis;
pub use question::{breach_of_other_limits, why_unproved};
pub use tasks::{SchedulerAnalysis, TaskAnalysis, Verdict};
pub use ticked::ShortestTicks;

use crate::model::Result;
use crate::study::{AnyStudy, Scenario};

/// What `analyze --json` prints.
#[derive(Debug, Serialize)]
pub struct Analysis {
    format: u32,
    #[serde(flatten)]
    pub of_kind: AnyAnalysis,
}

#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum AnyAnalysis {
    Tasks(TaskAnalysis),
    Engine(EngineAnalysis),
}

impl Analysis {
    pub fn new(Scenario { setup, study, rules }: &Scenario) -> Result<Self> {
        let of_kind = match study {
            AnyStudy::Tasks(study) => AnyAnalysis::Tasks(TaskAnalysis::new(study, setup, rules)?),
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
