//! The Hall sensors as an encoder: the driver counts their states, and stamps each edge.

use flextt_sched::{Stamp, Word};

use super::{Halls, Position};

const NO_SECTOR: u32 = u32::MAX;

#[derive(Debug)]
pub(super) struct Odometer {
    is_wanted: Word,
    sector: Word,
    /// The count in the high half and the stamp in the low, in one word so that no interrupt can come between them.
    position: Word,
}

impl Odometer {
    pub const fn new() -> Self {
        Self { is_wanted: Word::new(0), sector: Word::new(NO_SECTOR), position: Word::new(0) }
    }

    /// Counting starts with the first call, so that a motor with an encoder does not pay for it.
    #[inline]
    pub fn read(&self) -> Position {
        self.is_wanted.set(1);
        let position = self.position.get();
        Position { count: Stamp((position >> 16) as u16), edge: Stamp(position as u16) }
    }

    /// Takes a change of the sensors. A slow poll can pass over states: the shorter way round is
    /// counted, and half a revolution goes the way that the motor is driven.
    #[inline]
    pub fn follow(&self, halls: Halls, is_clockwise: bool, now: impl FnOnce() -> Stamp) {
        let Some(sector) = halls.sector().filter(|_| self.is_wanted.get() != 0) else { return };
        let before = self.sector.get();
        self.sector.set(sector);
        let moved = match (sector + 6 - before.min(6)) % 6 {
            _ if before == NO_SECTOR => return,
            0 => return,
            ahead if ahead < 3 || (ahead == 3 && is_clockwise) => ahead,
            ahead => ahead.wrapping_sub(6),
        };
        let count = (self.position.get() >> 16).wrapping_add(moved);
        self.position.set(count << 16 | u32::from(now().0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn skipped_states_count_and_illegal_ones_do_not() {
        let odometer = Odometer::new();
        odometer.read();
        let counts = [0b101, 0b100, 0b000, 0b100, 0b010, 0b101, 0b001, 0b010].map(|halls| {
            odometer.follow(Halls(halls), true, || Stamp(7));
            odometer.read().count.0
        });
        assert_eq!(counts, [0, 1, 1, 1, 3, 6, 5, 3]);
    }
}
