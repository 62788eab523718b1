//! The multi-phase hybrid scheduler with variable-rate pre-emption (section 8.3).
//!
//! The *base period* is the highest common factor of the phases' ticks. The timer interrupts a
//! whole number of times in each, and every interrupt runs the one pre-empting task. So that task
//! keeps its period across phases, but no tick can vary, and if the task hangs everything stops.

use core::fmt;
use core::num::NonZeroU8;

use crate::{Cooperative, Counts, Cpu, Phase, PhaseId, Preemptive, Ticker, Timer, Ttmpc, Word};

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

/// Why some phases do not suit a [`Ttmpvrh`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PhasesError {
    /// There is no phase.
    Empty,
    /// This phase's tick can vary.
    VaryingTick(PhaseId),
    /// This phase goes on to one that is not there.
    MissingNext(PhaseId),
    /// There are more than a [`PhaseId`] can name.
    TooMany,
}

impl fmt::Display for PhasesError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("there is no phase"),
            Self::VaryingTick(PhaseId(phase)) => write!(f, "phase {phase}'s tick can vary"),
            Self::MissingNext(PhaseId(phase)) => write!(f, "phase {phase} goes on to one that is not there"),
            Self::TooMany => f.write_str("there are more than 256 phases"),
        }
    }
}

impl core::error::Error for PhasesError {}

impl<P: AsRef<[Phase]>> Ttmpvrh<P> {
    /// A scheduler whose pre-empting task runs `rate` times in each base period, if `phases` suit it.
    pub fn try_new(phases: P, rate: NonZeroU8) -> Result<Self, PhasesError> {
        let all = phases.as_ref();
        base_period(all)?;
        u8::try_from(all.len() - 1).map_err(|_| PhasesError::TooMany)?;
        match all.iter().position(|phase| phase.next().is_some_and(|next| usize::from(next.0) >= all.len())) {
            Some(index) => Err(PhasesError::MissingNext(PhaseId(index as u8))),
            None => Ok(Self::new(phases, rate)),
        }
    }

    /// As [`Self::try_new`], but for a `static`, with nothing checked until it starts.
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
    /// If there is no phase, or one's tick can vary. One from [`Self::try_new`] never does.
    pub fn start(&self, timer: &impl Timer) {
        self.base_period
            .set(base_period(self.cooperative.phases()).expect("the phases have a base period").0);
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

fn base_period(phases: &[Phase]) -> Result<Counts, PhasesError> {
    let with_tick = |base, (index, phase): (usize, &Phase)| {
        let tick = phase.fixed_tick().ok_or(PhasesError::VaryingTick(PhaseId(index as u8)))?;
        Ok(highest_common_factor(base, tick))
    };
    match phases.iter().enumerate().try_fold(Counts::ZERO, with_tick)? {
        Counts::ZERO => Err(PhasesError::Empty),
        base => Ok(base),
    }
}

fn highest_common_factor(Counts(mut a): Counts, Counts(mut b): Counts) -> Counts {
    while b > 0 {
        (a, b) = (b, a % b);
    }
    Counts(a)
}
