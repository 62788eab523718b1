//! One thing that a check found.

use super::worst::{Evidence, Suspect};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Held,
    Improved,
    /// The baseline has nothing to compare it with.
    New,
    /// A warning that fails nothing.
    Warned,
    /// A warning that the scenario allows, in a strict check.
    Allowed,
    Failed,
}

/// What a finding holds a run to. Failures are worse in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Against {
    /// What must hold of any run.
    Run,
    Limit,
    Baseline,
    Warning,
}

impl Against {
    pub fn name(self) -> &'static str {
        match self {
            Self::Run => "run",
            Self::Limit => "limit",
            Self::Baseline => "baseline",
            Self::Warning => "warning",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Finding {
    /// Empty for a warning about the whole scenario.
    pub run: String,
    /// The metric's key, or a warning's code.
    pub metric: String,
    pub against: Against,
    pub status: Status,
    pub message: String,
    /// How far the value is from its limit or its baseline, as a share of that.
    pub excess: f64,
    /// The seed that gave it, unless that is the scenario's own.
    pub seed: Option<u64>,
    pub(super) suspect: Option<Box<Suspect>>,
    pub evidence: Option<Evidence>,
}

impl Finding {
    pub(super) fn new(run: &str, metric: String, against: Against, status: Status, message: String) -> Self {
        Self {
            run: run.into(),
            metric,
            against,
            status,
            message,
            excess: 0.0,
            seed: None,
            suspect: None,
            evidence: None,
        }
    }

    pub fn is_failure(&self) -> bool {
        self.status == Status::Failed
    }

    /// Orders findings with the worst first.
    pub fn by_severity(&self, other: &Self) -> std::cmp::Ordering {
        let rank = |finding: &Self| (!finding.is_failure(), finding.against);
        rank(self).cmp(&rank(other)).then(other.excess.total_cmp(&self.excess))
    }
}

/// The distance of `value` from `bound` as a share of it, or the plain difference if it is zero.
pub(super) fn excess(value: f64, bound: f64) -> f64 {
    (value - bound).abs() / if bound == 0.0 { 1.0 } else { bound.abs() }
}
