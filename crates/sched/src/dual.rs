//! A cooperative scheduler beside a [`Ttp`] (section 8.4).

use crate::{Cooperative, Cpu, Slot, TaskId, Ticker, Timer, Ttp};

/// Each scheduler has its own timer (Figure 8-2). Give the tick's interrupt the higher priority:
/// ticks are then counted even while a pre-empting task hangs.
#[derive(Debug)]
pub struct Dual<C, S> {
    ticker: Ticker,
    cooperative: C,
    preemptive: Ttp<S>,
}

impl<C: Cooperative, S: AsRef<[Slot]>> Dual<C, S> {
    /// A pair that has not started.
    pub const fn new(cooperative: C, preemptive: Ttp<S>) -> Self {
        Self { ticker: Ticker::new(), cooperative, preemptive }
    }

    /// Call it once, when both timers have just started.
    pub fn start(&self, cpu: &impl Cpu, tick_timer: &impl Timer, preemption_timer: &impl Timer) {
        self.ticker.start(tick_timer);
        self.preemptive.start(cpu, preemption_timer);
    }

    /// The body of the tick timer's handler. For the pre-emption timer's, call [`Ttp::on_interrupt`].
    #[inline]
    pub fn on_tick_interrupt(&self, cpu: &impl Cpu, tick_timer: &impl Timer) {
        self.ticker.on_interrupt(cpu, tick_timer, || self.cooperative.begin_tick(cpu));
    }

    /// The scheduler that the main loop dispatches.
    pub fn cooperative(&self) -> &C {
        &self.cooperative
    }

    /// The scheduler of the pre-empting tasks.
    pub fn preemptive(&self) -> &Ttp<S> {
        &self.preemptive
    }
}

/// The tick is one more pre-empting task (Figure 8-4). That saves a timer and keeps the two
/// schedulers in step, but a pre-empting task that hangs stops the tick.
#[derive(Debug)]
pub struct SingleTimerDual<C, S> {
    cooperative: C,
    preemptive: Ttp<S>,
}

impl<C: Cooperative, S: AsRef<[Slot]>> SingleTimerDual<C, S> {
    /// The slot that the tick takes over. It is the first, so that a tick wins a tie.
    pub const TICK: TaskId = TaskId(0);

    /// A pair that has not started. `preemptive`'s first slot is for the tick.
    pub const fn new(cooperative: C, preemptive: Ttp<S>) -> Self {
        Self { cooperative, preemptive }
    }

    /// Call it once, when the timer has just started.
    pub fn start(&self, cpu: &impl Cpu, timer: &impl Timer) {
        self.preemptive.fill_from_start(Self::TICK);
        self.preemptive.start(cpu, timer);
    }

    /// The body of the timer's handler.
    #[inline]
    pub fn on_interrupt(&self, cpu: &impl Cpu, timer: &impl Timer, run: impl FnOnce(TaskId)) {
        self.preemptive.on_interrupt(cpu, timer, |task| match task == Self::TICK {
            true => self.preemptive.set_period(cpu, task, self.cooperative.begin_tick(cpu)),
            false => run(task),
        });
    }

    /// The scheduler that the main loop dispatches.
    pub fn cooperative(&self) -> &C {
        &self.cooperative
    }

    /// The scheduler of the pre-empting tasks, and of the tick.
    pub fn preemptive(&self) -> &Ttp<S> {
        &self.preemptive
    }
}
