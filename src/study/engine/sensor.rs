//! The sensor's signal on two capture channels, which are brought up to date when they are read.

use flextt_control::crank::{CAPTURE_SLOTS, Edge};

use crate::kernel::{CaptureChannel, Counter, Instant};
use crate::plant::crank::EdgeBatches;

pub struct CaptureInput<'a> {
    batches: EdgeBatches<'a>,
    counter: Counter,
    /// A batch of edges. There are at least two from `next` on, so that the next rising one is always known.
    edges: Vec<Instant>,
    next: usize,
    next_polarity: Edge,
    pub channels: [CaptureChannel<CAPTURE_SLOTS>; 2],
    pub most_edges_at_once: u32,
}

impl<'a> CaptureInput<'a> {
    pub fn new(mut batches: EdgeBatches<'a>, counter: Counter) -> Self {
        let (mut edges, channels) = (Vec::new(), [CaptureChannel::new(), CaptureChannel::new()]);
        batches.extend(&mut edges);
        Self {
            batches,
            counter,
            edges,
            next: 0,
            next_polarity: Edge::Rising,
            channels,
            most_edges_at_once: 0,
        }
    }

    #[inline(always)]
    pub fn channel_at(&mut self, now: Instant, edge: Edge) -> &mut CaptureChannel<CAPTURE_SLOTS> {
        if self.edges[self.next] <= now {
            self.catch_up(now);
        }
        &mut self.channels[edge as usize]
    }

    #[inline]
    pub fn next_rise(&self) -> Instant {
        self.edges[self.next + usize::from(self.next_polarity == Edge::Falling)]
    }

    #[inline(always)]
    fn catch_up(&mut self, now: Instant) {
        let (mut next, mut polarity, mut captured) = (self.next, self.next_polarity, 0u64);
        while self.edges[next] <= now {
            self.channels[polarity as usize].capture(self.counter.reading(self.edges[next]));
            (next, polarity, captured) = (next + 1, polarity.opposite(), captured + 1);
            if next + 1 == self.edges.len() {
                self.refill();
                next = 0;
            }
        }
        (self.next, self.next_polarity) = (next, polarity);
        self.most_edges_at_once = self.most_edges_at_once.max(captured.try_into().unwrap_or(u32::MAX));
    }

    /// Fetches the next batch, and keeps this one's last edge, which is yet to come.
    #[cold]
    fn refill(&mut self) {
        self.edges.drain(..self.edges.len() - 1);
        self.batches.extend(&mut self.edges);
    }
}
