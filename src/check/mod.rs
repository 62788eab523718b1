//! Holds a scenario's runs to its limits and to a baseline.

mod baseline;
mod changes;
mod compare;
mod finding;
mod limits;
mod reading;
mod warnings;
mod worst;

use std::collections::HashMap;

use serde_json::Value;

pub use baseline::{Baseline, Baselines, Record};
pub use finding::{Against, Finding, Status};
pub use worst::{Blame, Evidence, worst_window};

use crate::input::scenario::Inputs;
use crate::model::metrics::MEAN_ANGLE;
use crate::model::rules::Rules;
use crate::model::{Code, Result, Setup, some_names};
use crate::study::{Scenario, Threads, with_study};
use crate::summary::Assess;
use compare::Tolerances;
use limits::LimitIndex;
use reading::Reading;

/// Finding the worst job or cycle takes two more runs, so only so many failures get one.
const MOST_EXPLAINED: usize = 10;

/// What a scenario is held to.
pub struct Gate<'a> {
    pub rules: &'a Rules,
    pub inputs: &'a Inputs,
    /// The baseline file, which may lack this scenario.
    pub baselines: &'a Baselines,
    pub is_strict: bool,
    pub seeds: u64,
    /// Makes the scenario for another seed. It is set if each seed draws its own tasks.
    pub redraw: Option<&'a dyn Fn(u64) -> Result<Scenario>>,
}

pub struct CheckResult {
    /// The findings, in an order that does not depend on whether they hold.
    pub findings: Vec<Finding>,
    /// How the inputs differ from the baseline's, if it has any.
    pub changes: Option<Vec<String>>,
    /// Words for what cannot be compared, if the baseline is from the first release.
    pub old_baseline_note: Option<String>,
    /// What a baseline would keep of these runs.
    pub record: Record,
}

/// Rounds to six significant figures, which is what a baseline keeps. A whole number stays as it is.
pub fn rounded(value: f64) -> f64 {
    if value.fract() == 0.0 { value } else { format!("{value:.5e}").parse().unwrap_or(value) }
}

impl Gate<'_> {
    /// Checks limits and warnings on every seed, and the baseline on the first alone.
    pub fn check<S: Blame + Assess>(&self, study: &S, setup: &Setup) -> Result<CheckResult> {
        let (baseline, of_members) = (self.baselines.get(&setup.name), self.rules.member_metrics());
        let (runs, mut findings) = self.hold(study, setup)?;
        reading::refuse_idle_rules(self.rules, &runs, baseline.map(|baseline| baseline.record))?;
        for seed in (1..self.seeds).map(|nth| setup.seed.wrapping_add(nth)) {
            let (_, others) = match self.redraw.map(|redraw| redraw(seed)).transpose()? {
                Some(drawn) => with_study!(&drawn.study, |study| self.hold(study, &drawn.setup))?,
                None => self.hold(study, &Setup { seed, ..setup.clone() })?,
            };
            keep_the_worse(&mut findings, others, seed);
        }

        let (readings, tolerances) =
            (Reading::all(&runs, &self.rules.metrics, &of_members), Tolerances::new(self.rules));
        findings.extend(baseline.into_iter().flat_map(|baseline| tolerances.compare(&readings, baseline)));
        let uncompared = match (baseline, some_names(self.baselines.names())) {
            (None, Some(others)) => Some(Code::NotInBaseline.warning(format!(
                "the baseline has {others}, and nothing of this scenario. Add it with --update."
            ))),
            _ => warnings::not_in_baseline(&findings),
        };
        findings.extend(
            uncompared
                .map(|warning| self.judge(warning, &runs, &LimitIndex::new(self.rules, self.is_strict))),
        );

        let mut failures: Vec<_> = findings.iter_mut().filter(|finding| finding.suspect.is_some()).collect();
        failures.sort_by(|a, b| a.by_severity(b));
        for failure in failures.into_iter().take(MOST_EXPLAINED) {
            match self.redraw.zip(failure.seed).map(|(redraw, seed)| redraw(seed)).transpose()? {
                Some(drawn) => {
                    with_study!(&drawn.study, |study| worst::explain(study, &drawn.setup, failure))?
                }
                None => worst::explain(study, setup, failure)?,
            }
        }

        Ok(CheckResult {
            findings,
            changes: baseline.and_then(|baseline| Some(changes::between(baseline.inputs?, self.inputs))),
            old_baseline_note: baseline
                .filter(|baseline| baseline.inputs.is_none())
                .map(|baseline| self.old_baseline_note(baseline.record)),
            record: tolerances.record(&readings),
        })
    }

    /// Runs one seed, and holds it to all but the baseline.
    fn hold<S: Assess>(&self, study: &S, setup: &Setup) -> Result<(Vec<Value>, Vec<Finding>)> {
        let results = study.summarise_all(setup, Threads::All)?;
        let runs: Vec<_> = results.iter().map(|run| serde_json::json!(run)).collect();
        let mut raised = study.warnings(setup, self.rules, &results);
        let mut findings = Vec::new();
        if self.is_strict {
            raised.extend(study.strict_warnings(setup, self.rules, &results)?);
            findings.extend(runs.iter().filter_map(|run| warnings::proof(run, &raised)));
        }

        let (of_members, limits) = (self.rules.member_metrics(), LimitIndex::new(self.rules, self.is_strict));
        let readings = Reading::all(&runs, &self.rules.metrics, &of_members);
        findings.extend(readings.iter().flat_map(|reading| limits.hold(reading)));
        findings.extend(raised.into_iter().map(|warning| self.judge(warning, &runs, &limits)));
        Ok((runs, findings))
    }

    fn old_baseline_note(&self, record: &Record) -> String {
        let lacks_angle = self.rules.metrics.find(MEAN_ANGLE).is_some()
            && record.values().any(|metrics| !metrics.contains_key(MEAN_ANGLE));
        let angle = if lacks_angle { format!(" or `{MEAN_ANGLE}`") } else { String::new() };
        format!(
            "this baseline is from an earlier flextt, so it cannot compare inputs{angle}; renew it with --update"
        )
    }
}

/// Pairs each of a later seed's findings with its like among `findings`, and keeps the worse of the two.
fn keep_the_worse(findings: &mut Vec<Finding>, others: Vec<Finding>, seed: u64) {
    let identity = |finding: &Finding| (finding.run.clone(), finding.metric.clone(), finding.against);
    let mut places = HashMap::<_, Vec<_>>::new();
    for (place, finding) in findings.iter().enumerate().rev() {
        places.entry(identity(finding)).or_default().push(place);
    }
    for other in others.into_iter().map(|other| Finding { seed: Some(seed), ..other }) {
        match places.get_mut(&identity(&other)).and_then(Vec::pop) {
            Some(place) if other.by_severity(&findings[place]).is_lt() => findings[place] = other,
            Some(_) => {}
            None => findings.push(other),
        }
    }
}
