//! Reads two circular buffers of 16-bit stamps as one stream of 32-bit edges.
//!
//! A timer channel captures one polarity, so rising and falling edges arrive apart. The buffers
//! give no sign of an overrun. One shows itself as edges that do not alternate, or as a cycle
//! with teeth missing.

use flextt_sched::{Counts, Stamp, Time};

/// Stamps in each capture buffer. Fewer than this may arrive between two samples.
pub const CAPTURE_SLOTS: usize = 32;

/// A change of the crank signal's level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Edge {
    /// The start of a pulse.
    Rising,
    /// The end of a pulse's high time.
    Falling,
}

impl Edge {
    /// The edge that should follow this one.
    pub const fn opposite(self) -> Self {
        match self {
            Self::Rising => Self::Falling,
            Self::Falling => Self::Rising,
        }
    }
}

/// A circular buffer of [`CAPTURE_SLOTS`] stamps for each polarity, which DMA or a handler fills.
pub trait CaptureBuffers {
    /// The slot that the next `edge` will be written to.
    fn head(&self, edge: Edge) -> usize;

    /// The stamp in a slot.
    fn stamp(&self, edge: Edge, slot: usize) -> Stamp;
}

/// Two edges of one polarity came with none of the other between them.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct OutOfOrder;

#[derive(Debug)]
pub(super) struct EdgeReader {
    pub resolution: Counts,
    counter: Stamp,
    now: Time,
    heads: [usize; 2],
    tails: [usize; 2],
    /// `None` until the first rising edge, since the signal may be high when reading starts.
    expected: Option<Edge>,
}

impl EdgeReader {
    pub const fn new(resolution: Counts) -> Self {
        Self { resolution, counter: Stamp(0), now: Time(0), heads: [0; 2], tails: [0; 2], expected: None }
    }

    /// Notes how far the buffers are filled, and returns the time.
    #[cfg_attr(target_os = "none", inline)]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn catch_up(&mut self, buffers: &impl CaptureBuffers, counter: impl FnOnce() -> Stamp) -> Time {
        // The counter is read last, so that no stamp up to the heads is later than it.
        self.heads = [buffers.head(Edge::Rising), buffers.head(Edge::Falling)];
        let counter = counter();
        self.now = self.now + self.resolution * counter.since(self.counter).0;
        self.counter = counter;
        self.now
    }

    #[cfg_attr(target_os = "none", inline)]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn next(&mut self, buffers: &impl CaptureBuffers) -> Result<Option<(Edge, Time)>, OutOfOrder> {
        let edge = self.expected.unwrap_or(Edge::Rising);
        let Some(age) = self.age_of_oldest(buffers, edge) else {
            // The heads are read one after the other, so one edge may wait for its predecessor.
            return match (self.expected, self.waiting(edge.opposite())) {
                (Some(_), 2..) => Err(OutOfOrder),
                (None, 1..) => {
                    self.discard();
                    Ok(None)
                }
                _ => Ok(None),
            };
        };
        // Equal stamps are a glitch shorter than one count, and alternation puts them in order.
        while self.age_of_oldest(buffers, edge.opposite()).is_some_and(|other| other > age) {
            if self.expected.is_some() {
                return Err(OutOfOrder);
            }
            self.pop(Edge::Falling);
        }
        self.pop(edge);
        self.expected = Some(edge.opposite());
        Ok(Some((edge, self.now - self.resolution * age.0)))
    }

    /// Goes on without a falling edge, if that is what is out of order. Gives the time of the next rising one.
    pub fn skip_falling(&mut self, buffers: &impl CaptureBuffers) -> Option<Time> {
        let age =
            self.age_of_oldest(buffers, Edge::Rising).filter(|_| self.expected == Some(Edge::Falling))?;
        self.expected = Some(Edge::Rising);
        Some(self.now - self.resolution * age.0)
    }

    /// Drops the waiting edges, and starts again from the next rising one.
    pub fn discard(&mut self) {
        self.tails = self.heads;
        self.expected = None;
    }

    pub fn now(&self) -> Time {
        self.now
    }

    #[inline]
    pub fn time_of(&self, stamp: Stamp) -> Time {
        self.now - self.resolution * self.counter.since(stamp).0
    }

    pub fn wrap(&self) -> Counts {
        self.resolution * (1 << 16)
    }

    #[inline]
    fn waiting(&self, edge: Edge) -> usize {
        self.heads[edge as usize].wrapping_sub(self.tails[edge as usize]) % CAPTURE_SLOTS
    }

    #[inline]
    fn age_of_oldest(&self, buffers: &impl CaptureBuffers, edge: Edge) -> Option<Counts> {
        let tail = self.tails[edge as usize] % CAPTURE_SLOTS;
        (self.waiting(edge) > 0).then(|| self.counter.since(buffers.stamp(edge, tail)))
    }

    #[inline]
    fn pop(&mut self, edge: Edge) {
        self.tails[edge as usize] = (self.tails[edge as usize] + 1) % CAPTURE_SLOTS;
    }
}
