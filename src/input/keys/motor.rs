//! The keys of a motor scenario.

use flextt_control::motor::SpeedSensing;

use super::Shape::{Choice, Duration, File, List, Number, Table};
use super::{Key, names, optional, required};
use crate::input::built_in::{self, MOTORS};
use crate::input::motor::parameter_names;
use crate::study::Study;
use crate::study::motor::{DRIVERS, MotorStudy};

pub const SENSINGS: [(&str, SpeedSensing); 3] = [
    ("count", SpeedSensing::Count),
    ("encoder-edges", SpeedSensing::EncoderEdges),
    ("hall-edges", SpeedSensing::HallEdges),
];
/// A motor has at most one key from each of these two lists.
pub const COMMANDS: [&str; 2] = ["duty_percent", "speed_rpm"];
pub const SEQUENCES: [&str; 2] = ["event", "map"];

pub fn motor() -> Vec<Key> {
    let parameters = parameter_names().map(|name| optional(name, Number, "Replaces the motor file's value."));
    [SETTINGS, CONDITIONS, &parameters].concat()
}

pub fn event() -> Vec<Key> {
    [&[required("at", Duration, "When it happens, counted from rest.")], CONDITIONS].concat()
}

pub const ROOT: &[Key] =
    &[optional("motor", Table("motor", motor), "The motor, its load, and the drivers that commutate it.")];

const SETTINGS: &[Key] = &[
    optional("file", File(|| built_in::names(MOTORS)), "The motor file."),
    optional("drivers", List(&Choice(|| DRIVERS.map(MotorStudy::name).into())), "The drivers to compare."),
    optional("duration", Duration, "How long the motor is measured; 3s by default."),
    optional("settle", Duration, "How long it runs before that; 200ms by default."),
    optional("sample_period", Duration, "The time between rows of results."),
    optional("ramp", Duration, "The least time in which the duty goes from zero to full."),
    optional("longest_wait", Duration, "The most that `multi-rate` goes without a poll."),
    optional("speed_sensing", Choice(|| names(&SENSINGS)), "How the speed is measured."),
    optional("kp_percent_per_krpm", Number, "The speed controller's proportional gain."),
    optional("ki_percent_per_krpm_s", Number, "The speed controller's integral gain."),
    optional("event", List(&Table("motor_event", event)), "Changes of load, duty or speed."),
    optional("map", Table("map", || MAP.into()), "Visits each speed under each load."),
];

pub const CONDITIONS: &[Key] = &[
    optional("duty_percent", Number, "The duty, in open loop; a negative one reverses."),
    optional("speed_rpm", Number, "The speed to hold, in closed loop."),
    optional("load_mnm", Number, "The load's torque."),
];

pub const MAP: &[Key] = &[
    required("speeds_rpm", List(&Number), "The speeds."),
    required("loads_mnm", List(&Number), "The loads."),
];
