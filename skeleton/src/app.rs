//! What the tasks share. This file is yours.

/// The cooperative tasks never interrupt one another, so each is lent all of it, with no lock.
pub struct State {}

/// Sets up the peripherals, before the first tick.
pub fn start() -> State {
    State {}
}

/// Turns off whatever could do harm. It is called on a panic, with interrupts masked.
pub fn make_safe() {}
