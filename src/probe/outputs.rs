//! The instrument that times an engine's outputs against the crank's true angle.

use std::collections::BTreeMap;
use std::ops::Range;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Fold, Spread};
use crate::kernel::{Instant, Span};
use crate::model::engine::EngineModel;
use crate::model::outputs::{Band, OutputSpec};
use crate::plant::crank::{Rpm, TrueAngle};

/// A pulse that is due within this of where the angle is unknown could have come unseen, and is not counted as
/// missed.
const MARGIN_DEG: f64 = 15.0;

#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    pub output: usize,
    pub start: Instant,
    pub end: Instant,
    /// `None` where a recording's teeth do not give the angle.
    pub timing: Option<Timing>,
}

/// When a pulse's timed edge came, against the angle that was set for it.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    at: Instant,
    /// The engine cycle whose pulse it is nearest to.
    cycle: i64,
    /// Late is positive.
    pub error_deg: f64,
    pub rpm: Rpm,
}

#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct OutputRun {
    pub name: String,
    /// When the first pulse came, or null if there was none. For a capture it is on the file's own clock.
    pub first_s: Option<f64>,
    #[serde(flatten)]
    pub figures: PulseFigures,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub bands: BTreeMap<String, PulseFigures>,
}

#[derive(Clone, Debug, Default, JsonSchema, Serialize)]
pub struct PulseFigures {
    pub fired: u64,
    /// Engine cycles after the first pulse that had none.
    pub missed: u64,
    /// Pulses beyond the first in an engine cycle.
    pub doubled: u64,
    pub error_deg: Option<Spread>,
    pub length_us: Option<Spread>,
    /// The size of the largest error, whether early or late.
    pub worst_error_deg: Option<f64>,
    pub worst_at_s: Option<f64>,
    /// The time of the pulse before the first that was missed.
    pub first_miss_at_s: Option<f64>,
}

#[derive(Clone, Default)]
struct PulseTally {
    figures: PulseFigures,
    errors: Fold,
    lengths: Fold,
}

/// What has been seen of one output.
struct OutputWatch {
    /// While it is high, with the timing of its start if that is what has an angle.
    rose: Option<(Instant, Option<Timing>)>,
    first: Option<Instant>,
    latest: Option<Timing>,
    whole: PulseTally,
    bands: Vec<(Band, PulseTally)>,
}

pub struct OutputProbe<'a> {
    model: &'a EngineModel,
    angle: TrueAngle<'a>,
    watches: Vec<OutputWatch>,
}

impl<'a> OutputProbe<'a> {
    pub fn new(model: &'a EngineModel) -> Self {
        let watch = |_| OutputWatch {
            rose: None,
            first: None,
            latest: None,
            whole: PulseTally::default(),
            bands: model.bands.iter().map(|&band| (band, PulseTally::default())).collect(),
        };
        let angle = TrueAngle::new(&model.crankshaft, model.most_cycles);
        Self { model, angle, watches: model.outputs.iter().map(watch).collect() }
    }

    /// Whether the crank was truly in the cycle of its wheel that this angle of the engine cycle is in.
    pub fn is_in_phase(&mut self, at: Instant, claimed_deg: f64) -> Option<bool> {
        let (crankshaft, off_deg) = (&self.model.crankshaft, self.angle.deg_at(at)? - claimed_deg);
        let cycle_deg = crankshaft.engine_cycle_deg();
        Some((off_deg - (off_deg / cycle_deg).round() * cycle_deg).abs() < crankshaft.wheel.cycle_deg() / 2.0)
    }

    /// Records the level of an output's pin. Gives the pulse if that ends one.
    pub fn set(&mut self, at: Instant, output: usize, is_high: bool) -> Option<Pulse> {
        let spec = &self.model.outputs[output];
        if is_high {
            if self.watches[output].rose.is_none() {
                let timing = (!spec.ends_at_angle).then(|| self.time(spec, at)).flatten();
                self.watches[output].rose = Some((at, timing));
            }
            return None;
        }
        let (start, timing) = self.watches[output].rose.take()?;
        let (timed, timing) = if spec.ends_at_angle { (at, self.time(spec, at)) } else { (start, timing) };
        // As for the sync, what follows the last whole cycle is left out. But a stall must not hide a long pulse.
        if !self.angle.goes_on_after(timed) && !self.angle.known().is_empty() && !is_long(spec, at - start) {
            return None;
        }
        let latest = self.watches[output].latest;
        if let Some((latest, timing)) = latest.zip(timing) {
            self.count_misses(output, latest.cycle + 1..timing.cycle, timing.rpm, f64::INFINITY);
        }
        let watch = &mut self.watches[output];
        let is_doubled = latest.zip(timing).is_some_and(|(latest, timing)| timing.cycle <= latest.cycle);
        watch
            .tallies(timing.map(|it| [it.rpm; 2]))
            .for_each(|tally| tally.add(at - start, timing, is_doubled));
        (watch.first, watch.latest) = (watch.first.or(Some(timed)), timing.or(latest));
        Some(Pulse { output, start, end: at, timing })
    }

