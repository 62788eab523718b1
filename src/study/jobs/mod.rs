//! Users' tasks, whichever scheduler runs them: how long each job takes, and how it fared.

mod blame;
mod demand;
mod probe;

pub use demand::{Demand, Execution, Overrun};
pub use probe::{Job, JobProbe, JobReport, Miss, TaskRun, is_starved};

use crate::kernel::{Instant, Span};

/// A task's index among a scenario's distinct names.
pub type TaskIndex = usize;

/// What a task does and must achieve, apart from when it is released.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Work {
    pub task: TaskIndex,
    pub wcet: Span,
    pub bcet: Span,
    /// From its release. With none, a job has until the task's next release.
    pub deadline: Option<Span>,
    /// The most release jitter that it may have.
    pub jitter_limit: Option<Span>,
    /// Whether a sandwich delay pads each job to the WCET.
    pub is_balanced: bool,
    /// How much of the start of each job shares data with a pre-empting task.
    pub guarded: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct PeriodicTask {
    pub work: Work,
    pub period: Span,
    pub offset: Span,
    /// Whether a hybrid scheduler runs it in a handler.
    pub preempts: bool,
    pub criticality: Option<u8>,
    /// New periods, in order of time.
    pub changes: Vec<(Instant, Span)>,
}

impl PeriodicTask {
    /// The time from a release at `release` to the next.
    #[inline]
    pub fn period_at(&self, release: Instant) -> Span {
        if self.changes.is_empty() {
            return self.period;
        }
        let changes = &self.changes[..self.changes.partition_point(|&(at, _)| at <= release)];
        changes.last().map_or(self.period, |&(_, period)| period)
    }

    #[inline]
    pub fn deadline_of(&self, release: Instant) -> Instant {
        release + self.work.deadline.unwrap_or_else(|| self.period_at(release))
    }

    /// The relative deadline at the start of the run.
    pub fn deadline(&self) -> Span {
        self.work.deadline.unwrap_or(self.period)
    }

    /// Its offset, and every period that it has.
    pub fn spans(&self) -> impl Iterator<Item = Span> {
        [self.offset, self.period].into_iter().chain(self.changes.iter().map(|&(_, period)| period))
    }
}
