//! Any wheel, and faults. Most cases follow public reports of engine controllers losing sync.

use serde_json::{Value, json};

use crate::support::{Desk, assert_near, number};

/// `keys` go in `[engine]`. The runs are `et`, `static-tt`, `flexible-tt` and `predictive-tt`.
fn runs(desk: &Desk, keys: &str) -> Vec<Value> {
    let architectures = "architectures = ['et', 'static-tt', 'flexible-tt', 'predictive-tt']";
    desk.write(
        "s.toml",
        format!("kind = 'engine'\ncore.costs = 'measured'\n[engine]\n{architectures}\n{keys}"),
    );
    let runs = desk.runs("s.toml");
    assert!(runs.iter().all(|run| run["false_starts"] == 0), "{keys}");
    runs
}

#[test]
fn every_architecture_syncs_on_every_wheel() {
    let wheels = [
        "60-2",
        "36-1",
        "36-2-1",
        "12-1",
        "8-1",
        "4-1",
        "120-2",
        "144-4",
        "17/1,17/1",
        "rover-11-5-12-4",
        "rover-2-14-3-13",
        "rover-9-7-10-6",
    ];
    for wheel in wheels {
        for rpm in [900, 3000, 6000] {
            for run in runs(
                &Desk::new(),
                &format!("wheel = '{wheel}'\nrpm = {rpm}\ncycles = 40\ntimer_resolution = '2us'"),
            ) {
                assert!(
                    run["first_sync_cycle"].as_u64().is_some_and(|cycle| cycle <= 6),
                    "{wheel} at {rpm}: {run}"
                );
                assert_eq!(
                    (&run["missed_cycles"], &run["sync_losses"]),
                    (&json!(0), &json!(0)),
                    "{wheel} at {rpm}: {run}"
                );
            }
        }
    }
}

#[test]
fn cranking_ripple_gives_the_right_gap_and_keeps_it() {
    for wheel in ["36-2", "36-2-1"] {
        for phase in (0..360).step_by(30) {
            let keys = format!(
                "wheel = '{wheel}'\nrpm = 150\ncycles = 12\nfaults = {{ ripple_percent = 30, ripple_phase_deg = {phase} }}"
            );
            for run in &runs(&Desk::new(), &keys)[..2] {
                // Ripple can hide a single missing tooth, and then no gap is better than a wrong one.
                let has_locked = run["first_sync_cycle"].as_u64().is_some_and(|cycle| cycle <= 3);
                assert!((has_locked || wheel == "36-2-1") && run["lock_losses"] == 0, "{keys}: {run}");
            }
        }
    }
}

#[test]
fn after_one_slow_revolution_the_decoder_has_lock_within_two() {
    for wheel in ["36-1", "36-2", "60-2", "36-2-1"] {
        let plateaus =
            "[{ rpm = 3000, cycles = 20 }, { rpm = 1800, cycles = 1 }, { rpm = 3000, cycles = 20 }]";
        let run = &runs(&Desk::new(), &format!("wheel = '{wheel}'\nplateau = {plateaus}"))[0];
        assert!(number(run, "missed_cycles") <= 2.0, "{wheel}: {run}");
    }
}

#[test]
fn a_tooth_beyond_the_timers_range_is_a_stall_and_never_a_speed() {
    // The timer wraps in 65.536 ms, so the longer rests would pass for an ordinary tooth.
    for rest_us in [40_000, 65_536, 131_072, 2_000_000] {
        let stall = format!("faults.stalls = [{{ at = '0.5s', length = '{rest_us}us' }}]");
        for run in runs(
            &Desk::new(),
            &format!("wheel = '36-1'\nrpm = 3000\ncycles = 60\ntimer_resolution = '1us'\n{stall}"),
        ) {
            assert_eq!(run["stalls"], 1, "{run}");
            assert_near(number(&run, "measured_period_us.min"), 20_000.0, 100.0);
            assert!(
                run["losses"][0]["recovery_s"]
                    .as_f64()
                    .is_some_and(|seconds| seconds < 0.25 + f64::from(rest_us) / 1e6)
            );
        }
    }
}

#[test]
fn slowing_to_rest_is_one_stall_and_the_ticks_go_on() {
    let desk = Desk::new();
    desk.write("stop.csv", "time_s,rpm\n0,3000\n3,300\n3.5,300\n3.501,0\n6,0\n");
    let runs = runs(&desk, "wheel = '36-1'\nprofile = 'stop.csv'");
    assert!(runs.iter().all(|run| run["stalls"] == 1 && run["lock_losses"] == 1), "{runs:?}");
    assert!(runs[0]["losses"][0]["cause"] == "stall" && number(&runs[0], "losses.0.at_s") > 3.5);

    desk.prints("run s.toml --trace perfetto --window 5s..5.1s --out out");
    for name in ["static-tt", "flexible-tt", "predictive-tt"] {
        let trace: Value = serde_json::from_str(&desk.read(&format!("out/{name}/trace.json"))).unwrap();
        let is_tick = |event: &&Value| event["name"] == "tick" && event["ph"] == "X";
        assert_eq!(trace["traceEvents"].as_array().unwrap().iter().filter(is_tick).count(), 100, "{name}");
    }
}

#[test]
fn each_loss_is_listed_with_its_time_cause_and_recovery() {
    let runs = Desk::new().runs("engine-faults");
    let losses = runs[0]["losses"].as_array().unwrap();
    let causes = ["a tooth out of step", "a tooth out of step", "stall", "stall"];
    assert_eq!(losses.len(), causes.len(), "{losses:?}");
    for ((loss, cause), at_s) in losses.iter().zip(causes).zip([1.0, 2.0, 4.0, 6.0]) {
        assert!(loss["cause"] == cause && number(loss, "recovery_s") < 1.2, "{loss}");
        assert_near(number(loss, "at_s"), at_s + 0.05, 0.05);
    }
}

