//! What an entry of the schedule runs.

use flextt_sched::{Clock, Counts, Cpu, Ended, Guardian, Word};

use crate::port::{Core, Cycles};
use crate::schedule::HAS_GUARDIAN;

/// How many jobs a guardian has stopped, wrapping.
pub static ABORTED: Word = Word::new(0);

/// A task's function, with its padding, budget and recovery. `S` is the state that the function is lent.
pub struct Job<S: 'static> {
    #[allow(dead_code, reason = "it is for a rehearsal, or a debugger")]
    name: &'static str,
    #[allow(dead_code, reason = "it is for a rehearsal")]
    wcet: Counts,
    body: fn(&mut S),
    padded_to: Option<Counts>,
    budget: Option<Cycles>,
    recovery: Option<&'static Self>,
}

#[allow(dead_code, reason = "not every schedule needs them all")]
impl<S> Job<S> {
    pub const fn new(name: &'static str, wcet: Counts, body: fn(&mut S)) -> Self {
        Self { name, wcet, body, padded_to: None, budget: None, recovery: None }
    }

    /// A sandwich delay makes it take at least `length`.
    pub const fn padded_to(self, length: Counts) -> Self {
        Self { padded_to: Some(length), ..self }
    }

    /// A guardian stops it once it has executed for `budget`. `port/abort.rs` says what that asks of its code.
    pub const fn aborted_after(self, budget: Cycles) -> Self {
        Self { budget: Some(budget), ..self }
    }

    pub const fn recovered_by(self, recovery: &'static Self) -> Self {
        Self { recovery: Some(recovery), ..self }
    }

    #[inline]
    pub fn run(&self, state: &mut S) {
        #[cfg(feature = "rehearsal")]
        let _rehearsed = crate::rehearsal::Job::begin(self.name, self.wcet);
        let ended = match self.padded_to {
            Some(length) => Core.sandwich(length, || self.execute(state)),
            None => self.execute(state),
        };
        if ended == Ended::Aborted {
            self.recover(state);
        }
    }

    #[inline]
    fn execute(&self, state: &mut S) -> Ended {
        if let Some(budget) = self.budget.filter(|_| HAS_GUARDIAN) {
            return Core.run_within(budget, || (self.body)(state));
        }
        (self.body)(state);
        Ended::Returned
    }

    #[cold]
    fn recover(&self, state: &mut S) {
        Core.masked(|| ABORTED.increment());
        self.recovery.inspect(|recovery| recovery.run(state));
    }
}
