//! What one output is to do.

use flextt_sched::Counts;

use crate::crank::Millidegrees;

/// One point of a table of advance against speed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Advance {
    /// The mean speed over the revolution that ends at the output's angle.
    pub rpm: u16,
    /// How much earlier the pulse comes. It may be negative.
    pub millidegrees: i32,
}

/// A pulse in each engine cycle. Its angle counts from the cycle's first tooth.
#[derive(Clone, Copy, Debug)]
pub struct Output<'a> {
    pub(super) angle: Millidegrees,
    pub(super) ends_at_angle: bool,
    pub(super) length: Counts,
    pub(super) advance: &'a [Advance],
}

impl<'a> Output<'a> {
    /// A pulse is cut to this many eighths of an engine cycle, to end before the next one is due.
    pub const MOST_EIGHTHS: u32 = 7;

    /// A pulse that ends at `angle`, as a coil's charge does. If the crank slows meanwhile, it lasts up to twice
    /// its `length`.
    pub const fn ending_at(angle: Millidegrees, length: Counts) -> Self {
        Self { angle, ends_at_angle: true, length, advance: &[] }
    }

    /// A pulse that starts at `angle`, as an injection may.
    pub const fn starting_at(angle: Millidegrees, length: Counts) -> Self {
        Self { ends_at_angle: false, ..Self::ending_at(angle, length) }
    }

    /// Makes the pulse earlier, by interpolating a table that is in order of speed. Beyond either end it is level.
    #[must_use]
    pub const fn advanced(self, advance: &'a [Advance]) -> Self {
        Self { advance, ..self }
    }

    /// The advance at this speed, in millidegrees.
    pub(super) fn advance_at(&self, rpm: u32) -> i32 {
        let after = self.advance.partition_point(|point| u32::from(point.rpm) <= rpm);
        match (self.advance.get(after.wrapping_sub(1)), self.advance.get(after)) {
            (Some(from), Some(to)) => {
                let share = ((rpm - u32::from(from.rpm)) << 15) / u32::from(to.rpm - from.rpm);
                from.millidegrees
                    + ((i64::from(to.millidegrees - from.millidegrees) * i64::from(share)) >> 15) as i32
            }
            (only, other) => only.or(other).map_or(0, |point| point.millidegrees),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn advance_follows_straight_lines_and_is_level_beyond_them() {
        let table = [(800, 5000), (1800, -3000), (6000, 32_000)]
            .map(|(rpm, millidegrees)| Advance { rpm, millidegrees });
        let output = Output::ending_at(Millidegrees(0), Counts(1)).advanced(&table);
        assert_eq!(
            [0, 800, 1300, 3900, 6000, 90_000].map(|rpm| output.advance_at(rpm)),
            [5000, 5000, 1000, 14_500, 32_000, 32_000]
        );
    }
}
