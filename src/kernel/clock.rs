//! The core's clock, and lengths of time that are whole cycles of it.
//!
//! A cycle at 168 MHz or 32,768 Hz is not a whole number of quanta. So a span that is the nearest
//! one to some whole cycles stands for exactly those, and sums are worked out in cycles and rounded
//! once. No time is then more than half a quantum out, however long a run lasts.

use std::fmt;
use std::hint::cold_path;
use std::ops::RangeInclusive;

use num_integer::Integer;

use super::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    hz: u64,
}

impl Clock {
    pub const DEFAULT: Self = Self { hz: 72_000_000 };
    /// The clocks that can be modelled. At the fastest a cycle is three quanta, so two rounded spans still add up
    /// to the right cycle.
    pub const RANGE_HZ: RangeInclusive<u64> = 32_768..=3_000_000_000;
    /// The range of a 16-bit prescaler.
    pub const MOST_CYCLES_IN_A_COUNT: u64 = 1 << 16;

    pub fn new(hz: u64) -> Option<Self> {
        Self::RANGE_HZ.contains(&hz).then_some(Self { hz })
    }

    pub fn hz(self) -> u64 {
        self.hz
    }

    pub fn cycle(self) -> Resolution {
        self.prescaled(1)
    }

    pub fn prescaled(self, cycles: u64) -> Resolution {
        Resolution::reduced(Span::SECOND.quanta() * cycles, self.hz)
    }

    /// The resolution of a timer whose count lasts `count`, if a prescaler can make it.
    pub fn resolution(self, count: Span) -> Option<Resolution> {
        let cycles = self.cycle().counts(count);
        (self.cycle().fits(count) && (1..=Self::MOST_CYCLES_IN_A_COUNT).contains(&cycles))
            .then(|| self.prescaled(cycles))
    }

    pub fn longest_count(self) -> Span {
        self.cycle().span(Self::MOST_CYCLES_IN_A_COUNT)
    }
}

/// As a scenario would write it.
impl fmt::Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.hz {
            ..1_000_000 => write!(f, "{}Hz", self.hz),
            _ => write!(f, "{}MHz", self.hz as f64 / 1e6),
        }
    }
}

/// The length of one count of a timer, as a fraction in its lowest terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Resolution {
    quanta: u64,
    counts: u64,
}

impl Resolution {
    /// One quantum, so every span is a whole number of counts.
    pub const FINEST: Self = Self::exactly(Span::QUANTUM);

    pub const fn exactly(count: Span) -> Self {
        Self { quanta: count.quanta(), counts: 1 }
    }

    /// The resolution whose count is one period of `hz`, which is read to a millionth of a hertz.
    pub fn of_rate(hz: f64) -> Self {
        const MICROHERTZ_IN_A_HERTZ: u64 = 1_000_000;
        let microhertz = ((hz * MICROHERTZ_IN_A_HERTZ as f64).round() as u64).max(1);
        Self::reduced(Span::SECOND.quanta() * MICROHERTZ_IN_A_HERTZ, microhertz)
    }

    fn reduced(quanta: u64, counts: u64) -> Self {
        let common = quanta.gcd(&counts);
        Self { quanta: quanta / common, counts: counts / common }
    }

    /// The least common multiple of periods that each fit a resolution of their own. `None` if there are none, or
    /// it is beyond [`Span::LONGEST`].
    pub fn common_multiple(periods: impl Iterator<Item = (Self, Span)>) -> Option<Span> {
        let (mut dividend, mut divisor) = (1u128, 0u128);
        for (resolution, period) in periods {
            let (quanta, counts) = (
                u128::from(resolution.counts(period)) * u128::from(resolution.quanta),
                resolution.counts.into(),
            );
            let common = quanta.gcd(&counts);
            dividend = (dividend / dividend.gcd(&(quanta / common))).checked_mul(quanta / common)?;
            divisor = divisor.gcd(&(counts / common));
        }
        let quanta = dividend.checked_add(divisor / 2)?.checked_div(divisor)?;
        Some(Span::from_quanta(quanta.try_into().ok()?)).filter(|&span| span <= Span::LONGEST)
    }

    /// The length of a count, unless that is rounded.
    #[inline]
    pub fn exact(self) -> Option<Span> {
        self.is_exact().then_some(Span::from_quanta(self.quanta))
    }

    /// Whether a count is a whole number of quanta, so that nothing is rounded.
    #[inline]
    pub fn is_exact(self) -> bool {
        self.counts == 1
    }

    /// The most that rounding can make the time between two counts differ from the span that stands for it.
    pub fn rounding(self) -> Span {
        if self.is_exact() { Span::ZERO } else { Span::QUANTUM * 2 }
    }

