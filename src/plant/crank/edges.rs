//! The crank sensor's signal, as the times of its edges.

use super::{Crankshaft, Motion, Profile, Stretch};
use crate::kernel::Instant;
use crate::kernel::random::Stream;

/// The times at which a sensor's output changes. It starts low, so the first is a rising edge.
pub type Edges<'a> = Box<dyn Iterator<Item = Instant> + 'a>;

/// A sensor's edges, given many at a time.
pub enum EdgeBatches<'a> {
    /// With no fault, the edges are the motion's own marks.
    Marks(Box<dyn Motion + 'a>, Stretch),
    Each(Edges<'a>, Vec<Instant>),
}

impl EdgeBatches<'_> {
    /// One edge or more, and at most a cycle's or 64. Those after the signal's last come never.
    pub fn next_batch(&mut self) -> &[Instant] {
        const NONE_LEFT: &[Instant] = &[Instant::NEVER];
        match self {
            Self::Marks(motion, stretch) => {
                while motion.advance(stretch) {
                    if stretch.marks.len() > 1 {
                        return &stretch.marks[..stretch.marks.len() - 1];
                    }
                }
                NONE_LEFT
            }
            Self::Each(edges, batch) => {
                batch.clear();
                batch.extend(edges.take(64));
                if batch.is_empty() { NONE_LEFT } else { batch }
            }
        }
    }
}

impl Crankshaft {
    /// The crank's signal, with its faults. A recording is inverted if need be, so that its teeth are rising edges.
    pub fn edges(&self, seed: u64) -> Edges<'_> {
        let edges: Edges = match &self.profile {
            Profile::Recorded(recording) => {
                Box::new(recording.levels.starting_at(recording.edge).iter().copied())
            }
            _ => Box::new(Generator {
                crankshaft: self,
                motion: self.motion(),
                stretch: Stretch::default(),
                next: 0,
                jitter: (self.faults.edge_jitter_deg > 0.0)
                    .then(|| (Box::new(Stream::new(seed, "edge jitter")), Instant::START)),
            }),
        };
        self.faults.inject(edges, seed)
    }

    pub fn edge_batches(&self, seed: u64) -> EdgeBatches<'_> {
        if self.faults.is_empty() && !matches!(self.profile, Profile::Recorded(_)) {
            EdgeBatches::Marks(self.motion(), Stretch::default())
        } else {
            EdgeBatches::Each(self.edges(seed), Vec::new())
        }
    }
}

/// The sensor's edges, from the motion's marks.
struct Generator<'a> {
    crankshaft: &'a Crankshaft,
    motion: Box<dyn Motion + 'a>,
    stretch: Stretch,
    next: usize,
    /// The jitter's random stream, and the latest edge, which the next may not come before.
    jitter: Option<(Box<Stream>, Instant)>,
}

impl Iterator for Generator<'_> {
    type Item = Instant;

    fn next(&mut self) -> Option<Instant> {
        // A stretch's last mark is the next one's first.
        while self.next + 1 >= self.stretch.marks.len() {
            if !self.motion.advance(&mut self.stretch) {
                return None;
            }
            self.next = 0;
        }
        let (edge, at) = (self.next, self.stretch.marks[self.next]);
        self.next += 1;
        let Some((stream, latest)) = &mut self.jitter else { return Some(at) };
        let Crankshaft { wheel, faults, .. } = self.crankshaft;
        let most = (self.stretch.marks[edge + 1] - at)
            .scaled((faults.edge_jitter_deg / (wheel.edge_deg(edge + 1) - wheel.edge_deg(edge))).min(0.5));
        *latest =
            Instant::after_start(stream.between(at.elapsed(), at.elapsed() + most * 2).saturating_sub(most))
                .max(*latest);
        Some(*latest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Span;
    use crate::plant::crank::{Pattern, Plateaus, Wheel};

    #[test]
    fn batches_hold_the_same_edges_with_and_without_a_fault() {
        let profile = Profile::Plateaus(Plateaus::basic());
        let mut crankshaft = Crankshaft::clean(Wheel::new(Pattern::ROVER), profile, Span::MICROSECOND);
        for jitter_deg in [0.0, 1.0] {
            crankshaft.faults.edge_jitter_deg = jitter_deg;
            let (mut batches, mut edges) = (crankshaft.edge_batches(1), Vec::<Instant>::new());
            while edges.last() != Some(&Instant::NEVER) {
                edges.extend(batches.next_batch());
            }
            edges.retain(|&at| at != Instant::NEVER);
            assert_eq!(edges, Vec::from_iter(crankshaft.edges(1)));
        }
    }
}
