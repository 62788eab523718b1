//! Entries of a task array (section 3.2.2).

use crate::{Cpu, Step};

/// A job that is released every so many ticks. Its place in the array is its priority.
#[derive(Clone, Copy, Debug)]
pub struct Task<J> {
    job: J,
    period: u32,
    offset: u32,
    ticks_to_release: u32,
}

impl<J: Copy> Task<J> {
    /// A task that runs `job` in every tick.
    pub const fn new(job: J) -> Self {
        Self { job, period: 1, offset: 0, ticks_to_release: 0 }
    }

    /// Sets the period, in ticks. A release that is already counting down keeps its time.
    ///
    /// # Panics
    /// If `ticks` is zero.
    #[must_use]
    pub const fn period(self, ticks: u32) -> Self {
        assert!(ticks > 0, "a task's period is at least one tick");
        Self { period: ticks, ..self }
    }

    /// Sets the offset: how many ticks pass before the first release.
    #[must_use]
    pub const fn offset(self, ticks: u32) -> Self {
        Self { offset: ticks, ticks_to_release: ticks, ..self }
    }

    /// Another name for [`period`](Self::period).
    #[must_use]
    pub const fn every(self, ticks: u32) -> Self {
        self.period(ticks)
    }

    /// Another name for [`offset`](Self::offset).
    #[must_use]
    pub const fn delay(self, ticks: u32) -> Self {
        self.offset(ticks)
    }

    /// The job that the task runs.
    pub const fn job(&self) -> J {
        self.job
    }

    pub(crate) fn restore_offset(&mut self) {
        self.ticks_to_release = self.offset;
    }

    #[inline]
    fn count_tick(&mut self) -> bool {
        let due = self.ticks_to_release == 0;
        self.ticks_to_release = if due { self.period } else { self.ticks_to_release } - 1;
        due
    }

    /// Counts off several ticks at once, and gives how many releases were in them.
    fn count_ticks(&mut self, ticks: u32) -> u32 {
        let Some(after_first) = ticks.checked_sub(self.ticks_to_release).and_then(|left| left.checked_sub(1))
        else {
            self.ticks_to_release -= ticks;
            return 0;
        };
        self.ticks_to_release = self.period - 1 - after_first % self.period;
        1 + after_first / self.period
    }
}

/// What `run_due` spends on each task.
pub const STEPS: &[Step] = &[Step::CheckTask];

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

/// Counts `ticks` off every task, and tells `lost` how many jobs each had in them, if it had any.
pub(crate) fn skip_due<J: Copy>(
    cpu: &impl Cpu,
    tasks: &mut [Task<J>],
    ticks: u32,
    mut lost: impl FnMut(J, u32),
) {
    cpu.spend(Step::Dispatch);
    for task in tasks {
        let jobs = task.count_ticks(ticks);
        cpu.spend(Step::CheckTask);
        if jobs > 0 {
            lost(task.job, jobs);
        }
    }
}
