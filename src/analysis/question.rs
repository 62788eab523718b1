//! All that is asked of one scheduler, and how far that can be proved.

use super::bounds::{Bound, Bounds, Limits};
use super::chains::{self, Latencies};
use super::demand::{Budget, ExtraLoad, HandlerLoad};
use super::overruns::Overruns;
use super::reachable::{self, Explored, Goal, Jobs};
use super::tasks::PhaseTicks;
use super::ticked::shortest_ticks;
use super::{other_limits, priority, ticked};
use crate::kernel::Span;
use crate::model::rules::{Limit, Rules};
use crate::model::{ImageCosts, Result, Setup, TaskIndex};
use crate::schedulers::guardian::surcharged;
use crate::schedulers::table::Table;
use crate::schedulers::{Body, Schedule, Scheduler};
use crate::study::tasks::TaskStudy;

/// Some seconds of computing.
pub const STEPS_TO_EXPLORE: u64 = 1_000_000_000;

/// `None` if it is proved. This does no more work than that takes.
pub fn why_unproved(study: &TaskStudy, scheduler: Scheduler, setup: &Setup, rules: &Rules) -> Option<String> {
    let question = Question::new(study, scheduler, setup, rules);
    let Proof { shortfall, .. } = question.prove_quietly(Wanted::Verdict);
    match question.costs.first_unpriced() {
        Some(_) => Some("it can spend a step that has no cost in the table".into()),
        None => shortfall,
    }
}

/// Of any job, even while every task that has a guardian overruns. Where that has no bound, it is the
/// job's deadline and one overrun by each such task.
pub fn longest_response(study: &TaskStudy, scheduler: Scheduler, setup: &Setup, rules: &Rules) -> Span {
    let question = Question::new(study, scheduler, setup, rules);
    let schedule = question.schedule.with_overruns(|_| true);
    let bounds = question.overrunning(&schedule, |_| true).safe_bounds(true, &Budget::default());
    let watched = schedule.task_bodies().into_iter().filter(|body| body.guardian.is_some());
    let overruns = watched.map(Body::wcet).fold(Span::ZERO, Span::saturating_add);
    let responses = (bounds.tasks.iter())
        .map(|bound| bound.longest_response().unwrap_or(bound.deadline.saturating_add(overruns)));
    responses.max().unwrap_or_default()
}

/// Words for a limit that has no bound, and that some run breaks.
pub fn breach_of_other_limits(
    study: &TaskStudy,
    scheduler: Scheduler,
    setup: &Setup,
    rules: &Rules,
) -> Result<Option<String>> {
    Ok(Question::new(study, scheduler, setup, rules).refute_other_limits()?.map(|witness| witness.shows))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Verdict,
    /// Each task's too, as tight as they can be made.
    Figures,
}

/// The work that a proof may take.
pub struct Effort<'a> {
    pub on_bounds: &'a Budget,
    pub on_exploring: &'a Budget,
    /// It hears what share of a long exploration is behind.
    pub progress: &'a dyn Fn(f64),
}

impl Effort<'_> {
    /// Gives `work` what a verdict gets.
    pub fn full<T>(progress: &dyn Fn(f64), work: impl FnOnce(&Effort) -> T) -> T {
        work(&Effort { on_bounds: &Budget::default(), on_exploring: &Budget::of(STEPS_TO_EXPLORE), progress })
    }
}

pub struct Proof {
    pub bounds: Bounds,
    pub explored: Option<Explored>,
    /// Why they prove nothing, if they do not.
    pub shortfall: Option<String>,
    /// Whether more work might have made up for that.
    pub is_cut_short: bool,
}

/// One scheduler, and all that is asked of it.
pub(super) struct Question<'a> {
    pub study: &'a TaskStudy,
    pub scheduler: Scheduler,
    pub schedule: &'a Schedule,
    pub setup: &'a Setup,
    pub rules: &'a Rules,
    pub costs: ImageCosts<'a>,
    pub limits: Vec<Limits>,
    pub chain_limits: Vec<Latencies>,
    pub other_limits: Vec<&'a Limit>,
    overruns: Overruns,
    /// Set if its schedules can be explored.
    pub jobs: Option<Jobs>,
}

