//! The time-triggered cooperative scheduler (section 3.2.2).

use crate::backlog::Backlog;
use crate::overheads::{CooperativeSteps, EACH_TASK};
use crate::task::{run_due, skip_due};
use crate::{Cooperative, Counts, Cpu, Step, Task, Word};

/// The steps that a [`Ttc`] spends.
pub const STEPS: CooperativeSteps = CooperativeSteps {
    begin_tick: &[Step::BeginTick],
    dispatch: &[Step::Dispatch],
    enter_phase: &[],
    check_task: EACH_TASK,
    end_pass: &[Step::EndPass],
};

/// One task array on one tick. A tick that overruns delays the next, and none is lost unless it is
/// [skipped](Self::skip_late_ticks).
#[derive(Debug)]
pub struct Ttc {
    tick: Word,
    backlog: Backlog,
}

impl Ttc {
    /// A scheduler whose ticks last `tick`.
    ///
    /// # Panics
    /// If `tick` is zero.
    pub const fn new(tick: Counts) -> Self {
        assert!(tick.0 > 0, "a tick lasts at least one count");
        Self { tick: Word::new(tick.0), backlog: Backlog::new() }
    }

    /// One pass of the main loop: sleeps until a tick has begun, then runs its tasks. False if
    /// some other interrupt ended the sleep.
    #[inline]
    pub fn dispatch<J: Copy>(&self, cpu: &impl Cpu, tasks: &mut [Task<J>], run: impl FnMut(J)) -> bool {
        let has_tick = self.backlog.await_tick(cpu);
        if has_tick {
            cpu.spend(Step::Dispatch);
            run_due(cpu, tasks, run);
            self.backlog.finish_tick();
        }
        cpu.spend(Step::EndPass);
        has_tick
    }

    /// Call it after each pass, so that a stall is not followed by a burst of stale jobs. If a whole tick has
    /// been missed, it drops every tick that is waiting, and gives how many. Later releases keep their times,
    /// and `lost` is told how many jobs each task had in the dropped ticks.
    #[inline]
    pub fn skip_late_ticks<J: Copy>(
        &self,
        cpu: &impl Cpu,
        tasks: &mut [Task<J>],
        mut lost: impl FnMut(J, u32),
    ) -> u32 {
        self.backlog.skip_if_behind(|ticks| skip_due(cpu, tasks, ticks, &mut lost))
    }

    /// Sets the length of later ticks (section 5.4), to at least one count. The running tick
    /// keeps its length.
    pub fn set_tick(&self, tick: Counts) {
        self.tick.set(tick.0.max(1));
    }
}

impl Cooperative for Ttc {
    #[inline]
    fn begin_tick(&self, cpu: &impl Cpu) -> Counts {
        self.backlog.begin_tick();
        let tick = Counts(self.tick.get());
        cpu.spend(Step::BeginTick);
        tick
    }

    #[inline]
    fn backlog(&self) -> &Backlog {
        &self.backlog
    }
}
