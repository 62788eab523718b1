//! The core, and the way to the peripherals.

use core::arch::asm;

use cortex_m::peripheral::NVIC;
use flextt_sched::{Cpu, Spend};
use stm32f1::stm32f103::{Interrupt, Peripherals};

use crate::mask::masked;
use crate::{accounting, clock};

/// Where the applications' steps start in the numbering that the rig and the recorder share.
pub(crate) const FIRST_CONTROL_STEP: u8 = 32;

/// The chip, as the shared code sees it. It has no state, so a handler can make its own.
#[derive(Clone, Copy)]
pub struct Board;

impl Board {
    /// Brings the core up to speed. Call it first.
    pub fn start() -> Self {
        clock::start(&registers().RCC, &registers().FLASH);
        accounting::start();
        Self
    }

    /// Wraps the body of every handler.
    #[inline(always)]
    pub fn handle(body: impl FnOnce(&Self)) {
        accounting::handle(|| body(&Self));
    }
}

#[inline(always)]
pub(crate) fn registers() -> Peripherals {
    // SAFETY: only this crate touches the peripherals. It reads, modifies and writes a register
    // only during set-up, before any handler that shares the register is enabled.
    unsafe { Peripherals::steal() }
}

pub(crate) fn enable(interrupt: Interrupt) {
    // SAFETY: no critical section here depends on masking a single line.
    unsafe { NVIC::unmask(interrupt) }
}

impl Spend<flextt_sched::Step> for Board {
    #[inline(always)]
    fn spend(&self, step: flextt_sched::Step) {
        accounting::close(step as u8);
    }
}

impl Spend<flextt_control::ControlStep> for Board {
    #[inline(always)]
    fn spend(&self, step: flextt_control::ControlStep) {
        accounting::close(FIRST_CONTROL_STEP + step as u8);
    }
}

/// Your own work is neither marked nor recorded, so its time goes to the step that follows it.
impl Spend<flextt_sched::Work> for Board {
    #[inline(always)]
    fn spend(&self, _: flextt_sched::Work) {}
}

impl Cpu for Board {
    #[inline(always)]
    fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        // A pending interrupt ends `wfi` even while it is masked, and is taken on unmasking.
        self.masked(|| {
            if !ready() {
                // SAFETY: it only waits.
                accounting::asleep(|| unsafe { asm!("wfi", options(nomem, nostack, preserves_flags)) });
            }
        });
    }

    #[inline(always)]
    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        masked(section)
    }
}
