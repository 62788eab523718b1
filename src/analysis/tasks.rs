//! A task set's verdict under each of its schedulers.

use std::collections::{BTreeMap, BTreeSet};

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bounds::{Bound, Bounds};
use super::chains::Latencies;
use super::containment::Containment;
use super::headroom::{Headroom, Stated};
use super::proof::{Effort, Proof, Wanted};
use super::question::Question;
use super::slack::LeastSlack;
use super::ticked::ShortestTicks;
use super::trial::Witness;
use super::{Depth, Request, other_limits};
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::tasks::Chain;
use crate::model::{Result, Setup, TaskIndex, Warning};
use crate::study::tasks::TaskStudy;

#[derive(Debug, JsonSchema, Serialize)]
pub struct TaskAnalysis {
    /// The utilisation of the periodic tasks, with no overheads.
    pub utilisation: Option<f64>,
    /// The hyperperiod. It is null if there are no periodic tasks, or it is over seven days.
    pub hyperperiod_us: Option<f64>,
    pub warnings: Vec<Warning>,
    pub runs: Vec<SchedulerAnalysis>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, JsonSchema, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every deadline and limit holds, whatever the execution times.
    Proved,
    /// A run has broken a deadline or a limit.
    Refuted,
    /// Neither was shown.
    Unknown,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Refuted => "refuted",
            Self::Unknown => "unknown",
        }
    }
}

#[derive(Debug, JsonSchema, Serialize)]
pub struct SchedulerAnalysis {
    pub name: &'static str,
    pub verdict: Verdict,
    /// Whether the verdict is `proved`.
    pub schedulable: bool,
    pub reason: String,
    pub least_slack: Option<LeastSlack>,
    /// How far all the WCETs can grow together and still be proved. It is negative if they must shrink.
    pub headroom_percent: Option<f64>,
    /// False if more headroom might be provable.
    pub headroom_exact: bool,
    /// The tick that the periodic tasks start on, if the scheduler has one.
    pub tick_us: Option<f64>,
    /// The shortest ticks that suit every phase.
    pub min_tick_us: Option<ShortestTicks>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub phases: Vec<PhaseTicks>,
    pub tasks: Vec<TaskBounds>,
    pub chains: Vec<ChainBounds>,
    /// What an overrun does to the rest of the set, for each task that has a guardian.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub overruns: Vec<Containment>,
    /// The run that refutes it, or else the worst for the task with the least slack.
    #[serde(skip)]
    pub witness: Option<Witness>,
}

#[derive(Debug, JsonSchema, Serialize)]
pub struct ChainBounds {
    pub name: String,
    pub reaction_bound_us: Option<f64>,
    pub data_age_bound_us: Option<f64>,
    /// Whether some run reaches the bounds.
    pub exact: bool,
    pub reaction_limit_us: Option<f64>,
    pub data_age_limit_us: Option<f64>,
}

#[derive(Debug, JsonSchema, Serialize)]
pub struct PhaseTicks {
    pub name: String,
    pub min_tick_us: ShortestTicks,
}

#[derive(Debug, JsonSchema, Serialize)]
pub struct TaskBounds {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub phase: Option<String>,
    pub response_bound_us: Option<f64>,
    pub deadline_us: f64,
    pub jitter_bound_us: Option<f64>,
    /// The exact best response for the stated offsets, if it is known.
    pub best_response_us: Option<f64>,
    /// The exact worst response for the stated offsets, if it is known.
    pub worst_response_us: Option<f64>,
    /// The exact worst jitter for the stated offsets, if it is known.
    pub worst_jitter_us: Option<f64>,
    /// The blocking time, which is given only under fixed priorities and for a handler.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub blocking_bound_us: Option<f64>,
    /// How far this task's WCET can grow alone, if `--headroom` was given.
    pub headroom_percent: Option<f64>,
}

