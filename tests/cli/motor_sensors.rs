//! Motors with Hall sensors alone, with a coarse encoder, or with their sensors 60° apart.

use serde_json::Value;

use crate::support::{Desk, assert_near, number};

/// A direct-drive wheel. Its Hall sensors change 138 times a revolution.
const WHEEL: &str = r#"
kind = "motor"
[motor]
resistance_ohm = 0.3
inductance_mh = 0.5
torque_constant_mnm_per_a = 900
inertia_gcm2 = 250000
pole_pairs = 23
friction_mnm = 300
friction_rpm = 400
hall_lag_deg = 0
encoder_counts_per_turn = 0
supply_v = 48
switch_resistance_ohm = 0.01
bridge_rating_a = 60
settle = "700ms"
duration = "500ms"
"#;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("wheel.toml", WHEEL);
    desk
}

fn runs(scenario: &str, keys: &str) -> Vec<Value> {
    let keys: String = keys.split_whitespace().map(|key| format!(" --set motor.{key}")).collect();
    desk().runs(&format!("{scenario}{keys}"))
}

fn assert_holds(scenario: &str, set_rpm: f64, keys: &str) {
    for run in runs(scenario, &format!("speed_rpm={set_rpm} {keys}")) {
        let shaft_rpm = number(&run, "shaft_rpm");
        assert_near(shaft_rpm, set_rpm, 0.02 * set_rpm.abs());
        assert_near(number(&run, "rpm.mean"), shaft_rpm, 0.01 * set_rpm.abs());
    }
}

#[test]
fn hall_sensors_alone_hold_a_speed_low_or_high() {
    assert_holds("wheel.toml", 15.0, "");
    assert_holds("wheel.toml", -420.0, "load_mnm=2000");
    assert_holds("wheel.toml", 80.0, "hall_glitches_per_s=50");
    assert_holds("motor-no-load", 18_000.0, "encoder_counts_per_turn=0 duration=200ms");
}

#[test]
fn a_coarse_encoder_holds_a_speed_low_or_high() {
    for (counts, set_rpm) in [(8, 40.0), (138, 100.0), (200, 15.0), (360, 400.0)] {
        assert_holds("wheel.toml", set_rpm, &format!("encoder_counts_per_turn={counts} drivers=multi-rate"));
    }
}

#[test]
fn a_heavy_rotor_makes_a_fine_encoder_too_coarse_to_count_by() {
    let heavy = "encoder_counts_per_turn=1000 inertia_gcm2=3000000 drivers=low-rate";
    assert_holds("wheel.toml", 400.0, heavy);
    let counted = &runs("wheel.toml", &format!("{heavy} speed_rpm=400 speed_sensing=count"))[0];
    assert!((number(counted, "shaft_rpm") - 400.0).abs() > 8.0, "{counted}");
}

/// At 105 RPM the thesis's encoder gives three counts and four alternately.
#[test]
fn the_reports_of_a_fine_encoder_are_unbiased_at_low_speed() {
    for (counts, set_rpm) in [(2000, 105.0), (2000, 3000.0), (4096, 20.0)] {
        let keys = format!("encoder_counts_per_turn={counts} duration=500ms read_jitter_us=0 drivers=et");
        assert_holds("motor-no-load", set_rpm, &keys);
    }
}

#[test]
fn sensors_60_degrees_apart_drive_the_motor_just_as_those_120_apart() {
    let keys = "speed_rpm=200 settle=0s duration=100ms";
    assert_eq!(runs("wheel.toml", &format!("{keys} hall_spacing_deg=60")), runs("wheel.toml", keys));
}

#[test]
fn a_sensor_that_cannot_be_is_refused() {
    let desk = desk();
    desk.refuses("run wheel.toml --set motor.hall_spacing_deg=90", &["hall_spacing_deg", "60 or 120"]);
    desk.refuses("run wheel.toml --set motor.speed_sensing=count", &["speed_sensing", "needs an encoder"]);
}

#[test]
fn timing_the_edges_costs_more_than_counting() {
    let cpu_percent = |sensing| {
        let keys = format!("speed_rpm=5000 duration=50ms drivers=et speed_sensing={sensing}");
        number(&runs("motor-no-load --set core.costs=measured", &keys)[0], "total_cpu_percent")
    };
    assert!(cpu_percent("hall-edges") > cpu_percent("count") + 0.05);
}
