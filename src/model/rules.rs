//! The limits and tolerances that a scenario is held to.

use std::collections::BTreeMap;

use super::metrics::{Change, Metric, Metrics};
use super::{Code, Place};

#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// The metrics that the scenario's runs have.
    pub metrics: Metrics,
    pub limits: Vec<Limit>,
    pub tolerances: Vec<Tolerance>,
    /// The warnings that do not fail a strict check.
    pub allowed_warnings: Vec<Code>,
}

impl Rules {
    /// The metrics of tasks, chains and outputs, and each that a limit restricts to a band of speeds.
    pub fn member_metrics(&self) -> Metrics {
        let banded = self.limits.iter().map(|limit| &limit.target.metric).filter(|it| it.band().is_some());
        let banded = BTreeMap::from_iter(banded.map(|metric| (&metric.path, metric.clone())));
        Metrics(Metrics::of_members().0.into_iter().chain(banded.into_values()).collect())
    }
}

/// A metric of some runs, or of some tasks, chains or outputs in them.
#[derive(Clone, Debug)]
pub struct Target {
    pub place: Place,
    /// The run that it applies to. With none, it applies to every run.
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
    /// Each task, chain or output, whichever has the metric.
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
