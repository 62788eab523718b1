//! Control applications that run unchanged on a microcontroller and in the flextt simulator.
//!
//! The crate is `no_std`, allocates nothing and uses integers only. It sees what a chip shows it:
//! wrapping counters, capture buffers and pins. Section numbers refer to M. A. Hanif, *Design and
//! evaluation of flexible time-triggered task schedulers for dynamic control applications*, PhD
//! thesis, University of Leicester, 2012.
//!
//! - [`crank`] turns captured edges into teeth and cycles.
//! - [`engine`] runs that on three architectures, each of which signals once a cycle.
//! - [`motor`] commutates a brushless motor in four ways, and controls its speed.

#![no_std]

pub mod crank;
pub mod engine;
pub mod motor;
mod step;

pub use step::Step;