#[test]
fn random_faults_follow_the_seed_and_never_move_angle_zero() {
    let faults = "faults = { lost_teeth_per_s = 3, extra_teeth_per_s = 3, glitches_per_s = 50, edge_jitter_deg = 0.3 }";
    for wheel in ["36-1", "60-2", "36-2-1", "17/1,17/1"] {
        let desk = Desk::new();
        let first = runs(&desk, &format!("wheel = '{wheel}'\nrpm = 3000\ncycles = 1000\n{faults}"));
        assert!(number(&first[0], "sync_losses") > 20.0);
        assert_eq!(first, desk.runs("s.toml"));
        assert_ne!(first, desk.runs("s.toml --seed 2"));
    }
}

/// Wherever in the revolution it comes, one bad tooth is noticed before it can move a sync far.
#[test]
fn one_lost_or_extra_tooth_gives_no_sync_at_a_wrong_angle() {
    for (wheel, slots) in [("12-1", 12), ("36-1", 36), ("60-2", 60)] {
        let times: Vec<_> =
            (0..slots).map(|slot| format!("'{}us'", 200_000 * (slot + 1) + 20_000 * slot / slots)).collect();
        for fault in ["lost_teeth", "extra_teeth"] {
            let runs = Desk::new().runs(&format!(
                "engine-predictive --set engine.architectures=predictive-tt --set engine.rpm=3000 --set engine.cycles={} \
                 --set engine.wheel={wheel} --set engine.faults.{fault}=[{}]",
                10 * slots + 20,
                times.join(",")
            ));
            assert!(
                number(&runs[0], "sync_angle_deg.p2p") < 360.0 / f64::from(slots),
                "{wheel} {fault}: {}",
                runs[0]["sync_angle_deg"]
            );
            assert!(
                runs[0]["false_starts"] == 0 && number(&runs[0], "sync_losses") > 0.9 * f64::from(slots - 2)
            );
        }
    }
}

#[test]
fn a_wheel_with_a_lone_tooth_is_followed_and_decoded() {
    let (desk, wheel) = (Desk::new(), "13/2,16/2,1/2");
    let keys = format!(
        "engine-predictive --set engine.wheel={wheel} --set engine.rpm=1500 --set engine.cycles=30 --set engine.faults.ripple_percent=10"
    );
    for run in desk.runs(&keys) {
        assert!(
            number(&run, "first_sync_cycle") < 6.0 && run["missed_cycles"] == 0 && run["false_starts"] == 0,
            "{run}"
        );
    }
    desk.prints(&format!("run {keys} --trace vcd --out o"));
    let decoded = desk.json(&format!("decode o/et/trace.vcd --channel crank --wheel {wheel}"));
    assert!(
        number(&decoded, "revolutions") >= 28.0 && decoded["warnings"].as_array().unwrap().is_empty(),
        "{decoded}"
    );
    assert!((number(&decoded, "rpm.mean") - 1500.0).abs() < 1.0);
    desk.refuses("run engine-basic --set engine.wheel=13/2,1/2,1/2", &["lone tooth"]);
}

#[test]
fn a_wheel_with_many_teeth_turns_at_the_speed_asked_for() {
    let run = &Desk::new().runs("engine-predictive --set engine.wheel=60-2 --set engine.rpm=9100")[0];
    assert!((number(run, "measured_period_us.mean") - 60e6 / 9100.0).abs() < 1.0);
}

#[test]
fn a_design_that_does_not_follow_says_why_and_analysis_knows() {
    let desk = Desk::new();
    for (rpm, cause) in [(50, "a coarser `engine.timer_resolution`"), (300, "not one that it follows")] {
        let keys = format!(
            "engine-predictive --set engine.rpm={rpm} --set engine.cycles=20 --set engine.architectures=flexible-tt"
        );
        assert!(desk.prints(&format!("run {keys} --summary-only")).contains(cause));
        let verdict = &desk.json(&format!("analyze {keys}"))["runs"][0];
        assert!(verdict["schedulable"] == false && verdict["min_rpm"] == 400.0);
    }
    let late =
        "run engine-predictive --summary-only --set engine.plateau=[{rpm=300,cycles=40},{rpm=600,cycles=20}]";
    assert!(desk.prints(late).contains("flexible-tt had no sync in its first 4"));
}

fn event_triggered(keys: &str) -> String {
    format!("engine-basic --set engine.architectures=et --set engine.cycles=100 {keys}")
}

#[test]
fn ripple_does_not_hide_the_gap_of_a_cranking_six() {
    for phase_deg in (0..360).step_by(30) {
        let faults = format!("{{ripple_percent=20,ripple_per_turn=3,ripple_phase_deg={phase_deg}}}");
        let keys = format!("--set engine.wheel=36-1 --set engine.rpm=150 --set engine.faults={faults}");
        let runs = Desk::new().runs(&event_triggered(&keys));
        assert!(number(&runs[0], "first_sync_cycle") <= 2.0 && runs[0]["missed_cycles"] == 0, "{phase_deg}");
    }
}

#[test]
fn a_sync_that_a_lost_tooth_makes_late_is_counted_and_named() {
    let (desk, keys) = (Desk::new(), event_triggered("--set engine.wheel=36-1 --set engine.rpm=3000"));
    assert_eq!(desk.runs(&keys)[0]["misplaced_syncs"], 0);
    let keys = format!("{keys} --set engine.faults.lost_teeth=['1.000255s']");
    assert_eq!(desk.runs(&keys)[0]["misplaced_syncs"], 1);
    assert!(desk.warnings(&keys).contains(&"misplaced-sync".to_owned()));
}
