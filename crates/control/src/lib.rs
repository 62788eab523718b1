//! Control applications that run unchanged on a microcontroller and in the flextt simulator.
//!
//! The crate is `no_std`, allocates nothing and uses integers only. It sees what a chip shows it:
//! wrapping counters, capture buffers and pins. Section numbers refer to M. A. Hanif, *Design and
//! evaluation of flexible time-triggered task schedulers for dynamic control applications*, PhD
//! thesis, University of Leicester, 2012.
//!
//! A few hot functions are `inline(always)` only on the host. That makes the simulator quick, while
//! the chip's code stays small.
//!
//! - [`crank`] turns captured edges into teeth and cycles.
//! - [`engine`] runs that on four architectures, each of which signals once a cycle.
//! - [`outputs`] finds the phase from a cam, and times sparks and injections by angle.
//! - [`motor`] commutates a brushless motor in four ways, and controls its speed.
//!
//! Here the general decoder is given a 6-1 wheel's pulses. It locks after a whole cycle:
//!
//! ```
//! use flextt_control::ControlStep;
//! use flextt_control::crank::{Decoder, GeneralDecoder, Pulse, Verdict, Wheel};
//! use flextt_sched::{Counts, Spend, Time};
//!
//! struct Chip;
//! impl Spend<ControlStep> for Chip {
//!     fn spend(&self, _: ControlStep) {}
//! }
//!
//! let (mut decoder, mut start) = (GeneralDecoder::new(Wheel::missing_teeth(6, 1)), Time(0));
//! let verdicts = [1, 1, 2, 1, 1, 1, 1, 2, 1, 1].map(|slots| {
//!     let pulse = Pulse { start, high: Counts(500), low: Counts(1000 * slots - 500) };
//!     start = start + pulse.length();
//!     decoder.decode(&Chip, pulse)
//! });
//! assert_eq!(verdicts[7..], [Verdict::Tentative(4), Verdict::Locked(0), Verdict::Locked(1)]);
//! ```

#![no_std]

pub mod crank;
pub mod engine;
pub mod motor;
pub mod outputs;
mod step;

pub use step::{ControlStep, ControlStep as Step};
