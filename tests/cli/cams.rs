//! Wheels that are given as angles, and the phase from a cam.

use serde_json::Value;

use crate::support::{Desk, items, number, numbers, shared_json};

const TWELVE_EVEN: &str = "deg:0,30,60,90,120,150,180,210,240,270,300,330";
const COIL: &str = "engine.output=[{name='coil',end_deg=110,length='3ms'}]";

/// Each real capture's true values, with its wheel and its cam as a scenario writes them.
fn real_captures() -> Vec<(Value, String, String)> {
    let described = |truth: &Value| {
        let teeth = Vec::from_iter(items(&truth["crank_tooth_angles_deg"]).iter().map(Value::to_string));
        let edge = |it: &Value| format!("{}{}", it["deg"], &it["edge"].as_str().unwrap()[..1]);
        let cam = Vec::from_iter(items(&truth["cam_edges"]).iter().map(edge));
        (truth.clone(), format!("deg:{}", teeth.join(",")), cam.join(","))
    };
    shared_json("data/cam/truth.json").iter().flat_map(items).map(described).collect()
}

#[test]
fn decode_finds_the_engine_cycles_of_real_captures() {
    for (truth, wheel, cam) in real_captures() {
        let (text, judged) = (|key: &str| truth[key].as_str().unwrap(), numbers(&truth["judged_s"]));
        let starts = |cam: &str| {
            let desk = Desk::new();
            let (file, edge) = (text("file"), text("crank_edge"));
            let mut command = desk.command(&format!(
                "decode {{shared}}/data/cam/{file} --wheel {wheel} --edge {edge} {cam} --json"
            ));
            command.args(["--channel", text("crank_channel"), "--cam-channel", text("cam_channel")]);
            let decoded: Value = serde_json::from_slice(&command.output().unwrap().stdout).unwrap();
            let starts = numbers(&decoded["engine_cycle_starts_s"]).into_iter();
            Vec::from_iter(starts.filter(|at| (judged[0]..=judged[1]).contains(at)))
        };
        let (found, wanted) = (starts(&format!("--cam {cam}")), numbers(&truth["cycle_starts_s"]));
        let agree = found.iter().zip(&wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-4);
        assert!(agree && found.len() == wanted.len(), "{}: {found:?}", truth["engine"]);
        assert!(starts("").len().abs_diff(wanted.len()) <= 1, "{}", truth["engine"]);
    }
}

#[test]
fn both_designs_find_the_phase_of_real_captures_within_two_cycles() {
    for (truth, wheel, cam) in real_captures() {
        let [channel, edge, cam_channel] =
            ["crank_channel", "crank_edge", "cam_channel"].map(|key| &truth[key]);
        let desk = Desk::new();
        desk.write(
            "s.toml",
            format!(
                "kind = 'engine'\ncore.costs = 'measured'\n[engine]\ntimer_resolution = '1us'\nwheel = '{wheel}'\n\
                 cam = '{cam}'\nchannel = {channel}\nedge = {edge}\ncam_channel = {cam_channel}"
            ),
        );
        let file = truth["file"].as_str().unwrap();
        for run in desk.runs(&format!("s.toml --set engine.capture={{shared}}/data/cam/{file} --set {COIL}"))
        {
            let coil = &run["outputs"][0];
            assert!(run["wrong_phase"] == 0 && coil["doubled"] == 0 && coil["missed"] == 0, "{file}: {run}");
            assert!(number(&run, "first_phase_s") < number(&truth, "cycle_starts_s.1"), "{file}: {run}");
            assert!(number(coil, "worst_error_deg") < 1.5, "{file}: {coil}");
        }
    }
}

fn steady(wheel: &str, keys: &str) -> Vec<Value> {
    Desk::new().runs(&format!(
        "engine-start --set limit=[] --set engine.faults={{}} --set engine.wheel={wheel} \
         --set engine.cam=244r,596.6f --set engine.rpm=1500 --set engine.cycles=600 --set {COIL} {keys}"
    ))
}

#[test]
fn a_wheel_needs_no_gap() {
    for wheel in [TWELVE_EVEN, "deg:0,32,87,180,212,267", "deg:0,10,30,60,90,120,150,180,210,240,270,300,330"]
    {
        for run in steady(wheel, "") {
            let coil = &run["outputs"][0];
            assert!(number(coil, "fired") > 20.0 && number(coil, "worst_error_deg") < 0.1, "{wheel}: {coil}");
            assert!(coil["missed"] == 0 && run["missed_cycles"] == 0 && run["false_starts"] == 0, "{run}");
            assert!(number(&run, "first_sync_cycle") < 12.0, "{run}");
        }
    }
}

#[test]
fn spurious_pulses_on_the_cam_give_no_wrong_phase() {
    for (wheel, seed) in
        ["60-2", "rover-17-17"].into_iter().flat_map(|wheel| (0..5).map(move |seed| (wheel, seed)))
    {
        for run in steady(wheel, &format!("--set engine.faults.cam_glitches_per_s=10 --set seed={seed}")) {
            assert!(
                run["wrong_phase"] == 0 && number(&run, "outputs.0.fired") > 100.0,
                "{wheel}, {seed}: {run}"
            );
        }
    }
}

