//! The time-triggered hybrid scheduler (sections 3.2.3 and 8.1).

use crate::task::run_due;
use crate::{Cooperative, Counts, Cpu, Preemptive, Task, Ticker, Timer, Ttc, Word};

/// A [`Ttc`] whose timer interrupts several times a tick, to run pre-empting tasks in the handler.
/// Neither group of tasks pre-empts its own members.
#[derive(Debug)]
pub struct Tth {
    ticker: Ticker,
    cooperative: Ttc,
    interrupt_period: Counts,
    left_of_tick: Word,
}

impl Tth {
    /// A scheduler that interrupts every `interrupt_period`. A cooperative tick is rounded up to
    /// a whole number of those.
    ///
    /// # Panics
    /// If either period is zero.
    pub const fn new(interrupt_period: Counts, tick: Counts) -> Self {
        assert!(interrupt_period.0 > 0, "interrupts are at least one count apart");
        Self {
            ticker: Ticker::new(),
            cooperative: Ttc::new(tick),
            interrupt_period,
            left_of_tick: Word::new(0),
        }
    }

    /// Requests the first interrupt.
    pub fn start(&self, timer: &impl Timer) {
        self.ticker.start(timer);
    }

    /// The body of the timer's handler. The periods of the `preempting` tasks count interrupts.
    #[inline]
    pub fn on_interrupt<J: Copy>(
        &self,
        cpu: &impl Cpu,
        timer: &impl Timer,
        preempting: &mut [Task<J>],
        run: impl FnMut(J),
    ) {
        let begin_period = || {
            let left = match Counts(self.left_of_tick.get()) {
                Counts::ZERO => self.cooperative.begin_tick(cpu),
                left => left,
            };
            self.left_of_tick.set(left.saturating_sub(self.interrupt_period).0);
            self.interrupt_period
        };
        if self.ticker.on_interrupt(cpu, timer, begin_period) {
            run_due(cpu, preempting, run);
        }
    }

    /// The scheduler of the cooperative tasks, which the main loop dispatches.
    pub fn cooperative(&self) -> &Ttc {
        &self.cooperative
    }
}

impl Preemptive for Tth {
    fn time_to_next_preemption(&self, timer: &impl Timer) -> Counts {
        self.ticker.time_to_next_tick(timer)
    }
}
