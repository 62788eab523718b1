//! 72 MHz, from the 8 MHz that the Nucleo's debugger supplies (section 7.2).

use stm32f1::stm32f103::{FLASH, RCC};

/// The core's clock, and every timer's: APB1 runs at half speed, and its timers at twice that.
pub const CYCLES_PER_MICROSECOND: u32 = 72;

pub fn start(rcc: &RCC, flash: &FLASH) {
    // The input is a clock and not a crystal. The bypass can be set only while HSE is off.
    rcc.cr().modify(|_, w| w.hsebyp().set_bit());
    rcc.cr().modify(|_, w| w.hseon().set_bit());
    while rcc.cr().read().hserdy().bit_is_clear() {}

    // Flash needs two wait states above 48 MHz, and APB1 must stay within 36 MHz.
    flash.acr().modify(|_, w| w.prftbe().set_bit().latency().ws2());
    rcc.cfgr().write(|w| w.pllsrc().hse_div_prediv().pllmul().mul9().ppre1().div2());
    rcc.cr().modify(|_, w| w.pllon().set_bit());
    while rcc.cr().read().pllrdy().bit_is_clear() {}

    rcc.cfgr().modify(|_, w| w.sw().pll());
    while !rcc.cfgr().read().sws().is_pll() {}
}
