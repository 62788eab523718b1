//! The limits and tolerances that a scenario is held to.

use super::metrics::{Change, Metric, Metrics};
use super::{Code, Place};

#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// Those that the scenario's runs have.
    pub metrics: Metrics,
    pub limits: Vec<Limit>,
    pub tolerances: Vec<Tolerance>,
    /// Those that do not fail a strict check.
    pub allowed_warnings: Vec<Code>,
}

/// A metric of some runs, or of some tasks or chains in them.
#[derive(Clone, Debug)]
pub struct Target {
    pub place: Place,
    /// With none, every run.
    pub run: Option<String>,
    pub subjects: Subjects,
    pub metric: Metric,
}

impl Target {
    pub fn selects_run(&self, name: &str) -> bool {
        self.run.as_ref().is_none_or(|run| run == name)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Subjects {
    /// The metric is the run's own.
    Run,
    /// Each task or each chain, whichever has the metric.
    Each,
    Named(String),
}

#[derive(Clone, Debug)]
pub struct Limit {
    pub target: Target,
    pub min: Option<f64>,
    pub max: Option<f64>,
}

impl Limit {
    pub fn admits(&self, value: f64) -> bool {
        self.min.is_none_or(|min| value >= min) && self.max.is_none_or(|max| value <= max)
    }
}

#[derive(Clone, Debug)]
pub struct Tolerance {
    pub target: Target,
    pub change: Change,
}
