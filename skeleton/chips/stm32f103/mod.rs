//! A Nucleo-F103RB.

mod clock;

use stm32f1::stm32f103::Peripherals;

const _: () = assert!(clock::CYCLES_PER_MICROSECOND * 1_000_000 == crate::schedule::CLOCK_HZ);

/// Brings the core up to speed.
pub fn start() {
    // SAFETY: nothing else has begun, and no register is kept.
    let peripherals = unsafe { Peripherals::steal() };
    clock::start(&peripherals.RCC, &peripherals.FLASH);
}
