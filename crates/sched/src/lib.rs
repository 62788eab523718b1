//! Time-triggered schedulers that run unchanged on a microcontroller and in the flextt simulator.
//!
//! The crate is `no_std`, allocates nothing and uses integers only. It follows M. A. Hanif,
//! *Design and evaluation of flexible time-triggered task schedulers for dynamic control
//! applications*, PhD thesis, University of Leicester, 2012; section numbers refer to it.
//!
//! A few hot functions are `inline(always)` only on the host. That makes the simulator quick, while
//! the chip's code stays small.
//!
//! | scheduler | what it adds |
//! |---|---|
//! | [`Ttc`] | cooperative tasks on one tick |
//! | [`Timeline`] | a table of start times |
//! | [`Ttmpc`] | phases, each with its own tasks and a tick that can vary |
//! | [`Tth`], [`Ttmpvrh`] | pre-empting tasks in the tick's handler |
//! | [`Ttp`] | pre-empting tasks with any periods; [`Dual`] and [`SingleTimerDual`] pair it with a cooperative scheduler |
//!
//! A [`Cooperative`] scheduler has two halves. The handler's half is shared, can be a `static`, and
//! counts ticks as a [`Ticker`] begins them. The dispatcher's half runs in the main loop and owns
//! the [`Task`]s. A task carries a *job*, any `Copy` value that tells your code what to run: an
//! enum, an index or a function pointer.
//!
//! A [`Guardian`] stops a job that overruns, under any of them.
//!
//! All of it assumes one core, on which an interrupt handler nests inside the code it interrupts.
//! A port implements [`Cpu`] and [`Timer`]. This one has a clock that jumps to each interrupt:
//!
//! ```
//! use core::cell::Cell;
//! use flextt_sched::{Cooperative, Counts, Cpu, Spend, Stamp, Step, Task, Ticker, Timer, Ttc};
//!
//! static TICKER: Ticker = Ticker::new();
//! static TTC: Ttc = Ttc::new(Counts(1000));
//!
//! #[derive(Default)]
//! struct Chip { now: Cell<Stamp>, compare: Cell<Stamp> }
//!
//! impl Timer for Chip {
//!     fn counter(&self) -> Stamp { self.now.get() }
//!     fn interrupt_at(&self, at: Stamp) { self.compare.set(at) }
//!     fn interrupt_now(&self) { self.compare.set(self.now.get()) }
//! }
//! impl Spend<Step> for Chip {
//!     fn spend(&self, _: Step) {}
//! }
//! impl Cpu for Chip {
//!     fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
//!         if !ready() {
//!             self.now.set(self.compare.get());
//!             TICKER.on_interrupt(self, self, || TTC.begin_tick(self));
//!         }
//!     }
//!     fn masked<R>(&self, section: impl FnOnce() -> R) -> R { section() }
//! }
//!
//! let (chip, mut log) = (Chip::default(), Vec::new());
//! let mut tasks = [Task::new("sample"), Task::new("report").period(2).offset(1)];
//! TICKER.start(&chip);
//! for _ in 0..2 {
//!     TTC.dispatch(&chip, &mut tasks, |job| log.push((chip.counter().0, job)));
//! }
//! assert_eq!(log, [(0, "sample"), (1000, "sample"), (1000, "report")]);
//! ```

#![no_std]

mod backlog;
mod dual;
mod guardian;
mod hardware;
#[doc(hidden)]
pub mod overheads;
mod roles;
mod sandwich;
#[doc(hidden)]
pub mod source;
mod task;
mod ticker;
mod time;
mod timeline;
mod ttc;
mod tth;
mod ttmpc;
mod ttmpvrh;
mod ttp;
mod word;

pub use backlog::Backlog;
pub use dual::{Dual, SingleTimerDual};
pub use guardian::{Ended, Guardian};
pub use hardware::{Cpu, Spend, Step, Timer, Work};
pub use roles::{Cooperative, Preemptive};
pub use sandwich::Clock;
pub use task::Task;
pub use ticker::Ticker;
pub use time::{Counts, Stamp, Time};
pub use timeline::{Entry, Timeline};
pub use ttc::Ttc;
pub use tth::Tth;
pub use ttmpc::{Dispatcher, Phase, PhaseId, Position, Ttmpc};
pub use ttmpvrh::{PhasesError, Ttmpvrh};
pub use ttp::{Slot, TaskId, Ttp};
pub use word::Word;
