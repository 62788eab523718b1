//! A task set's verdict under each of its schedulers.

use serde::Serialize;

use super::bounds::{Bound, Bounds, Limits};
use super::chains::{self, Latencies};
use super::demand::{Budget, HandlerLoad, Intrusions, total};
use super::ticked::{ShortestTicks, shortest_ticks};
use super::{other_limits, priority, refutation, ticked};
use crate::kernel::Span;
use crate::model::rules::{Limit, Rules};
use crate::model::tasks::Chain;
use crate::model::{ImageCosts, Result, Setup, Warning};
use crate::schedulers::priority::PrioritySchedule;
use crate::schedulers::table::Table;
use crate::schedulers::{Schedule, Scheduler};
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

/// `None` if it is proved. This does no more work than that takes.
pub fn why_unproved(study: &TaskStudy, scheduler: Scheduler, setup: &Setup, rules: &Rules) -> Option<String> {
    let question = Question::new(study, scheduler, setup, rules);
    let (_, shortfall) = question.prove(
        question.limits.iter().any(|limits| !limits.is_empty())
            || question.chain_limits.iter().any(|it| !it.is_empty()),
    );
    match question.costs.first_unpriced() {
        Some(_) => Some("it can spend a step that has no cost in the table".into()),
        None => shortfall,
    }
}

/// Words for a limit that has no bound, and that some run breaks.
pub fn breach_of_other_limits(
    study: &TaskStudy,
    scheduler: Scheduler,
    setup: &Setup,
    rules: &Rules,
) -> Result<Option<String>> {
    refutation::search_other_limits(study, scheduler, setup, &other_limits::of_run(rules, scheduler.name()))
}

/// One scheduler, and all that is asked of it.
pub(super) struct Question<'a> {
    study: &'a TaskStudy,
    scheduler: Scheduler,
    schedule: &'a Schedule,
    setup: &'a Setup,
    costs: ImageCosts<'a>,
    limits: Vec<Limits>,
    chain_limits: Vec<Latencies>,
    other_limits: Vec<&'a Limit>,
    /// How far each task's jobs run beyond its WCET, in all.
    overruns: Vec<Span>,
}

impl<'a> Question<'a> {
    pub fn new(study: &'a TaskStudy, scheduler: Scheduler, setup: &'a Setup, rules: &'a Rules) -> Self {
        let (name, schedule) = (scheduler.name(), study.schedule(scheduler));
        let in_all = |overruns: Vec<_>| total(overruns.into_iter().map(|(_, extra)| extra));
        Self {
            study,
            scheduler,
            schedule,
            setup,
            costs: setup.costs.of_image(name),
            limits: Limits::of_tasks(&study.set.names, &schedule.specs(), name, rules),
            chain_limits: study
                .set
                .chains
                .iter()
                .map(|chain| Latencies::allowed(chain, name, rules))
                .collect(),
            other_limits: other_limits::of_run(rules, name),
            overruns: study.set.overruns().into_iter().map(in_all).collect(),
        }
    }

    /// The bounds, and why they prove nothing if they do not.
    pub fn prove(&self, wants_responses: bool) -> (Bounds, Option<String>) {
        let (Self { costs, overruns, .. }, names, budget) = (self, &self.study.set.names, &Budget::default());
        let (of_handlers, handlers) = self.handler_bounds(budget);
        let intrusions = Intrusions { handlers: &handlers, overruns };
        let mut bounds = match self.schedule {
            Schedule::Ticked(schedule) => {
                ticked::bounds(schedule, schedule.overheads(costs), names, intrusions, budget)
            }
            Schedule::Table(table) => {
                ticked::table_bounds(table, Table::overheads(costs), intrusions, budget)
            }
            Schedule::Priority(schedule) => {
                let (overheads, locks) = (PrioritySchedule::overheads(costs), &self.study.set.locks);
                let mut bounds =
                    priority::bounds(schedule, overheads, intrusions, locks, wants_responses, budget);
                bounds.tasks.sort_by_key(|bound| bound.task);
                bounds
            }
        };
        // Each goes where the scenario has it, as far as the scheduler's own order allows.
        for handler in of_handlers {
            let place = bounds.tasks.iter().position(|bound| bound.task > handler.task);
            bounds.tasks.insert(place.unwrap_or(bounds.tasks.len()), handler);
        }
        self.bound_chains(&mut bounds, wants_responses, budget);
        let shortfall = bounds.shortfall(names, &self.limits).or_else(|| self.chains_shortfall(&bounds));
        (
            bounds,
            shortfall.map(|why| {
                if budget.is_spent() { "the analysis reached its limit of work".into() } else { why }
            }),
        )
    }

