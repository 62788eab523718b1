//! The ticks that a handler has begun and the dispatcher has yet to finish.

use crate::{Cpu, Word};

/// A scheduler's counts of ticks. Each has one writer, so that neither half has to mask the other.
#[derive(Debug)]
pub struct Backlog {
    begun: Word,
    finished: Word,
    overloads: Word,
}

impl Backlog {
    pub(crate) const fn new() -> Self {
        Self { begun: Word::new(0), finished: Word::new(0), overloads: Word::new(0) }
    }

    /// Whether the dispatcher has finished every tick that has begun.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.begun.get() == self.finished.get()
    }

    /// Whether a tick before the latest is unfinished.
    #[inline]
    pub(crate) fn is_behind(&self) -> bool {
        self.begun.get().wrapping_sub(self.finished.get()) > 1
    }

    /// Counts a tick, and an overload if an earlier one is unfinished. Only the handler calls it.
    #[inline]
    pub(crate) fn begin_tick(&self) {
        if !self.is_empty() {
            self.overloads.increment();
        }
        self.begun.increment();
    }

    /// Sleeps if there is nothing to do. False if some other interrupt ended the sleep.
    #[inline]
    pub(crate) fn await_tick(&self, cpu: &impl Cpu) -> bool {
        cpu.sleep_unless(|| !self.is_empty());
        !self.is_empty()
    }

    #[inline]
    pub(crate) fn finish_tick(&self) {
        self.finished.increment();
    }

    /// Between two ticks: if a whole one has been missed, has `skip` count off all that are waiting, and drops them.
    /// Gives how many.
    #[inline]
    pub(crate) fn skip_if_behind(&self, mut skip: impl FnMut(u32)) -> u32 {
        let first = self.finished.get();
        while self.is_behind() {
            let begun = self.begun.get();
            skip(begun.wrapping_sub(self.finished.get()));
            self.finished.set(begun);
        }
        self.finished.get().wrapping_sub(first)
    }

    /// Finishes the running tick and drops those behind it. Call it with interrupts masked.
    pub(crate) fn clear(&self) {
        self.finished.set(self.begun.get());
    }

    /// How many ticks have begun, wrapping.
    pub fn ticks(&self) -> u32 {
        self.begun.get()
    }

    /// How many ticks the dispatcher has finished or dropped, wrapping.
    pub fn finished(&self) -> u32 {
        self.finished.get()
    }

    /// How many ticks began while an earlier one was unfinished, wrapping.
    pub fn overloads(&self) -> u32 {
        self.overloads.get()
    }
}
