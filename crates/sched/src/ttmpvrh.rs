//! The multi-phase hybrid scheduler with variable-rate pre-emption (section 8.3).
//!
//! The *base period* is the highest common factor of the phases' ticks. The timer interrupts a
//! whole number of times in each, and every interrupt runs the one pre-empting task. So that task
//! keeps its period across phases, but no tick can vary, and if the task hangs everything stops.

use core::num::NonZeroU8;

use crate::{Cooperative, Counts, Cpu, Phase, Preemptive, Ticker, Timer, Ttmpc, Word};

/// A [`Ttmpc`] with fixed ticks, and one pre-empting task in its handler.
#[derive(Debug)]
pub struct Ttmpvrh<P> {
    ticker: Ticker,
    cooperative: Ttmpc<P>,
    requested_rate: Word,
    /// Worked out when the scheduler starts.
    base_period: Word,
    left_of_tick: Word,
    left_of_base: Word,
    interrupts_left_in_base: Word,
}

impl<P: AsRef<[Phase]>> Ttmpvrh<P> {
    /// A scheduler whose pre-empting task runs `rate` times in each base period.
    pub const fn new(phases: P, rate: NonZeroU8) -> Self {
        Self {
            ticker: Ticker::new(),
            cooperative: Ttmpc::new(phases),
            requested_rate: Word::new(rate.get() as u32),
            base_period: Word::new(0),
            left_of_tick: Word::new(0),
            left_of_base: Word::new(0),
            interrupts_left_in_base: Word::new(0),
        }
    }

    /// Requests the first interrupt.
    ///
    /// # Panics
    /// If there is no phase, or one's tick can vary.
    pub fn start(&self, timer: &impl Timer) {
        let ticks =
            self.cooperative.phases().iter().map(|phase| phase.fixed_tick().expect("ticks are fixed"));
        self.base_period.set(ticks.reduce(highest_common_factor).expect("there is a phase").0);
        self.ticker.start(timer);
    }

    /// The base period, once the scheduler has started.
    pub fn base_period(&self) -> Counts {
        Counts(self.base_period.get())
    }

    /// Runs the pre-empting task `rate` times in each base period, from the next one on. Where the
    /// rate does not divide the base period, the task's periods differ by a count.
    pub fn set_rate(&self, rate: NonZeroU8) {
        self.requested_rate.set(rate.get().into());
    }

    /// The body of the timer's handler. `preempt` is told how long it is until its next release.
    #[inline]
    pub fn on_interrupt(&self, cpu: &impl Cpu, timer: &impl Timer, preempt: impl FnOnce(Counts)) {
        let mut period = Counts::ZERO;
        let begin_period = || {
            period = self.begin_period(cpu);
            period
        };
        if self.ticker.on_interrupt(cpu, timer, begin_period) {
            preempt(period);
        }
    }

    /// The scheduler of the cooperative tasks, which the main loop dispatches.
    pub fn cooperative(&self) -> &Ttmpc<P> {
        &self.cooperative
    }

    fn begin_period(&self, cpu: &impl Cpu) -> Counts {
        if self.interrupts_left_in_base.get() == 0 {
            let base = self.base_period.get();
            let left_of_tick = match self.left_of_tick.get() {
                0 => self.cooperative.begin_tick(cpu).0,
                left => left,
            };
            self.left_of_tick.set(left_of_tick - base);
            self.left_of_base.set(base);
            self.interrupts_left_in_base.set(self.requested_rate.get().min(base));
        }
        let (left, interrupts) = (self.left_of_base.get(), self.interrupts_left_in_base.get());
        self.left_of_base.set(left - left / interrupts);
        self.interrupts_left_in_base.set(interrupts - 1);
        Counts(left / interrupts)
    }
}

impl<P> Preemptive for Ttmpvrh<P> {
    fn time_to_next_preemption(&self, timer: &impl Timer) -> Counts {
        self.ticker.time_to_next_tick(timer)
    }
}

fn highest_common_factor(Counts(mut a): Counts, Counts(mut b): Counts) -> Counts {
    while b > 0 {
        (a, b) = (b, a % b);
    }
    Counts(a)
}
