//! Task guardians, which stop a job that has used up its budget (future work in section 10.4.1).
//!
//! A budget counts the job's own execution. Every handler pauses the countdown, so a job that keeps
//! to its budget is never stopped, however long it is interrupted for.
//!
//! Safe Rust cannot leave a stack frame behind. So this module decides when to stop a job, and a port stops it.

use core::ops::Add;

use crate::{Cpu, Step};

/// What a guardian spends on each job.
pub const JOB_STEPS: &[Step] = &[Step::WatchJob];
/// What every other handler spends on a guardian.
pub const HANDLER_STEPS: &[Step] = &[Step::PauseGuardian];
/// What a guardian's own handler spends to stop a job.
pub const ABORT_STEPS: &[Step] = &[Step::AbortJob];
/// How many of a scheduler's interrupts can be in the middle of entering at once.
pub const MOST_NESTED: u32 = 2;

/// How a job came to an end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Ended {
    /// It ran to its end.
    Returned,
    /// It was stopped, wherever it had got to.
    Aborted,
}

/// A core that has a countdown, whose interrupt is above the scheduler's own, and a way out of a job.
///
/// A port gives the first four methods.
pub trait Guardian: Cpu {
    /// A signed length of time. Its default is zero.
    type Length: Copy + Default + Ord + Add<Output = Self::Length>;

    /// Counts down from `length`, and on below zero. The interrupt comes at zero or soon after. It may also
    /// come early.
    fn start_countdown(&self, length: Self::Length);

    /// Stops the countdown, withdraws its interrupt and gives what was left. `None` if it was not counting.
    fn stop_countdown(&self) -> Option<Self::Length>;

    /// The most that one interrupt takes before [`in_handler`](Self::in_handler) and after it, together.
    fn unseen(&self) -> Self::Length;

    /// Calls `job`, in such a way that the countdown's handler can end the call early. Calls can nest.
    fn call_abortably(&self, job: impl FnOnce()) -> Ended;

    /// Runs `job`, and stops it once it has executed for more than `budget`.
    #[inline]
    fn run_within(&self, budget: Self::Length, job: impl FnOnce()) -> Ended {
        // An interrupt's entry is refunded only once its handler runs, and must not use up the budget before then.
        let allowed = (0..MOST_NESTED).fold(budget, |allowed, _| allowed + self.unseen());
        self.spend(Step::WatchJob);
        self.call_abortably(|| {
            self.start_countdown(allowed);
            job();
            self.stop_countdown();
        })
    }

    /// Runs `wait`, in a job, without counting it against the job's budget.
    #[inline]
    fn aside<R>(&self, wait: impl FnOnce() -> R) -> R {
        let left = self.stop_countdown();
        let result = wait();
        if let Some(left) = left {
            self.start_countdown(left);
        }
        result
    }

    /// Runs the body of any handler but the countdown's, at no expense to the job that it interrupts.
    #[inline]
    fn in_handler(&self, body: impl FnOnce()) {
        let left = self.stop_countdown();
        self.spend(Step::PauseGuardian);
        body();
        if let Some(left) = left {
            self.start_countdown(left + self.unseen());
        }
    }

    /// The body of the countdown's handler. `abort` makes the innermost call end as soon as it is returned to.
    /// If it cannot just now it gives false, and is asked again at the next interrupt.
    #[inline]
    fn on_countdown(&self, abort: impl FnOnce() -> bool) {
        if let Some(left) = self.stop_countdown() {
            abort_or_go_on(self, left, abort);
        }
    }

    /// [`in_handler`](Self::in_handler) and then [`on_countdown`](Self::on_countdown), for a countdown that has no
    /// interrupt of its own. The time between the two is not counted against the job.
    #[inline]
    fn in_polling_handler(&self, body: impl FnOnce(), abort: impl FnOnce() -> bool) {
        let left = self.stop_countdown();
        self.spend(Step::PauseGuardian);
        body();
        if let Some(left) = left {
            abort_or_go_on(self, left + self.unseen(), abort);
        }
    }
}

#[inline]
fn abort_or_go_on<G: Guardian + ?Sized>(guardian: &G, left: G::Length, abort: impl FnOnce() -> bool) {
    if left <= G::Length::default() && abort() {
        guardian.spend(Step::AbortJob);
    } else {
        guardian.start_countdown(left);
    }
}