    fn bound_chains(&self, bounds: &mut Bounds, wants_latencies: bool, budget: &Budget) {
        let set = &self.study.set;
        bounds.chains = chains::bounds(&set.chains, self.schedule, &bounds.tasks, budget);
        if wants_latencies
            && let Some(exact) =
                chains::exact_latencies(set, self.scheduler.name(), self.schedule, self.setup, bounds)
        {
            (bounds.chains, bounds.are_chains_exact) = (exact, true);
        }
    }

    fn chains_shortfall(&self, bounds: &Bounds) -> Option<String> {
        let mut chains = self.study.set.chains.iter().zip(&bounds.chains).zip(&self.chain_limits);
        chains.find_map(|((chain, bound), &limits)| match bound.beyond(limits).next()? {
            (what, Some(_)) => Some(format!("the chain `{}` can exceed the limit on its {what}", chain.name)),
            (what, None) => Some(format!(
                "the chain `{}` has no bound on its {what}, since one of its tasks has no longest gap between jobs",
                chain.name
            )),
        })
    }

    fn handler_bounds(&self, budget: &Budget) -> (Vec<Bound>, HandlerLoad) {
        let masking = match self.schedule {
            Schedule::Ticked(schedule) => {
                let start_up = schedule.overheads(&self.costs).handlers.start_up;
                schedule.bodies().filter_map(|body| body.guard).fold(start_up, Span::max)
            }
            Schedule::Table(_) => Span::ZERO,
            Schedule::Priority(_) => PrioritySchedule::overheads(&self.costs).longest_step,
        };
        priority::handler_bounds(self.schedule, &self.costs, masking, &self.overruns, budget)
    }

    /// Each phase's, for a scheduler that has a tick.
    pub fn shortest_ticks(&self) -> Vec<PhaseTicks> {
        let Schedule::Ticked(schedule) = self.schedule else { return Vec::new() };
        let (set, (tasks, handlers)) = (&self.study.set, self.handler_bounds(&Budget::default()));
        let mut ticks = shortest_ticks(
            schedule,
            set,
            &self.costs,
            Intrusions { handlers: &handlers, overruns: &self.overruns },
        );
        // No tick is long enough to help a handler.
        let are_on_time = tasks.iter().all(Bound::meets_deadline);
        let are_steady = Bounds { tasks, ..Bounds::default() }.shortfall(&set.names, &self.limits).is_none();
        for ticks in &mut ticks {
            ticks.deadlines.take_if(|_| !are_on_time);
            ticks.low_jitter.take_if(|_| !are_steady);
        }
        schedule
            .phases
            .iter()
            .zip(ticks)
            .map(|(phase, min_tick_us)| PhaseTicks { name: phase.name.clone(), min_tick_us })
            .collect()
    }

    pub fn refute(&self) -> Option<String> {
        refutation::search(
            &self.study.set,
            self.scheduler.name(),
            self.schedule,
            self.setup,
            &self.limits,
            &self.chain_limits,
        )
    }

    fn analyse(&self) -> Result<SchedulerAnalysis> {
        let (set, (bounds, shortfall)) = (&self.study.set, self.prove(true));
        if let Some(step) = self.costs.first_unpriced() {
            return Err(self.setup.unpriced(self.scheduler.name(), step));
        }
        let breach = match shortfall.as_ref().and_then(|_| self.refute()) {
            Some(breach) => Some(breach),
            None => {
                refutation::search_other_limits(self.study, self.scheduler, self.setup, &self.other_limits)?
            }
        };
        let (verdict, mut reason) = match (breach, shortfall) {
            (Some(breach), _) => (Verdict::Refuted, breach),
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
