use serde_json::json;

use crate::support::{Desk, assert_near, number, shared_json};

const STEADY: &str = "engine-basic --set engine.rpm=3000";

#[test]
fn a_run_compares_the_architectures_and_writes_its_files() {
    let desk = Desk::new();
    let printed = desk.prints("run engine-basic");
    assert!(
        printed.contains("Steadiest that held sync: et")
            && printed.contains("Cheapest that held sync: flexible-tt")
    );
    let files = desk.files("results/runs/engine-basic");
    for plot in ["speed", "sync-ratio-by-speed", "sync-ratio-by-time", "cpu-by-speed"] {
        assert!(
            files[&format!("{plot}.svg")].starts_with(b"<svg")
                && files[&format!("{plot}.png")].starts_with(b"\x89PNG")
        );
    }
    assert_eq!(files["summary.json"], desk.prints("run engine-basic --json --summary-only").as_bytes());

    let cycles = desk.read("results/runs/engine-basic/et/cycles.csv");
    let rows: Vec<_> = cycles.lines().collect();
    assert!(rows[0].starts_with("cycle,start_s,rpm,period_us,sync_ratio,cpu_us"));
    assert!(rows[1].starts_with("0,0,600,49982,,") && rows[2224].starts_with("2223,59.8"));
}

#[test]
fn a_run_past_the_wrap_of_32_bit_time_stays_steady() {
    let desk = Desk::new();
    let [short, long] =
        [5000, 451_000].map(|cycles| desk.runs(&format!("{STEADY} --set engine.cycles={cycles}")));
    for (short, long) in short.iter().zip(&long) {
        assert_eq!((&long["missed_cycles"], &long["sync_losses"]), (&json!(0), &json!(0)));
        assert_near(number(long, "sync_ratio.min"), number(short, "sync_ratio.min"), 1e-9);
        assert_near(number(long, "sync_ratio.max"), number(short, "sync_ratio.max"), 1e-9);
        assert_near(number(long, "cpu_us_per_cycle.mean"), number(short, "cpu_us_per_cycle.mean"), 0.1);
    }
}

#[test]
fn best_and_worst_costs_give_the_extremes_of_table_7_3() {
    let desk = Desk::new();
    for (case, et_us, flexible_us) in [("best", 681.0, 632.0), ("worst", 711.0, 662.0)] {
        let runs = desk.runs(&format!("{STEADY} --set engine.period_method=stamps --set core.case={case}"));
        assert_near(number(&runs[0], "cpu_us_per_cycle.mean"), et_us, 0.5);
        assert_near(number(&runs[2], "cpu_us_per_cycle.mean"), flexible_us, 0.5);
    }
}

#[test]
fn the_seed_decides_random_costs() {
    let desk = Desk::new();
    let run = |seed| desk.runs(&format!("{STEADY} --set core.case=random --seed {seed}"));
    assert_eq!(run(7), run(7));
    assert_ne!(run(7), run(8));
    assert_near(number(&run(7)[0], "cpu_us_per_cycle.mean"), 694.8, 0.5);
}

#[test]
fn a_speed_beyond_flexible_tt_is_a_result_and_not_an_error() {
    let runs = Desk::new().runs("engine-basic --set engine.rpm=7500");
    assert_eq!(runs[0]["first_sync_cycle"], 2);
    assert!(runs[2]["first_sync_cycle"].is_null() && runs[2]["sync_ratio"].is_null());
}

#[test]
fn glitches_are_filtered_and_a_dropout_is_one_loss() {
    let desk = Desk::new();
    desk.write("s.toml", "kind = 'engine'\n[engine]\nrpm = 3000\n[engine.faults]\nglitches_per_s = 50.0\ndropouts = [{ at = '2s', length = '400ms' }]");
    for run in desk.runs("s.toml") {
        assert!(number(&run, "glitches") > 150.0);
        assert_eq!((&run["sync_losses"], &run["stalls"]), (&json!(1), &json!(1)), "{run}");
        assert_near(number(&run, "missed_cycles"), 43.0, 2.0);
    }
}

#[test]
fn json_toml_and_flags_say_the_same() {
    let desk = Desk::new();
    desk.write("in/ramp.csv", "time,rpm\n0,900\n2,4000\n");
    desk.write(
        "in/a.toml",
        "\u{feff}kind = 'engine'\r\nengine = { profile = 'ramp.csv', architectures = ['et'] }\r\n",
    );
    desk.write(
        "in/a.json",
        r#"{"kind": "engine", "engine": {"profile": "ramp.csv", "architectures": ["et"]}}"#,
    );
    let by_flags = desk.runs("engine-basic --set engine.profile=in/ramp.csv --set engine.architectures=et");
    assert_eq!(by_flags[0]["cycles"], 163);
    assert_eq!((desk.runs("in/a.toml"), desk.runs("in/a.json")), (by_flags.clone(), by_flags));
}

#[test]
fn every_listed_scenario_can_be_copied_and_runs_the_same() {
    let desk = Desk::new();
    let list = desk.prints("list");
    let names =
        list.lines().skip(2).take_while(|line| !line.is_empty()).map(|line| line.split(' ').next().unwrap());
    assert!(names.clone().count() >= 2);
    for name in names {
        desk.prints(&format!("init {name}"));
        assert_eq!(desk.runs(&format!("{name}.toml")), desk.runs(name));
    }
    desk.refuses("init engine-basic", &["engine-basic.toml: already exists"]);
}

#[test]
fn a_heavy_duty_cycle_misses_no_sync() {
    if shared_json("data/cycles/truth.json").is_some() {
        let runs = Desk::new()
            .runs("engine-drive-cycle --set engine.profile={shared}/data/cycles/whtc-demo-rpm.csv");
        // 1800 s at a mean of 1232.951 RPM.
        assert!(runs.iter().all(|run| run["missed_cycles"] == 0 && run["cycles"] == 73_977));
        assert!(number(&runs[2], "sync_ratio.min") > 0.19 && number(&runs[2], "sync_ratio.max") < 0.22);
    }
}
