//! Code balancing by sandwich delays (section 2.2.3.2).

use crate::{Counts, Time};

/// A 32-bit count of time that a task can read, such as [`Ticker::now`](crate::Ticker::now).
pub trait Clock {
    /// Reads the clock.
    fn now(&self) -> Time;

    /// Returns once the clock has reached `at`. A port may sleep instead of spinning.
    fn wait_until(&self, at: Time) {
        while self.now().is_before(at) {}
    }

    /// Runs `work` and waits out the rest of `length`, so that whatever follows starts at the same
    /// time however long the work took.
    fn sandwich<R>(&self, length: Counts, work: impl FnOnce() -> R) -> R {
        let end = self.now() + length;
        let result = work();
        self.wait_until(end);
        result
    }
}
