//! Free-running 16-bit timers.

use std::borrow::Borrow;
use std::hint::cold_path;

use flextt_sched::{Stamp, Timer};

use super::divisor::Divisor;
use super::{Core, Instant, Line, Resolution, Span};

const RANGE: u64 = 1 << 16;

/// A prescaled counter that starts from zero with the run.
#[derive(Clone, Copy, Debug)]
pub struct Counter {
    count: Resolution,
    /// The length of a count in quanta, if that is a whole number, as it is with most clocks.
    whole_count: Option<Divisor>,
}

impl Counter {
    #[inline(always)]
    pub fn new(count: Resolution) -> Self {
        Self { count, whole_count: count.exact().and_then(|count| Divisor::new(count.quanta())) }
    }

    #[inline(always)]
    pub fn of_microseconds(micros: u64) -> Self {
        Self::new(Resolution::exactly(Span::MICROSECOND * micros))
    }

    pub fn wrap(self) -> Span {
        self.count.span(RANGE)
    }

    #[inline(always)]
    pub fn reading(&self, at: Instant) -> Stamp {
        Stamp(self.counts_by(at) as u16)
    }

    /// When the counter next becomes `value`: a whole wrap later if it reads that now.
    #[inline(always)]
    pub fn next_match(&self, now: Instant, value: Stamp) -> Instant {
        let next_count = self.counts_by(now) + 1;
        let counts = next_count + u64::from(value.since(Stamp(next_count as u16)).0);
        Instant::after_start(match self.whole_count {
            Some(quanta) => Span::from_quanta(quanta.get() * counts),
            None => {
                cold_path();
                self.count.span(counts)
            }
        })
    }

    #[inline(always)]
    fn counts_by(&self, at: Instant) -> u64 {
        let Some(quanta) = self.whole_count else {
            cold_path();
            return self.count.counts_within(at.elapsed());
        };
        quanta.quotient_of(at.elapsed().quanta())
    }
}

/// A counter whose compare channel is wired to an interrupt line.
#[derive(Clone, Copy, Debug)]
pub struct CompareTimer<'a, C = Counter> {
    pub core: &'a Core,
    /// Itself if it is a constant, and otherwise best a reference.
    pub counter: C,
    pub line: Line,
}

impl<C: Borrow<Counter>> Timer for CompareTimer<'_, C> {
    #[inline]
    fn counter(&self) -> Stamp {
        self.counter.borrow().reading(self.core.now())
    }

    #[inline]
    fn interrupt_at(&self, at: Stamp) {
        self.core.request(self.line, self.counter.borrow().next_match(self.core.now(), at));
    }

    #[inline]
    fn interrupt_now(&self) {
        self.core.request(self.line, self.core.now());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(micros: u64) -> Instant {
        Instant::after_start(Span::MICROSECOND * micros)
    }

    #[test]
    fn the_counter_is_prescaled_and_wraps() {
        let counter = Counter::of_microseconds(10);
        assert_eq!([9, 10, 655_359, 655_360].map(|micros| counter.reading(at(micros)).0), [0, 1, 65_535, 0]);
    }

    #[test]
    fn a_compare_value_that_has_been_reached_matches_a_wrap_later() {
        let counter = Counter::of_microseconds(1);
        assert_eq!(counter.next_match(at(100), Stamp(101)), at(101));
        assert_eq!(counter.next_match(at(100), Stamp(100)), at(65_636));
        assert_eq!(counter.next_match(at(65_535), Stamp(0)), at(65_536));
    }
}
