//! What `flextt decode` says about a capture.

use schemars::JsonSchema;
use serde::Serialize;

use super::chart::{Axis, Chart, Colour, Envelope, Marks, Panel, Series};
use super::engine::{SPEED, TIME};
use crate::input::capture::{Capture, edge_name};
use crate::kernel::{Instant, Span};
use crate::model::{Warning, printable};
use crate::plant::crank::recorded::Recording;
use crate::probe::{EngineRun, Spread};

const MOST_MISCOUNTS_LISTED: usize = 1000;

#[derive(Debug, JsonSchema, Serialize)]
pub struct CaptureReport {
    format: u32,
    channel: String,
    edge: &'static str,
    duration_s: f64,
    rows_skipped: u64,
    /// How many edges of the kind in `edge` there are, noise and all.
    teeth: usize,
    glitches: u64,
    lost_teeth: usize,
    extra_teeth: usize,
    gaps: usize,
    /// The revolutions that have the right number of teeth. `rpm` covers only these.
    revolutions: usize,
    rpm: Option<Speeds>,
    #[serde(flatten)]
    sync: Option<BoardSync>,
    pub warnings: Vec<Warning>,
    miscounts: Vec<Miscount>,
    gap_times_s: Vec<f64>,
    #[serde(flatten)]
    phase: Option<CamPhase>,
}

#[derive(Debug, JsonSchema, Serialize)]
struct CamPhase {
    /// The cam's measured profile, written as a scenario would give it.
    cam: String,
    engine_cycle_starts_s: Vec<f64>,
}

#[derive(Debug, JsonSchema, Serialize)]
struct Speeds {
    min: f64,
    max: f64,
    mean: f64,
}

#[derive(Debug, JsonSchema, Serialize)]
struct BoardSync {
    sync_ratio: Option<Spread>,
    sync_angle_deg: Option<Spread>,
    missed_cycles: u64,
    extra_syncs: u64,
}

#[derive(Debug, JsonSchema, Serialize)]
struct Miscount {
    from_s: f64,
    to_s: f64,
    teeth: usize,
    expected: usize,
}

/// A time on the file's own clock, to the nanosecond.
fn on_own_clock(capture: &Capture, at: Instant) -> f64 {
    ((capture.origin_s + at.seconds()) * 1e9).round() / 1e9
}

/// The index of the tooth after each gap.
fn gaps(recording: &Recording) -> impl Iterator<Item = usize> {
    recording.teeth_after_gaps().filter(|_| recording.has_gaps())
}

fn rpm(revolution: Span) -> f64 {
    60.0 / revolution.seconds()
}

impl CaptureReport {
    pub fn new(capture: &Capture, board: Option<&EngineRun>) -> Self {
        let (recording, clock) = (&capture.recording, |at| on_own_clock(capture, at));
        let revolutions: Vec<_> =
            recording.revolutions().map(|(_, length)| length).filter(|&length| length > Span::ZERO).collect();
        let speeds = |(&longest, &shortest): (&Span, &Span)| Speeds {
            min: rpm(longest),
            max: rpm(shortest),
            mean: rpm(revolutions.iter().copied().sum()) * revolutions.len() as f64,
        };
        let miscounts = recording.miscounts().map(|it| Miscount {
            from_s: clock(it.from),
            to_s: clock(it.to),
            teeth: it.teeth,
            expected: it.expected,
        });
        Self {
            format: 1,
            channel: capture.channel.clone(),
            edge: edge_name(recording.edge),
            duration_s: recording.end.seconds(),
            rows_skipped: capture.rows_skipped,
            teeth: recording.levels.starting_at(recording.edge).len().div_ceil(2),
            glitches: recording.glitches,
            lost_teeth: recording.miscounts().map(|it| it.expected.saturating_sub(it.teeth)).sum(),
            extra_teeth: recording.miscounts().map(|it| it.teeth.saturating_sub(it.expected)).sum(),
            gaps: gaps(recording).count(),
            revolutions: revolutions.len(),
            rpm: revolutions.iter().max().zip(revolutions.iter().min()).map(speeds),
            sync: board.map(|run| BoardSync {
                sync_ratio: run.sync_ratio,
                sync_angle_deg: run.sync_angle_deg,
                missed_cycles: run.missed_cycles,
                extra_syncs: run.extra_syncs,
            }),
            warnings: capture.warnings(),
            miscounts: miscounts.take(MOST_MISCOUNTS_LISTED).collect(),
            phase: capture.cam.as_ref().map(|cam| CamPhase {
                cam: cam.measured.to_string(),
                engine_cycle_starts_s: cam.engine_cycle_starts().map(clock).collect(),
            }),
            gap_times_s: gaps(recording).map(|tooth| clock(recording.teeth[tooth])).collect(),
        }
    }

