//! A task set's verdict under each of its schedulers.

use serde::Serialize;

use super::bounds::Bound;
use super::chains::Latencies;
use super::other_limits;
use super::question::{Effort, Question, Wanted};
use super::ticked::ShortestTicks;
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::tasks::Chain;
use crate::model::{Result, Setup, Warning};
use crate::study::tasks::TaskStudy;

#[derive(Debug, Serialize)]
pub struct TaskAnalysis {
    /// Of the periodic tasks, with no overheads.
    pub utilisation: Option<f64>,
    /// `None` if there are no periodic tasks, or it is over seven days.
    pub hyperperiod_us: Option<f64>,
    pub warnings: Vec<Warning>,
    pub runs: Vec<SchedulerAnalysis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every deadline and limit holds, whatever the execution times.
    Proved,
    /// A run has broken one.
    Refuted,
    Unknown,
}

#[derive(Debug, Serialize)]
pub struct SchedulerAnalysis {
    pub name: &'static str,
    pub verdict: Verdict,
    /// Whether it is proved.
    pub schedulable: bool,
    pub reason: String,
    /// The tick that the periodic tasks start on, if the scheduler has one.
    pub tick_us: Option<f64>,
    /// Over all phases, the longest that any needs.
    pub min_tick_us: Option<ShortestTicks>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub phases: Vec<PhaseTicks>,
    pub tasks: Vec<TaskBounds>,
    pub chains: Vec<ChainBounds>,
}

#[derive(Debug, Serialize)]
pub struct ChainBounds {
    pub name: String,
    pub reaction_bound_us: Option<f64>,
    pub data_age_bound_us: Option<f64>,
    /// Whether a run reaches them.
    pub exact: bool,
    pub reaction_limit_us: Option<f64>,
    pub data_age_limit_us: Option<f64>,
}

#[derive(Debug, Serialize)]
pub struct PhaseTicks {
    pub name: String,
    pub min_tick_us: ShortestTicks,
}

#[derive(Debug, Serialize)]
pub struct TaskBounds {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<String>,
    pub response_bound_us: Option<f64>,
    pub deadline_us: f64,
    pub jitter_bound_us: Option<f64>,
    /// These three are exact for the stated offsets, or not known.
    pub best_response_us: Option<f64>,
    pub worst_response_us: Option<f64>,
    pub worst_jitter_us: Option<f64>,
    /// Under fixed priorities, and for a handler.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocking_bound_us: Option<f64>,
}

impl TaskAnalysis {
    /// Fails if a scheduler can spend a step that the cost table does not price.
    pub fn new(study: &TaskStudy, setup: &Setup, rules: &Rules) -> Result<Self> {
        let analyse = |&scheduler| Question::new(study, scheduler, setup, rules).analyse();
        let runs: Vec<_> = study.schedulers.iter().map(|scheduler| scheduler.name()).collect();
        Ok(Self {
            utilisation: study
                .set
                .tasks
                .iter()
                .map(|task| task.spec.wcet.ratio(task.period))
                .reduce(|a, b| a + b),
            hyperperiod_us: study.set.hyperperiod().map(Span::micros),
            warnings: [
                study.lowering_warnings(&setup.costs),
                Vec::from_iter(setup.costs.warning()),
                other_limits::task_set_warnings(rules, &runs, &study.set),
            ]
            .concat(),
            runs: study.schedulers.iter().map(analyse).collect::<Result<_>>()?,
        })
    }
}

impl Question<'_> {
    fn analyse(&self) -> Result<SchedulerAnalysis> {
        let (set, proof) = (&self.study.set, self.prove(Wanted::Figures, &Effort::default()));
        let bounds = &proof.bounds;
        if let Some(step) = self.costs.first_unpriced() {
            return Err(self.setup.unpriced(self.scheduler.name(), step));
        }
        let breach = match proof.shortfall.as_ref().and_then(|_| self.refute(&proof)) {
            Some(breach) => Some(breach),
            None => self.refute_other_limits()?,
        };
        let (verdict, mut reason) = match (&breach, &proof.shortfall) {
            (Some(breach), _) => (Verdict::Refuted, breach.shows.clone()),
            (None, None) => {
                (Verdict::Proved, bounds.passed.unwrap_or("every bound is within its deadline").into())
            }
            (None, Some(why)) => {
                (Verdict::Unknown, format!("as far as the bounds show, {why}; no run that was tried fails"))
            }
        };
        if let Some(words) = self.study.left_out(self.schedule) {
            reason += &format!("; it {words}");
        }
        let mut phases = self.shortest_ticks();
        let min_tick_us = phases.iter().map(|phase| phase.min_tick_us.clone()).reduce(ShortestTicks::longer);
        phases.retain(|phase| !phase.name.is_empty());
        let task = |bound: &Bound| TaskBounds {
            name: set.names[bound.task].clone(),
            phase: bound.phase.map(|phase| set.phases[phase].name.clone()),
            response_bound_us: bound.response.map(Span::micros),
            deadline_us: bound.deadline.micros(),
            jitter_bound_us: bound.jitter.map(Span::micros),
            best_response_us: bound.exact.best_response.map(Span::micros),
            worst_response_us: bound.exact.worst_response.map(Span::micros),
            worst_jitter_us: bound.exact.worst_jitter.map(Span::micros),
            blocking_bound_us: bound.blocking.map(Span::micros),
        };
        let (schedulable, tasks) = (verdict == Verdict::Proved, bounds.tasks.iter().map(task).collect());
        let chain = |((chain, bound), limits): ((&Chain, &Latencies), &Latencies)| ChainBounds {
            name: chain.name.clone(),
            reaction_bound_us: bound.reaction_us,
            data_age_bound_us: bound.data_age_us,
            exact: bounds.are_chains_exact,
            reaction_limit_us: limits.reaction_us,
            data_age_limit_us: limits.data_age_us,
        };
        Ok(SchedulerAnalysis {
            chains: set.chains.iter().zip(&bounds.chains).zip(&self.chain_limits).map(chain).collect(),
            name: self.scheduler.name(),
            verdict,
            schedulable,
            reason,
            tick_us: self.schedule.tick().map(Span::micros),
            min_tick_us,
            phases,
            tasks,
        })
    }
}
