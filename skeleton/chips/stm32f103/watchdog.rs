//! Stops the application unless it is fed in time. Feed it only when the schedule has shown that it is healthy.
//!
//! It has two stages. SysTick interrupts at the limit, so that the outputs are driven to their safe level. That
//! cannot happen while interrupts are masked or a handler of the highest priority is stuck, so the independent
//! watchdog (RM0008, section 19) resets the chip a little later, and the pins float.

use cortex_m::peripheral::SYST;
use cortex_m::peripheral::syst::SystClkSource;
use stm32f1::stm32f103::IWDG;

use super::clock::CYCLES_PER_MICROSECOND;

/// SysTick's slower clock is an eighth of the core's.
pub const CYCLES_PER_SYSTICK_COUNT: u32 = 8;
const SYSTICK_COUNTS_PER_MS: u32 = CYCLES_PER_MICROSECOND * 1000 / CYCLES_PER_SYSTICK_COUNT;
const MAX_SYSTICK_COUNTS: u32 = 1 << 24;
/// The independent watchdog has its own oscillator, which can be anywhere from 30 to 60 kHz.
const FASTEST_LSI_CYCLES_PER_MS: u32 = 60;
const MAX_IWDG_COUNTS: u32 = 1 << 12;
/// How long the first stage has to make the outputs safe before the second can strike.
const GRACE_MS: u32 = 1;
/// New settings take five cycles of that oscillator, once it has started. These polls last ten times as long.
const MAX_POLLS: u32 = 50_000;

/// The longest time between two feeds. The reset comes from 1 ms after it to a little over twice as late.
#[derive(Clone, Copy)]
pub struct Limit {
    ms: u32,
}

impl Limit {
    /// Over 1,864 ms, which is SysTick's range, only the reset is left.
    pub const fn from_ms(ms: u32) -> Self {
        assert!(0 < ms && ms <= 17_000, "the watchdog's limit is from 1 ms to 17 s");
        Self { ms }
    }
}

/// Call it once. Only a reset stops the watchdog.
pub fn start(limit: Limit) {
    start_reset(limit.ms + GRACE_MS);
    let counts = limit.ms * SYSTICK_COUNTS_PER_MS;
    if counts <= MAX_SYSTICK_COUNTS {
        // From reset it has the highest priority.
        let mut systick = systick();
        systick.set_clock_source(SystClkSource::External);
        systick.set_reload(counts - 1);
        systick.clear_current();
        systick.enable_interrupt();
        systick.enable_counter();
    }
    feed();
}

#[inline(always)]
pub fn feed() {
    // SAFETY: any write restarts the count. Stealing the handle would cost another store.
    unsafe { (*SYST::PTR).cvr.write(0) };
    iwdg().kr().write(|w| w.key().feed());
}

/// Waits for the reset. If the watchdog had not been started, that takes up to 550 ms.
pub fn starve() -> ! {
    iwdg().kr().write(|w| w.key().start());
    loop {
        cortex_m::asm::nop();
    }
}

fn start_reset(least_ms: u32) {
    let (mut prescaler, mut counts) = (0, (least_ms * FASTEST_LSI_CYCLES_PER_MS).div_ceil(4));
    while counts >= MAX_IWDG_COUNTS {
        (prescaler, counts) = (prescaler + 1, counts.div_ceil(2));
    }
    let iwdg = iwdg();
    iwdg.kr().write(|w| w.key().start());
    iwdg.kr().write(|w| w.key().unlock());
    iwdg.pr().write(|w| w.pr().set(prescaler));
    iwdg.rlr().write(|w| w.rl().set(counts as u16));
    // A feed before they have arrived would load the old count.
    _ = (0..MAX_POLLS).any(|_| iwdg.sr().read().bits() == 0);
}

#[inline(always)]
fn iwdg() -> IWDG {
    // SAFETY: only this module uses it.
    unsafe { IWDG::steal() }
}

#[inline(always)]
pub(super) fn systick() -> SYST {
    // SAFETY: it is the watchdog's, or the LED's if the application never starts.
    unsafe { cortex_m::Peripherals::steal().SYST }
}