    pub fn in_words(&self) -> String {
        let Self { teeth, gaps, glitches, lost_teeth, extra_teeth, revolutions, duration_s, .. } = self;
        let mut lines = vec![
            printable(&format!(
                "Took the {} edges of `{}`, over {duration_s:.3} s.",
                self.edge, self.channel
            )),
            format!(
                "Teeth: {teeth}. Gaps: {gaps}. Glitches: {glitches}. Lost teeth: {lost_teeth}. Extra teeth: {extra_teeth}."
            ),
            match self.rpm {
                Some(Speeds { min, max, mean }) => format!(
                    "Whole revolutions: {revolutions}, at {min:.1} to {max:.1} RPM, with a mean of {mean:.1}."
                ),
                None => "No revolution has the right number of teeth.".into(),
            },
        ];
        let left_out = |Miscount { from_s, to_s, teeth, expected }: &Miscount| {
            format!(
                "From {from_s:.4} s to {to_s:.4} s there are {teeth} teeth and not {expected}, so that turn is left out."
            )
        };
        lines.extend(self.miscounts.iter().take(5).map(left_out));
        lines.extend(self.phase.iter().filter_map(|CamPhase { cam, engine_cycle_starts_s: starts }| {
            let first_s = starts.first()?;
            Some(format!(
                "Engine cycles start {} times, from {first_s:.4} s. The cam is `{cam}`.",
                starts.len()
            ))
        }));
        lines.extend(self.sync.iter().map(|sync| match sync.sync_ratio.zip(sync.sync_angle_deg) {
            Some((ratio, angle)) => format!(
                "Sync ratio: {:.4} to {:.4}, with a mean of {:.4}. Sync angle: {:.2}° peak to peak. Missed cycles: {}. Extra syncs: {}.",
                ratio.min, ratio.max, ratio.mean, angle.p2p, sync.missed_cycles, sync.extra_syncs
            ),
            None => "The sync pin never rose within a whole cycle.".into(),
        }));
        lines.join("\n")
    }
}

/// Plots the tooth intervals and the speed. It shows from the first gap to the last, since a silence before the
/// engine starts would flatten the rest.
pub fn chart(capture: &Capture) -> Chart {
    let (recording, clock) = (&capture.recording, |at| on_own_clock(capture, at));
    let (teeth, gaps): (_, Vec<_>) = (&recording.teeth, recording.teeth_after_gaps().collect());
    let shown = if let [first, .., last] = gaps[..] { first.max(1)..last + 1 } else { 1..teeth.len() };
    let interval =
        |tooth: usize| (clock(teeth[tooth]), (teeth[tooth] - teeth[tooth - 1]).ratio(Span::MILLISECOND));
    let all: Envelope = shown.map(interval).collect();
    let at_gaps: Envelope = gaps.into_iter().filter(|&tooth| tooth > 0).map(interval).collect();
    let series = [
        Series::new("intervals", Colour::BLUE, all.line()),
        Series::new(
            if recording.has_gaps() { "gaps" } else { "cycles' ends" },
            Colour::VERMILION,
            Marks::Dots(at_gaps.line().points().to_vec()),
        ),
    ];
    let speeds: Envelope = recording
        .revolutions()
        .map(|(start, length)| (clock(start + length.scaled(0.5)), rpm(length)))
        .collect();
    let time = Axis {
        including: all
            .line()
            .points()
            .first()
            .into_iter()
            .chain(all.line().points().last())
            .map(|point| point.x)
            .collect(),
        ..TIME.into()
    };
    let panels = vec![
        Panel::new(time.clone(), Axis::from_zero("Tooth interval (ms)"), series),
        Panel::new(time, SPEED, [Series::new("", Colour::BLACK, speeds.line())]),
    ];
    Chart { name: "teeth".into(), title: "Tooth intervals, and the speed of each whole turn".into(), panels }
}
