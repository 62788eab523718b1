//! The interrupt controller (ARMv7-M Architecture Reference Manual, sections B1.5 and B3.4).

use super::{Access, unmodelled};

const FIRST_LINE: usize = 16;
const EXCEPTIONS: usize = FIRST_LINE + 32;
/// In ICSR.
const SYSTICK_IS_PENDING: u32 = 1 << 26;
const UNPEND_SYSTICK: u32 = 1 << 25;

/// An exception, by its place in the vector table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exception(pub usize);

impl Exception {
    pub const NON_MASKABLE: Self = Self(2);
    pub const HARD_FAULT: Self = Self(3);
    pub const SYSTICK: Self = Self(15);

    pub const fn line(line: usize) -> Self {
        Self(FIRST_LINE + line)
    }

    pub fn is_maskable(self) -> bool {
        self.0 > Self::HARD_FAULT.0
    }

    fn bit(self) -> u64 {
        1 << self.0
    }
}

/// The controller's state. Each set has a bit for each exception.
pub struct Nvic {
    enabled: u64,
    pending: u64,
    active: u64,
    /// Lower is more urgent. The chip keeps only the top four bits of those that can be set.
    priorities: [i16; EXCEPTIONS],
}

impl Default for Nvic {
    fn default() -> Self {
        let mut priorities = [0; EXCEPTIONS];
        priorities[Exception::NON_MASKABLE.0] = -2;
        priorities[Exception::HARD_FAULT.0] = -1;
        Self { enabled: 0, pending: 0, active: 0, priorities }
    }
}

impl Nvic {
    pub fn access(&mut self, address: u32, written: Option<u32>) -> Access<u32> {
        match (address, written) {
            (0xe000_e100, Some(lines)) => self.enabled |= u64::from(lines) << FIRST_LINE,
            (0xe000_e280, Some(lines)) => self.pending &= !(u64::from(lines) << FIRST_LINE),
            (0xe000_e400..0xe000_e420, Some(priority @ 0..=0xff)) => {
                self.priorities[Exception::line(address as usize & 0x1f).0] = priority as i16 & 0xf0
            }
            (0xe000_ed04, None) => {
                let systick =
                    if self.pending & Exception::SYSTICK.bit() != 0 { SYSTICK_IS_PENDING } else { 0 };
                return Ok(systick | self.running().map_or(0, |running| running.0 as u32));
            }
            (0xe000_ed04, Some(UNPEND_SYSTICK)) => self.pending &= !Exception::SYSTICK.bit(),
            _ => return unmodelled(),
        }
        Ok(0)
    }

    /// A line that is still asserted when its handler returns becomes pending again.
    pub fn signal(&mut self, line: usize, asserted: bool) {
        self.pending |= u64::from(asserted) << Exception::line(line).0 & !self.active;
    }

    /// Makes it pending, and enables it if need be.
    pub fn raise(&mut self, exception: Exception) {
        self.enabled |= exception.bit();
        self.pending |= exception.bit();
    }

    /// What would interrupt the running code, if interrupts were not masked.
    #[inline]
    pub fn most_urgent(&self) -> Option<Exception> {
        let pending = self.most_urgent_of(self.pending & self.enabled)?;
        self.running()
            .is_none_or(|running| self.priorities[pending.0] < self.priorities[running.0])
            .then_some(pending)
    }

    pub fn most_urgent_enabled(&self, lines: &[usize]) -> Option<Exception> {
        self.most_urgent_of(self.enabled & lines.iter().map(|&line| Exception::line(line).bit()).sum::<u64>())
    }

    /// `None` in the main loop.
    pub fn running(&self) -> Option<Exception> {
        self.most_urgent_of(self.active)
    }

    pub fn enter(&mut self) -> Exception {
        let exception = self.most_urgent().expect("an interrupt is pending");
        self.pending &= !exception.bit();
        self.active |= exception.bit();
        exception
    }

    pub fn leave(&mut self, exception: Exception) {
        self.active &= !exception.bit();
    }

    #[inline]
    fn most_urgent_of(&self, set: u64) -> Option<Exception> {
        let without_first = |&rest: &u64| Some(rest & rest.wrapping_sub(1));
        std::iter::successors(Some(set), without_first)
            .take_while(|&rest| rest != 0)
            .map(|rest| Exception(rest.trailing_zeros() as usize))
            .min_by_key(|exception| self.priorities[exception.0])
    }
}
