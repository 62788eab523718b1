use serde_json::Value;

use crate::support::{Desk, assert_near, number, shared_json};

// Columns of `cycles.csv`.
const RPM: usize = 2;
const CPU_US: usize = 5;
const SYNC_ANGLE_DEG: usize = 6;

/// The event-triggered, flexible and predictive runs.
fn runs(keys: &str) -> [Value; 3] {
    Desk::new()
        .runs(&format!(
            "engine-predictive --set engine.architectures=['et','flexible-tt','predictive-tt'] {keys}"
        ))
        .try_into()
        .unwrap()
}

#[track_caller]
fn assert_follows(keys: &str, most_deg: f64, times_better: f64) {
    let [et, flexible, predictive] = runs(keys);
    let spread_deg = number(&predictive, "sync_angle_deg.p2p");
    assert!(
        spread_deg <= most_deg.min(number(&flexible, "sync_angle_deg.p2p") / times_better),
        "{spread_deg}"
    );
    assert_eq!(predictive["missed_cycles"], 0);
    assert!(number(&predictive, "cpu_us_per_cycle.mean") <= 1.1 * number(&et, "cpu_us_per_cycle.mean"));
}

#[test]
fn it_follows_generated_signals_to_a_fraction_of_a_degree() {
    assert_follows("", 0.6, 8.0);
    assert_follows("--set engine.profile=ftp-75", 0.35, 5.0);
    assert_follows("--set engine.faults.edge_jitter_deg=0.1", 1.0, 1.0);
    assert_follows("--set engine.faults.edge_jitter_deg=0.1 --set engine.profile=ftp-75", 1.0, 1.0);
}

#[test]
fn it_follows_real_engines() {
    if shared_json("data/captures/truth.json").is_none() {
        return;
    }
    assert_follows("--set engine.profile={shared}/data/cycles/whtc-demo-rpm.csv", 0.6, 4.0);
    let capture = |file: &str, wheel: &str| {
        format!("--set engine.capture={{shared}}/data/captures/{file}.csv --set engine.wheel={wheel}")
    };
    assert_follows(&capture("toyota-36-2-running", "36-2"), 1.0, 2.0);
    assert_follows(&capture("mitsubishi-36-2-1-running", "36-2-1"), 1.0, 2.0);

    let desk = Desk::new();
    desk.prints(&format!("run engine-predictive {} --out vw", capture("vw-60-2-start", "60-2")));
    let synced_above_700_rpm = |name: &str, column: usize| {
        let cell = |row: &str| {
            let cells: Vec<_> = row.split(',').map(|cell| cell.parse::<f64>().ok()).collect();
            cells[column].filter(|_| cells[RPM] > Some(700.0) && cells[SYNC_ANGLE_DEG].is_some())
        };
        let values: Vec<_> = desk.read(&format!("vw/{name}/cycles.csv")).lines().filter_map(cell).collect();
        assert!(values.len() > 20);
        values
    };
    let [flexible_deg, predictive_deg] = ["flexible-tt", "predictive-tt"].map(|name| {
        let angles = synced_above_700_rpm(name, SYNC_ANGLE_DEG);
        angles.iter().copied().fold(0.0, f64::max) - angles.iter().copied().fold(360.0, f64::min)
    });
    assert!(predictive_deg <= 4f64.min(flexible_deg / 2.0));
    let [et_us, predictive_us] = ["et", "predictive-tt"].map(|name| {
        let costs = synced_above_700_rpm(name, CPU_US);
        costs.iter().sum::<f64>() / costs.len() as f64
    });
    assert!(predictive_us < et_us);
}

#[test]
fn it_follows_real_engines_at_every_angle() {
    if shared_json("data/captures/truth.json").is_none() {
        return;
    }
    let captures = [
        ("toyota-36-2-running", "36-2", 1.0),
        ("mitsubishi-36-2-1-running", "36-2-1", 1.0),
        ("vw-60-2-start", "60-2", 3.0),
    ];
    for (file, wheel, most_deg) in captures {
        for angle in (1..360).step_by(7).chain([10, 130, 151, 164, 346, 359]) {
            let runs = Desk::new().runs(&format!(
                "engine-predictive --set engine.architectures=predictive-tt --set engine.sync_angle_deg={angle} \
                 --set engine.capture={{shared}}/data/captures/{file}.csv --set engine.wheel={wheel}"
            ));
            assert!(runs[0]["missed_cycles"] == 0 && runs[0]["sync_losses"] == 0, "{file} at {angle}°");
            assert!(number(&runs[0], "sync_angle_deg.p2p") <= most_deg, "{file} at {angle}°");
        }
    }
}

