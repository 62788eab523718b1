//! Statistics that are folded as a run goes, in constant memory.

use schemars::JsonSchema;
use serde::Serialize;

use crate::kernel::Span;

/// How some values were spread.
#[derive(Clone, Copy, Debug, PartialEq, JsonSchema, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// The least.
    pub min: f64,
    /// The greatest.
    pub max: f64,
    /// The arithmetic mean.
    pub mean: f64,
    /// The standard deviation, of the values as a whole population.
    pub sd: f64,
    /// Peak to peak: from the least to the greatest.
    pub p2p: f64,
}

/// Running statistics. Sums are of differences from the first value, so a small spread about a large mean keeps its
/// precision.
#[derive(Clone, Copy, Debug)]
pub struct Fold {
    count: u64,
    first: f64,
    /// The first value as a span, or else one that no run is long enough for.
    first_span: Span,
    min: f64,
    max: f64,
    sum: f64,
    sum_of_squares: f64,
}

impl Fold {
    #[inline]
    pub fn add(&mut self, value: f64) {
        if !(self.min..=self.max).contains(&value) {
            self.widen(value);
        }
        let difference = value - self.first;
        self.count += 1;
        self.sum += difference;
        self.sum_of_squares += difference * difference;
    }

    #[cold]
    fn widen(&mut self, value: f64) {
        if self.count == 0 {
            (self.first, self.min, self.max) = (value, value, value);
        } else if value < self.min {
            self.min = value;
        } else if value > self.max {
            self.max = value;
        }
    }

    /// Spans are added in their own whole units, so that the extremes stay exact.
    #[inline(always)]
    pub fn add_span(&mut self, span: Span) {
        // Most of a task's jobs take as long as its first, and so move no sum.
        if span == self.first_span {
            self.count += 1;
        } else {
            if self.count == 0 {
                self.first_span = span;
            }
            self.add(span.quanta().cast_signed() as f64);
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// `None` if nothing was added.
    pub fn spread(&self) -> Option<Spread> {
        self.spread_in(1.0)
    }

    /// The spread of some spans, in microseconds.
    pub fn spread_us(&self) -> Option<Spread> {
        self.spread_in(Span::MICROSECOND.quanta() as f64)
    }

    fn spread_in(&self, unit: f64) -> Option<Spread> {
        let count = self.count as f64;
        let shift = self.sum / count;
        (self.count > 0).then(|| Spread {
            min: self.min / unit,
            max: self.max / unit,
            mean: (self.first + shift) / unit,
            sd: (self.sum_of_squares / count - shift * shift).max(0.0).sqrt() / unit,
            p2p: (self.max - self.min) / unit,
        })
    }
}

impl Default for Fold {
    fn default() -> Self {
        Self {
            count: 0,
            first: 0.0,
            first_span: Span::from_quanta(u64::MAX),
            min: f64::INFINITY,
            max: f64::NEG_INFINITY,
            sum: 0.0,
            sum_of_squares: 0.0,
        }
    }
}

impl FromIterator<f64> for Fold {
    fn from_iter<I: IntoIterator<Item = f64>>(values: I) -> Self {
        let mut fold = Self::default();
        values.into_iter().for_each(|value| fold.add(value));
        fold
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_spread_about_a_large_mean_is_exact() {
        let fold: Fold = [2., 4., 4., 4., 5., 5., 7., 9.].into_iter().map(|value| value + 1e12).collect();
        assert_eq!(
            fold.spread(),
            Some(Spread { min: 1e12 + 2.0, max: 1e12 + 9.0, mean: 1e12 + 5.0, sd: 2.0, p2p: 7.0 })
        );
        assert_eq!(Fold::default().spread(), None);
    }
}
