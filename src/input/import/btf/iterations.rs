//! A task that loops for ever. Each iteration, from a wake-up to the next wait, counts as a job.

use super::arrivals::Arrival;
use super::process::Extremes;
use crate::kernel::{Instant, Span};

#[derive(Default)]
pub struct Iterations {
    pub wakeups: Vec<Arrival>,
    /// The execution times of the iterations that were traced in full.
    pub whole: Extremes,
    /// Its execution time since the last wake-up. `None` if it is waiting, or has never waited.
    pub executed: Option<Span>,
    is_waiting: bool,
}

impl Iterations {
    pub fn wait(&mut self) {
        if let Some(executed) = self.executed.take() {
            self.whole.add(executed);
        }
        self.is_waiting = true;
    }

    /// Starts an iteration. The wake-up is the release event, or the resume if the trace has no release.
    pub fn wake(&mut self, at: Instant, is_release: bool) {
        if std::mem::take(&mut self.is_waiting) || is_release {
            self.wakeups.push(Arrival { at, instance: 0, follows_a_job: self.executed.is_none() });
            self.executed = Some(Span::ZERO);
        }
    }

    pub fn execute(&mut self, slice: Span) {
        if let Some(executed) = &mut self.executed {
            *executed += slice;
        }
    }
}
