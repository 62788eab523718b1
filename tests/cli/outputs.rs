//! Sparks and injections.

use serde_json::Value;

use crate::support::{Desk, items, named, number};

const SCENARIO: &str = include_str!("../../scenarios/engine-start.toml");
const RUNNING: &str = "bands.840-7100";
/// When the built-in start has turned the crank through 1080°.
const THREE_REVOLUTIONS_S: f64 = 0.95;

/// Each row of `outputs.csv`, without its name.
fn pulses(desk: &Desk, run: &str, name: &str) -> Vec<Vec<f64>> {
    let cells =
        |row: &str| Some(row.strip_prefix(name)?.split(',').filter_map(|it| it.parse().ok()).collect());
    desk.read(&format!("o/{run}/outputs.csv")).lines().filter_map(cells).collect()
}

#[track_caller]
fn assert_starts_and_runs(run: &Value) {
    let most_deg = if run["name"] == "predictive-tt" { 1.0 } else { 0.5 };
    assert_eq!(items(&run["outputs"]).len(), 8);
    for output in items(&run["outputs"]) {
        assert!(output["missed"] == 0 && output["doubled"] == 0 && output["fired"] == 123, "{output}");
        assert!(
            number(output, "first_s") < THREE_REVOLUTIONS_S && number(output, "worst_error_deg") < 2.0,
            "{output}"
        );
        assert!(number(output, &format!("{RUNNING}.worst_error_deg")) < most_deg, "{output}");
        let length_us = if output["name"].as_str().unwrap().starts_with("coil") { 3000.0 } else { 4000.0 };
        for end in ["min", "max"] {
            assert!(
                (number(output, &format!("{RUNNING}.length_us.{end}")) / length_us - 1.0).abs() < 0.15,
                "{output}"
            );
        }
    }
}

#[test]
fn both_designs_start_an_engine_and_run_it_to_the_red_line() {
    for keys in ["", "--set core.case=worst", "--set engine.faults.ripple_phase_deg=45"] {
        let runs = Desk::new().runs(&format!("engine-start {keys}"));
        assert_eq!(runs.len(), 2);
        runs.iter().for_each(assert_starts_and_runs);
    }
}

#[test]
fn no_edge_interrupts_the_predictive_design() {
    let runs = Desk::new().runs("engine-start");
    let takes_edges = |run: &Value| run["step_us_per_cycle"].get("capture_edges").is_some();
    assert!(takes_edges(&runs[0]) && !takes_edges(&runs[1]));
    assert!(number(&runs[1], "interrupts_per_cycle.min") < 40.0, "a revolution has 58 teeth");
}

/// Writes `s.toml`, which replays a trace of the built-in start.
fn replay(edit: impl Fn(&str) -> String) -> Desk {
    let desk = Desk::new();
    desk.prints("run engine-start --set engine.architectures=et --trace vcd --window 0s..5.5s --out o");
    let line = |line: &str| match line.split([' ', '.']).next() {
        Some("profile") => "capture = 'o/et/trace.vcd'\nchannel = 'crank'\ncam_channel = 'cam'".to_owned(),
        Some("faults") => String::new(),
        _ => edit(line),
    };
    desk.write("s.toml", Vec::from_iter(SCENARIO.lines().map(line)).join("\n"));
    desk
}

#[test]
fn the_same_holds_for_a_capture_of_that_start() {
    replay(str::to_owned).runs("s.toml").iter().for_each(assert_starts_and_runs);
}

#[test]
fn a_boards_recorded_pins_are_held_to_the_same_limits() {
    let desk = replay(|line| match line.split_once(" = ") {
        Some(("name", name)) => format!("{line}\nchannel = {}", name.replace('-', "_")),
        Some(("architectures" | "run", _)) => String::new(),
        _ => line.to_owned(),
    });
    let [board] = &desk.runs("s.toml")[..] else { panic!("only the board should run") };
    assert_starts_and_runs(board);
    desk.prints("check s.toml");
    assert_eq!(desk.warnings("s.toml"), ["not-measured"], "pins do not show `wrong_phase`");
    desk.write("s.toml", desk.read("s.toml").replace("end_deg = 290", "end_deg = 289"));
    desk.fails("check s.toml", &["FAILED board outputs.coil-3.bands.840-7100.worst_error_deg", "--window"]);
}

