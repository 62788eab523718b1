//! Stops the application, with its outputs safe, until someone presses reset.
//!
//! A fault makes the outputs safe, notes its cause, and lets a watchdog reset the chip. The next start finds that a
//! watchdog struck, and shows the cause instead of running. So a fault that leaves no code running ends the same way.

use core::mem::MaybeUninit;

use cortex_m::peripheral::DCB;
use cortex_m_rt::exception;
use stm32f1::stm32f103::RCC;

use super::debug::{self, OnHalt};
use super::{make_safe, watchdog};

/// Why the application is not running. Its number is how many times the LED blinks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    NoClock = 1,
    ClockLost = 2,
    Panic = 3,
    HardFault = 4,
    UnexpectedInterrupt = 5,
    /// The schedule stalled, and a handler could still say so.
    Stall = 6,
    /// A watchdog reset the chip, and no handler had run.
    Watchdog = 7,
    /// The application asked to stop.
    Requested = 8,
}

/// The start-up code leaves this section alone, so it outlives a reset.
#[unsafe(link_section = ".uninit.flextt")]
static mut NOTE: MaybeUninit<u32> = MaybeUninit::uninit();

impl Cause {
    const NOTED: [Self; 6] = [
        Self::ClockLost,
        Self::Panic,
        Self::HardFault,
        Self::UnexpectedInterrupt,
        Self::Stall,
        Self::Requested,
    ];

    /// The word that records this cause. An overflowing stack is unlikely to leave it behind.
    const fn note(self) -> u32 {
        0xfa17_ed00 | self as u32
    }
}

/// Can be called from anywhere.
#[inline(always)]
pub fn stop(cause: Cause) -> ! {
    cortex_m::interrupt::disable();
    make_safe();
    await_reset(cause)
}

/// The rest of [`stop`], for when interrupts are masked and the outputs are already safe.
pub fn await_reset(cause: Cause) -> ! {
    write_note(cause.note());
    // With no debugger, a breakpoint would be one more fault.
    if matches!(cause, Cause::Panic | Cause::HardFault) && DCB::is_debugger_attached() {
        debug::configure(OnHalt::Wait);
        cortex_m::asm::bkpt();
    }
    watchdog::starve()
}

/// Fails if the last run ended in a fault, which it then forgets.
pub fn check_last_run(rcc: &RCC) -> Result<(), Cause> {
    let resets = rcc.csr().read();
    rcc.csr().modify(|_, w| w.rmvf().set_bit());
    let has_struck = resets.iwdgrstf().bit_is_set() || resets.wwdgrstf().bit_is_set();
    // SAFETY: no handler is enabled yet. A watchdog strikes only after a start, which has written the note.
    let note = has_struck.then(|| unsafe { (&raw const NOTE).cast::<u32>().read_volatile() });
    write_note(0);
    let Some(note) = note else { return Ok(()) };
    Err(Cause::NOTED.into_iter().find(|cause| cause.note() == note).unwrap_or(Cause::Watchdog))
}

fn write_note(note: u32) {
    // SAFETY: it is one store, and whatever interrupts it never returns.
    unsafe { (&raw mut NOTE).cast::<u32>().write_volatile(note) };
}

#[exception(trampoline = false)]
unsafe fn HardFault() -> ! {
    stop(Cause::HardFault)
}

/// On this chip only the clock security system raises it.
#[exception]
unsafe fn NonMaskableInt() -> ! {
    stop(Cause::ClockLost)
}

#[exception]
fn SysTick() -> ! {
    stop(Cause::Stall)
}

#[exception]
unsafe fn DefaultHandler(_line: i16) -> ! {
    stop(Cause::UnexpectedInterrupt)
}
