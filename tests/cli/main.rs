//! The command, driven as a user would drive it, each test in an empty folder.

mod bad_input;
mod engine;
mod output;
mod speed_logs;
mod support;
