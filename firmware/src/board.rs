//! The core, and the way to the peripherals.

use core::arch::asm;

use cortex_m::peripheral::NVIC;
use flextt_sched::{Cpu, Spend};
use stm32f1::stm32f103::{Interrupt, Peripherals};
use stm32f1::{Readable, Reg, W, Writable};

use crate::debug::{self, OnHalt};
use crate::mask::masked;
use crate::{Limit, accounting, clock, fault, led, safe_state, supervisor};

/// Where the applications' steps start in the numbering that the rig and the recorder share.
pub(crate) const FIRST_CONTROL_STEP: u8 = 32;

/// The highest priority is left to the watchdogs, so that they can interrupt a handler that is stuck.
/// The chip keeps the top four bits.
#[derive(Clone, Copy)]
pub(crate) enum Priority {
    High = 0x10,
    Middle = 0x20,
    Low = 0x30,
}

/// The chip, as the shared code sees it. It has no state, so a handler can make its own.
#[derive(Clone, Copy)]
pub struct Board;

impl Board {
    /// A limit for [`Self::start`] that suits any scheduler: even in a long wait, its timer interrupts every 50 ms.
    pub const MAX_SILENCE: Limit = Limit::from_ms(55);

    /// Brings the core up to speed and starts the watchdogs. Call it first. The application is stopped if one of its
    /// timers is ever silent for `max_silence`.
    ///
    /// With no clock, or after a fault, it blinks the LED instead and never returns.
    pub fn start(max_silence: Limit) -> Self {
        let chip = registers();
        safe_state::prepare();
        debug::configure(if cfg!(feature = "breakpoints") { OnHalt::Wait } else { OnHalt::Reset });
        if let Err(cause) =
            fault::check_last_run(&chip.RCC).and_then(|()| clock::start(&chip.RCC, &chip.FLASH))
        {
            safe_state::pull_down();
            led::show(cause);
        }
        supervisor::start(max_silence);
        accounting::start();
        Self
    }

    /// Wraps the body of the handler of `line`.
    #[inline(always)]
    pub fn handle(line: Interrupt, body: impl FnOnce(&Self)) {
        accounting::handle(|| {
            body(&Self);
            supervisor::note_interrupt(line);
        });
    }
}

#[inline(always)]
pub(crate) fn registers() -> Peripherals {
    // SAFETY: only this crate touches the peripherals. It reads, modifies and writes a register
    // only during set-up, before any handler that shares the register is enabled.
    unsafe { Peripherals::steal() }
}

/// Sets bits of a clock-enable register.
#[inline(always)]
pub(crate) fn enable_clocks<R: Readable + Writable>(
    register: &Reg<R>,
    clocks: impl FnOnce(&mut W<R>) -> &mut W<R>,
) {
    register.modify(|_, w| clocks(w));
    // A clock reaches its peripheral only once the write is done.
    register.read();
}

/// Lets a timer interrupt, which it must then keep doing.
pub(crate) fn enable(timer: Interrupt, priority: Priority) {
    // SAFETY: no critical section here depends on priorities.
    unsafe { cortex_m::Peripherals::steal().NVIC.set_priority(timer, priority as u8) };
    supervisor::expect(timer);
    unmask(timer);
}

pub(crate) fn unmask(interrupt: Interrupt) {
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
                let wait = || unsafe { asm!("wfi", options(nomem, nostack, preserves_flags)) };
                supervisor::asleep(|| accounting::asleep(wait));
            }
        });
    }

    #[inline(always)]
    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        masked(section)
    }
}