impl<'a> Question<'a> {
    pub fn new(study: &'a TaskStudy, scheduler: Scheduler, setup: &'a Setup, rules: &'a Rules) -> Self {
        let (name, schedule) = (scheduler.name(), study.schedule(scheduler));
        let overruns = Overruns::of_events(&study.set, schedule);
        Self {
            study,
            scheduler,
            schedule,
            setup,
            rules,
            costs: surcharged(setup.costs.of_image(name), schedule.task_bodies()),
            limits: Limits::of_tasks(&study.set.names, &schedule.specs(), name, rules),
            chain_limits: study
                .set
                .chains
                .iter()
                .map(|chain| Latencies::allowed(chain, name, rules))
                .collect(),
            other_limits: other_limits::of_run(rules, name),
            overruns,
            jobs: (study.set.is_steady() && setup.costs.is_free(name) && !schedule.skips_late_ticks())
                .then(|| Jobs::of(schedule))
                .flatten(),
        }
    }

    /// The same, of the `schedule` in which the tasks that `overruns` picks can always do so.
    pub fn overrunning<'s>(
        &'s self,
        schedule: &'s Schedule,
        overruns: impl Fn(TaskIndex) -> bool,
    ) -> Question<'s> {
        let mut question = Question::new(self.study, self.scheduler, self.setup, self.rules);
        question.overruns.set_in_every_job(schedule, overruns);
        Question { schedule, jobs: question.jobs.and_then(|_| Jobs::of(schedule)), ..question }
    }

    pub fn prove_quietly(&self, wanted: Wanted) -> Proof {
        Effort::full(&|_| {}, |effort| self.prove(wanted, effort))
    }

    pub fn prove(&self, wanted: Wanted, effort: &Effort) -> Proof {
        let (names, limits_chains) =
            (&self.study.set.names, self.chain_limits.iter().any(|it| !it.is_empty()));
        let wants_all = wanted == Wanted::Figures || limits_chains;
        let wants_responses = wants_all || self.limits.iter().any(|limits| !limits.is_empty());
        let mut bounds = self.safe_bounds(wants_responses, effort.on_bounds);
        let is_surely_late =
            bounds.tasks.iter().any(|bound| bound.exact.worst_response > Some(bound.deadline));
        let is_settled = bounds.tasks.iter().all(|bound| bound.exact.worst_jitter.is_some())
            || (wanted == Wanted::Verdict && is_surely_late)
            || (!wants_all && bounds.shortfall(names, &self.limits).is_none());
        let to_explore = self.jobs.as_ref().filter(|_| !is_settled);
        let explored = to_explore.and_then(|jobs| self.explore(jobs, wanted, effort));
        if let Some(explored) = explored.as_ref().filter(|explored| explored.is_whole) {
            bounds.make_exact(explored.exact());
        }
        self.bound_chains(&mut bounds, wants_responses, effort.on_bounds);

        let is_decisive = |explored: &Explored| {
            explored.has_miss || (explored.is_whole && (explored.has_whole_jitters || !self.limits_jitter()))
        };
        let is_decided = is_surely_late || explored.as_ref().is_some_and(is_decisive);
        let is_unexplored = to_explore.is_some() && !is_decided;
        let is_out_of_work = effort.on_bounds.is_spent() && (!is_decided || limits_chains);
        let shortfall = bounds.shortfall(names, &self.limits).or_else(|| self.chains_shortfall(&bounds));
        let shortfall = shortfall.map(|why| match (is_out_of_work, is_unexplored) {
            (true, _) => "the analysis reached its limit of work".into(),
            (_, true) => format!("{why}, and to explore every schedule would pass the limit of work"),
            _ => why,
        });
        Proof { bounds, explored, shortfall, is_cut_short: is_out_of_work || is_unexplored }
    }

    pub fn limits_jitter(&self) -> bool {
        self.limits.iter().any(|limits| limits.jitter_us.is_some())
    }

    fn explore(&self, jobs: &Jobs, wanted: Wanted, effort: &Effort) -> Option<Explored> {
        let wants_figures = wanted == Wanted::Figures;
        let goal =
            Goal { wants_jitter: wants_figures || self.limits_jitter(), stops_at_a_miss: !wants_figures };
        reachable::is_within_reach(jobs, effort.on_exploring)
            .then(|| reachable::explore(jobs, goal, effort.on_exploring, effort.progress))
    }

    /// How many steps its bounds take, for a verdict alone.
    pub fn steps_for_bounds(&self) -> u64 {
        let budget = Budget::default();
        self.prove(
            Wanted::Verdict,
            &Effort { on_bounds: &budget, on_exploring: &Budget::of(0), progress: &|_| {} },
        );
        Budget::default().left() - budget.left()
    }

    fn safe_bounds(&self, wants_responses: bool, budget: &Budget) -> Bounds {
        let (costs, names) = (&self.costs, &self.study.set.names);
        let (of_handlers, handlers) = self.handler_bounds(budget);
        let extra_load = self.extra_load(&handlers);
        let mut bounds = match self.schedule {
            Schedule::Ticked(schedule) => {
                ticked::bounds(schedule, schedule.overheads(costs), names, extra_load, budget)
            }
            Schedule::Table(table) => {
                ticked::table_bounds(table, Table::overheads(costs), extra_load, budget)
            }
            Schedule::Priority(schedule) => {
                let (overheads, locks) = (schedule.overheads(costs), &self.study.set.locks);
                let mut bounds =
                    priority::bounds(schedule, overheads, extra_load, locks, wants_responses, budget);
                bounds.tasks.sort_by_key(|bound| bound.task);
                bounds
            }
        };
        // Each goes where the scenario has it, as far as the scheduler's own order allows.
        for handler in of_handlers {
            let place = bounds.tasks.iter().position(|bound| bound.task > handler.task);
            bounds.tasks.insert(place.unwrap_or(bounds.tasks.len()), handler);
        }
        bounds
    }

    fn bound_chains(&self, bounds: &mut Bounds, wants_latencies: bool, budget: &Budget) {
        let set = &self.study.set;
        bounds.chains = chains::bounds(&set.chains, self.schedule, &bounds.tasks, budget);
        let loses_jobs = &self.overruns.loses_jobs;
        for (chain, bound) in set.chains.iter().zip(&mut bounds.chains) {
            if chain.tasks.iter().any(|&task| loses_jobs[task]) {
                *bound = Latencies::default();
            }
        }
        if wants_latencies
            && !loses_jobs.contains(&true)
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

    pub fn extra_load<'i>(&'i self, handlers: &'i HandlerLoad) -> ExtraLoad<'i> {
        ExtraLoad { handlers, overruns: &self.overruns.excesses }
    }

    pub fn handler_bounds(&self, budget: &Budget) -> (Vec<Bound>, HandlerLoad) {
        let masking = match self.schedule {
            Schedule::Ticked(schedule) => {
                let start_up = schedule.overheads(&self.costs).handlers.start_up;
                schedule.bodies().filter_map(|body| body.guard).fold(start_up, Span::max)
            }
            Schedule::Table(_) => Span::ZERO,
            Schedule::Priority(schedule) => schedule.overheads(&self.costs).longest_step,
        };
        priority::handler_bounds(self.schedule, &self.costs, masking, &self.overruns.excesses, budget)
    }

    /// Each phase's, for a scheduler that has a tick.
    pub fn shortest_ticks(&self) -> Vec<PhaseTicks> {
        let Schedule::Ticked(schedule) = self.schedule else { return Vec::new() };
        let (set, (tasks, handlers)) = (&self.study.set, self.handler_bounds(&Budget::default()));
        let mut ticks = shortest_ticks(schedule, set, &self.costs, self.extra_load(&handlers));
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
}
