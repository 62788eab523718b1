//! The cycle counter (ARMv7-M Architecture Reference Manual, section C1.8), and what the chip does under a debugger
//! (RM0008 section 31.16.3).

use super::{Access, only, unmodelled};

/// The bits that enable the cycle counter, in DEMCR and in DWT_CTRL.
const COUNTING: [u32; 2] = [1 << 24, 1];

/// A bit of DBGMCU_CR.
#[derive(Clone, Copy)]
pub enum Setting {
    ReachableAsleep = 1,
    HaltStopsIwdg = 1 << 8,
    HaltStopsWwdg = 1 << 9,
    HaltStopsTim1 = 1 << 10,
}

/// The debug registers, which a reset leaves alone.
#[derive(Clone, Copy, Default)]
pub struct DebugUnit {
    counter_controls: [u32; 2],
    settings: u32,
}

impl DebugUnit {
    pub fn has(&self, setting: Setting) -> bool {
        self.settings & setting as u32 != 0
    }

    pub fn access(&mut self, cycle: u64, address: u32, written: Option<u32>) -> Access<u32> {
        match (address, written) {
            (0xe000_1004, None) if self.counter_controls == COUNTING => return Ok(cycle as u32),
            (0xe000_edfc, _) => return self.access_counter_control(0, written),
            (0xe000_1000, _) => return self.access_counter_control(1, written),
            // DHCSR, with no debugger attached.
            (0xe000_edf0, None) => {}
            (0xe004_2004, Some(settings)) => self.settings = only(0b111 << 8 | 1, settings)?,
            _ => return unmodelled(),
        }
        Ok(0)
    }

    fn access_counter_control(&mut self, index: usize, written: Option<u32>) -> Access<u32> {
        let control = &mut self.counter_controls[index];
        *control = only(COUNTING[index], written.unwrap_or(*control))?;
        Ok(*control)
    }
}
