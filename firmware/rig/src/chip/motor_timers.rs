//! TIM3 counting a quadrature encoder (RM0008 section 15.3.12), and TIM1 making a PWM (14.3.10).
//!
//! Each is modelled in that one mode. Its set-up is a list of registers and the only values they
//! may be given, and it works once all have been written.

use super::{Access, unmodelled};

pub struct FixedModeTimer<const N: usize> {
    set_up: [(u32, u32); N],
    is_written: [bool; N],
}

/// CCMR1: each channel on its own input. SMCR: both edges of both. ARR: the whole range. CR1: on.
pub const ENCODER: FixedModeTimer<4> =
    FixedModeTimer::new([(0x18, 0x0101), (0x08, 0b011), (0x2c, 0xffff), (0x00, 1)]);
/// ARR: 30 kHz. CCMR1: PWM mode 1, with a preload. CCER: channel 1 on. CR1: on.
pub const PWM: FixedModeTimer<5> =
    FixedModeTimer::new([(0x2c, 2399), (0x18, 0b110 << 4 | 1 << 3), (0x20, 1), (0x44, PWM_ON), (0x00, 1)]);
/// In BDTR: without the main output enable the pin is low, and does not float.
pub const PWM_OFF: u32 = 1 << 10;
pub const PWM_ON: u32 = 1 << 15 | PWM_OFF;

impl<const N: usize> FixedModeTimer<N> {
    const fn new(set_up: [(u32, u32); N]) -> Self {
        Self { set_up, is_written: [false; N] }
    }

    pub fn set(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        let Some(index) = self.set_up.iter().position(|&(at, value)| (at, Some(value)) == (offset, written))
        else {
            return unmodelled();
        };
        self.is_written[index] = true;
        Ok(0)
    }

    pub fn require_running(&self, are_pins_set: bool) -> Access<()> {
        if are_pins_set && self.is_written == [true; N] {
            Ok(())
        } else {
            Err("the timer or its pins are not set up".into())
        }
    }
}
