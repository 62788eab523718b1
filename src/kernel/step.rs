//! The number by which the core knows a piece of work.

use flextt_sched::Step;

/// A step's index in the cost table. The schedulers' steps come first, since the core spends two of them itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepId(u8);

impl StepId {
    /// How many steps a core has room for.
    pub const CAPACITY: usize = 56;

    pub const fn new(index: usize) -> Self {
        debug_assert!(index < Self::CAPACITY);
        Self(index as u8)
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<Step> for StepId {
    fn from(step: Step) -> Self {
        Self::new(step as usize)
    }
}
