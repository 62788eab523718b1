//! A task that never ends, and works in a bout each time that it is woken from a wait.

use super::arrivals::Arrival;
use super::process::Extremes;
use crate::kernel::{Instant, Span};

#[derive(Default)]
pub struct Iterations {
    pub wakeups: Vec<Arrival>,
    pub whole: Extremes,
    /// Since it was last woken, unless it is waiting or has never waited.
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

    /// A release says when it was woken. Where the trace has none, it is when the task resumes.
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
