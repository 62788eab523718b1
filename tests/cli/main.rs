//! The command, driven as a user would drive it, each test in an empty folder.

mod bad_input;
mod captures;
mod check;
mod clocks;
mod engine;
mod explanations;
mod faults;
mod field;
mod figures;
mod motor;
mod motor_sensors;
mod output;
mod predictive;
mod releases;
mod safe_speeds;
mod speed_logs;
mod strict;
mod support;
mod sweep;
mod tasks;
mod traces;
mod verdicts;
mod warnings;
