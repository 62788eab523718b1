use std::fmt::Write;
use std::process::Command;

use serde_json::{Value, json};

use crate::support::{Desk, assert_near, number, numbers, shared_json, succeeds};

/// Each real capture's path, wheel, edge and true values.
fn real_captures() -> Vec<(String, String, String, Value)> {
    let truths = shared_json("data/captures/truth.json").unwrap_or(json!([]));
    let describe = |truth: &Value| {
        let [file, wheel, edge] =
            ["file", "wheel", "edge"].map(|key| truth[key].as_str().unwrap().to_owned());
        (format!("{{shared}}/data/captures/{file}"), wheel, edge, truth.clone())
    };
    truths.as_array().unwrap().iter().map(describe).collect()
}

/// Ten revolutions of a 36-1 wheel at 1666.7 RPM, with a sync a quarter of the way through each: microseconds, crank and sync.
fn rows() -> Vec<(i64, u8, u8)> {
    let row = |step: i64| (500 * step, u8::from(step % 2 == 1 && step % 72 != 19), u8::from(step % 72 == 39));
    (0..760).map(row).collect()
}

fn csv(rows: &[(i64, u8, u8)], clock_us: impl Fn(i64) -> i64) -> String {
    rows.iter().fold("Time [s],crank,sync\n".to_owned(), |mut text, &(at, crank, sync)| {
        writeln!(text, "{:.6},{crank},{sync}", clock_us(at) as f64 / 1e6).unwrap();
        text
    })
}

#[test]
fn every_real_capture_decodes_to_its_true_gaps_and_speed() {
    for (file, wheel, edge, truth) in real_captures() {
        for edge in [format!("--edge {edge}"), String::new()] {
            let decoded = Desk::new().json(&format!("decode {file} --wheel {wheel} {edge}"));
            let (found, true_times) = (numbers(&decoded["gap_times_s"]), numbers(&truth["gap_times_s"]));
            assert_eq!((found.len(), &decoded["warnings"]), (true_times.len(), &json!([])), "{file}");
            for (found, true_time) in found.into_iter().zip(true_times) {
                assert_near(found, true_time, if file.contains("analogue") { 2e-3 } else { 2e-4 });
            }
            assert_eq!(
                (&decoded["teeth"], &decoded["revolutions"]),
                (&truth["teeth"], &truth["revolutions"])
            );
            assert_near(number(&decoded, "rpm.mean") / number(&truth, "mean_rpm"), 1.0, 0.005);
        }
    }
}

#[test]
fn replay_never_starts_a_cycle_at_the_wrong_tooth_and_holds_lock_on_clean_signals() {
    for (file, wheel, edge, truth) in real_captures() {
        for keys in ["", "--set engine.timer_resolution=10us --set core.costs=thesis"] {
            let desk = Desk::new();
            let origin_s = number(&truth, "gap_times_s.0");
            let signal =
                format!("--set engine.capture={file} --set engine.wheel={wheel} --set engine.edge={edge}");
            for run in desk.runs(&format!("engine-predictive {signal} {keys}")) {
                assert_eq!(run["false_starts"], 0, "{file}: {run}");
                if ["toyota", "mitsubishi", "bench", "vw"].iter().any(|name| file.contains(name)) {
                    let gaps_in_revolution = if wheel == "36-2-1" { 2 } else { 1 };
                    let three_revolutions_s =
                        number(&truth, &format!("gap_times_s.{}", 3 * gaps_in_revolution)) - origin_s;
                    let silence_s = if file.contains("vw") { origin_s } else { 0.0 };
                    assert!(number(&run, "first_lock_s") < silence_s + three_revolutions_s, "{file}: {run}");
                    assert_eq!(run["lock_losses"], 0, "{file}: {run}");
                }
            }
        }
    }
}

