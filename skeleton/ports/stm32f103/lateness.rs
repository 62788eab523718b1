//! What makes this port's guardian late. `flextt generate` makes its proof with these values.

/// The cycles that an interrupt takes before it stops a guardian's countdown and after it starts that again.
pub const UNSEEN_CYCLES: u32 = 100;
pub const CYCLES_PER_ALARM_COUNT: u32 = 64;
/// Counts added to each alarm: one makes up for rounding down, and one for the count that has begun.
pub const SPARE_ALARM_COUNTS: u32 = 2;
