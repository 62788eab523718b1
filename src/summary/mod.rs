//! A scenario's runs together, with what their reader should be warned of.

mod engine;
mod motor;
mod outputs;
mod tasks;

use schemars::JsonSchema;
use serde::Serialize;

use crate::model::rules::Rules;
use crate::model::{Code, CostModel, Result, Setup, Warning};
use crate::study::Study;

/// A study that can say what is wrong or doubtful in its runs.
pub trait Assess: Study {
    fn own_warnings(&self, setup: &Setup, rules: &Rules, runs: &[Self::Run]) -> Vec<Warning>;

    fn warnings(&self, setup: &Setup, rules: &Rules, runs: &[Self::Run]) -> Vec<Warning> {
        self.own_warnings(setup, rules, runs).into_iter().chain(setup.costs.warning()).collect()
    }

    /// The warnings that only a strict check needs, since they take more runs or say the obvious.
    fn strict_warnings(&self, _: &Setup, _: &Rules, _: &[Self::Run]) -> Result<Vec<Warning>> {
        Ok(Vec::new())
    }
}

/// The contents of `summary.json`.
#[derive(Debug, JsonSchema, Serialize)]
pub struct Summary<'a, Run> {
    format: u32,
    kind: &'static str,
    scenario: &'a str,
    subject: String,
    seed: u64,
    costs: CostsUsed<'a>,
    pub warnings: Vec<Warning>,
    runs: &'a [Run],
}

#[derive(Debug, JsonSchema, Serialize)]
struct CostsUsed<'a> {
    table: &'a str,
    case: &'static str,
    scale: f64,
    clock_hz: u64,
}

impl<'a, Run> Summary<'a, Run> {
    pub fn new<S: Assess<Run = Run>>(setup: &'a Setup, study: &S, rules: &Rules, runs: &'a [Run]) -> Self {
        let CostModel { table, clock, case, scale, .. } = &setup.costs;
        let costs = CostsUsed { table: &table.name, case: case.name(), scale: *scale, clock_hz: clock.hz() };
        Self {
            format: 1,
            kind: S::KIND,
            scenario: &setup.name,
            subject: study.subject(),
            seed: setup.seed,
            costs,
            warnings: study.warnings(setup, rules, runs),
            runs,
        }
    }
}

/// Warns of the first limit on one of `metrics` that selects only runs in which it is zero by construction. Each of
/// `runs` is a name, and whether that run measures them.
fn not_measured(rules: &Rules, metrics: &[&str], runs: &[(&str, bool)], why: &str) -> Option<Warning> {
    let targets = rules.limits.iter().map(|limit| &limit.target);
    let mut on_these = targets.filter(|target| metrics.contains(&target.metric.path.as_str()));
    let idle = on_these.find(|target| {
        let selected = || runs.iter().filter(|(run, _)| target.selects_run(run));
        selected().next().is_some() && selected().all(|&(_, measures)| !measures)
    })?;
    Some(
        Code::NotMeasured
            .warning(format!("the limit on `{}` has nothing to hold, since {why}.", idle.metric.path)),
    )
}
