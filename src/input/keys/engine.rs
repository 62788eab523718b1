//! The keys of an engine.

use flextt_control::crank::PeriodMethod;

use super::Shape::{Choice, Count, Duration, Either, File, Label, List, Number, Table, Text};
use super::{Key, Shape, names, optional, required, tasks};
use crate::input::built_in::{self, SPEED_LOGS};
use crate::input::capture::{EDGES, edge_name};
use crate::input::speed_log::SpeedUnit;
use crate::input::table::{DecimalMark, TimeUnit};
use crate::model::engine::DecoderKind;
use crate::study::engine::Architecture;

pub const BASIC_PROFILE: &str = "basic";
pub const DECODERS: [(&str, DecoderKind); 3] =
    [("thesis", DecoderKind::Thesis), ("general", DecoderKind::General), ("pattern", DecoderKind::Pattern)];
pub const PERIOD_METHODS: [(&str, PeriodMethod); 2] =
    [("summed", PeriodMethod::Summed), ("stamps", PeriodMethod::Stamps)];
/// An engine has at most one of these.
pub const SPEED_SOURCES: [&str; 4] = ["profile", "rpm", "plateau", "capture"];

/// One number, or points of RPM and value.
const CURVE: Shape = Either(&[Number, List(&List(&Number))]);
const WINDOWS: Shape = List(&Table("window", || WINDOW.into()));

pub fn profiles() -> Vec<&'static str> {
    [&[BASIC_PROFILE][..], &built_in::names(SPEED_LOGS)].concat()
}

pub fn task() -> Vec<Key> {
    [tasks::JOB, &[optional("ticks", List(&Count), "The payload ticks that it runs in, from 1.")]].concat()
}

pub fn faults() -> Vec<Key> {
    [SIGNAL_FAULTS, MOTION_FAULTS, CAM_FAULTS].concat()
}

pub const ROOT: &[Key] = &[optional(
    "engine",
    Table("engine", || ENGINE.into()),
    "The crank signal, and the designs that follow it.",
)];

pub const ENGINE: &[Key] = &[
    optional(
        "architectures",
        List(&Choice(|| Architecture::ALL.map(Architecture::name).into())),
        "The designs to compare.",
    ),
    optional("decoder", Choice(|| names(&DECODERS)), "How each tooth's place is found."),
    optional("timer_resolution", Duration, "One count of the capture timer; 10us by default."),
    optional("period_method", Choice(|| names(&PERIOD_METHODS)), "How a cycle's period is measured."),
    optional("glitch_filter", Duration, "A level that is shorter than this is a glitch."),
    optional("sync_angle_deg", Number, "Where in the cycle `predictive-tt` syncs."),
    optional("task", List(&Table("engine_task", task)), "Your own tasks, which run in step with the crank."),
    optional("output", List(&Table("output", || OUTPUT.into())), "Sparks and injections."),
    tasks::EXECUTION,
    optional(
        "interrupt_load",
        Table("interrupt_load", || INTERRUPT_LOAD.into()),
        "Other work, at random times.",
    ),
    optional("profile", File(profiles), "The speed against time."),
    optional("rpm", Number, "A constant speed."),
    optional("plateau", List(&Table("plateau", || PLATEAU.into())), "Constant speeds, one after another."),
    optional("capture", Text, "A file with a recorded signal, to replay edge for edge."),
    optional("cycles", Count, "The most cycles that are run."),
    optional("ramp_rpm_per_cycle", Number, "The change of speed between plateaus."),
    optional("wheel", Label, "The trigger wheel, such as `60-2`."),
    optional("cam", Label, "The cam's rising and falling edges, over 720 degrees."),
    optional("generator_resolution", Duration, "The step of the signal generator's timer."),
    optional("faults", Table("faults", faults), "Faults in the signal and the motion."),
    optional("unit", Choice(|| SpeedUnit::ALL.map(SpeedUnit::name).into()), "The unit of a log's speeds."),
    optional("speed_column", Label, "A log's column of speeds, by name or by number from 1."),
    optional("time_column", Label, "A file's column of times, by name or by number from 1."),
    optional("time_unit", Choice(|| TimeUnit::ALL.map(TimeUnit::name).into()), "The unit of a file's times."),
    optional("decimal", Choice(|| DecimalMark::ALL.map(DecimalMark::name).into()), "A file's decimal mark."),
    optional("channel", Label, "The capture's crank signal."),
    optional("edge", Choice(|| EDGES.map(edge_name).into()), "The edge that marks a tooth."),
    optional("sync_channel", Label, "The capture's channel with a board's sync pin."),
    optional("cam_channel", Label, "The capture's cam signal."),
    optional("sample_rate", Either(&[Number, Text]), "Samples a second, for a capture with no times."),
];

pub const OUTPUT: &[Key] = &[
    required("name", Label, "The output's name."),
    optional("start_deg", Number, "The angle at which the pulse starts, as an injection does."),
    optional("end_deg", Number, "The angle at which the pulse ends, as a coil's does."),
    required("length", Duration, "The dwell, or the injection's time."),
    optional("advance_deg", CURVE, "So much earlier: one number, or points of RPM and degrees."),
    optional("channel", Label, "The capture's channel with a board's pin for this output."),
];

pub const INTERRUPT_LOAD: &[Key] =
    &[required("per_s", Number, "The mean rate."), required("wcet", Duration, "How long each takes.")];

pub const PLATEAU: &[Key] =
    &[required("rpm", Number, "The speed."), required("cycles", Count, "How long it is held.")];

const SIGNAL_FAULTS: &[Key] = &[
    optional("glitches_per_s", Number, "The mean rate of brief inversions."),
    optional("glitch_width", Duration, "The length of each; 5us by default."),
    optional("dropouts", WINDOWS, "Times in which the signal stays low."),
    optional("lost_teeth", List(&Duration), "Times at which a tooth gives no pulse."),
    optional("lost_teeth_per_s", Number, "The mean rate of lost teeth."),
    optional("extra_teeth", List(&Duration), "Times at which a pulse comes between two teeth."),
    optional("extra_teeth_per_s", Number, "The mean rate of extra teeth."),
];

/// These need the generator, and cannot be applied to a capture.
pub const MOTION_FAULTS: &[Key] = &[
    optional("edge_jitter_deg", Number, "Each edge comes up to this much early or late."),
    optional("ripple_percent", CURVE, "Compression ripple: one number, or points of RPM and per cent."),
    optional("ripple_per_turn", Number, "Ripples in a revolution; 2 by default."),
    optional("ripple_phase_deg", Number, "The ripple's phase."),
    optional("misfires", List(&Table("misfire", || MISFIRE.into())), "Dips in the speed."),
    optional("stalls", WINDOWS, "Times in which the crank is at rest."),
];

pub const CAM_FAULTS: &[Key] = &[
    optional("cam_glitches_per_s", Number, "The mean rate of brief inversions of the cam's signal."),
    optional("cam_dropouts", WINDOWS, "Times in which the cam's signal stays low."),
];

pub const MISFIRE: &[Key] = &[
    required("at", Duration, "When it happens."),
    optional("dip_percent", Number, "How far the speed falls; 5 by default."),
];

pub const WINDOW: &[Key] =
    &[required("at", Duration, "When it starts."), required("length", Duration, "How long it lasts.")];
