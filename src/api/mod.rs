//! The library's public face. All that is here must keep working in every later release, so it
//! wraps the internals and shows none of them.

mod chip;
mod engine;
mod import;
mod motor;
mod scenario;
mod simulation;

pub use chip::{Chip, Interrupt, Plant};
pub use engine::Engine;
pub use motor::Motor;
pub use scenario::{Analysis, Scenario, Summary};
pub use simulation::{Outcome, Simulation};