#[test]
fn a_misfire_on_a_coarse_wheel_puts_no_sync_far_from_its_angle() {
    for at_ms in (1000..1020).step_by(2) {
        let [.., run] = runs(&format!(
            "--set engine.wheel=12-3 --set engine.rpm=3000 --set engine.cycles=100 \
             --set engine.faults.misfires=[{{at='{at_ms}ms',dip_percent=40}}]"
        ));
        assert!(number(&run, "sync_angle_deg.p2p") < 10.0 && number(&run, "missed_cycles") <= 2.0, "{run}");
    }
}

#[test]
fn it_keeps_sync_through_a_step_that_the_flexible_design_does_not() {
    for (from, to) in [(3000, 3300), (3000, 2700), (900, 990), (900, 810), (6000, 6600), (6000, 5400)] {
        let [_, flexible, predictive] =
            runs(&format!("--set engine.plateau=[{{rpm={from},cycles=20}},{{rpm={to},cycles=20}}]"));
        assert!(predictive["sync_losses"] == 0 && flexible["sync_losses"] == 1, "{from} to {to}");
    }
}

#[test]
fn it_syncs_at_whatever_angle_is_asked_for() {
    for (wheel, angles) in
        [("rover-17-17", [3.0, 36.0, 91.5, 170.0, 177.0]), ("60-2", [1.0, 114.0, 341.0, 350.0, 359.0])]
    {
        for angle in angles {
            let [.., run] = runs(&format!("--set engine.wheel={wheel} --set engine.sync_angle_deg={angle}"));
            assert_eq!(run["missed_cycles"], 0, "{wheel} at {angle}");
            assert_near(number(&run, "sync_angle_deg.mean"), angle, 0.1);
        }
    }
}

#[test]
fn other_interrupts_jitter_only_the_event_triggered_design() {
    let [et, _, predictive] = runs("--set engine.interrupt_load={per_s=2000,wcet='20us'}");
    assert!(number(&et, "sync_angle_deg.p2p") > 1.0 && number(&predictive, "sync_angle_deg.p2p") < 0.6);
}

#[test]
fn every_design_finds_the_crank_again_after_work_that_outlasts_the_capture_timer() {
    let keys =
        "--set engine.rpm=2900 --set engine.cycles=6000 --set engine.interrupt_load={per_s=0.1,wcet='150ms'}";
    for run in Desk::new().runs(&format!("engine-predictive {keys}")) {
        let losses = run["losses"].as_array().unwrap();
        assert!(losses.len() > 1 && losses.iter().all(|loss| number(loss, "recovery_s") < 0.5), "{run}");
        assert_eq!(run["false_starts"], 0, "{}", run["name"]);
    }
}

#[test]
fn other_work_does_not_pile_up_while_there_is_no_sync() {
    let [.., predictive] = runs(
        "--set engine.rpm=3000 --set engine.faults.dropouts=[{at='1s',length='2s'}] \
         --set engine.interrupt_load={per_s=2000,wcet='20us'}",
    );
    assert!(predictive["sync_losses"] == 1 && predictive["transient_overloads"] == 0, "{predictive}");
}

#[test]
fn the_manual_has_the_current_plot() {
    let desk = Desk::new();
    desk.prints("run engine-predictive --out o");
    let is_current =
        desk.read("o/sync-angle-by-time.svg") == include_str!("../../docs/sync-angle-by-time.svg");
    assert!(is_current, "copy `flextt run engine-predictive`'s sync-angle-by-time.svg to docs");
}

#[test]
fn it_does_not_sync_on_a_crank_that_has_stopped_short() {
    for at_ms in (500..530).step_by(3) {
        let [.., predictive] = runs(&format!(
            "--set engine.wheel=36-2 --set engine.rpm=2000 --set engine.cycles=40 \
             --set engine.faults.stalls=[{{at='{at_ms}ms',length='1s'}}]"
        ));
        // The sync belongs at 36°. It may come early by five teeth and a gap, but no more.
        let latest_deg = number(&predictive, "sync_angle_deg.max");
        assert!(!(40.0..316.0).contains(&latest_deg), "{at_ms}: {latest_deg}");
    }
}