#[test]
fn a_limit_selects_an_output_and_a_band_of_speeds() {
    let desk = Desk::new();
    let limit = |keys: &str| {
        desk.write("s.toml", format!("{SCENARIO}\n[[limit]]\nmetric = 'fired'\n{keys}"));
    };
    limit("output = 'coil-1'\nrpm = [0, 210]\nmin = 2\nmax = 2");
    desk.prints("check --strict s.toml");
    limit("output = 'coil-1'\nrpm = [0, 900]\nmax = 2");
    let printed = desk.fails("check s.toml", &["FAILED et outputs.coil-1.bands.0-900.fired"]);
    assert!(!printed.contains("coil-2"));
    limit("output = 'coil-9'\nmax = 2");
    desk.refuses("check s.toml", &["names an output that the run does not have", "coil-1"]);
    limit("rpm = [900, 0]\nmax = 2");
    desk.refuses("check s.toml", &["is not a band of speeds"]);
}

/// Runs these outputs at 3000 RPM, where a degree is 1/18 ms, and writes the results to `o`.
fn steady(outputs: &str, keys: &str) -> (Desk, Vec<Value>) {
    let desk = Desk::new();
    desk.write(
        "s.toml",
        format!(
            "kind = 'engine'\ncore.costs = 'measured'\n[engine]\nwheel = '60-2'\ncam = '45r,75f'\nrpm = 3000\n\
             cycles = 40\ngenerator_resolution = '10ns'\ntimer_resolution = '1us'\noutput = [{outputs}]"
        ),
    );
    let runs = items(&desk.json(&format!("run s.toml --out o {keys}"))["runs"]).to_vec();
    (desk, runs)
}

#[test]
fn a_pulse_comes_at_its_angle_less_its_advance() {
    let (desk, _) = steady(
        "{ name = 'coil', end_deg = 470, length = '3ms', advance_deg = [[1000, 5], [5000, 35]] },
         { name = 'injector', start_deg = 10, length = '30ms', advance_deg = 28 }",
        "",
    );
    let deg = |at_s: f64| at_s * 18_000.0 % 720.0;
    for run in ["et", "predictive-tt"] {
        for (name, edge, wanted_deg, length_s) in [("coil", 1, 450.0, 0.003), ("injector", 0, 702.0, 0.03)] {
            let pulses = pulses(&desk, run, name);
            assert!(pulses.len() > 16);
            for pulse in pulses {
                assert!((deg(pulse[edge]) - wanted_deg).abs() < 0.15, "{run} {name}: {pulse:?}");
                assert!((pulse[1] - pulse[0] - length_s).abs() < 2e-5, "{run} {name}: {pulse:?}");
            }
        }
    }
}

#[test]
fn a_pulse_that_would_outlast_its_cycle_is_cut_with_a_warning() {
    let (desk, runs) = steady("{ name = 'injector', start_deg = 10, length = '50ms' }", "");
    assert!(runs.iter().all(|run| (number(run, "outputs.0.length_us.max") - 35_000.0).abs() < 50.0));
    assert_eq!(desk.warnings("s.toml"), ["ignored-key"]);
}

#[test]
fn sixteen_outputs_may_coincide() {
    let output =
        |n: usize| format!("{{ name = 'o{n}', {}_deg = 100, length = '2ms' }},", ["start", "end"][n % 2]);
    for run in steady(&String::from_iter((0..16).map(output)), "").1 {
        for output in items(&run["outputs"]) {
            assert!(number(output, "fired") > 16.0 && number(output, "worst_error_deg") < 0.5, "{output}");
        }
    }
}

#[test]
fn when_sync_is_lost_no_pulse_starts_and_no_coil_is_left_charging() {
    let outputs = "{ name = 'coil', end_deg = 110, length = '3ms' }, { name = 'injector', start_deg = 50, length = '30ms' }";
    for at_s in (0..8).map(|step| 0.402 + 0.0007 * f64::from(step)) {
        let (desk, runs) =
            steady(outputs, &format!("--set engine.faults.dropouts=[{{at='{at_s:.4}s',length='200ms'}}]"));
        for run in &runs {
            let of = |name: &str| pulses(&desk, run["name"].as_str().unwrap(), name);
            assert!(of("coil").iter().all(|pulse| pulse[1] - pulse[0] <= 0.006), "{at_s}");
            assert!(of("injector").iter().all(|pulse| pulse[1] - pulse[0] <= 0.0301), "{at_s}");
            let is_blind = |pulse: &Vec<f64>| (at_s + 0.003..at_s + 0.2).contains(&pulse[0]);
            assert!(!of("coil").iter().chain(&of("injector")).any(is_blind), "{at_s}");
            let coil = named(&run["outputs"], "coil");
            assert!(number(coil, "missed") >= 4.0 && of("coil").last().unwrap()[0] > 0.75, "{coil}");
        }
    }
}

