//! Time as a chip sees it: counts of a timer, which wrap.

use core::ops::{Add, AddAssign, Div, Mul, Sub};

use crate::Timer;

/// One reading of a free-running 16-bit counter. Not `Ord`: after a wrap, smaller is later.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stamp(pub u16);

impl Stamp {
    /// Counts since `earlier`. Exact only if fewer than 65 536 have passed.
    pub const fn since(self, earlier: Self) -> Counts {
        Counts(self.0.wrapping_sub(earlier.0) as u32)
    }
}

/// A span of timer counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Counts(pub u32);

impl Counts {
    /// No time at all.
    pub const ZERO: Self = Self(0);

    /// The difference, or zero if `other` is longer.
    pub const fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Add for Counts {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Mul<u32> for Counts {
    type Output = Self;
    fn mul(self, factor: u32) -> Self {
        Self(self.0 * factor)
    }
}

impl Div<u32> for Counts {
    type Output = Self;
    fn div(self, divisor: u32) -> Self {
        Self(self.0 / divisor)
    }
}

/// A 16-bit counter extended to 32 bits in software. At 1 µs a count it wraps after 71 minutes,
/// so it is not `Ord` either.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Time(pub u32);

impl Time {
    /// Counts since `earlier`, which must not be the later of the two.
    pub const fn since(self, earlier: Self) -> Counts {
        Counts(self.0.wrapping_sub(earlier.0))
    }

    /// Whether this comes first. Right for times less than 2³¹ counts apart.
    pub const fn is_before(self, other: Self) -> bool {
        self.0.wrapping_sub(other.0).cast_signed() < 0
    }

    /// Counts from here to `later`, or zero if that has passed.
    pub const fn until(self, later: Self) -> Counts {
        if later.is_before(self) { Counts::ZERO } else { later.since(self) }
    }

    /// What the hardware counter reads at this time.
    pub const fn stamp(self) -> Stamp {
        Stamp(self.0 as u16)
    }

    /// The time now, given that this is less than one wrap of `timer` ago.
    #[inline]
    pub(crate) fn extend(self, timer: &impl Timer) -> Self {
        self + timer.counter().since(self.stamp())
    }
}

impl Add<Counts> for Time {
    type Output = Self;
    fn add(self, span: Counts) -> Self {
        Self(self.0.wrapping_add(span.0))
    }
}

impl Sub<Counts> for Time {
    type Output = Self;
    fn sub(self, span: Counts) -> Self {
        Self(self.0.wrapping_sub(span.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stamp_difference_absorbs_one_wrap() {
        assert_eq!(Stamp(4).since(Stamp(65_530)), Counts(10));
    }

    #[test]
    fn times_keep_their_order_across_the_wrap() {
        let before = Time(u32::MAX - 2);
        let after = before + Counts(10);
        assert!(before.is_before(after) && !after.is_before(before));
        assert_eq!(before.until(after), Counts(10));
        assert_eq!(after.until(before), Counts::ZERO);
    }
}
