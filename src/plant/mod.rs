//! The physical things that the chip is wired to. They know nothing of the code that it runs.

pub mod crank;
pub mod motor;
