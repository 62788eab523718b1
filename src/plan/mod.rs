//! Searches for a schedule that the analysis proves.
//!
//! Work is counted in steps and never in seconds, and one thread draws from a fixed seed. So the answer is
//! the same on every machine.

mod arrangement;
mod conflict;
mod cycle;
mod obstacle;
mod polish;
mod priorities;
mod remedy;
mod search;
#[cfg(test)]
mod tests;
mod ticked;

pub use remedy::{Change, Key, Remedy};

use crate::analysis::{Busiest, Examiner};
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::tasks::{Pins, TaskSet};
use crate::model::{Result, Setup};
use crate::schedulers::ticked::TickPhase;
use crate::schedulers::{Class, Schedule, Scheduler};
use crate::study::tasks::TaskStudy;
use search::{Found, Planner};

pub const DEFAULT_EFFORT: u32 = 1000;
/// About a millisecond of computing.
const STEPS_IN_A_UNIT_OF_EFFORT: u64 = 400_000;

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub effort: u32,
    /// Whether stated offsets, `preempt`s and priorities are chosen anew.
    pub is_afresh: bool,
    /// Called with the name of the work that is under way.
    pub progress: &'a dyn Fn(&str),
}

pub struct Plan {
    /// The schedulers that were tried in vain, the simplest first.
    pub rejected: Vec<Rejection>,
    pub outcome: std::result::Result<Design, Impasse>,
}

pub struct Rejection {
    pub scheduler: Scheduler,
    /// The proof that it cannot work, or else what was wrong with the nearest schedule.
    pub why: String,
    pub is_impossible: bool,
}

/// A schedule that is proved.
pub struct Design {
    /// The planned set, with only the chosen scheduler.
    pub study: TaskStudy,
    /// One for each phase, if the scheduler has ticks.
    pub peaks: Vec<Peak>,
}

/// A phase's busiest tick.
pub struct Peak {
    /// The phase and its busiest tick with the offsets that the scenario had, on the planned tick.
    pub before: (TickPhase, Option<Busiest>),
    pub after: (TickPhase, Option<Busiest>),
    /// No offsets make it lighter than this.
    pub lower_bound: Span,
    /// How much work a tick is sure to hold, beside the scheduler's own and all that interrupts it.
    pub room: Span,
}

pub struct Impasse {
    /// Some tasks for which no schedule was found even without the others.
    pub conflict: Vec<String>,
    /// Changes that each give a schedule on their own, the smallest first.
    pub remedies: Vec<Remedy>,
}

impl Plan {
    pub fn new(study: &TaskStudy, setup: &Setup, rules: &Rules, request: Request) -> Result<Self> {
        let set = if request.is_afresh { unpinned(&study.set) } else { TaskSet::clone(&study.set) };
        let schedulers = candidates(study, &set, setup)?;
        let steps = u64::from(request.effort) * STEPS_IN_A_UNIT_OF_EFFORT;
        let planner = Planner { study, setup, rules, steps, steps_for_a_proof: u64::MAX };
        let mut failures = Vec::new();
        let mut found = None;
        for &scheduler in &schedulers {
            (request.progress)(scheduler.name());
            if let Ok(stated) = study.of_another(set.clone(), scheduler, &setup.costs) {
                Examiner::new(&stated, setup, rules).check_priced()?;
            }
            match planner.search(&set, scheduler, &schedulers) {
                Ok(first) => {
                    found = Some(first);
                    break;
                }
                Err(failure) => failures.push((scheduler, failure)),
            }
        }
        let outcome = match found {
            Some(found) => {
                (request.progress)("lightening");
                Ok(planner.finish(found))
            }
            None => {
                (request.progress)("conflict");
                let mut conflict = conflict::narrow(&planner, &set, &schedulers, &mut failures);
                (request.progress)("remedies");
                let remedies = remedy::search(&planner, &set, &schedulers, &conflict);
                conflict.sort_unstable();
                let conflict = conflict.into_iter().map(|task| set.names[task].clone()).collect();
                Err(Impasse { conflict, remedies })
            }
        };
        let rejection = |(scheduler, failure): (_, search::Failure)| Rejection {
            scheduler,
            why: failure.shortfall.why,
            is_impossible: failure.is_impossible,
        };
        Ok(Self { rejected: failures.into_iter().map(rejection).collect(), outcome })
    }

    /// Whether it is shown that none of the scenario's schedulers can work.
    pub fn is_impossible(&self) -> bool {
        self.outcome.is_err() && self.rejected.iter().all(|rejection| rejection.is_impossible)
    }
}

impl Design {
    pub fn scheduler(&self) -> Scheduler {
        self.study.schedulers[0]
    }

    pub fn schedule(&self) -> &Schedule {
        &self.study.schedules[0]
    }
}

impl Planner<'_> {
    fn finish(&self, Found { study, arrangement }: Found) -> Design {
        match arrangement {
            Some(arrangement) => polish::polish(self, study, arrangement),
            None => Design { study, peaks: Vec::new() },
        }
    }
}

/// The scenario's schedulers that run every task and can keep its pins, the simplest first.
fn candidates(study: &TaskStudy, set: &TaskSet, setup: &Setup) -> Result<Vec<Scheduler>> {
    let runs_all =
        |own: &Scheduler| study.schedulers.contains(own) && study.left_out(study.schedule(*own)).is_none();
    let mut schedulers = Vec::from_iter(Scheduler::ALL.into_iter().filter(runs_all));
    if set.tasks.iter().any(|task| task.preempts) && schedulers.iter().any(|it| it.class() == Class::Hybrid) {
        schedulers.retain(|scheduler| scheduler.class() != Class::Cooperative);
    }
    schedulers.sort_by_key(|scheduler| scheduler.class());
    if schedulers.is_empty() {
        let fix = "put each `[[task]]` in a phase, or give it `preempt = true` and list `dual`";
        return Err(setup
            .place
            .clone()
            .error("none of the `schedulers` runs every task, so none can be planned", fix));
    }
    Ok(schedulers)
}

/// The set with its offsets, priorities and `preempt`s left for the planner to choose. A handler's are the
/// hardware's, and stay. Beside phases, so does `preempt`.
fn unpinned(set: &TaskSet) -> TaskSet {
    let (mut set, has_phases) = (set.clone(), !set.phases.is_empty());
    for task in set.tasks.iter_mut().filter(|task| !task.is_handler) {
        (task.offset, task.priority, task.pins) = (Span::ZERO, None, Pins::default());
        task.preempts &= has_phases;
    }
    for task in set.phases.iter_mut().flat_map(|phase| &mut phase.tasks) {
        (task.offset, task.is_offset_pinned) = (0, false);
    }
    set
}
