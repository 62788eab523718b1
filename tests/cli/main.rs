//! The command, driven as a user would drive it, each test in an empty folder.

mod bad_input;
mod check;
mod engine;
mod figures;
mod motor;
mod output;
mod speed_logs;
mod support;
mod sweep;
mod tasks;
mod traces;