impl TaskAnalysis {
    /// Fails if a scheduler can spend a step that the cost table does not price.
    pub fn new(study: &TaskStudy, setup: &Setup, rules: &Rules, request: Request) -> Result<Self> {
        let analyse = |&scheduler| Question::new(study, scheduler, setup, rules).analyse(request);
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

impl SchedulerAnalysis {
    pub fn is_refuted(&self) -> bool {
        self.verdict == Verdict::Refuted
    }
}

impl Question<'_> {
    fn analyse(&self, Request { depth, progress }: Request) -> Result<SchedulerAnalysis> {
        let name = self.scheduler.name();
        let stage = |what: &str, share| progress(&format!("{name}: {what}"), share);
        stage("proof", 0.0);
        let proof =
            Effort::full(&|share| stage("schedules", share), |effort| self.prove(Wanted::Figures, effort));
        if let Some(step) = self.costs.first_unpriced() {
            return Err(self.setup.unpriced(name, step));
        }
        stage("runs", 0.0);
        let breach = match proof.shortfall.as_ref().and_then(|_| self.refute(&proof)) {
            Some(breach) => Some(breach),
            None => self.refute_other_limits()?,
        };
        let (verdict, reason) = self.verdict(&proof, breach.as_ref());
        let (least_slack, worst_run) =
            self.least_slack(&proof, breach.as_ref(), depth > Depth::Brief)?.unzip();
        let stated = Stated { proof: &proof, is_refuted: breach.is_some() };
        let (headroom, of_tasks) = self.headrooms(stated, depth, |share| stage("headroom", share));
        stage("ticks", 0.0);
        let mut phases = if depth > Depth::Brief { self.shortest_ticks() } else { Vec::new() };
        let min_tick_us = phases.iter().map(|phase| phase.min_tick_us.clone()).reduce(ShortestTicks::longer);
        phases.retain(|phase| !phase.name.is_empty());
        let task =
            |bound: &Bound| self.task_bounds(bound, of_tasks.get(&bound.task).and_then(|it| it.percent));
        let with_its_limits =
            |witness: Witness| Ok(Witness { broken_limits: self.broken_limits(&witness.trial)?, ..witness });
        let witness = breach
            .or(worst_run.flatten())
            .filter(|_| depth > Depth::Brief)
            .map(with_its_limits)
            .transpose()?;
        Ok(SchedulerAnalysis {
            name,
            verdict,
            schedulable: verdict == Verdict::Proved,
            reason,
            least_slack,
            headroom_percent: headroom.percent,
            headroom_exact: headroom.is_exact && of_tasks.values().all(|it| it.is_exact),
            tick_us: self.schedule.tick().map(Span::micros),
            min_tick_us,
            phases,
            tasks: proof.bounds.tasks.iter().map(task).collect(),
            chains: self.chain_bounds(&proof.bounds),
            overruns: if depth > Depth::Brief { self.containments() } else { Vec::new() },
            witness,
        })
    }

    fn verdict(&self, proof: &Proof, breach: Option<&Witness>) -> (Verdict, String) {
        let (verdict, reason) = match (breach, &proof.shortfall) {
            (Some(breach), _) => (Verdict::Refuted, breach.shows.clone()),
            (None, None) => {
                (Verdict::Proved, proof.bounds.passed.unwrap_or("every bound is within its deadline").into())
            }
            (None, Some(why)) => {
                (Verdict::Unknown, format!("as far as the bounds show, {why}; no run that was tried fails"))
            }
        };
        match self.study.left_out(self.schedule) {
            Some(words) => (verdict, format!("{reason}; it {words}")),
            None => (verdict, reason),
        }
    }

    /// The headroom of all the tasks together, and of each alone.
    fn headrooms(
        &self,
        stated: Stated,
        depth: Depth,
        progress: impl Fn(f64),
    ) -> (Headroom, BTreeMap<TaskIndex, Headroom>) {
        progress(0.0);
        if depth < Depth::Headroom {
            return (self.quick_headroom(stated), BTreeMap::new());
        }
        let tasks = BTreeSet::from_iter(stated.proof.bounds.tasks.iter().map(|bound| bound.task));
        let alone = |(done, &task): (usize, &TaskIndex)| {
            progress((done + 1) as f64 / (tasks.len() + 1) as f64);
            (task, self.headroom(stated, Some(task)))
        };
        (self.headroom(stated, None), tasks.iter().enumerate().map(alone).collect())
    }

    fn task_bounds(&self, bound: &Bound, headroom_percent: Option<f64>) -> TaskBounds {
        let set = &self.study.set;
        TaskBounds {
            name: set.names[bound.task].clone(),
            phase: bound.phase.map(|phase| set.phases[phase].name.clone()),
            response_bound_us: bound.response.map(Span::micros),
            deadline_us: bound.deadline.micros(),
            jitter_bound_us: bound.jitter.map(Span::micros),
            best_response_us: bound.exact.best_response.map(Span::micros),
            worst_response_us: bound.exact.worst_response.map(Span::micros),
            worst_jitter_us: bound.exact.worst_jitter.map(Span::micros),
            blocking_bound_us: bound.blocking.map(Span::micros),
            headroom_percent,
        }
    }

    fn chain_bounds(&self, bounds: &Bounds) -> Vec<ChainBounds> {
        let chain = |((chain, bound), limits): ((&Chain, &Latencies), &Latencies)| ChainBounds {
            name: chain.name.clone(),
            reaction_bound_us: bound.reaction_us,
            data_age_bound_us: bound.data_age_us,
            exact: bounds.are_chains_exact,
            reaction_limit_us: limits.reaction_us,
            data_age_limit_us: limits.data_age_us,
        };
        self.study.set.chains.iter().zip(&bounds.chains).zip(&self.chain_limits).map(chain).collect()
    }
}
