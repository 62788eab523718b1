//! How far jobs can run past their WCETs, given that a guardian may stop them.

use super::demand::total;
use crate::kernel::Span;
use crate::model::TaskIndex;
use crate::model::tasks::TaskSet;
use crate::schedulers::Schedule;

/// Both lists are indexed by task.
pub struct Overruns {
    /// How much more than their WCETs its jobs take, in all.
    pub excesses: Vec<Span>,
    /// Whether a job of it can be aborted.
    pub loses_jobs: Vec<bool>,
}

impl Overruns {
    pub fn of_events(set: &TaskSet, schedule: &Schedule) -> Self {
        let events = set.overruns();
        let mut excesses = Vec::from_iter(events.iter().map(|events| vec![Span::ZERO; events.len()]));
        let mut loses_jobs = vec![false; events.len()];
        let handlers = schedule.handlers().iter().map(|handler| &handler.body);
        // A task that is in several phases can overrun in any of them.
        for body in schedule.task_bodies().into_iter().chain(handlers) {
            let task = body.spec.task;
            for (&(_, extra), excess) in events[task].iter().zip(&mut excesses[task]) {
                *excess = body.excess(extra).max(*excess);
                loses_jobs[task] |= body.guardian.is_some_and(|terms| extra > terms.grace);
            }
        }
        Self { excesses: excesses.into_iter().map(total).collect(), loses_jobs }
    }

    /// Lets every job overrun in each task that has a guardian and that `overruns` picks. The execution times
    /// in `schedule` must already allow for that.
    pub fn set_in_every_job(&mut self, schedule: &Schedule, overruns: impl Fn(TaskIndex) -> bool) {
        let watched = schedule.task_bodies().into_iter().filter(|body| body.guardian.is_some());
        // Laxities are worked out from the stated WCETs, so their test must still see an overrun.
        let is_by_laxity = matches!(schedule, Schedule::Priority(schedule) if schedule.policy.is_by_laxity());
        for task in watched.map(|body| body.spec.task).filter(|&task| overruns(task)) {
            self.loses_jobs[task] = true;
            if is_by_laxity {
                self.excesses[task] = self.excesses[task].max(Span::QUANTUM);
            }
        }
    }
}
