//! Seeded random streams, one for each name, so that one user's draws never shift another's.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::Span;

/// Samples are made from ChaCha's integers here, so that no upgrade of `rand` can change a run.
#[derive(Clone, Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    pub fn new(seed: u64, name: &str) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&fnv1a(name).to_le_bytes());
        Self(ChaCha8Rng::from_seed(key))
    }

    /// Uniform from 0 up to, but not including, 1.
    pub fn fraction(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Uniform from 0 up to, but not including, `count`.
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.0.next_u64()) * count as u128) >> 64) as usize
    }

    /// One of `choices`, or `None` if it is empty.
    pub fn pick<'a, T>(&mut self, choices: &'a [T]) -> Option<&'a T> {
        choices.get(self.below(choices.len()))
    }

    /// Uniform over both limits and all between.
    pub fn between(&mut self, low: Span, high: Span) -> Span {
        let choices = u128::from((high - low).quanta()) + 1;
        low + Span::from_quanta(((u128::from(self.0.next_u64()) * choices) >> 64) as u64)
    }

    /// The wait for the next event of a Poisson process, which has `per_second` on average.
    pub fn wait(&mut self, per_second: f64) -> Span {
        Span::from_seconds(-libm::log(1.0 - self.fraction()) / per_second).min(Span::LONGEST)
    }
}

fn fnv1a(text: &str) -> u64 {
    text.bytes()
        .fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn first(seed: u64, name: &str) -> u64 {
        Stream::new(seed, name).0.next_u64()
    }

    /// Users' baselines depend on this value.
    #[test]
    fn the_first_output_is_pinned() {
        assert_eq!(first(1, "poll"), 18_320_273_339_274_096_179);
    }

    #[test]
    fn seeds_and_names_each_give_their_own_stream() {
        assert_ne!(first(1, "a"), first(2, "a"));
        assert_ne!(first(1, "a"), first(1, "b"));
    }
}
