//! A general-purpose timer as a free-running counter with one compare channel (RM0008, section 15.3.8).

use flextt_sched::{Stamp, Timer};
use stm32f1::stm32f103::tim2;

/// Sets a stopped timer to count once in this many `cycles`.
pub fn prescale(timer: &tim2::RegisterBlock, cycles: u32) {
    timer.psc().write(|w| w.psc().set((cycles - 1) as u16));
    timer.arr().write(|w| w.arr().set(u16::MAX));
    // The prescaler is buffered, and only an update event loads it.
    timer.egr().write(|w| w.ug().set_bit());
}

/// Channel 1 of a timer. From reset it is a compare that drives no pin and has no preload.
pub struct Compare<'a>(pub &'a tim2::RegisterBlock);

impl Compare<'_> {
    pub fn prepare(&self, cycles: u32) {
        prescale(self.0, cycles);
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
