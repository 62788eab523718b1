use std::io::{Cursor, Write};

use proptest::prelude::*;
use zip::write::SimpleFileOptions;

use super::*;
use crate::input::speed_log::{self, SpeedLog};
use crate::input::spoiled::{config, spoiled};
use crate::kernel::Span;
use crate::plant::crank::recorded::Levels;

fn read(bytes: Vec<u8>, hints: &Hints, pattern: Pattern) -> Result<Capture> {
    Capture::from_bytes("file", Cursor::new(bytes), hints, pattern)
}

fn level(step: u32) -> u32 {
    u32::from(step % 2 == 1 && step % 12 != 5)
}

fn rows(header: &str, row: impl Fn(u32) -> String) -> Vec<u8> {
    (0..60).fold(header.to_owned(), |text, step| text + &row(step) + "\n").into()
}

fn session(metadata: &[u8]) -> Vec<u8> {
    session_with(metadata, &["logic-1-1"])
}

fn session_with(metadata: &[u8], chunks: &[&str]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let volts: Vec<_> = (0..60).flat_map(|step| (level(step) as f32).to_le_bytes()).collect();
    let samples: Vec<_> = (0..60).map(|step| level(step) as u8).collect();
    let chunks = chunks.iter().map(|&name| (name, &samples[..]));
    for (name, bytes) in [("metadata", metadata), ("analog-1-3-1", &volts)].into_iter().chain(chunks) {
        archive.start_file(name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

const METADATA: &[u8] =
    b"[device 1]\ncapturefile=logic-1\nsamplerate=1 kHz\nprobe1=a\nprobe2=b\nanalog3=c\nunitsize=1\n";

#[test]
fn a_session_with_a_chunk_missing_is_refused() {
    for (chunks, missing) in [(&["logic-1-1", "logic-1-3"][..], "`logic-1-2`"), (&[], "`logic-1-1`")] {
        let hints = Hints { channel: Some("a".into()), ..Hints::default() };
        let read = sigrok::read("f", Cursor::new(session_with(METADATA, chunks)), &hints);
        assert!(read.is_err_and(|error| error.to_string().contains(missing)));
    }
}

const VHDL: &str = "$timescale 1us $end $attrbegin misc 02 x $end\n$scope vhdl_architecture tb $end\n\
    $var logic 1 % crank sensor $end $var int 32 & n [31:0] $end $var string 0 ' state $end\n$upscope $end $enddefinitions $end U%\n";

/// Five revolutions of a 6-1 wheel in each format.
fn examples() -> Vec<Vec<u8>> {
    let vcd = "$timescale 1 ms $end\n$scope module m $end\n$var wire 1 ! a $end\n$var real 64 % b $end\n$upscope $end\n$enddefinitions $end\n";
    vec![
        rows("Time [s],a,b\n", |step| format!("{},{},0", f64::from(step) / 1e3, level(step))),
        rows("", |step| format!("{step}e-3;{}.{}", 4 * level(step), step % 3)),
        rows("ToothTime,Time\nuS,uS\n", |step| {
            if level(step) == 1 { format!("2000,{step}000") } else { ",".into() }
        }),
        rows("#\n", |step| format!("{}.0,0.0,0.0,1.0,{step},{step},1,{step}", level(step))),
        rows(vcd, |step| format!("#{step}\n{}!\nr0.5 %", level(step))),
        session(METADATA),
        rows("X,a,Start,Increment,\nSequence,Volt,-7e-2,1e-3\n", |step| {
            format!("{step},{}.2,", 4 * level(step))
        }),
        rows("; Sample rate: 1 kHz\na\n", |step| level(step).to_string()),
        rows("Sample interval (ms),1\nStart time,5\na,b\n", |step| format!("{},0", level(step))),
        rows("# fs = 1000\n", |step| format!("{step},{}", level(step))),
        rows("Time,a\n", |step| format!("{step} ms,{}", ["20 mV", "3.3 V"][level(step) as usize])),
        rows("Time[s],b,Time[s],a\n", |step| {
            format!(
                "{}, {},{step}e-3,{}",
                ["0", " "][step.min(1) as usize],
                ["0", ""][step.min(1) as usize],
                level(step)
            )
        }),
        [rows("Time [ms],a\n900,1\n", |step| format!("{step},{}", level(step))), b"60,X\n0,0\n1\0\0".into()]
            .concat(),
        rows(VHDL, |step| format!("#{step}000 {}% bUX-W & sidle '", ["L", "H"][level(step) as usize])),
    ]
}

#[test]
fn each_format_gives_the_same_revolutions() {
    for bytes in examples() {
        let capture = read(bytes, &Hints::default(), Pattern::missing_teeth(6, 1)).unwrap();
        let revolutions_ms: Vec<_> = capture
            .recording
            .revolutions()
            .map(|(_, length)| length.ratio(Span::MILLISECOND).round())
            .collect();
        assert_eq!(revolutions_ms, [12.0; 4], "{}", capture.format);
    }
}

#[test]
fn a_clean_signal_loses_no_tooth_wherever_it_starts_and_ends() {
    for name in ["36-2-2-2", "36-2-2-2-h6", "36-2-1-1", "36-2-1", "rover-2-14-3-13", "36-1"] {
        let pattern = wheel::parse(name).unwrap();
        let edge_us = |edge: u16| {
            let (cycle, edge) = (edge / (2 * pattern.teeth()), edge % (2 * pattern.teeth()));
            500 * (u32::from(cycle) * pattern.cycle() + pattern.edge(edge))
        };
        for (first, last) in
            (0..pattern.teeth()).flat_map(|first| (0..pattern.teeth()).map(move |last| (first, last)))
        {
            let edges = 2 * first + 1..2 * (5 * pattern.teeth() + last);
            let levels = Levels {
                starts_high: true,
                changes: edges
                    .map(|edge| Instant::after_start(Span::MICROSECOND * edge_us(edge).into()))
                    .collect(),
            };
            let recording = Recording::new(levels, Edge::Rising, Instant::NEVER, pattern);
            assert_eq!(
                (recording.miscounts().next(), recording.doubt()),
                (None, None),
                "{name}, {first} to {last}"
            );
            assert!(recording.revolutions().count() >= 2);
        }
    }
}

fn check_spoiled(bytes: Vec<u8>, has_sync: bool) {
    let hints = Hints { sync_channel: has_sync.then(|| "b".into()), ..Hints::default() };
    if let Ok(capture) = read(bytes, &hints, Pattern::missing_teeth(6, 1)) {
        assert!(capture.recording.teeth.is_sorted() && capture.origin_s.is_finite());
        assert!(capture.recording.miscounts().count() <= capture.recording.teeth_after_gaps().len());
        assert!(capture.warnings().iter().all(|warning| !warning.text.is_empty()));
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_spoiled_capture_is_read_or_refused(bytes in spoiled(examples()), has_sync in any::<bool>()) {
        check_spoiled(bytes, has_sync);
    }

    #[test]
    fn a_spoiled_session_is_read_or_refused(metadata in spoiled(vec![METADATA.to_vec()]), has_sync in any::<bool>()) {
        check_spoiled(session(&metadata), has_sync);
    }

    #[test]
    fn a_spoiled_speed_log_is_read_or_refused(bytes in spoiled(vec![
        rows("Log\nTime\tRPM\ns\trpm\n", |step| format!("{step},5\t{step}00")),
        rows("Device Time,Speed (km/h)\n", |step| format!("12-Mar-2019 10:00:{step:02}.250,{step}")),
        rows("time;Engine Speed\n", |step| format!("23:59:{step:02};\"1.{step:03},5\"")),
        rows("Time,RPM x10\n", |step| format!("{step} ms,{step} rpm")),
        speed_log::mlg::tests::example(1),
        speed_log::mlg::tests::example(2),
    ])) {
        if let Ok(log) = SpeedLog::from_bytes("file", Cursor::new(bytes), &speed_log::Hints::default()) {
            prop_assert!(log.trace().samples().iter().all(|sample| sample.rpm.0.is_finite() && sample.rpm.0 >= 0.0));
        }
    }

    #[test]
    fn gaps_are_found_on_any_wheel_under_ripple(slots in 12..=120u16, missing in 1..=3u16, ripple in 0.0..0.3f64, phase in 0.0..6.3f64) {
        let (mut text, mut at_s, mut true_gaps_s) = ("0,0\n".to_owned(), 1.0f64, Vec::new());
        for slot in slots / 2..8 * slots + 4 {
            if slot % slots < slots - missing {
                text += &format!("{at_s:.9},1\n{:.9},0\n", at_s + 3e-4);
                true_gaps_s.extend((slot % slots == 0).then_some(at_s));
            }
            at_s += 1e-3 / (1.0 + ripple * libm::sin(4.0 * std::f64::consts::PI * f64::from(slot) / f64::from(slots) + phase));
        }
        let recording = read(text.into(), &Hints::default(), Pattern::missing_teeth(slots, missing)).unwrap().recording;
        let errors_s = recording.teeth_after_gaps().zip(&true_gaps_s).map(|(tooth, true_s)| (recording.teeth[tooth].seconds() - true_s).abs());
        prop_assert_eq!(errors_s.filter(|&error_s| error_s < 1e-6).count(), 8);
    }
}
