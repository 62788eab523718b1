//! Tries to prove a set: safe bounds first, and then every schedule if those do not settle it.

use super::bounds::Bounds;
use super::chains::{self, Latencies};
use super::demand::Budget;
use super::question::Question;
use super::reachable::{self, Explored, Goal, Jobs};
use super::{priority, ticked};
use crate::schedulers::Schedule;
use crate::schedulers::table::Table;

/// The most work for exploring every schedule: some seconds of computing.
pub const STEPS_TO_EXPLORE: u64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Verdict,
    /// The verdict and each task's figures, as tight as they can be made.
    Figures,
}

/// The work that a proof may take.
pub struct Effort<'a> {
    pub on_bounds: &'a Budget,
    pub on_exploring: &'a Budget,
    /// Called with the share of a long exploration that is done.
    pub progress: &'a dyn Fn(f64),
}

impl<'a> Effort<'a> {
    /// An effort that reports no progress.
    pub fn quiet(on_bounds: &'a Budget, on_exploring: &'a Budget) -> Self {
        Self { on_bounds, on_exploring, progress: &|_| {} }
    }

    /// Gives `work` the full budgets of a verdict.
    pub fn full<T>(progress: &dyn Fn(f64), work: impl FnOnce(&Effort) -> T) -> T {
        work(&Effort { on_bounds: &Budget::default(), on_exploring: &Budget::of(STEPS_TO_EXPLORE), progress })
    }
}

pub struct Proof {
    pub bounds: Bounds,
    pub explored: Option<Explored>,
    /// Why the set is not proved, if it is not.
    pub shortfall: Option<String>,
    /// Whether more work might have proved it.
    pub is_cut_short: bool,
}

impl Question<'_> {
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

    /// How many steps the bounds take, if only a verdict is wanted.
    pub fn steps_for_bounds(&self) -> u64 {
        let budget = Budget::default();
        self.prove(Wanted::Verdict, &Effort::quiet(&budget, &Budget::of(0)));
        Budget::default().left() - budget.left()
    }

    pub fn safe_bounds(&self, wants_responses: bool, budget: &Budget) -> Bounds {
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
        // Each handler goes where the scenario has it, as far as the scheduler's own order allows.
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
}
