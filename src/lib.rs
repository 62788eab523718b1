//! Runs real-time schedulers in virtual time, so that you can choose, size and regression-test
//! one before you flash it.
//!
//! A [`Simulation`] runs your own `no_std` code, written against [`flextt_sched`] and
//! [`flextt_control`], on a model of a Cortex-M3. The [`Chip`] can be wired to an
//! [`Engine`], a [`Motor`] or a [`Plant`] of your own. A [`Scenario`] runs what the command does.
//!
//! ```
//! use std::time::Duration;
//! use flextt::{CostCase, Interrupt, Simulation};
//! use flextt_sched::{Cooperative, Counts, Spend, Task, Ticker, Ttc, Work};
//!
//! let us = Duration::from_micros;
//! let (ticker, ttc) = (Ticker::new(), Ttc::new(Counts(1000)));
//! let mut tasks = [Task::new("sample"), Task::new("report").period(10)];
//!
//! let outcome = Simulation::new("measured")?
//!     .case(CostCase::Random)
//!     .cost("sample", us(100)..=us(300))
//!     .cost("report", us(500)..=us(600))
//!     .run(
//!         (), // no plant
//!         Duration::from_secs(1),
//!         |chip, interrupt| _ = ticker.on_interrupt(chip, &chip.timer(interrupt), || ttc.begin_tick(chip)),
//!         |chip| {
//!             ticker.start(&chip.timer(Interrupt::Tick));
//!             while chip.is_running() {
//!                 ttc.dispatch(chip, &mut tasks, |name| chip.spend(Work(name)));
//!             }
//!         },
//!     )?;
//!
//! // The first task starts on time, and the second inherits the first one's jitter.
//! assert!(outcome.interval_us("sample").unwrap().p2p < 5.0);
//! assert!(outcome.interval_us("report").unwrap().p2p > 200.0);
//! assert_eq!(ttc.backlog().overloads(), 0);
//! # Ok::<(), flextt::Error>(())
//! ```
//!
//! Depend on it with `default-features = false` to leave out the command and its dependencies.
//! Costs come from a thesis and from an emulator: nothing here has been measured on a board.

// The rig reaches internals, which are not documented for users.
#![cfg_attr(feature = "unstable-rig", allow(missing_docs))]
// Much of what the studies record is read only by the command.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod analysis;
mod api;
mod input;
mod kernel;
mod model;
mod plant;
mod probe;
mod schedulers;
mod study;
mod summary;

#[cfg(feature = "cli")]
mod check;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
#[cfg(feature = "cli")]
mod generate;
#[cfg(feature = "cli")]
mod output;
#[cfg(feature = "cli")]
mod plan;
#[cfg(feature = "cli")]
mod report;
#[cfg(feature = "cli")]
mod sweep;
#[cfg(feature = "cli")]
mod thesis;

pub use api::{Analysis, Chip, Engine, Interrupt, Motor, Outcome, Plant, Scenario, Simulation, Summary};
pub use kernel::CostCase;
pub use model::InputError as Error;
pub use probe::Spread;

#[cfg(feature = "unstable-rig")]
#[doc(hidden)]
pub mod rig {
    pub use crate::input::document::Override;
    pub use crate::input::scenario::ScenarioFile;
    pub use crate::kernel::{Cost, CostCase, Instant, Span, StepId};
    pub use crate::model::{Setup, steps};
    pub use crate::plant::crank::{Crankshaft, Edges};
    pub use crate::plant::motor::Motor;
    pub use crate::probe::{Cycle, OutputProbe, OutputRun, SyncProbe, Usage};
    pub use crate::report::chart;
    pub use crate::study::engine::{
        Architecture, EVENT_TRIGGERED, EngineStudy, FLEXIBLE_TT, PREDICTIVE_TT, STATIC_TT,
    };
    pub use crate::study::motor::{MotorStudy, TIMED_SPEED};
    pub use crate::study::{AnyStudy, Scenario, Study};
}
