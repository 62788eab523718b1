//! The crank sensor's signal on two capture channels, one for each polarity.
//!
//! Edges are made and stamped some way ahead, in a ring. A channel's register and its circular DMA buffer are then only
//! views of the latest that have come, so reading one costs little more than counting those.

use std::cell::{Cell, RefCell};

use flextt_control::crank::{CAPTURE_SLOTS, Edge};
use flextt_sched::Stamp;

use crate::kernel::{Counter, Instant};
use crate::plant::crank::EdgeBatches;

/// How many edges the two DMA buffers hold.
const BUFFERED: usize = 2 * CAPTURE_SLOTS;
/// Room for those, and for a cycle of the finest wheel.
const RING: usize = 512;

/// Edges are numbered from zero, so the even ones rise.
pub struct CaptureInput<'a> {
    batches: RefCell<EdgeBatches<'a>>,
    counter: Counter,
    /// By an edge's number.
    times: [Cell<Instant>; RING],
    stamps: [Cell<Stamp>; RING],
    /// At least two more than have come, so that the next rising one is always known.
    made: Cell<usize>,
    come: Cell<usize>,
    /// How many each channel had captured when its register was last read.
    taken: [Cell<usize>; 2],
    most_at_once: Cell<usize>,
}

impl<'a> CaptureInput<'a> {
    pub fn new(batches: EdgeBatches<'a>, counter: Counter) -> Self {
        let input = Self {
            batches: RefCell::new(batches),
            counter,
            times: [const { Cell::new(Instant::NEVER) }; _],
            stamps: [const { Cell::new(Stamp(0)) }; _],
            made: Cell::new(0),
            come: Cell::new(0),
            taken: Default::default(),
            most_at_once: Cell::new(0),
        };
        while input.made.get() < 2 {
            input.make_more();
        }
        input
    }

    /// The slot that DMA writes next.
    #[inline(always)]
    pub fn head(&self, now: Instant, edge: Edge) -> usize {
        self.captured_by(now, edge) % CAPTURE_SLOTS
    }

    /// As on the chip, a new stamp overwrites an unread one, and the buffer gives no sign of it.
    #[inline(always)]
    pub fn slot(&self, edge: Edge, slot: usize) -> Stamp {
        let latest = self.come.get().wrapping_sub(1);
        let age = latest.wrapping_sub(2 * slot + edge as usize) % BUFFERED;
        self.stamps[latest.wrapping_sub(age) % RING].get()
    }

    /// Reads a capture register, if it has been written since it was last read.
    #[inline(always)]
    pub fn take(&self, now: Instant, edge: Edge) -> Option<Stamp> {
        let captured = self.captured_by(now, edge);
        let is_new = self.taken[edge as usize].replace(captured) != captured;
        is_new.then(|| self.stamps[(2 * (captured - 1) + edge as usize) % RING].get())
    }

    #[inline]
    pub fn next_rise(&self) -> Instant {
        self.time_of(self.come.get() + self.come.get() % 2)
    }

    /// The most edges that came between two readings.
    pub fn most_at_once(&self) -> u32 {
        self.most_at_once.get().try_into().unwrap_or(u32::MAX)
    }

    #[inline(always)]
    fn captured_by(&self, now: Instant, edge: Edge) -> usize {
        let before = self.come.get();
        let mut come = before;
        if self.time_of(come) <= now {
            while self.time_of(come) <= now {
                come += 1;
                if come + 2 > self.made.get() {
                    self.make_more();
                }
            }
            self.come.set(come);
            self.most_at_once.update(|most| most.max(come - before));
        }
        (come + 1 - edge as usize) / 2
    }

    #[inline(always)]
    fn time_of(&self, number: usize) -> Instant {
        self.times[number % RING].get()
    }

    #[cold]
    #[inline(never)]
    fn make_more(&self) {
        let (mut batches, first, counter) = (self.batches.borrow_mut(), self.made.get(), self.counter);
        let batch = batches.next_batch();
        assert!(BUFFERED + 2 + batch.len() <= RING, "a batch would overwrite the buffers");
        for (number, &at) in (first..).zip(batch) {
            self.times[number % RING].set(at);
            self.stamps[number % RING].set(counter.reading(at));
        }
        self.made.set(first + batch.len());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::random::Stream;
    use crate::kernel::{CaptureChannel, Span};
    use crate::plant::crank::{Crankshaft, Pattern, Plateaus, Profile, Wheel};

    #[test]
    fn the_views_are_what_two_channels_would_hold_however_late_they_are_read() {
        let wheel = Wheel::new(Pattern::missing_teeth(144, 1));
        let crankshaft = Crankshaft::clean(wheel, Profile::Plateaus(Plateaus::basic()), Span::MICROSECOND);
        let (counter, mut stream) = (Counter::of_microseconds(3), Stream::new(1, "test"));
        let input = CaptureInput::new(crankshaft.edge_batches(1), counter);
        let mut edges = crankshaft.edges(1).zip([0, 1].into_iter().cycle()).peekable();
        let (mut channels, mut now) =
            ([(); 2].map(|()| CaptureChannel::<CAPTURE_SLOTS>::new()), Instant::START);
        while edges.peek().is_some() {
            let longest_wait = Span::MICROSECOND * if stream.fraction() < 0.1 { 200_000 } else { 500 };
            now += stream.between(Span::ZERO, longest_wait);
            let mut registers = [None; 2];
            while let Some((at, polarity)) = edges.next_if(|&(at, _)| at <= now) {
                channels[polarity].capture(counter.reading(at));
                registers[polarity] = Some(counter.reading(at));
            }
            for edge in [Edge::Rising, Edge::Falling] {
                let channel = &channels[edge as usize];
                assert_eq!(
                    (input.head(now, edge), input.take(now, edge)),
                    (channel.head(), registers[edge as usize])
                );
                assert!((0..CAPTURE_SLOTS).all(|slot| input.slot(edge, slot) == channel.slot(slot)));
            }
        }
        assert_eq!(input.next_rise(), Instant::NEVER);
    }
}
