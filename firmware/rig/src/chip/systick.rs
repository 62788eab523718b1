//! SysTick (ARMv7-M Architecture Reference Manual, section B3.3), on the STM32's eighth of the core's clock.

use super::{Access, only, unmodelled};

const ENABLE: u32 = 1;
const INTERRUPT: u32 = 1 << 1;
const CORE_CYCLES_PER_COUNT: u64 = 8;

#[derive(Default)]
pub struct SysTick {
    control: u32,
    reload: u32,
    period_cycles: u64,
    wraps_at: Option<u64>,
}

impl SysTick {
    pub fn is_running(&self) -> bool {
        self.wraps_at.is_some()
    }

    /// `clock_divisor` is how many of the rig's cycles one of the core's lasts.
    pub fn access(
        &mut self,
        cycle: u64,
        clock_divisor: u32,
        offset: u32,
        written: Option<u32>,
    ) -> Access<u32> {
        match (offset, written) {
            (0x10, None) => return Ok(self.control),
            (0x10, Some(control)) if !self.is_running() => self.control = only(ENABLE | INTERRUPT, control)?,
            (0x14, Some(reload)) if !self.is_running() => self.reload = only(0xff_ffff, reload)?,
            (0x18, Some(_)) => {}
            _ => return unmodelled(),
        }
        self.period_cycles = u64::from(self.reload + 1) * CORE_CYCLES_PER_COUNT * u64::from(clock_divisor);
        self.wraps_at = (self.control == ENABLE | INTERRUPT).then_some(cycle + self.period_cycles);
        Ok(0)
    }

    /// Whether it has requested its interrupt since the last call.
    pub fn has_wrapped(&mut self, cycle: u64) -> bool {
        let wrap = self.wraps_at.filter(|&at| at <= cycle);
        self.wraps_at = wrap.map(|at| at + self.period_cycles).or(self.wraps_at);
        wrap.is_some()
    }

    pub fn next_event(&self) -> u64 {
        self.wraps_at.unwrap_or(u64::MAX)
    }
}