fn coil_in_the_start(coil: &str, keys: &str) -> Vec<Value> {
    let runs = Desk::new()
        .runs(&format!("engine-start --set limit=[] --set engine.output=[{{name='c',{coil}}}] {keys}"));
    runs.iter().map(|run| run["outputs"][0].clone()).collect()
}

#[test]
fn a_short_charge_is_not_lost_when_its_tooth_comes_early() {
    for coil in coil_in_the_start("end_deg=0,length='100us'", "--set engine.wheel=36-1") {
        assert!(coil["missed"] == 0 && number(&coil, "worst_error_deg") < 2.0, "{coil}");
    }
}

#[test]
fn a_glitch_is_not_taken_for_an_early_tooth() {
    let keys = "--set engine.wheel=24-1 --set engine.rpm=200 --set engine.cycles=200 --set engine.faults={glitches_per_s=10}";
    for coil in coil_in_the_start("end_deg=50,length='3ms'", keys) {
        assert!(number(&coil, "fired") > 70.0 && number(&coil, "worst_error_deg") < 2.0, "{coil}");
    }
}

#[test]
fn a_tooth_that_is_lost_beside_the_gap_does_not_move_the_lock() {
    let (_, runs) = steady(
        "{ name = 'coil', end_deg = 110, length = '1ms' }",
        "--set engine.faults.lost_teeth=['0.401s','0.4199s']",
    );
    for run in runs {
        assert!(
            number(&run, "lock_losses") > 0.0 && number(&run, "outputs.0.worst_error_deg") < 1.0,
            "{run}"
        );
    }
}

#[test]
fn an_output_that_cannot_work_is_refused() {
    let refuses = |keys: &str, phrase: &str| {
        Desk::new()
            .refuses(&format!("run engine-start --set limit=[] --set engine.output=[{{{keys}}}]"), &[phrase]);
    };
    refuses("name='a',length='3ms'", "has no angle");
    refuses("name='a',end_deg=721,length='3ms'", "is beyond the engine cycle's 720°");
    refuses("name='a',end_deg=1,length='1s'", "cannot be");
    refuses("name='cam',end_deg=1,length='3ms'", "another pin");
    refuses("name='a',end_deg=1,length='3ms',advance_deg=[[900,1],[800,2]]", "rising order");
    refuses("name='a',end_deg=1,length='3ms',channel='x'", "capture");
}

#[test]
fn the_manual_has_the_current_plots() {
    let desk = Desk::new();
    desk.prints("run engine-start --out o");
    let is_current = desk.read("o/output-error-by-speed.svg")
        == include_str!("../../docs/output-error-by-speed.svg")
        && desk.read("o/cpu-by-speed.svg") == include_str!("../../docs/cpu-by-speed.svg");
    assert!(is_current, "copy these plots of `flextt run engine-start` to docs");
    assert!(desk.read("o/output-error-by-speed.svg").matches("<rect").count() > 200, "the plot is empty");
}

#[test]
fn a_first_pulse_is_never_a_late_one() {
    let output = |deg: u32| {
        format!("{{name='o{deg}',{}_deg={deg},length='3ms'}},", ["start", "end"][deg as usize / 3 % 2])
    };
    for first_deg in (0..720).step_by(48) {
        let outputs = String::from_iter((first_deg..first_deg + 48).step_by(3).map(output));
        let keys = format!("--set limit=[] --set engine.cycles=8 --set engine.output=[{outputs}]");
        for run in Desk::new().runs(&format!("engine-start {keys}")) {
            for output in items(&run["outputs"]) {
                assert!(number(output, "worst_error_deg") < 2.0 && output["missed"] == 0, "{output}");
            }
        }
    }
}