#[test]
fn the_edge_of_a_cam_signal_that_comes_back_gives_no_wrong_phase() {
    // An engine cycle is 80 ms, and the cam is high for half of it.
    for back_ms in (200..280).step_by(2) {
        let fault = format!(
            "--set engine.faults.cam_dropouts=[{{at='0s',length='{back_ms}ms'}}] --set engine.cycles=40"
        );
        for run in steady("rover-17-17", &fault) {
            assert!(run["wrong_phase"] == 0 && number(&run, "first_phase_s") > 0.2, "{back_ms}: {run}");
        }
    }
}

#[test]
fn the_phase_outlasts_the_cam_signal() {
    for run in steady("60-2", "--set engine.faults.cam_dropouts=[{at='1s',length='100s'}]") {
        assert!(run["outputs"][0]["missed"] == 0 && number(&run, "outputs.0.fired") > 290.0, "{run}");
    }
}

/// Replays 2 s of a 60-2 wheel at 3000 RPM, on which an engine cycle is 40 ms. The other pins are high in these
/// stretches of milliseconds.
fn replay(cam: &[[f64; 2]], coil: &[[f64; 2]], keys: &str) -> Desk {
    let crank = Vec::from_iter(
        (0..5400)
            .filter(|slot| slot % 60 < 58)
            .map(|slot| [0.0, 0.5].map(|high| (f64::from(slot) + high) / 3.0)),
    );
    let pins = [&crank[..], cam, coil];
    let mut times =
        Vec::from_iter(pins.iter().flat_map(|pin| pin.iter().flatten().copied()).chain([-1.0, 2000.0]));
    times.sort_by(f64::total_cmp);
    times.dedup();
    let row = |&at: &f64| {
        let [crank, cam, coil] =
            pins.map(|pin| u8::from(pin.iter().any(|&[from, to]| (from..to).contains(&at))));
        format!("{:.7},{crank},{cam},{coil}\n", (at + 1.0) / 1e3)
    };
    let desk = Desk::new();
    desk.write(
        "c.csv",
        format!(
            "time [s],crank,cam,coil\n{}",
            String::from_iter(times.iter().filter(|&&at| at <= 2000.0).map(row))
        ),
    );
    desk.write(
        "s.toml",
        format!(
            "kind = 'engine'\n[engine]\ncapture = 'c.csv'\nwheel = '60-2'\nchannel = 'crank'\ncam_channel = 'cam'\n\
             cam = '45r,75f'\ntimer_resolution = '1us'\n[[engine.output]]\nname = 'coil'\nend_deg = 108\nlength = '3ms'\n{keys}"
        ),
    );
    desk
}

/// This stretch of each of the first so many engine cycles.
fn each_cycle(cycles: u32, stretch: [f64; 2]) -> Vec<[f64; 2]> {
    (0..cycles).map(|cycle| stretch.map(|ms| ms + 40.0 * f64::from(cycle))).collect()
}

const CAM_MS: [f64; 2] = [2.5, 4.17];

#[test]
fn a_cam_that_dies_with_a_spike_in_the_other_revolution_leaves_the_phase_as_it_was() {
    let cam = [each_cycle(20, CAM_MS), vec![[822.5, 822.52]]].concat();
    for run in replay(&cam, &[], "").runs("s.toml") {
        assert!(run["wrong_phase"] == 0 && number(&run, "outputs.0.worst_error_deg") < 1.0, "{run}");
        assert!(number(&run, "outputs.0.fired") > 40.0, "{run}");
    }
}

#[test]
fn a_lone_spike_is_no_cam_signal() {
    let decoded =
        replay(&[[822.5, 822.52]], &[], "").json("decode c.csv --wheel 60-2 --cam-channel cam --cam 45r,75f");
    assert!(items(&decoded["engine_cycle_starts_s"]).is_empty());
    assert!(decoded["warnings"].to_string().contains("wrong-cam"), "{decoded}");
}

#[test]
fn a_board_that_leaves_its_coil_charging_at_a_stall_fails() {
    let keys = "channel = 'coil'\n[[limit]]\nmetric = 'length_us.max'\nmax = 3450";
    let (cam, coil) = (each_cycle(45, CAM_MS), each_cycle(45, [3.0, 6.0]));
    replay(&cam, &coil, keys).prints("check s.toml");
    for end_ms in [1900.0, 9000.0] {
        let desk = replay(&cam, &[&coil[..], &[[1799.0, end_ms]]].concat(), keys);
        desk.fails(
            "check s.toml",
            &["FAILED board outputs.coil.length_us.max", "high for over twice its `length`"],
        );
    }
}

#[test]
fn with_no_cam_signal_the_outputs_are_held_back_and_the_run_says_why() {
    let arguments =
        "run engine-start --summary-only --set engine.faults.cam_dropouts=[{at='0s',length='9s'}]";
    let (desk, why) =
        (Desk::new(), "never found the phase, so it held back every output: the cam's signal was missing");
    assert_eq!(desk.prints(arguments).matches(why).count(), 2);
    let summary = desk.json(arguments);
    assert!(items(&summary["runs"]).iter().flat_map(|run| items(&run["outputs"])).all(|it| it["fired"] == 0));
}

#[test]
fn a_cam_or_a_wheel_that_cannot_work_is_refused() {
    let refuses = |key: &str, phrase: &str| {
        Desk::new().refuses(&format!("run engine-start --set engine.{key}"), &[phrase])
    };
    refuses("cam=45r,75f,405r,435f", "does not tell one turn of this wheel from the other");
    refuses("cam=45r,800f", "is not a cam's edges");
    refuses("cam=45,75", "is not a cam's edges");
    refuses("wheel=deg:0,90,80", "is not a wheel");
    refuses("wheel=deg:0,400", "is not a wheel");
}
