//! What goes wrong between the wheel and the chip.

use std::iter;

use super::Edges;
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span, Window};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Faults {
    /// Each edge comes up to this much early or late, evenly at random.
    pub edge_jitter_deg: f64,
    pub lost_teeth: ToothFaults,
    /// An extra tooth fills the middle third of a low time.
    pub extra_teeth: ToothFaults,
    /// Brief inversions of the signal, at random times.
    pub glitches_per_s: f64,
    pub glitch_width: Span,
    /// While one lasts, the signal stays low. They are in order and do not overlap.
    pub dropouts: Vec<Window>,
}

/// When one kind of fault happens. Each affects the first tooth from its time on.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ToothFaults {
    /// The times that the scenario lists, in order.
    pub times: Vec<Instant>,
    /// The mean rate of further faults, at random times.
    pub per_s: f64,
}

impl ToothFaults {
    fn is_empty(&self) -> bool {
        self.times.is_empty() && self.per_s == 0.0
    }

    /// A function that is given each tooth's rise, in order, and says whether that tooth has the fault.
    fn selector(&self, mut stream: Stream) -> impl FnMut(Instant) -> bool {
        let mut after =
            move |at: Instant| if self.per_s > 0.0 { at + stream.wait(self.per_s) } else { Instant::NEVER };
        let (mut listed, mut random) = (self.times.iter().peekable(), after(Instant::START));
        move |rise| {
            let is_random = random <= rise;
            if is_random {
                random = after(rise);
            }
            listed.next_if(|&&at| at <= rise).is_some() || is_random
        }
    }
}

impl Faults {
    pub(super) fn is_empty(&self) -> bool {
        let Self { edge_jitter_deg, lost_teeth, extra_teeth, glitches_per_s, glitch_width: _, dropouts } =
            self;
        *edge_jitter_deg == 0.0
            && *glitches_per_s == 0.0
            && lost_teeth.is_empty()
            && extra_teeth.is_empty()
            && dropouts.is_empty()
    }

    pub(super) fn inject<'a>(&'a self, mut edges: Edges<'a>, seed: u64) -> Edges<'a> {
        if !self.lost_teeth.is_empty() || !self.extra_teeth.is_empty() {
            edges = Box::new(self.lose_and_add_teeth(edges, seed));
        }
        if self.glitches_per_s > 0.0 {
            edges = combine(edges, self.glitches(seed), |signal, glitch| signal != glitch);
        }
        if !self.dropouts.is_empty() {
            let dropouts = self.dropouts.iter().flat_map(|dropout| [dropout.at, dropout.end()]);
            edges = combine(edges, dropouts, |signal, dropout| signal && !dropout);
        }
        edges
    }

    fn lose_and_add_teeth<'a>(&'a self, edges: Edges<'a>, seed: u64) -> impl Iterator<Item = Instant> + 'a {
        let mut is_lost = self.lost_teeth.selector(Stream::new(seed, "lost teeth"));
        let (mut has_extra, mut edges) =
            (self.extra_teeth.selector(Stream::new(seed, "extra teeth")), edges.peekable());
        let tooth = move || {
            let (rise, fall) = (edges.next()?, edges.next());
            let own = if is_lost(rise) { [None; 2] } else { [Some(rise), fall] };
            let low = fall.zip(edges.peek()).filter(|_| has_extra(rise));
            let extra =
                [1.0, 2.0].map(|thirds| low.map(|(fall, &next)| fall + (next - fall).scaled(thirds / 3.0)));
            Some(own.into_iter().chain(extra).flatten())
        };
        iter::from_fn(tooth).flatten()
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
        let edges = faults.inject(Box::new([10, 20, 30, 40, 50, 60].map(at).into_iter()), 1);
        assert_eq!(edges.collect::<Vec<_>>(), [10, 15, 55, 60].map(at));
    }

    #[test]
    fn glitches_come_at_their_rate_and_width() {
        let faults =
            Faults { glitches_per_s: 50.0, glitch_width: Span::MICROSECOND * 5, ..Faults::default() };
        let edges: Vec<_> =
            faults.inject(Box::new(iter::empty()), 1).take_while(|&edge| edge < at(100_000)).collect();
        assert!((4800..5200).contains(&(edges.len() / 2)));
        assert!(edges.chunks_exact(2).all(|glitch| glitch[1] - glitch[0] == faults.glitch_width));
    }
}