#[test]
fn a_doubled_edge_changes_only_the_count_of_glitches() {
    if real_captures().is_empty() {
        return;
    }
    let [clean, doubled] = ["running", "doubled-edge"].map(|name| {
        let file = format!("{{shared}}/data/captures/mitsubishi-36-2-1-{name}.csv");
        Desk::new().runs(&format!("engine-predictive --set engine.capture={file} --set engine.wheel=36-2-1"))
    });
    for (clean, doubled) in clean.iter().zip(&doubled) {
        assert_eq!((&clean["glitches"], &doubled["glitches"]), (&json!(0), &json!(1)));
        for key in ["cycles", "first_sync_cycle", "missed_cycles", "sync_losses", "sync_ratio"] {
            assert_eq!(clean[key], doubled[key], "{key}");
        }
    }
}

#[test]
fn a_wrong_edge_or_wheel_is_met_with_the_likelier_one() {
    if real_captures().is_empty() {
        return;
    }
    for (arguments, likelier) in [
        ("vw-60-2-start.csv --wheel 60-2 --edge rising", "falling edges are likelier"),
        ("toyota-36-2-running.csv --wheel 36-2 --edge rising", "falling edges are likelier"),
        ("toyota-36-2-running.csv --wheel 60-2", "`36-2` on falling edges"),
        ("toyota-36-2-running.csv --wheel 36-1 --edge falling", "`36-2` on falling edges"),
        ("mitsubishi-36-2-1-running.csv --wheel 36-2 --edge falling", "`36-2-1`"),
        ("rover-17-17-tooth-log.csv --wheel 36-1", "`rover-17-17`"),
    ] {
        let warnings =
            Desk::new().json(&format!("decode {{shared}}/data/captures/{arguments}"))["warnings"].to_string();
        assert!(warnings.contains(likelier), "{arguments}: {warnings}");
    }
}

#[test]
fn where_the_clock_starts_or_wraps_makes_no_difference() {
    let desk = Desk::new();
    let results = |clock_us: &dyn Fn(i64) -> i64| {
        desk.write("c.csv", csv(&rows(), clock_us));
        let mut decoded = desk.json("decode c.csv --wheel 36-1");
        let gaps = numbers(&decoded["gap_times_s"].take());
        assert_near(gaps[10] - gaps[0], 0.36, 1e-9);
        (decoded, desk.runs("engine-predictive --set engine.capture=c.csv --set engine.wheel=36-1"))
    };
    let unshifted = results(&|at| at);
    assert_near(number(&unshifted.0, "rpm.mean"), 60.0 / 0.036, 1e-6);
    let near_wrap = (1 << 32) - 200_000;
    assert_eq!(results(&|at| at - 150_000), unshifted);
    assert_eq!(results(&|at| at + near_wrap), unshifted);
    assert_eq!(results(&|at| (at + near_wrap) % (1 << 32)), unshifted);
}

#[test]
fn any_one_deleted_tooth_is_reported_and_does_not_move_angle_zero() {
    let desk = Desk::new();
    let true_gaps =
        desk.write("c.csv", csv(&rows(), |at| at)).json("decode c.csv --wheel 36-1")["gap_times_s"].take();
    for tooth in 0..35 {
        let mut rows = rows();
        rows[4 * 72 + 21 + 2 * tooth].1 = 0;
        let decoded = desk.write("c.csv", csv(&rows, |at| at)).json("decode c.csv --wheel 36-1");
        assert_eq!(
            (&decoded["lost_teeth"], &decoded["extra_teeth"]),
            (&json!(1), &json!(0)),
            "tooth {tooth}"
        );
        assert!(
            numbers(&decoded["gap_times_s"]).iter().all(|at| numbers(&true_gaps).contains(at)),
            "tooth {tooth}"
        );
        assert_near(number(&decoded, "rpm.min"), 60.0 / 0.036, 1e-6);
        assert_near(number(&decoded, "rpm.max"), 60.0 / 0.036, 1e-6);
        for run in desk.runs("engine-predictive --set engine.capture=c.csv --set engine.wheel=36-1") {
            assert_eq!((&run["lock_losses"], &run["false_starts"]), (&json!(1), &json!(0)), "tooth {tooth}");
        }
    }
}

