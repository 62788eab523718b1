//! One input-capture channel of a timer, and the circular DMA buffer behind it.

use flextt_sched::Stamp;

/// A capture register and its buffer. As on the chip, a new stamp overwrites an unread one without any sign.
#[derive(Debug)]
pub struct CaptureChannel<const SLOTS: usize> {
    buffer: [Stamp; SLOTS],
    head: usize,
}

impl<const SLOTS: usize> CaptureChannel<SLOTS> {
    pub fn new() -> Self {
        Self { buffer: [Stamp(0); SLOTS], head: 0 }
    }

    #[inline]
    pub fn capture(&mut self, stamp: Stamp) {
        self.buffer[self.head % SLOTS] = stamp;
        self.head = (self.head + 1) % SLOTS;
    }

    /// The slot that DMA writes next.
    #[inline]
    pub fn head(&self) -> usize {
        self.head
    }

    #[inline]
    pub fn slot(&self, slot: usize) -> Stamp {
        self.buffer[slot]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_overrun_overwrites_the_oldest_stamps() {
        let mut channel = CaptureChannel::<4>::new();
        (1..=5).for_each(|count| channel.capture(Stamp(count)));
        assert_eq!((channel.head(), channel.slot(0), channel.slot(1)), (1, Stamp(5), Stamp(2)));
    }
}
