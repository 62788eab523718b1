//! Division by a timer's count, which every reading of a counter needs, as one multiplication.
//!
//! The method is Granlund and Montgomery's (1994). Unlike those in the crates, this reciprocal is
//! worked out at compile time if the divisor is a constant.

use std::num::NonZeroU64;

#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    value: NonZeroU64,
    /// 2^(63 + shift) over the value, rounded up.
    reciprocal: u64,
    shift: u32,
}

impl Divisor {
    /// `None` if `value` is zero.
    #[inline(always)]
    pub fn new(value: u64) -> Option<Self> {
        let (value, shift) = (NonZeroU64::new(value)?, value.next_power_of_two().ilog2());
        Some(Self { value, reciprocal: (1u128 << (63 + shift)).div_ceil(value.get().into()) as u64, shift })
    }

    #[inline]
    pub fn get(self) -> u64 {
        self.value.get()
    }

    /// Exact for a dividend below 2^63, which in quanta is 32 years.
    #[inline(always)]
    pub fn quotient_of(self, dividend: u64) -> u64 {
        ((u128::from(dividend << 1) * u128::from(self.reciprocal)) >> 64) as u64 >> self.shift
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quotient_is_exact_on_both_sides_of_a_multiple() {
        const MOST: u64 = u64::MAX >> 1;
        let around_powers = (1..62).flat_map(|power| [(1 << power) - 1, 1 << power, (1 << power) + 1]);
        for value in (1..300).chain([9_000, 90_000, 9_000_000_000]).chain(around_powers) {
            let multiples = (0..63).map(|shift| (MOST >> shift) / value * value);
            for dividend in multiples.flat_map(|it| [it.saturating_sub(1), it]).chain([MOST]) {
                assert_eq!(Divisor::new(value).unwrap().quotient_of(dividend), dividend / value, "{value}");
            }
        }
    }
}
