//! General-purpose timers as free-running counters with one compare channel (section 15.3.8).

use flextt_control::motor::PREEMPTION_COUNT_US;
use flextt_sched::{Counts, Stamp, Timer};
use stm32f1::stm32f103::{Interrupt, tim2};

use crate::board::{enable, registers};
use crate::clock::CYCLES_PER_MICROSECOND;

/// Sets a stopped timer to count in steps of `micros`.
pub(crate) fn prescale(timer: &tim2::RegisterBlock, micros: Counts) {
    timer.psc().write(|w| w.psc().set((micros.0 * CYCLES_PER_MICROSECOND - 1) as u16));
    timer.arr().write(|w| w.arr().set(u16::MAX));
    // The prescaler is buffered, and only an update event loads it.
    timer.egr().write(|w| w.ug().set_bit());
}

/// Channel 1 of a timer. From reset it is a compare that drives no pin and has no preload.
pub(crate) struct Compare<'a>(pub &'a tim2::RegisterBlock);

impl Compare<'_> {
    pub fn prepare(&self, micros: Counts) {
        prescale(self.0, micros);
        // Out of the way of the start, at which the first interrupt is requested by hand.
        self.interrupt_at(Stamp(u16::MAX));
        self.0.dier().write(|w| w.cc1ie().set_bit());
    }
}

impl Timer for Compare<'_> {
    #[inline(always)]
    fn counter(&self) -> Stamp {
        Stamp(self.0.cnt().read().cnt().bits())
    }

    #[inline(always)]
    fn interrupt_at(&self, at: Stamp) {
        self.0.ccr1().write(|w| w.ccr().set(at.0));
        // Writing a one leaves a flag alone, and this writes ones to all the others.
        self.0.sr().write(|w| w.cc1if().clear());
    }

    #[inline(always)]
    fn interrupt_now(&self) {
        self.0.egr().write(|w| w.cc1g().set_bit());
    }
}

/// TIM4, counting microseconds. Its interrupt is `TIM4`.
pub struct TickTimer;

impl TickTimer {
    /// Gets the timer ready. It starts when [`Self::run`] is called.
    pub fn prepare() -> Self {
        registers().RCC.apb1enr().modify(|_, w| w.tim4en().set_bit());
        let micros = if cfg!(feature = "wrong-prescaler") { 2 } else { 1 };
        Compare(&registers().TIM4).prepare(Counts(micros));
        enable(Interrupt::TIM4);
        Self
    }

    /// Starts counting from zero.
    #[inline(always)]
    pub fn run(&self) {
        registers().TIM4.cr1().write(|w| w.cen().set_bit());
    }
}

/// TIM2, counting for the motor's pre-emptive scheduler. Its interrupt is `TIM2`.
pub struct PreemptionTimer;

impl PreemptionTimer {
    /// Gets the timer ready, with a priority below the tick's (Figure 8-3 of the thesis).
    pub fn prepare() -> Self {
        registers().RCC.apb1enr().modify(|_, w| w.tim2en().set_bit());
        Compare(&registers().TIM2).prepare(Counts(PREEMPTION_COUNT_US));
        enable_below_the_tick(Interrupt::TIM2);
        Self
    }

    /// Starts counting from zero.
    #[inline(always)]
    pub fn run(&self) {
        registers().TIM2.cr1().write(|w| w.cen().set_bit());
    }
}

/// TIM3, counting microseconds for an engine application's own events. Its interrupt is `TIM3`.
pub struct EventTimer;

impl EventTimer {
    /// Starts counting from zero, with a priority below the tick's.
    pub fn start() -> Self {
        registers().RCC.apb1enr().modify(|_, w| w.tim3en().set_bit());
        Compare(&registers().TIM3).prepare(Counts(1));
        enable_below_the_tick(Interrupt::TIM3);
        registers().TIM3.cr1().write(|w| w.cen().set_bit());
        Self
    }
}

fn enable_below_the_tick(interrupt: Interrupt) {
    // SAFETY: no critical section here depends on priorities. The chip keeps the top four bits.
    unsafe { cortex_m::Peripherals::steal().NVIC.set_priority(interrupt, 0x10) };
    enable(interrupt);
}

/// Implements [`Timer`] for a unit struct, on channel 1 of a peripheral.
macro_rules! timer_on {
    ($timer:ty, $peripheral:ident) => {
        impl flextt_sched::Timer for $timer {
            #[inline(always)]
            fn counter(&self) -> flextt_sched::Stamp {
                $crate::timer::Compare(&registers().$peripheral).counter()
            }

            #[inline(always)]
            fn interrupt_at(&self, at: flextt_sched::Stamp) {
                $crate::timer::Compare(&registers().$peripheral).interrupt_at(at);
            }

            #[inline(always)]
            fn interrupt_now(&self) {
                $crate::timer::Compare(&registers().$peripheral).interrupt_now();
            }
        }
    };
}

timer_on!(TickTimer, TIM4);
timer_on!(PreemptionTimer, TIM2);
timer_on!(EventTimer, TIM3);
