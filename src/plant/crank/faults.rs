//! What goes wrong between the wheel and the chip.

use std::iter;

use super::Edges;
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span, Window};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults {
    /// Brief inversions of the signal, at random times.
    pub glitches_per_s: f64,
    pub glitch_width: Span,
    /// While one lasts, the signal stays low. They are in order and do not overlap.
    pub dropouts: Vec<Window>,
}

impl Faults {
    pub(super) fn spoil<'a>(&'a self, mut edges: Edges<'a>, seed: u64) -> Edges<'a> {
        if self.glitches_per_s > 0.0 {
            edges = combine(edges, self.glitches(seed), |signal, glitch| signal != glitch);
        }
        if !self.dropouts.is_empty() {
            let dropouts = self.dropouts.iter().flat_map(|dropout| [dropout.at, dropout.end()]);
            edges = combine(edges, dropouts, |signal, dropout| signal && !dropout);
        }
        edges
    }

    fn glitches(&self, seed: u64) -> impl Iterator<Item = Instant> {
        let (mut stream, mut now) = (Stream::new(seed, "glitches"), Instant::START);
        let glitch = move || {
            let start = now + stream.wait(self.glitches_per_s);
            now = start + self.glitch_width;
            (start.elapsed() < Span::LONGEST).then_some([start, now])
        };
        iter::from_fn(glitch).flatten()
    }
}

/// The edges of a logic gate's output. Both inputs start low, and so must the output.
fn combine<'a>(
    first: impl Iterator<Item = Instant> + 'a,
    second: impl Iterator<Item = Instant> + 'a,
    gate: impl Fn(bool, bool) -> bool + 'a,
) -> Edges<'a> {
    let (mut first, mut second) = (first.peekable(), second.peekable());
    let (mut first_high, mut second_high) = (false, false);
    Box::new(iter::from_fn(move || {
        let output = gate(first_high, second_high);
        loop {
            let at = first.peek().into_iter().chain(second.peek()).copied().min()?;
            first_high ^= first.next_if_eq(&at).is_some();
            second_high ^= second.next_if_eq(&at).is_some();
            if gate(first_high, second_high) != output {
                return Some(at);
            }
        }
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(millis: u64) -> Instant {
        Instant::after_start(Span::MILLISECOND * millis)
    }

    #[test]
    fn a_dropout_holds_the_signal_low() {
        let faults = Faults {
            dropouts: vec![Window { at: at(15), length: Span::MILLISECOND * 40 }],
            ..Faults::default()
        };
        let edges = faults.spoil(Box::new([10, 20, 30, 40, 50, 60].map(at).into_iter()), 1);
        assert_eq!(edges.collect::<Vec<_>>(), [10, 15, 55, 60].map(at));
    }

    #[test]
    fn glitches_come_at_their_rate_and_width() {
        let faults =
            Faults { glitches_per_s: 50.0, glitch_width: Span::MICROSECOND * 5, ..Faults::default() };
        let edges: Vec<_> =
            faults.spoil(Box::new(iter::empty()), 1).take_while(|&edge| edge < at(100_000)).collect();
        assert!((4800..5200).contains(&(edges.len() / 2)));
        assert!(edges.chunks_exact(2).all(|glitch| glitch[1] - glitch[0] == faults.glitch_width));
    }
}
