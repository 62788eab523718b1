//! Sparks and injections at crank angles, over an engine cycle of two revolutions.
//!
//! ```text
//! crank -> pattern decoder -> forecast -+-> sequencer -> switcher -> pins
//! cam ----------------------> phase ----+   (main loop)  (timer's handler)
//! ```
//!
//! The [`Sequencer`] turns each [`Output`]'s next pulse into two times, and corrects them as newer teeth come. The
//! [`Switcher`] carries them out. A pulse is only ever begun with its end already set, so whatever becomes of the
//! crank signal or of the main loop, no coil is left charging.
//!
//! The switcher's timer counts microseconds, and starts together with the capture timer. Give its interrupt the
//! highest priority.

mod cam;
mod output;
mod phase;
mod pulse;
mod sequencer;
mod switcher;

use flextt_sched::Stamp;

pub use cam::Cam;
pub use output::{Advance, Output};
pub(crate) use sequencer::Pace;
pub use sequencer::Sequencer;
pub use switcher::Switcher;

/// Enough for a coil and an injector on each of eight cylinders.
pub const MOST_OUTPUTS: usize = 16;

/// A circular buffer of [`CAPTURE_SLOTS`](crate::crank::CAPTURE_SLOTS) stamps from the capture timer, which DMA
/// fills at those of the cam's edges that the [`Cam`] lists.
pub trait CamBuffer {
    /// The slot that the next edge will be written to.
    fn cam_head(&self) -> usize;

    /// The stamp in a slot.
    fn cam_stamp(&self, slot: usize) -> Stamp;
}

/// The outputs' pins.
pub trait OutputPins {
    /// Sets them all at once. Bit `n` is the `n`th output's, and low is its safe level.
    fn set_outputs(&self, levels: u16);
}
