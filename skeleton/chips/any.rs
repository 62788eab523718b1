//! The chip. This file is yours.

/// Brings the core to [`CLOCK_HZ`](crate::schedule::CLOCK_HZ), which the ticks are counted from.
pub fn start() {}
