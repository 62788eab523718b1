//! Decides whether the schedule is healthy, each time that the main loop goes to sleep with no work left.
//!
//! The [`watchdog`] is fed there, and only if every timer's handler has run since the last feed. Its limit has to
//! outlast the longest sleep, which is far longer than a coil should charge. So the window watchdog (section 20) also
//! limits each spell awake. Its early warning stops the application, and if that cannot run, it resets the chip.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU8, AtomicU32};

use stm32f1::stm32f103::{self, Interrupt, interrupt};

use crate::board::{enable_clocks, registers, unmask};
use crate::clock::CYCLES_PER_MICROSECOND;
use crate::fault::{self, Cause};
use crate::watchdog::{self, Limit};

/// The longest that tasks and handlers together may keep the core from sleeping. It can be up to 56 ms.
const MAX_AWAKE_US: u32 = 2500;

/// The window watchdog counts every 4,096 × 8 cycles of APB1, which runs at half speed.
const COUNT_US: u32 = 4096 * 8 * 2 / CYCLES_PER_MICROSECOND;
/// The window watchdog warns on reaching this count, and resets the chip one count later.
const WARNING_COUNT: u8 = 0x40;
/// The count for a sleep. It is over 56 ms from the warning, and no timer waits more than 50 ms to interrupt.
const ASLEEP_COUNT: u8 = 0x7f;
/// The count for a spell awake, with one to spare because the first can come at once.
const AWAKE_COUNT: u8 = WARNING_COUNT + 1 + MAX_AWAKE_US.div_ceil(COUNT_US) as u8;
const _: () = assert!(WARNING_COUNT < AWAKE_COUNT && AWAKE_COUNT <= ASLEEP_COUNT);

/// The timers that must interrupt, and those yet to. Each has a byte, so its handler needs only one store.
struct RollCall {
    expected: AtomicU32,
    silent: AtomicU32,
}

static ROLL_CALL: RollCall = RollCall { expected: AtomicU32::new(0), silent: AtomicU32::new(0) };

#[inline(always)]
const fn byte_of(line: Interrupt) -> Option<usize> {
    match line {
        Interrupt::TIM2 => Some(0),
        Interrupt::TIM3 => Some(1),
        Interrupt::TIM4 => Some(2),
        _ => None,
    }
}

/// Every timer must interrupt within `limit`. The set-up that follows has as long.
#[inline(never)]
pub fn start(limit: Limit) {
    watchdog::start(limit);
    enable_clocks(registers().RCC.apb1enr(), |w| w.wwdgen().set_bit());
    window().cfr().write(|w| w.wdgtb().div8().w().set(ASLEEP_COUNT).ewi().set_bit());
    count_down_from(ASLEEP_COUNT);
    // The counter runs before it is armed, and may have passed the warning.
    window().sr().write(|w| w.ewif().clear_bit());
    cortex_m::peripheral::NVIC::unpend(Interrupt::WWDG);
    unmask(Interrupt::WWDG);
}

/// From now on, the schedule is healthy only if this timer keeps interrupting. Call it during set-up.
pub fn expect(line: Interrupt) {
    let byte = byte_of(line).map_or(0, |index| 1 << (8 * index));
    ROLL_CALL.expected.store(ROLL_CALL.expected.load(Relaxed) | byte, Relaxed);
}

#[inline(always)]
pub fn note_interrupt(line: Interrupt) {
    if let Some(index) = byte_of(line) {
        // SAFETY: the byte lies within the word, which is otherwise used only with interrupts masked.
        unsafe { AtomicU8::from_ptr(ROLL_CALL.silent.as_ptr().cast::<u8>().add(index)) }.store(0, Relaxed);
    }
}

/// Call it with interrupts masked, and only when no work is waiting.
#[inline(always)]
pub fn asleep(sleep: impl FnOnce()) {
    if ROLL_CALL.silent.load(Relaxed) == 0 {
        ROLL_CALL.silent.store(ROLL_CALL.expected.load(Relaxed), Relaxed);
        watchdog::feed();
    }
    count_down_from(ASLEEP_COUNT);
    sleep();
    count_down_from(AWAKE_COUNT);
}

/// Holds the reset off for a moment, once the application has stopped and its outputs are safe.
#[cfg(feature = "dwt-costs")]
pub fn postpone_reset() {
    watchdog::feed();
    count_down_from(ASLEEP_COUNT);
}

#[inline(always)]
fn count_down_from(count: u8) {
    window().cr().write(|w| w.wdga().set_bit().t().set(count));
}

#[inline(always)]
fn window() -> stm32f103::WWDG {
    // SAFETY: only this module uses it. Taking it alone saves the store that `registers` makes.
    unsafe { stm32f103::WWDG::steal() }
}

#[interrupt]
fn WWDG() -> ! {
    fault::stop(Cause::Stall)
}
