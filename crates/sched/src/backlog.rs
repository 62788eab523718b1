//! The ticks that a handler has begun and the dispatcher has yet to finish.

use crate::{Cpu, Word};

/// Two counters with one writer each, so that neither side has to mask the other.
#[derive(Debug)]
pub(crate) struct Backlog {
    begun: Word,
    finished: Word,
    overloads: Word,
}

impl Backlog {
    pub const fn new() -> Self {
        Self { begun: Word::new(0), finished: Word::new(0), overloads: Word::new(0) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.begun.get() == self.finished.get()
    }

    /// The handler's side.
    #[inline]
    pub fn begin_tick(&self) {
        if !self.is_empty() {
            self.overloads.increment();
        }
        self.begun.increment();
    }

    /// Sleeps if there is nothing to do. False if some other interrupt ended the sleep.
    #[inline]
    pub fn await_tick(&self, cpu: &impl Cpu) -> bool {
        cpu.sleep_unless(|| !self.is_empty());
        !self.is_empty()
    }

    #[inline]
    pub fn finish_tick(&self) {
        self.finished.increment();
    }

    /// Finishes the running tick and drops those behind it.
    pub fn clear(&self, cpu: &impl Cpu) {
        cpu.masked(|| self.finished.set(self.begun.get()));
    }

    pub fn ticks(&self) -> u32 {
        self.begun.get()
    }

    pub fn overloads(&self) -> u32 {
        self.overloads.get()
    }
}