#[test]
fn a_real_boards_sync_pin_is_timed_and_checked() {
    let desk = Desk::new();
    desk.write("board.csv", csv(&rows(), |at| at));
    assert_near(
        number(&desk.json("decode board.csv --wheel 36-1 --sync-channel sync"), "sync_ratio.mean"),
        0.25,
        1e-9,
    );
    desk.write(
        "board.toml",
        "kind = 'engine'\n[engine]\ncapture = 'board.csv'\nwheel = '36-1'\nsync_channel = 'sync'\n\
         [[limit]]\nrun = 'board'\nmetric = 'sync_ratio.p2p'\nmax = 0.01\n",
    );
    desk.exits(0, "check board.toml");
    let mut late = rows();
    (late[72 + 39].2, late[72 + 40].2) = (0, 1);
    desk.write("board.csv", csv(&late, |at| at)).exits(1, "check board.toml");
}

#[test]
fn vcd_and_sigrok_files_read_as_the_csv_does() {
    let desk = Desk::new();
    let decode = |file: &str, channels: &str| {
        let decoded = desk.json(&format!("decode {file} --wheel 36-1 {channels}"));
        ["teeth", "gap_times_s", "rpm", "sync_ratio"].map(|key| decoded[key].clone())
    };
    desk.write("c.csv", csv(&rows(), |at| at));
    let expected = decode("c.csv", "--sync-channel sync");

    let header = "$timescale 1 us $end\n$scope module top $end\n$var wire 1 ! crank $end\n\
                  $var wire 1 \" sync $end\n$upscope $end\n$enddefinitions $end\n";
    let changes: String =
        rows().iter().map(|(at, crank, sync)| format!("#{at}\n{crank}!\n{sync}\"\n")).collect();
    desk.write("c.vcd", header.to_owned() + &changes);
    assert_eq!(decode("c.vcd", "--sync-channel sync"), expected);

    desk.write(
        "samples.bin",
        rows().iter().map(|(_, crank, sync)| crank << 2 | sync << 5).collect::<Vec<_>>(),
    );
    for (file, format) in [("real.sr", "srzip"), ("real.vcd", "vcd")] {
        let arguments = ["-I", "binary:samplerate=2000", "-i", "samples.bin", "-O", format, "-o", file];
        if succeeds(Command::new("sigrok-cli").args(arguments).current_dir(desk.path(""))) {
            assert_eq!(decode(file, "--sync-channel 5"), expected);
        }
    }
}

#[test]
fn volts_are_sliced_as_the_signal_fades() {
    let mut text = "time (ms);sensor (V)\n".to_owned();
    for sample in 0..36_000 {
        let (slots, swing) =
            (f64::from(sample) / 100.0 + 10.0, 10.0 * libm::exp(-f64::from(sample) / 10_000.0));
        let wave = if slots % 36.0 < 35.0 { libm::sin(std::f64::consts::TAU * slots) } else { -0.01 };
        writeln!(text, "{};{:.4}", f64::from(sample) / 100.0, 2.5 + swing * wave).unwrap();
    }
    let decoded =
        Desk::new().write("scope.csv", text.replace('.', ",")).json("decode scope.csv --wheel 36-1");
    assert_eq!((&decoded["gaps"], &decoded["lost_teeth"]), (&json!(10), &json!(0)));
    assert_near(number(&decoded, "rpm.mean"), 60.0 / 0.036, 1.0);
}

#[test]
fn a_bad_capture_is_named_for_what_it_is() {
    let desk = Desk::new();
    let mut backwards = rows();
    backwards.swap(100, 101);
    for (contents, arguments, phrases) in [
        (Vec::new(), "", &["empty"][..]),
        (
            (0..5000u32).map(|index| (index.wrapping_mul(2_654_435_761) >> 13) as u8).collect(),
            "",
            &["binary"],
        ),
        (csv(&backwards, |at| at).into(), "", &["bad.csv:103", "backwards"]),
        (b"PK\x03\x04 and no more".to_vec(), "", &["sigrok"]),
        (b"$timescale 1 us $end\n$var wire".to_vec(), "", &["VCD"]),
        (b"time,level\n0,1\n1,1\n".to_vec(), "", &["changes level only 0 times"]),
        (vec![b'1'; 5 << 20], "", &["line", "4 MiB"]),
        (csv(&rows(), |at| at).into(), "--channel crnk", &["`crnk`", "`crank`"]),
    ] {
        desk.write("bad.csv", contents).refuses(&format!("decode bad.csv --wheel 36-1 {arguments}"), phrases);
    }
    desk.refuses("decode bad.csv --wheel 36", &["not a wheel", "60-2"]);
    std::fs::File::create(desk.path("huge.csv")).unwrap().set_len(2 << 30).unwrap();
    desk.refuses("decode huge.csv --wheel 36-1", &["limit"]);
}

