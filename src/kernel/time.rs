//! Virtual time, in ninths of a nanosecond.
//!
//! That unit divides both a 72 MHz core cycle and a nanosecond, and 64 bits of it last 65 years.
//! [`Resolution`](super::Resolution) keeps other clocks from drifting.

use std::fmt;
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, Mul, Rem, Sub, SubAssign};
use std::time::Duration;

use num_integer::Integer;

/// A length of virtual time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Span(u64);

impl Span {
    pub const ZERO: Self = Self(0);
    /// The unit of virtual time.
    pub const QUANTUM: Self = Self(1);
    pub const NANOSECOND: Self = Self(9);
    /// One cycle of the STM32F103 at 72 MHz, whatever clock a scenario gives its core.
    pub const CYCLE: Self = Self(125);
    pub const MICROSECOND: Self = Self(9_000);
    pub const MILLISECOND: Self = Self(9_000_000);
    pub const SECOND: Self = Self(9_000_000_000);
    /// The longest that a run or any duration may be. Sums of many such spans still fit.
    pub const LONGEST: Self = Self::SECOND.times(7 * 24 * 3600);

    pub const fn from_quanta(quanta: u64) -> Self {
        Self(quanta)
    }

    /// The nearest span, or zero for a negative time.
    pub fn from_seconds(seconds: f64) -> Self {
        Self((seconds * Self::SECOND.0 as f64 + 0.5) as u64)
    }

    /// Anything longer than [`Self::LONGEST`] is cut down to that.
    pub fn from_duration(duration: Duration) -> Self {
        Self((duration.as_nanos() * u128::from(Self::NANOSECOND.0)).min(Self::LONGEST.0.into()) as u64)
    }

    /// In whole nanoseconds.
    pub fn duration(self) -> Duration {
        Duration::from_nanos(self / Self::NANOSECOND)
    }

    pub const fn quanta(self) -> u64 {
        self.0
    }

    pub const fn times(self, factor: u64) -> Self {
        Self(self.0 * factor)
    }

    /// Saturates at twice [`Self::LONGEST`], so that many such products can still be added.
    pub fn saturating_mul(self, factor: u64) -> Self {
        Self(self.0.saturating_mul(factor)).capped()
    }

    /// Saturates at twice [`Self::LONGEST`].
    pub fn saturating_add(self, other: Self) -> Self {
        (self + other).capped()
    }

    /// Cuts it down to twice [`Self::LONGEST`], where saturating arithmetic stops.
    pub fn capped(self) -> Self {
        Self(self.0.min(2 * Self::LONGEST.0))
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self((self.0 as f64 * factor + 0.5) as u64)
    }

    /// This span as a multiple of `unit`.
    pub fn ratio(self, unit: Self) -> f64 {
        self.0 as f64 / unit.0 as f64
    }

    pub fn micros(self) -> f64 {
        self.ratio(Self::MICROSECOND)
    }

    pub fn seconds(self) -> f64 {
        self.ratio(Self::SECOND)
    }

    pub fn is_multiple_of(self, unit: Self) -> bool {
        self.0.is_multiple_of(unit.0)
    }

    /// The longest multiple of `unit` that is no longer than this.
    pub fn floor_to(self, unit: Self) -> Self {
        self - self % unit
    }

    /// The shortest multiple of `unit` that is no shorter than this.
    pub fn ceil_to(self, unit: Self) -> Self {
        unit * self.div_ceil(unit)
    }

    /// How many units it takes to cover this.
    pub fn div_ceil(self, unit: Self) -> u64 {
        self.0.div_ceil(unit.0)
    }

    pub fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    pub fn abs_diff(self, other: Self) -> Self {
        Self(self.0.abs_diff(other.0))
    }

    /// The span as text that reads back exactly, even if it has a fraction of a nanosecond.
    pub fn exactly(self) -> String {
        if self.is_multiple_of(Self::NANOSECOND) {
            self.to_string()
        } else {
            format!("{:.4}us", self.micros())
        }
    }

