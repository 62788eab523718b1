//! Runs real-time schedulers in virtual time, so that you can choose, size and regression-test
//! one before you flash it.

// The rig reaches internals, which are not documented for users.
#![cfg_attr(feature = "unstable-rig", allow(missing_docs))]

mod analysis;
mod check;
#[doc(hidden)]
pub mod cli;
mod input;
mod kernel;
mod plant;
mod report;
mod study;
mod sweep;
mod thesis;

#[cfg(feature = "unstable-rig")]
#[doc(hidden)]
pub mod rig {
    pub use crate::input::document::Override;
    pub use crate::input::scenario::ScenarioFile;
    pub use crate::kernel::{Cost, CostCase, Instant, Span, StepId};
    pub use crate::plant::crank::{Crankshaft, Edges};
    pub use crate::plant::motor::Motor;
    pub use crate::report::chart;
    pub use crate::study::engine::{Architecture, Cycle, EngineStudy, SyncProbe, Usage};
    pub use crate::study::motor::MotorStudy;
    pub use crate::study::{AnyStudy, Scenario, Setup, Study};
}
