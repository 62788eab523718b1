//! The interrupt controller (ARMv7-M Architecture Reference Manual, section B3.4).

use super::{Access, unmodelled};

const LINES: usize = 32;

#[derive(Default)]
pub struct Nvic {
    enabled: u32,
    pending: u32,
    active: u32,
    /// Lower is more urgent. The chip keeps only the top four bits.
    priorities: [u8; LINES],
}

impl Nvic {
    pub fn access(&mut self, address: u32, written: Option<u32>) -> Access<u32> {
        match (address, written) {
            (0xe000_e100, Some(lines)) => self.enabled |= lines,
            (0xe000_e400..0xe000_e420, Some(priority @ 0..=0xff)) => {
                self.priorities[address as usize % LINES] = priority as u8 & 0xf0
            }
            _ => return unmodelled(),
        }
        Ok(0)
    }

    /// A line that is still asserted when its handler returns becomes pending again.
    pub fn signal(&mut self, line: usize, asserted: bool) {
        self.pending |= u32::from(asserted) << line & !self.active;
    }

    /// The line that would interrupt the running code, if interrupts were not masked.
    #[inline]
    pub fn most_urgent(&self) -> Option<usize> {
        if self.pending & self.enabled == 0 {
            return None;
        }
        let most_urgent_of = |lines: u32| {
            (0..LINES).filter(|line| lines >> line & 1 == 1).min_by_key(|&line| self.priorities[line])
        };
        let pending = most_urgent_of(self.pending & self.enabled)?;
        most_urgent_of(self.active)
            .is_none_or(|active| self.priorities[pending] < self.priorities[active])
            .then_some(pending)
    }

    pub fn enter(&mut self) -> usize {
        let line = self.most_urgent().expect("an interrupt is pending");
        self.pending &= !(1 << line);
        self.active |= 1 << line;
        line
    }

    pub fn leave(&mut self, line: usize) {
        self.active &= !(1 << line);
    }
}
