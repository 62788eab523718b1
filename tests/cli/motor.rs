use serde_json::Value;

use crate::support::{Desk, assert_near, number};

#[path = "../support/euler.rs"]
mod euler;

const SHORT: &str = "motor-no-load --set motor.settle=60ms --set motor.duration=200ms";

fn runs(keys: &str) -> Vec<Value> {
    Desk::new().runs(
        &keys
            .split_whitespace()
            .fold(SHORT.to_owned(), |command, key| format!("{command} --set motor.{key}")),
    )
}

#[test]
fn the_integrator_agrees_with_fine_euler_steps() {
    let fitted = format!(
        "supply_v={} friction_mnm={} hall_lag_deg={}",
        euler::SUPPLY_V,
        euler::FRICTION_MNM,
        euler::HALL_LAG_DEG
    );
    for (driver, poll_us, duty, load_mnm) in [
        ("et", 0.05, 1.0, 0.0),
        ("high-rate", 50.0, 1.0, 0.0),
        ("low-rate", 250.0, 1.0, 0.0),
        ("high-rate", 50.0, 0.5, 20.0),
        ("low-rate", 250.0, 0.3, 0.0),
    ] {
        let keys = format!("{fitted} drivers={driver} duty_percent={} load_mnm={load_mnm}", 100.0 * duty)
            .replace(' ', " --set motor.");
        let run = &Desk::new().runs(&format!("{SHORT} --set core.costs=ideal --set motor.{keys}"))[0];
        let (rpm, current_a) = euler::run(&euler::Drive { poll_us, duty, load_mnm }, 0.05, 0.06, 0.2);
        assert_near(number(run, "shaft_rpm"), rpm, 0.001 * rpm);
        assert_near(number(run, "current_a"), current_a, 0.03 * current_a);
    }
}

#[test]
fn energy_balances() {
    let reversal = "event=[{at='100ms',duty_percent=-60}]";
    for keys in [
        "",
        "settle=0s duration=10ms",
        "duty_percent=40 load_mnm=30",
        "load_mnm=1000",
        reversal,
        "hall_glitches_per_s=5000 hall_glitch_us=60",
    ] {
        for run in runs(keys) {
            let [supply, copper, bridge, friction, shaft, stored] =
                ["supply", "copper", "bridge", "friction", "shaft", "stored"]
                    .map(|part| number(&run, &format!("energy_j.{part}")));
            assert!(copper > 0.0 && bridge > 0.0 && friction >= 0.0 && shaft >= 0.0);
            assert_near(copper + bridge + friction + shaft + stored, supply, 0.001 * supply);
        }
    }
}

#[test]
fn efficiency_allows_for_the_energy_in_the_rotor() {
    let heavy = "drivers=et speed_rpm=15000 load_mnm=20 inertia_gcm2=100 settle=1s duration=100ms";
    for (then_rpm, stored_sign) in [(14_000, -1.0), (16_000, 1.0)] {
        let run = &runs(&format!("{heavy} event=[{{at='1s',speed_rpm={then_rpm}}}]"))[0];
        let [supply, shaft, stored] =
            ["supply", "shaft", "stored"].map(|part| number(run, &format!("energy_j.{part}")));
        assert!(stored * stored_sign > 0.1 * supply.abs());
        assert_near(number(run, "efficiency_percent"), 100.0 * shaft / (supply - stored), 0.1);
    }
}

#[test]
fn the_controller_holds_its_speed_within_one_percent_from_40_ms_after_a_load_step() {
    let desk = Desk::new();
    desk.prints("run motor-load-step --out o");
    for driver in ["et", "high-rate", "low-rate", "multi-rate"] {
        let samples = desk.read(&format!("o/{driver}/samples.csv"));
        let speeds: Vec<f64> =
            samples.lines().skip(1).map(|row| row.split(',').nth(1).unwrap().parse().unwrap()).collect();
        assert!(speeds[200..240].iter().any(|&rpm| rpm < 9500.0));
        speeds[240..400].iter().for_each(|&rpm| assert_near(rpm, 10_000.0, 100.0));
    }
}

#[test]
fn the_multi_rate_driver_oversleeps_no_edge_from_rest() {
    let longest_delay_us =
        |more| number(&Desk::new().runs(&format!("motor-start-up {more}"))[3], "commutation_delay_us.max");
    assert!(longest_delay_us("") < 55.0 && longest_delay_us("--set motor.longest_wait=1s") > 500.0);
}

#[test]
fn the_multi_rate_driver_is_cheap_at_low_speed() {
    let cpu_percent = |keys| number(&runs(keys)[3], "cpu_percent");
    assert!(cpu_percent("speed_rpm=3000") <= 2.5);
    assert!(cpu_percent("speed_rpm=3000 longest_wait=500us") > 13.0);
}

