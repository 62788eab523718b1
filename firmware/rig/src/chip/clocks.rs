//! Reset and clock control (RM0008 section 7.3), and the flash's wait states (section 3.3.3).

use super::{Access, only, unmodelled};

const HSE_ON: u32 = 1 << 16;
const HSE_BYPASS: u32 = 1 << 18;
const SECURITY_ON: u32 = 1 << 19;
const PLL_ON: u32 = 1 << 24;
/// HSI on, ready, and at its middle trim.
const CR_AT_RESET: u32 = 0x83;
const SWITCH: u32 = 0b11;
const SWITCH_TO_PLL: u32 = 0b10;
/// The PLL on HSE times nine, APB1 at half speed, and the PLL as the system clock.
const FULL_SPEED: u32 = 0b0111 << 18 | 1 << 16 | 0b100 << 8 | SWITCH_TO_PLL;
const PREFETCH_AND_TWO_WAIT_STATES: u32 = 0x12;
/// The bit of CSR that clears the reset flags.
const FORGET_RESETS: u32 = 1 << 24;
/// The internal oscillator runs at 8 MHz.
const HSI_DIVISOR: u32 = 9;

/// What is on the oscillator's pins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum External {
    Clock,
    Crystal,
}

#[derive(Clone, Copy)]
pub struct Oscillators {
    pub external: Option<External>,
    /// The independent watchdog's clock, which the data sheet puts between 30 and 60 kHz.
    pub lsi_hz: u64,
}

impl Oscillators {
    /// With these the watchdog is most likely to strike for nothing.
    pub const FASTEST: Self = Self { external: Some(External::Clock), lsi_hz: 60_000 };
    /// With these the watchdog strikes latest.
    pub const SLOWEST: Self = Self { lsi_hz: 30_000, ..Self::FASTEST };
}

/// A flag of CSR.
#[derive(Clone, Copy)]
pub enum Reset {
    Power = 1 << 27,
    IndependentWatchdog = 1 << 29,
    WindowWatchdog = 1 << 30,
}

/// A bit of one of the three clock-enable registers.
#[derive(Clone, Copy)]
pub enum Gate {
    Ahb(u32),
    Apb2(u32),
    Apb1(u32),
}

pub struct Clocks {
    external: Option<External>,
    resets: u32,
    control: u32,
    configuration: u32,
    /// AHBENR, APB2ENR and APB1ENR.
    enables: [u32; 3],
    /// The enables as they were when last read. A write may not have arrived before then.
    settled_enables: [u32; 3],
    flash_control: u32,
}

impl Clocks {
    pub fn new(external: Option<External>) -> Self {
        Self {
            external,
            resets: Reset::Power as u32,
            control: CR_AT_RESET,
            configuration: 0,
            enables: [0x14, 0, 0],
            settled_enables: [0x14, 0, 0],
            flash_control: 0x30,
        }
    }

    pub fn reset(&mut self, reset: Reset) {
        *self = Self { resets: self.resets | reset as u32, ..Self::new(self.external) };
    }

    /// How many cycles at 72 MHz one of the core's lasts.
    pub fn clock_divisor(&self) -> u32 {
        if self.configuration & SWITCH == SWITCH_TO_PLL { 1 } else { HSI_DIVISOR }
    }

    /// The clock security system falls back on the internal oscillator (section 7.2.7).
    pub fn lose_external(&mut self) -> Access<()> {
        if self.control & SECURITY_ON == 0 {
            return Err("the core has stopped with its clock".into());
        }
        self.external = None;
        self.control &= !(HSE_ON | PLL_ON);
        self.configuration &= !SWITCH;
        Ok(())
    }

    pub fn require(&self, gate: Gate) -> Access<()> {
        let (register, bit) = match gate {
            Gate::Ahb(bit) => (0, bit),
            Gate::Apb2(bit) => (1, bit),
            Gate::Apb1(bit) => (2, bit),
        };
        match [self.enables, self.settled_enables].map(|enables| enables[register] >> bit & 1) {
            [0, _] => Err("this peripheral's clock is off".into()),
            [_, 0] => Err("this peripheral's clock was not read back".into()),
            _ => Ok(()),
        }
    }

    pub fn require_full_speed(&self) -> Access<()> {
        if self.configuration == FULL_SPEED {
            Ok(())
        } else {
            Err("the core and timers are not at 72 MHz".into())
        }
    }

    pub fn access(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        // Each oscillator is ready as soon as it is on, if it is set for what is there.
        let expected = if self.control & HSE_BYPASS != 0 { External::Clock } else { External::Crystal };
        let hse_ready = self.control & HSE_ON != 0 && self.external == Some(expected);
        let pll_ready = hse_ready && self.control & PLL_ON != 0;
        match (offset, written) {
            (0x00, None) => {
                return Ok(self.control | u32::from(hse_ready) << 17 | u32::from(pll_ready) << 25);
            }
            (0x00, Some(value)) => {
                let frozen = if self.control & HSE_ON != 0 { HSE_BYPASS } else { 0 };
                let value = only(
                    CR_AT_RESET | HSE_ON | HSE_BYPASS | SECURITY_ON | PLL_ON,
                    value & !(1 << 17 | 1 << 25),
                )?;
                self.control = value & !frozen | self.control & frozen;
            }
            (0x04, None) => return Ok(self.configuration | (self.configuration & SWITCH) << 2),
            (0x04, Some(value)) => {
                if self.control & PLL_ON != 0 && (value ^ self.configuration) >> 16 != 0 {
                    return Err("the PLL cannot be set while it is on".into());
                }
                if value & SWITCH == SWITCH_TO_PLL
                    && !(pll_ready && self.flash_control & 0x1f == PREFETCH_AND_TWO_WAIT_STATES)
                {
                    return Err(
                        "the PLL must be ready, and flash must have prefetch and two wait states".into()
                    );
                }
                self.configuration = value & !(SWITCH << 2);
            }
            (0x14 | 0x18 | 0x1c, Some(value)) => self.enables[(offset as usize - 0x14) / 4] = value,
            (0x14 | 0x18 | 0x1c, None) => {
                self.settled_enables = self.enables;
                return Ok(self.enables[(offset as usize - 0x14) / 4]);
            }
            (0x24, None) => return Ok(self.resets),
            (0x24, Some(value)) if value & !self.resets == FORGET_RESETS => self.resets = 0,
            _ => return unmodelled(),
        }
        Ok(0)
    }

    pub fn flash_wait_states(&self) -> u32 {
        self.flash_control & 0b111
    }

    pub fn access_flash_control(&mut self, written: Option<u32>) -> Access<u32> {
        self.flash_control = only(0x37, written.unwrap_or(self.flash_control))?;
        Ok(self.flash_control)
    }
}
