//! The sensor's signal on two capture channels, which are brought up to date when they are read.

use flextt_control::crank::{CAPTURE_SLOTS, Edge};

use crate::kernel::{CaptureChannel, Counter, Instant};
use crate::plant::crank::Edges;

pub struct CaptureInput<'a> {
    edges: Edges<'a>,
    counter: Counter,
    /// The next two edges, so that the next rising one is always known.
    upcoming: [Instant; 2],
    next_polarity: Edge,
    pub channels: [CaptureChannel<CAPTURE_SLOTS>; 2],
    pub most_edges_at_once: u32,
}

impl<'a> CaptureInput<'a> {
    pub fn new(mut edges: Edges<'a>, counter: Counter) -> Self {
        let upcoming = [(); 2].map(|()| edges.next().unwrap_or(Instant::NEVER));
        let channels = [CaptureChannel::new(), CaptureChannel::new()];
        Self { edges, counter, upcoming, next_polarity: Edge::Rising, channels, most_edges_at_once: 0 }
    }

    #[inline]
    pub fn channel_at(&mut self, now: Instant, edge: Edge) -> &mut CaptureChannel<CAPTURE_SLOTS> {
        let mut edges = 0u32;
        while self.upcoming[0] <= now {
            self.channels[self.next_polarity as usize].capture(self.counter.reading(self.upcoming[0]));
            self.upcoming = [self.upcoming[1], self.edges.next().unwrap_or(Instant::NEVER)];
            self.next_polarity = self.next_polarity.opposite();
            edges = edges.saturating_add(1);
        }
        self.most_edges_at_once = self.most_edges_at_once.max(edges);
        &mut self.channels[edge as usize]
    }

    #[inline]
    pub fn next_rise(&self) -> Instant {
        self.upcoming[usize::from(self.next_polarity == Edge::Falling)]
    }
}
