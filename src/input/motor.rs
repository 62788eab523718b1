//! Motor files, and the scenario keys that override their values.

use std::ops::RangeInclusive;

use super::built_in::{self, MOTORS};
use super::costs::SOURCES;
use super::document::{Field, Node, Section, Source};
use crate::kernel::Span;
use crate::model::Result;
use crate::plant::motor::MotorData;

/// A key, its range, its default if it has one, and where it goes.
type Parameter = (&'static str, RangeInclusive<f64>, Option<f64>, fn(&mut MotorData) -> &mut f64);

const PARAMETERS: [Parameter; 19] = [
    ("resistance_ohm", 0.001..=1e4, None, |motor| &mut motor.resistance_ohm),
    ("inductance_mh", 0.0001..=1e4, None, |motor| &mut motor.inductance_mh),
    ("torque_constant_mnm_per_a", 0.01..=1e5, None, |motor| &mut motor.torque_constant_mnm_per_a),
    ("inertia_gcm2", 0.0001..=1e8, None, |motor| &mut motor.inertia_gcm2),
    ("pole_pairs", 1.0..=64.0, None, |motor| &mut motor.pole_pairs),
    ("friction_mnm", 0.0..=1e5, None, |motor| &mut motor.friction_mnm),
    ("friction_rpm", 1.0..=1e6, None, |motor| &mut motor.friction_rpm),
    ("viscous_percent", 0.0..=100.0, Some(50.0), |motor| &mut motor.viscous_percent),
    ("hall_spacing_deg", 60.0..=120.0, Some(120.0), |motor| &mut motor.hall_spacing_deg),
    ("hall_lag_deg", -180.0..=180.0, Some(0.0), |motor| &mut motor.hall_lag_deg),
    ("hall_glitches_per_s", 0.0..=1e5, Some(0.0), |motor| &mut motor.hall_glitches_per_s),
    ("hall_glitch_us", 0.1..=1e6, Some(5.0), |motor| &mut motor.hall_glitch_us),
    ("encoder_counts_per_turn", 0.0..=1e6, Some(0.0), |motor| &mut motor.encoder_counts_per_turn),
    ("read_jitter_us", 0.0..=500.0, Some(0.0), |motor| &mut motor.read_jitter_us),
    ("supply_v", 0.1..=1000.0, None, |motor| &mut motor.supply_v),
    ("switch_resistance_ohm", 0.0..=100.0, None, |motor| &mut motor.switch_resistance_ohm),
    ("diode_drop_v", 0.0..=10.0, None, |motor| &mut motor.diode_drop_v),
    ("bridge_idle_ma", 0.0..=1e4, Some(0.0), |motor| &mut motor.bridge_idle_ma),
    ("bridge_rating_a", 0.001..=1e5, None, |motor| &mut motor.bridge_rating_a),
];

/// Beyond these, a simulated second would take minutes.
const SHORTEST_STEP: Span = Span::NANOSECOND.times(200);
const MOST_ELECTRICAL_RPM: f64 = 2e6;

pub fn parameter_names() -> [&'static str; PARAMETERS.len()] {
    PARAMETERS.map(|(key, ..)| key)
}

/// Each key's value.
pub fn values(motor: &MotorData) -> [(&'static str, f64); PARAMETERS.len()] {
    PARAMETERS.map(|(key, .., place)| (key, *place(&mut motor.clone())))
}

/// Reads the file that a scenario's `[motor]` names, with that table's own values laid over it.
pub fn read(scenario: &Section) -> Result<(String, MotorData)> {
    let name = scenario.optional("file", Field::text)?.unwrap_or(MOTORS[0].name);
    let source = match built_in::find(MOTORS, name) {
        Some(motor) => motor.source(),
        None => Source::read(&scenario.require("file", "")?.file(&built_in::names(MOTORS))?)?,
    };
    let document = Node::parse(&source)?;
    document.root().section_of_any_keys()?.check_format(1)?;
    let file = document.root().section(&[&["format", "description"][..], &parameter_names()].concat())?;
    let value_of = |key: &str| match (scenario.get(key), file.get(key)) {
        (Some(own), _) => Ok(Some(own)),
        (None, Some(entry)) => {
            let entry = entry.section(&["value", "source", "note"])?;
            entry.require("source", "\"datasheet\"")?.choice(&SOURCES, |source| source)?;
            entry.require("value", "1.0").map(Some)
        }
        (None, None) => Ok(None),
    };

    let mut motor = MotorData::default();
    for (key, range, default, place) in PARAMETERS {
        *place(&mut motor) = match (value_of(key)?, default) {
            (Some(field), _) if ["pole_pairs", "encoder_counts_per_turn"].contains(&key) => {
                field.count(*range.start() as u64..=*range.end() as u64)? as f64
            }
            (Some(field), _) if key == "hall_spacing_deg" => match field.number(f64::MIN..=f64::MAX)? {
                spacing if spacing == *range.start() || spacing == *range.end() => spacing,
                other => return Err(field.error(format!("cannot be {other}"), "give 60 or 120")),
            },
            (Some(field), _) => field.number(range)?,
            (None, Some(default)) => default,
            (None, None) => {
                return Err(file.require(key, "{ value = 1.0, source = \"datasheet\" }").unwrap_err());
            }
        };
    }
    let refuse = |key: &str, cause: String, fix: &str| {
        Err(value_of(key)?.unwrap_or(file.field.clone()).error(cause, fix))
    };
    if motor.longest_step() < SHORTEST_STEP {
        let key = if motor.mechanical_time_constant_s() < 50.0 * SHORTEST_STEP.seconds() {
            "inertia_gcm2"
        } else {
            "inductance_mh"
        };
        return refuse(
            key,
            "is so small that the motor settles within microseconds".into(),
            "check it and its unit against the data sheet",
        );
    }
    if motor.top_rpm() * motor.pole_pairs > MOST_ELECTRICAL_RPM {
        let cause = format!("lets the motor reach {:.0} RPM at {} V", motor.top_rpm(), motor.supply_v);
        return refuse("torque_constant_mnm_per_a", cause, "check it, `pole_pairs` and `supply_v`");
    }
    if motor.top_rpm() * motor.encoder_counts_per_turn / 60_000.0 > 25_000.0 {
        return refuse(
            "encoder_counts_per_turn",
            "would overflow the 16-bit counter within a tick".into(),
            "give fewer",
        );
    }
    Ok((name.to_owned(), motor))
}
