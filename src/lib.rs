//! Runs real-time schedulers in virtual time, so that you can choose, size and regression-test
//! one before you flash it.

#[doc(hidden)]
pub mod cli;
mod input;
mod kernel;
mod plant;
mod report;
mod study;
#[cfg(test)]
mod thesis;