    /// The span that stands for so many counts. It saturates well beyond any run's end.
    #[inline(never)]
    pub fn span(self, counts: u64) -> Span {
        let quanta = nearest(u128::from(counts) * u128::from(self.quanta), self.counts);
        Span::from_quanta(quanta.min(4 * u128::from(Span::LONGEST.quanta())) as u64)
    }

    /// The nearest number of counts.
    pub fn counts(self, span: Span) -> u64 {
        nearest(u128::from(span.quanta()) * u128::from(self.counts), self.quanta) as u64
    }

    /// How many counts have ended in `elapsed`.
    #[inline(never)]
    pub fn counts_within(self, elapsed: Span) -> u64 {
        let counts = self.counts(elapsed);
        counts - u64::from(self.span(counts) > elapsed)
    }

    /// Whether `span` stands for whole counts.
    pub fn fits(self, span: Span) -> bool {
        self.round(span) == span
    }

    /// Whether `span` is whole counts with no rounding.
    pub fn fits_exactly(self, span: Span) -> bool {
        span.quanta().is_multiple_of(self.quanta)
    }

    /// This resolution if all of `spans` fit it, and otherwise the finest.
    pub fn or_finest(self, mut spans: impl Iterator<Item = Span>) -> Self {
        if spans.all(|span| self.fits(span)) { self } else { Self::FINEST }
    }

    #[inline(never)]
    pub fn round(self, span: Span) -> Span {
        self.span(self.counts(span))
    }

    pub fn round_up(self, span: Span) -> Span {
        let counts = self.counts(span);
        self.span(counts + u64::from(self.span(counts) < span))
    }

    /// The sum of two spans that fit.
    #[inline]
    pub fn add(self, span: Span, other: Span) -> Span {
        if self.is_exact() {
            return span + other;
        }
        cold_path();
        self.round(span + other)
    }

    /// A multiple of a span that fits.
    #[inline]
    pub fn times(self, span: Span, factor: u64) -> Span {
        if self.is_exact() { span.saturating_mul(factor) } else { self.rounded_times(span, factor) }
    }

    #[cold]
    #[inline(never)]
    fn rounded_times(self, span: Span, factor: u64) -> Span {
        self.span(self.counts(span).saturating_mul(factor)).capped()
    }

    /// How many times `unit` goes into `span`, where both fit, unless something is left over.
    pub fn quotient(self, span: Span, unit: Span) -> Option<u64> {
        let (quotient, left) = self.counts(span).div_rem(&self.counts(unit));
        (left == 0).then_some(quotient)
    }

    pub fn gcd(self, span: Span, other: Span) -> Span {
        self.span(self.counts(span).gcd(&self.counts(other)))
    }

    /// `None` if it is beyond [`Span::LONGEST`].
    pub fn lcm(self, span: Span, other: Span) -> Option<Span> {
        let (counts, others) = (self.counts(span), self.counts(other));
        let lcm = self.span((counts / counts.gcd(&others)).checked_mul(others)?);
        (lcm <= Span::LONGEST).then_some(lcm)
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.span(1).fmt(f)
    }
}

fn nearest(dividend: u128, divisor: u64) -> u128 {
    (dividend + u128::from(divisor / 2)) / u128::from(divisor)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_clock_is_exact() {
        assert_eq!(Clock::DEFAULT.cycle(), Resolution::exactly(Span::CYCLE));
    }

    #[test]
    fn rounded_cycles_add_up_to_whole_seconds() {
        for hz in [32_768, 1_000_003, 168_000_000, 2_999_999_999] {
            let cycle = Clock::new(hz).unwrap().cycle();
            let step = cycle.span(hz / 32_768);
            let sum = (0..32_768).fold(cycle.span(hz % 32_768), |sum, _| cycle.add(sum, step));
            assert_eq!(sum, Span::SECOND, "{hz}");
            assert_eq!(cycle.counts_within(Span::LONGEST), hz * 7 * 24 * 3600);
            assert_eq!(cycle.counts_within(Span::LONGEST - Span::QUANTUM), hz * 7 * 24 * 3600 - 1);
        }
    }

    #[test]
    fn rates_have_the_hyperperiod_that_they_would_unrounded() {
        let periods = [3.0, 3.3, 7.0, 250.0].map(Resolution::of_rate).map(|rate| (rate, rate.span(1)));
        assert_eq!(Resolution::common_multiple(periods.into_iter()), Some(Span::SECOND * 10));
    }

    #[test]
    fn a_prescaler_makes_only_whole_cycles() {
        let [watch, f4] = [32_768, 168_000_000].map(|hz| Clock::new(hz).unwrap());
        assert_eq!(f4.resolution(Span::MICROSECOND), Some(Resolution::exactly(Span::MICROSECOND)));
        assert_eq!(f4.resolution(Span::MILLISECOND), None);
        assert_eq!(watch.resolution(Span::MILLISECOND), None);
        assert_eq!(watch.resolution(watch.cycle().span(1)), Some(watch.cycle()));
    }
}
