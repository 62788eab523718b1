//! Compares readings with a baseline, and makes the record that one would keep of them.

use std::collections::BTreeSet;

use super::finding::excess;
use super::reading::{Index, Reading, name_of};
use super::{Against, Baseline, Finding, Record, Status, rounded};
use crate::model::metrics::{Change, MEAN_ANGLE, Worse};
use crate::model::rules::{Rules, Tolerance};

pub(super) struct Tolerances<'a>(Index<'a, Tolerance>);

impl<'a> Tolerances<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        Self(Index::new(&rules.tolerances, |tolerance| &tolerance.target))
    }

    pub fn record(&self, readings: &[Reading<'a>]) -> Record {
        let mut record = Record::new();
        for reading in readings.iter().filter(|reading| self.of(reading).is_some()) {
            let value = reading.value().map(|value| (reading.key(), rounded(value)));
            record.entry(name_of(reading.run).into()).or_default().extend(value);
        }
        record
    }

    pub fn compare(&self, readings: &[Reading<'a>], baseline: Baseline) -> Vec<Finding> {
        let compare = |reading: &Reading<'a>| match baseline
            .record
            .get(name_of(reading.run))
            .and_then(|old| old.get(&reading.key()))
        {
            Some(&old) => Some(moved(reading, old, self.of(reading).unwrap_or_default())),
            None => self.uncompared(reading, baseline),
        };
        readings.iter().filter_map(compare).chain(vanished(baseline.record, readings)).collect()
    }

    /// The tolerance of a reading, or `None` if no baseline keeps its metric. A later rule overrides an
    /// earlier.
    fn of(&self, reading: &Reading<'a>) -> Option<Change> {
        self.0.on(reading).last().map(|own| own.change).or(reading.metric.tolerance)
    }

    /// The finding for a metric that the baseline should have, but lacks. It fails if a `[[tolerance]]` names
    /// it.
    fn uncompared(&self, reading: &Reading<'a>, baseline: Baseline) -> Option<Finding> {
        let value = rounded(self.of(reading).and(reading.value())?);
        let status = match self.0.on(reading).is_empty() {
            false => Status::Failed,
            true if baseline.inputs.is_none() && reading.metric.path == MEAN_ANGLE => return None,
            true => Status::New,
        };
        let message = format!("it is {value}, and not in the baseline; add it with --update");
        Some(Finding::new(name_of(reading.run), reading.key(), Against::Baseline, status, message))
    }
}

fn moved(reading: &Reading, old: f64, tolerance: Change) -> Finding {
    let Some(new) = reading.value().map(rounded) else {
        let message = format!("it was {old}, and now has no value");
        return Finding {
            excess: f64::INFINITY,
            ..reading.finding(Against::Baseline, Status::Failed, message, false)
        };
    };
    let allowed = tolerance.allowed_from(old);
    let status = match (reading.metric.worse, new > old) {
        _ if (new - old).abs() <= allowed => Status::Held,
        (Worse::Higher, false) | (Worse::Lower, true) => Status::Improved,
        _ => Status::Failed,
    };
    let message = format!("it was {old} and is {new}, with a tolerance of {}", rounded(allowed));
    Finding { excess: excess(new, old), ..reading.finding(Against::Baseline, status, message, new < old) }
}

/// What the baseline has and the runs have not: a whole run, or a metric of one.
fn vanished(baseline: &Record, readings: &[Reading]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (run, metrics) in baseline {
        let keys: BTreeSet<_> =
            readings.iter().filter(|reading| name_of(reading.run) == run).map(Reading::key).collect();
        let gone = |metric: &str, what: &str| {
            let message = format!("the baseline has this {what}, and it has vanished");
            Finding::new(run, metric.into(), Against::Baseline, Status::Failed, message)
        };
        match keys.is_empty() {
            true => findings.push(Finding { excess: f64::INFINITY, ..gone("name", "run") }),
            false => findings
                .extend(metrics.keys().filter(|key| !keys.contains(*key)).map(|key| gone(key, "metric"))),
        }
    }
    findings
}