/// Rows for twenty revolutions of a 36-1 wheel, with two samples a slot. Each gets its number and its level.
fn sampled(heading: &str, row: impl Fn(u32, u32) -> String) -> String {
    let level = |sample: u32| u32::from(sample.is_multiple_of(2) && sample % 72 < 70);
    (0..20 * 72).fold(format!("{heading}\n"), |text, sample| text + &row(sample, level(sample)) + "\n")
}

#[test]
fn a_noisy_idle_channel_is_not_taken_for_the_crank() {
    let noise =
        |sample: u32| f64::from(sample.wrapping_mul(2_654_435_761).rotate_left(sample % 13) % 41) / 1e3;
    let rows = |sample: u32, level: u32| {
        let parts =
            (8 * sample..8 * sample + 8).map(|part| format!("{}e-4,{},{}", part, 5 * level, noise(part)));
        parts.collect::<Vec<_>>().join("\n")
    };
    let desk = Desk::new();
    desk.write("c.csv", sampled("Time,CH1,CH2", rows));
    assert_eq!(desk.json("decode c.csv --wheel 36-1")["channel"], "CH1");
    assert_ne!(desk.json("decode c.csv --wheel 36-1 --channel CH2")["warnings"], serde_json::json!([]));
}

#[test]
fn a_doubtful_time_unit_and_a_stop_are_warned_of() {
    let desk = Desk::new();
    let warning =
        |text: String| desk.write("c.csv", text).json("decode c.csv --wheel 36-1")["warnings"].to_string();
    assert!(
        warning(sampled("time,level", |sample, level| format!("{sample},{level}")))
            .contains("the time's unit")
    );
    assert!(desk.prints("decode c.csv --wheel 36-1").contains("time from `time` in s, assumed"));
    let stopping = |sample, level| format!("{},{level}", if sample < 740 { sample } else { sample + 2000 });
    assert!(warning(sampled("time (ms),level", stopping)).contains("the crank stops at 0.738 s"));
}

#[test]
fn a_csv_file_from_sigrok_keeps_its_unit_and_its_channels_names() {
    let heading = "; CSV generated by libsigrok\n; Channels (3/8): 0, 1, 2\n; Samplerate: 2 kHz\nmicroseconds,logic,logic,logic";
    let desk = Desk::new();
    desk.write("c.csv", sampled(heading, |sample, level| format!("{},0,0,{level}", 500 * sample)));
    assert_near(number(&desk.json("decode c.csv --wheel 36-1 --channel 2"), "rpm.mean"), 60.0 / 0.036, 0.01);
}

#[test]
fn a_boards_spurious_sync_shows_in_its_spread() {
    let row =
        |sample, level| format!("{sample},{level},{}", u8::from(sample % 72 == 8 || sample == 72 * 5 + 44));
    let decoded = Desk::new()
        .write("c.csv", sampled("time (ms),crank,sync", row))
        .json("decode c.csv --wheel 36-1 --sync-channel sync");
    assert_eq!(
        [number(&decoded, "extra_syncs"), number(&decoded, "sync_angle_deg.p2p").round()],
        [1.0, 180.0]
    );
}

#[test]
fn remarks_on_empty_rows_do_not_hide_a_tooth_logs_heading() {
    let teeth =
        (0..100).filter(|slot| slot % 12 != 11).map(|slot| format!("1000,{},ok\n", 1000 * (slot + 1)));
    let desk = Desk::new();
    desk.write(
        "c.csv",
        format!("ToothTime,Time,Remarks\nuS,uS,ok\n,,ok\n,,ok\n{}", teeth.collect::<String>()),
    );
    assert_near(number(&desk.json("decode c.csv --wheel 12-1"), "rpm.mean"), 5000.0, 0.01);
    assert!(desk.prints("decode c.csv --wheel 12-1").contains("rows skipped for having none: 2"));
}
