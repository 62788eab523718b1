//! Time-triggered schedulers that run unchanged on a microcontroller and in the flextt simulator.
//!
//! The crate is `no_std`, allocates nothing and uses integers only. It follows M. A. Hanif,
//! *Design and evaluation of flexible time-triggered task schedulers for dynamic control
//! applications*, PhD thesis, University of Leicester, 2012; section numbers refer to it.
//!
//! Every cooperative scheduler has two halves. The handler's half ([`Ttc`], [`Ttmpc`]) is shared,
//! can be a `static`, and counts ticks as a [`Ticker`] begins them. The dispatcher's half runs in
//! the main loop and owns the [`Task`]s. A task carries a *job*, any `Copy` value that tells your
//! code what to run: an enum, an index or a function pointer.
//!
//! All of it assumes one core, on which an interrupt handler nests inside the code it interrupts.

#![no_std]

mod backlog;
mod hardware;
mod task;
mod ticker;
mod time;
mod ttc;
mod ttmpc;
mod word;

pub use hardware::{Cpu, Spend, Step, Timer};
pub use task::Task;
pub use ticker::Ticker;
pub use time::{Counts, Stamp, Time};
pub use ttc::Ttc;
pub use ttmpc::{Dispatcher, Phase, PhaseId, Position, Ttmpc};
pub use word::Word;
