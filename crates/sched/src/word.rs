//! State that a handler and the code it interrupts can share without masking.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU32, compiler_fence};

/// A `Cell<u32>` that can be shared with an interrupt handler on the same core.
///
/// One core sees its own accesses in program order, so only the compiler must be kept from
/// reordering them. That saves a barrier instruction on every access.
#[derive(Debug, Default)]
pub struct Word(AtomicU32);

impl Word {
    /// A word holding `value`.
    pub const fn new(value: u32) -> Self {
        Self(AtomicU32::new(value))
    }

    /// Reads the word, before anything that follows.
    #[inline]
    pub fn get(&self) -> u32 {
        let value = self.0.load(Relaxed);
        compiler_fence(Acquire);
        value
    }

    /// Writes the word, after everything that came before.
    #[inline]
    pub fn set(&self, value: u32) {
        compiler_fence(Release);
        self.0.store(value, Relaxed);
    }

    /// Adds one, wrapping. It reads and then writes, so the word must have only one writer.
    #[inline]
    pub fn increment(&self) {
        self.set(self.get().wrapping_add(1));
    }
}