    /// Ends each pulse that is already a long one when the signal does.
    pub fn cut_off(&mut self, end: Instant) -> Vec<Pulse> {
        let mut pulses = Vec::new();
        for (output, spec) in self.model.outputs.iter().enumerate() {
            if self.watches[output].rose.is_some_and(|(start, _)| start < end && is_long(spec, end - start)) {
                pulses.extend(self.set(end, output, false));
            }
        }
        pulses
    }

    pub fn finish(mut self, end: Instant) -> Vec<OutputRun> {
        if !self.watches.is_empty()
            && let Some((at, end_deg)) = self.angle.last_by(end)
        {
            let last_cycle = (end_deg / self.model.crankshaft.engine_cycle_deg()) as i64 + 1;
            for output in 0..self.watches.len() {
                let OutputWatch { latest: Some(latest), rose, .. } = self.watches[output] else { continue };
                let cycles = latest.cycle + 1 + i64::from(rose.is_some())..last_cycle + 1;
                self.count_misses(output, cycles, self.angle.rpm_before(at, end_deg), end_deg);
            }
        }
        let run = |(spec, watch): (&OutputSpec, OutputWatch)| OutputRun {
            name: spec.name.clone(),
            first_s: watch.first.map(|at| self.model.origin_s + at.seconds()),
            figures: watch.whole.finish(),
            bands: watch.bands.into_iter().map(|(band, tally)| (band.to_string(), tally.finish())).collect(),
        };
        self.model.outputs.iter().zip(self.watches).map(run).collect()
    }

    fn time(&mut self, spec: &OutputSpec, at: Instant) -> Option<Timing> {
        let (deg, cycle_deg) = (self.angle.deg_at(at)?, self.model.crankshaft.engine_cycle_deg());
        let rpm = self.angle.rpm_before(at, deg);
        let late_deg = deg - (spec.angle_deg - spec.advance_deg.at(rpm));
        let cycle = (late_deg / cycle_deg).round();
        Some(Timing { at, cycle: cycle as i64, error_deg: late_deg - cycle * cycle_deg, rpm })
    }

    /// The output had no pulse in these `cycles`, at the end of which the crank turned at `rpm`. They count in
    /// every band that it went through meanwhile.
    fn count_misses(&mut self, output: usize, cycles: Range<i64>, rpm: Rpm, end_deg: f64) {
        let (spec, known, watch) =
            (&self.model.outputs[output], self.angle.known(), &mut self.watches[output]);
        let was_in_sight = |&cycle: &i64| {
            let due_deg = cycle as f64 * self.model.crankshaft.engine_cycle_deg() + spec.angle_deg;
            let [least, most] = spec.advance_deg.extremes();
            let (earliest, latest) = (due_deg - most - MARGIN_DEG, due_deg - least + MARGIN_DEG);
            let range = known.get(known.partition_point(|range| range.end < latest));
            latest < end_deg && range.is_some_and(|range| range.start <= earliest)
        };
        let (missed @ 1.., Some(latest)) = (cycles.filter(was_in_sight).count() as u64, watch.latest) else {
            return;
        };
        for PulseTally { figures, .. } in watch.tallies(Some([latest.rpm, rpm])) {
            figures.missed += missed;
            figures.first_miss_at_s.get_or_insert(latest.at.seconds());
        }
    }
}

fn is_long(spec: &OutputSpec, length: Span) -> bool {
    length > spec.length.scaled(1.15)
}

impl OutputWatch {
    /// The tally of the whole run, and that of each band which has a speed between these.
    fn tallies(&mut self, speeds: Option<[Rpm; 2]>) -> impl Iterator<Item = &mut PulseTally> {
        let bands = self.bands.iter_mut().filter(move |(band, _)| speeds.is_some_and(|it| band.meets(it)));
        bands.map(|(_, tally)| tally).chain([&mut self.whole])
    }
}

impl PulseTally {
    fn add(&mut self, length: Span, timing: Option<Timing>, is_doubled: bool) {
        self.figures.fired += 1;
        self.figures.doubled += u64::from(is_doubled);
        self.lengths.add_span(length);
        let Some(Timing { at, error_deg, .. }) = timing else { return };
        self.errors.add(error_deg);
        if self.figures.worst_error_deg < Some(error_deg.abs()) {
            (self.figures.worst_error_deg, self.figures.worst_at_s) =
                (Some(error_deg.abs()), Some(at.seconds()));
        }
    }

    fn finish(self) -> PulseFigures {
        PulseFigures { error_deg: self.errors.spread(), length_us: self.lengths.spread_us(), ..self.figures }
    }
}