#[test]
fn the_multi_rate_driver_is_woken_for_a_step_wherever_it_falls_in_a_wait() {
    let steps = [
        ("speed_rpm=2000", "duty_percent=100"),
        ("speed_rpm=3000", "speed_rpm=20000"),
        ("speed_rpm=3000", "duty_percent=-100"),
        ("speed_rpm=300", "speed_rpm=-300"),
    ];
    for ((before, after), at_ms) in steps.into_iter().flat_map(|step| (100..110).map(move |at| (step, at))) {
        let keys = format!(
            "{before} settle=0s duration=200ms drivers=multi-rate event=[{{at='{at_ms}ms',{after}}}]"
        );
        let run = &runs(&keys)[0];
        assert!(run["missed_commutations"] == 0 && number(run, "commutation_delay_us.max") < 55.0, "{keys}");
    }
}

#[test]
fn the_multi_rate_driver_does_not_sleep_on_a_glitch() {
    for (rpm, per_s) in [(500, 20), (1500, 200), (3000, 200)] {
        let keys = format!(
            "speed_rpm={rpm} hall_glitches_per_s={per_s} hall_glitch_us=20 duration=3s drivers=multi-rate"
        );
        assert_eq!(runs(&keys)[0]["missed_commutations"], 0, "{keys}");
    }
}

#[test]
fn stall_reversal_and_zero_duty_give_finite_numbers() {
    for (keys, rpm, current_a) in [
        ("duty_percent=0", 0.0, 0.0065),
        ("load_mnm=1e6", 0.0, 28.765 / 1.6 + 0.0065),
        ("speed_rpm=-8000", -8000.0, 0.1),
    ] {
        for run in runs(keys) {
            assert_near(number(&run, "rpm.mean"), rpm, 0.002 * rpm.abs());
            assert_near(number(&run, "current_a"), current_a, if rpm == 0.0 { 1e-6 } else { 0.05 });
            assert!(number(&run, "peak_phase_current_a") < 20.0);
        }
    }
}

#[test]
fn glitches_make_illegal_states_which_are_counted() {
    assert!(runs("").iter().all(|run| run["illegal_hall_states"] == 0));
    // One sensor in three makes the state illegal, and a 50 µs poll sees every glitch of that width.
    assert_near(
        number(&runs("hall_glitches_per_s=1000 hall_glitch_us=50")[1], "illegal_hall_states"),
        260.0 / 3.0,
        25.0,
    );
}

#[test]
fn a_current_above_the_rating_is_a_warning() {
    assert!(
        Desk::new()
            .prints(&format!("run {SHORT} --summary-only"))
            .contains("exceeds the bridge's 5 A rating: low-rate 12.")
    );
    assert!(
        !Desk::new()
            .prints(&format!("run {SHORT} --summary-only --set motor.ramp=50ms --set motor.drivers=et"))
            .contains("Warning")
    );
}

#[test]
fn a_motor_file_is_sourced_and_physical() {
    let desk = Desk::new();
    desk.prints("init thesis-motor");
    let text = desk.read("thesis-motor.toml");
    assert_eq!(desk.runs(&format!("{SHORT} --set motor.file=thesis-motor.toml")), desk.runs(SHORT));
    for (from, to, phrase) in [
        ("value = 0.147", "value = 0", "m.toml:8: `inductance_mh.value` is 0"),
        ("value = 4.2", "value = 0.0", "`inertia_gcm2.value` is 0.0"),
        ("value = 4.2", "value = 0.001", "settles within microseconds"),
        ("1, source = \"thesis\"", "1", "`pole_pairs` has no `source`"),
        ("supply_v =", "# ", "has no `supply_v`"),
    ] {
        desk.write("m.toml", text.replace(from, to))
            .refuses("run motor-no-load --set motor.file=m.toml", &[phrase]);
    }
    desk.refuses("run motor-no-load --set motor.inductance_mh=0", &["motor.inductance_mh"]);
}

#[test]
fn the_event_triggered_driver_pays_its_own_rows_and_not_the_engines() {
    let cpu_percent = |image: &str| {
        let table = format!(
            "other_steps = {{ typical = '0us', source = 'assumed' }}\n\
             run.{image}.interrupt_entry = {{ typical = '5us', source = 'assumed' }}"
        );
        let keys = "motor-no-load --set motor.drivers=et --set motor.duration=10ms --set core.costs=c.toml";
        number(&Desk::new().write("c.toml", table).runs(keys)[0], "total_cpu_percent")
    };
    assert!(cpu_percent("et") == 0.0 && cpu_percent("motor-et") > 0.5);
}
