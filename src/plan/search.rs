//! One scheduler's search for any schedule that is proved.

use super::arrangement::Arrangement;
use super::{obstacle, priorities, ticked};
use crate::analysis::{Budget, Examiner, Shortfall};
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::tasks::TaskSet;
use crate::model::{Flaw, Setup};
use crate::schedulers::{Class, Feature, Scheduler};
use crate::study::tasks::TaskStudy;

/// A probe, which only asks whether some changed set is any easier, gets this share of a search's work.
const PROBES_IN_A_SEARCH: u64 = 20;
const STEPS_FOR_A_PROBES_PROOF: u64 = 20_000_000;

#[derive(Clone, Copy)]
pub struct Planner<'a> {
    pub study: &'a TaskStudy,
    pub setup: &'a Setup,
    pub rules: &'a Rules,
    /// The steps that one search may take.
    pub steps: u64,
    pub steps_for_a_proof: u64,
}

pub struct Found {
    pub study: TaskStudy,
    /// How it came about, if it has offsets that could be better.
    pub arrangement: Option<Arrangement>,
}

#[derive(Clone)]
pub struct Failure {
    pub shortfall: Shortfall,
    pub is_impossible: bool,
}

impl Failure {
    pub fn because(why: String) -> Self {
        Self { shortfall: Shortfall { why, breaches: Vec::new() }, is_impossible: false }
    }

    /// The one whose bounds are nearer to their limits, or else the first.
    pub fn nearer(first: Option<Self>, second: Self) -> Self {
        let distance = |failure: &Self| {
            let excesses =
                failure.shortfall.breaches.iter().map(|breach| breach.excess.unwrap_or(Span::LONGEST));
            excesses.reduce(Span::saturating_add).unwrap_or(Span::LONGEST * 3)
        };
        first.filter(|first| distance(first) <= distance(&second)).unwrap_or(second)
    }
}

impl From<Flaw> for Failure {
    fn from(flaw: Flaw) -> Self {
        Self::because(flaw.cause)
    }
}

impl Planner<'_> {
    /// Makes a long search and, if that fails, a short one. The long one can miss what the short one finds,
    /// and a remedy is only known to help the short one.
    pub fn search(
        &self,
        set: &TaskSet,
        scheduler: Scheduler,
        candidates: &[Scheduler],
    ) -> Result<Found, Failure> {
        let attempt = |planner: &Self| planner.attempt(set, scheduler, candidates, &Budget::of(self.steps));
        attempt(self).or_else(|failure| attempt(&self.brief()).map_err(|_| failure))
    }

    fn brief(&self) -> Self {
        Self { steps: self.steps / PROBES_IN_A_SEARCH, steps_for_a_proof: STEPS_FOR_A_PROBES_PROOF, ..*self }
    }

    /// `candidates` are all the schedulers that are being tried.
    fn attempt(
        &self,
        set: &TaskSet,
        scheduler: Scheduler,
        candidates: &[Scheduler],
        budget: &Budget,
    ) -> Result<Found, Failure> {
        if let Some(why) = obstacle::to(set, scheduler) {
            return Err(Failure { is_impossible: true, ..Failure::because(why) });
        }
        let study = match scheduler.class() {
            Class::Cooperative | Class::Hybrid => {
                return ticked::search(self, set, scheduler, candidates, budget);
            }
            Class::Priority if scheduler.honours(Feature::Priority) => {
                priorities::assign(self, set, scheduler, budget)
            }
            Class::Priority => self.prove(set.clone(), scheduler, budget),
        };
        study.map(|study| Found { study, arrangement: None })
    }

    /// Whether a short search finds a schedule under any of the `schedulers`. `None` if `budget` is spent.
    pub fn probe(&self, set: &TaskSet, schedulers: &[Scheduler], budget: &Budget) -> Option<bool> {
        budget.spend(100 * set.names.len())?;
        let brief = self.brief();
        Some(schedulers.iter().any(|&scheduler| brief.attempt(set, scheduler, schedulers, budget).is_ok()))
    }

    pub fn lower(&self, set: TaskSet, scheduler: Scheduler) -> Result<TaskStudy, Flaw> {
        self.study.of_another(set, scheduler, &self.setup.costs)
    }

    pub fn examiner<'s>(&'s self, study: &'s TaskStudy) -> Examiner<'s> {
        Examiner::new(study, self.setup, self.rules)
    }

    pub fn prove(&self, set: TaskSet, scheduler: Scheduler, budget: &Budget) -> Result<TaskStudy, Failure> {
        let study = self.lower(set, scheduler)?;
        match self.examiner(&study).shortfall(self.steps_for_a_proof, budget) {
            Some(shortfall) => Err(Failure { shortfall, is_impossible: false }),
            None => Ok(study),
        }
    }
}
