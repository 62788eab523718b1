//! The analysis as the planner uses it, on each schedule that it tries.

use super::bounds::Bound;
use super::demand::Budget;
use super::priority;
use super::proof::{Effort, STEPS_TO_EXPLORE, Wanted};
use super::question::Question;
use super::ticked::{self, Pass};
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::{Result, Setup, TaskIndex};
use crate::schedulers::Schedule;
use crate::schedulers::ticked::{TickPhase, TickSchedule, TickTask};
use crate::study::tasks::TaskStudy;

pub struct Examiner<'a>(Question<'a>);

/// Why a schedule is not proved.
#[derive(Clone, Debug, Default)]
pub struct Shortfall {
    pub why: String,
    pub breaches: Vec<Breach>,
}

/// A bound that is beyond its limit.
#[derive(Clone, Debug)]
pub struct Breach {
    /// The name of the task or the chain.
    pub name: String,
    pub phase: Option<usize>,
    pub quantity: Quantity,
    /// `None` if there is no bound.
    pub excess: Option<Span>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    Response,
    Jitter,
    /// A chain's reaction time or data age.
    Latency,
}

impl<'a> Examiner<'a> {
    /// Examines the study's first scheduler.
    pub fn new(study: &'a TaskStudy, setup: &'a Setup, rules: &'a Rules) -> Self {
        Self(Question::new(study, study.schedulers[0], setup, rules))
    }

    /// Fails if the scheduler can spend a step that the cost table does not price.
    pub fn check_priced(&self) -> Result<()> {
        let (question, nothing) = (&self.0, &Budget::of(0));
        question.prove(Wanted::Verdict, &Effort::quiet(nothing, nothing));
        let unpriced = question.costs.first_unpriced();
        unpriced.map_or(Ok(()), |step| Err(question.setup.unpriced(question.scheduler.name(), step)))
    }

    /// Why the schedule is not proved, or `None` if `analyze` would prove it. The proof gets at most `steps`,
    /// which are charged to `budget`.
    pub fn shortfall(&self, steps: u64, budget: &Budget) -> Option<Shortfall> {
        let question = &self.0;
        budget.spend(question.steps_besides_a_proof() as usize);
        let proof = budget.lend(steps.min(Budget::default().left()), |on_bounds| {
            budget.lend(steps.min(STEPS_TO_EXPLORE), |on_exploring| {
                question.prove(Wanted::Verdict, &Effort::quiet(on_bounds, on_exploring))
            })
        });
        let why = proof.shortfall.or_else(|| match question.refute_other_limits() {
            Ok(witness) => witness.map(|witness| witness.shows),
            Err(error) => Some(error.cause().to_owned()),
        })?;
        let mut breaches = Vec::from_iter(proof.bounds.tasks.iter().flat_map(|bound| self.breaches(bound)));
        let chains = question.study.set.chains.iter().zip(&proof.bounds.chains).zip(&question.chain_limits);
        for ((chain, bound), limits) in chains {
            let pairs = [(bound.reaction_us, limits.reaction_us), (bound.data_age_us, limits.data_age_us)];
            breaches.extend(pairs.into_iter().filter_map(|(bound, limit)| {
                Breach::of(&chain.name, Quantity::Latency, bound.map(span), span(limit?))
            }));
        }
        Some(Shortfall { why, breaches })
    }

    /// Whether one task is within its limits, under fixed priorities.
    pub fn passes(&self, task: TaskIndex, budget: &Budget) -> bool {
        let (question, Schedule::Priority(schedule)) = (&self.0, self.0.schedule) else { return false };
        budget.spend(question.steps_besides_a_proof() as usize);
        let (overheads, (_, handlers)) =
            (schedule.overheads(&question.costs), question.handler_bounds(budget));
        let bound = priority::bound_of(task, schedule, overheads, question.extra_load(&handlers), budget);
        bound.is_some_and(|bound| self.breaches(&bound).next().is_none())
    }

    /// The main loop's overheads in each phase of `schedule`, which must be of the same set.
    pub fn passes_of(&self, schedule: &TickSchedule) -> Vec<Pass> {
        let platform = self.0.platform(schedule);
        schedule.phases.iter().map(|phase| Pass::new(&platform, phase)).collect()
    }

    /// The longest response and the most jitter that a cooperative task may have, from its tick.
    pub fn allowed(
        &self,
        schedule: &TickSchedule,
        phase: &TickPhase,
        task: &TickTask,
    ) -> (Span, Option<Span>) {
        let deadline = ticked::deadline(task, phase.shortest_tick, schedule.timebase);
        let (response, jitter) = self.limits(task.body.spec.task, deadline);
        let polling = task.body.polling_delay(|| schedule.longest_time(phase, task.longest_period()));
        (response.saturating_sub(polling), jitter.map(|jitter| jitter.saturating_sub(polling)))
    }

    /// The greatest data age that a chain may have, if its outputs are `gap` apart.
    pub fn allowed_age(&self, chain: usize, gap: Span) -> Option<Span> {
        let limits = self.0.chain_limits[chain];
        let by_reaction = limits.reaction_us.map(|reaction| span(reaction).saturating_sub(gap));
        by_reaction.into_iter().chain(limits.data_age_us.map(span)).min()
    }

    fn limits(&self, task: TaskIndex, deadline: Span) -> (Span, Option<Span>) {
        let limits = self.0.limits[task];
        (limits.response_us.map_or(deadline, span).min(deadline), limits.jitter_us.map(span))
    }

    fn breaches(&self, bound: &Bound) -> impl Iterator<Item = Breach> {
        let (name, (response, jitter)) =
            (&self.0.study.set.names[bound.task], self.limits(bound.task, bound.deadline));
        let late = Breach::of(name, Quantity::Response, bound.longest_response(), response);
        let unsteady =
            jitter.and_then(|limit| Breach::of(name, Quantity::Jitter, bound.largest_jitter(), limit));
        late.into_iter().chain(unsteady).map(|breach| Breach { phase: bound.phase, ..breach })
    }
}

impl Breach {
    fn of(name: &str, quantity: Quantity, bound: Option<Span>, limit: Span) -> Option<Self> {
        let excess = bound.map(|bound| bound.saturating_sub(limit));
        (excess != Some(Span::ZERO)).then(|| Self { name: name.to_owned(), phase: None, quantity, excess })
    }
}

fn span(micros: f64) -> Span {
    Span::MICROSECOND.scaled(micros).min(Span::LONGEST)
}
