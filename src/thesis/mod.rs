//! The thesis's claims and figures, each from runs of built-in scenarios.

pub mod claims;
mod engine_runs;
mod lab;

pub use lab::Lab;
