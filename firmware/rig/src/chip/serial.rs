//! USART2 (RM0008 section 27.6), sending at 115 200 baud.

use super::{Access, CYCLES_PER_SECOND, only, unmodelled};

const BAUD: u32 = 115_200;
const SENDING: u32 = 1 << 13 | 1 << 3;
const IS_FREE: u32 = 0xc0;
/// The time to send a byte, with its start and stop bits.
const BYTE_CYCLES: u64 = 10 * CYCLES_PER_SECOND / BAUD as u64;

#[derive(Default)]
pub struct Serial {
    divider: u32,
    control: u32,
    free_at: u64,
}

impl Serial {
    /// The cycle until which a program would poll.
    pub fn free_at(&self) -> u64 {
        self.free_at
    }

    pub fn access(&mut self, offset: u32, written: Option<u32>) -> Access<u32> {
        match (offset, written) {
            (0x00, None) => return Ok(IS_FREE),
            (0x08, Some(divider)) => self.divider = divider,
            (0x0c, Some(control)) => self.control = only(SENDING, control)?,
            _ => return unmodelled(),
        }
        Ok(0)
    }

    pub fn send(&mut self, cycle: u64, is_pin_set: bool) -> Access<()> {
        if !is_pin_set || (self.divider, self.control) != (36_000_000 / BAUD, SENDING) {
            return Err("the port is not sending on PA2 at 115 200 baud".into());
        }
        self.free_at = cycle + BYTE_CYCLES;
        Ok(())
    }
}