    /// The longest span of which both are multiples.
    pub fn gcd(self, other: Self) -> Self {
        Self(self.0.gcd(&other.0))
    }

    /// The shortest span that is a multiple of both, unless that is beyond [`Self::LONGEST`].
    pub fn lcm(self, other: Self) -> Option<Self> {
        (self / self.gcd(other)).checked_mul(other.0).map(Self).filter(|&lcm| lcm <= Self::LONGEST)
    }
}

/// As a scenario would write it, in the largest unit that keeps it at least one.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nanoseconds = Self(self.0 + Self::NANOSECOND.0 / 2).floor_to(Self::NANOSECOND);
        let (unit, name) = [(Self::SECOND, "s"), (Self::MILLISECOND, "ms"), (Self::MICROSECOND, "us")]
            .into_iter()
            .find(|&(unit, _)| nanoseconds >= unit || *self == Self::ZERO)
            .unwrap_or((Self::NANOSECOND, "ns"));
        write!(f, "{}{name}", nanoseconds.ratio(unit))
    }
}

impl Add for Span {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for Span {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl Sub for Span {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl SubAssign for Span {
    fn sub_assign(&mut self, other: Self) {
        self.0 -= other.0;
    }
}

impl Mul<u64> for Span {
    type Output = Self;
    fn mul(self, factor: u64) -> Self {
        self.times(factor)
    }
}

/// How many whole units fit.
impl Div for Span {
    type Output = u64;
    fn div(self, unit: Self) -> u64 {
        self.0 / unit.0
    }
}

impl Rem for Span {
    type Output = Self;
    fn rem(self, unit: Self) -> Self {
        Self(self.0 % unit.0)
    }
}

impl Sum for Span {
    fn sum<I: Iterator<Item = Self>>(spans: I) -> Self {
        spans.fold(Self::ZERO, Add::add)
    }
}

/// A moment of virtual time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(Span);

impl Instant {
    pub const START: Self = Self(Span::ZERO);
    /// Later than any run lasts, with room to add a span.
    pub const NEVER: Self = Self(Span(u64::MAX / 4));

    pub const fn after_start(span: Span) -> Self {
        Self(span)
    }

    pub const fn elapsed(self) -> Span {
        self.0
    }

    pub fn seconds(self) -> f64 {
        self.0.seconds()
    }
}

impl Add<Span> for Instant {
    type Output = Self;
    fn add(self, span: Span) -> Self {
        Self(self.0 + span)
    }
}

impl AddAssign<Span> for Instant {
    fn add_assign(&mut self, span: Span) {
        self.0 += span;
    }
}

impl Sub for Instant {
    type Output = Span;
    fn sub(self, earlier: Self) -> Span {
        self.0 - earlier.0
    }
}

/// A stretch of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Window {
    pub at: Instant,
    pub length: Span,
}

impl Window {
    pub const WHOLE_RUN: Self = Self { at: Instant::START, length: Span::LONGEST };

    pub fn between(start: Instant, end: Instant) -> Self {
        Self { at: start, length: end - start }
    }

    pub fn end(self) -> Instant {
        self.at + self.length
    }
}

/// As `--window` takes it.
impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}..{}", self.at.elapsed(), self.end().elapsed())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_core_runs_at_exactly_72_mhz() {
        assert_eq!(Span::CYCLE * 72, Span::MICROSECOND);
    }

    #[test]
    fn spans_print_as_a_scenario_would_write_them() {
        let printed =
            [Span::ZERO, Span::CYCLE, Span::MICROSECOND * 250, Span::MICROSECOND * 1500, Span::SECOND * 2];
        assert_eq!(printed.map(|span| span.to_string()), ["0s", "14ns", "250us", "1.5ms", "2s"]);
        let almost = Span::MILLISECOND - Span::QUANTUM;
        assert_eq!([almost.to_string(), almost.exactly()], ["1ms", "999.9999us"]);
    }
}
