//! What makes this port's guardian late. `flextt generate` makes its proof with these values.

/// The cycles that an interrupt takes before it stops a guardian's countdown and after it starts that again.
pub const UNSEEN_CYCLES: u32 = 200;
