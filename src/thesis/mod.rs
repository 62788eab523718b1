//! The thesis's claims and figures, each from runs of built-in scenarios.

pub mod claims;
mod engine_runs;
pub mod figures;
mod lab;
mod motor_runs;

pub use lab::Lab;
