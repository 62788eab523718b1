//! Entries of a task array (section 3.2.2).

use crate::{Cpu, Step};

/// A job that is released every so many ticks. Its place in the array is its priority.
#[derive(Clone, Copy, Debug)]
pub struct Task<J> {
    job: J,
    every: u32,
    delay: u32,
    ticks_to_release: u32,
}

impl<J: Copy> Task<J> {
    /// A task that runs `job` in every tick.
    pub const fn new(job: J) -> Self {
        Self { job, every: 1, delay: 0, ticks_to_release: 0 }
    }

    /// Sets the period. A release that is already counting down keeps its time.
    ///
    /// # Panics
    /// If `ticks` is zero.
    #[must_use]
    pub const fn every(self, ticks: u32) -> Self {
        assert!(ticks > 0, "a task's period is at least one tick");
        Self { every: ticks, ..self }
    }

    /// Sets the offset: how many ticks pass before the first release.
    #[must_use]
    pub const fn delay(self, ticks: u32) -> Self {
        Self { delay: ticks, ticks_to_release: ticks, ..self }
    }

    /// The job that the task runs.
    pub const fn job(&self) -> J {
        self.job
    }

    pub(crate) fn restore_offset(&mut self) {
        self.ticks_to_release = self.delay;
    }

    #[inline]
    fn count_tick(&mut self) -> bool {
        let due = self.ticks_to_release == 0;
        self.ticks_to_release = if due { self.every } else { self.ticks_to_release } - 1;
        due
    }
}

/// Counts one tick off every task, and runs those that are due, in order.
#[inline]
pub(crate) fn run_due<J: Copy>(cpu: &impl Cpu, tasks: &mut [Task<J>], mut run: impl FnMut(J)) {
    for task in tasks {
        let due = task.count_tick();
        cpu.spend(Step::CheckTask);
        if due {
            run(task.job);
        }
    }
}
