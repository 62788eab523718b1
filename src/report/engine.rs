//! How the engine study is shown.

use super::chart::{Axis, Chart, Colour, Envelope, Marks, Panel, Series};
use super::outputs::{self, OutputSketch};
use super::tasks::{job_notes, task_table};
use super::{CsvWriter, Report, TextTable};
use crate::kernel::Span;
use crate::model::Warning;
use crate::probe::{Cycle, EngineRun, Pulse, Spread};
use crate::study::engine::{Architecture, EngineStudy};

pub const TIME: &str = "Time (s)";
pub const SPEED: &str = "Engine speed (RPM)";
pub const SYNC_RATIO: &str = "Sync ratio (share of the cycle)";
pub const SYNC_ANGLE: &str = "Sync angle (crank degrees)";
pub const CPU: &str = "CPU time per cycle (µs)";

#[derive(Default)]
pub struct EngineSketch {
    speed_by_time: Envelope,
    ratio_by_time: Envelope,
    ratio_by_speed: Envelope,
    angle_by_time: Envelope,
    cpu_by_speed: Envelope,
    outputs: OutputSketch,
}

/// An architecture has the same colour in every plot.
pub fn series(architecture: Architecture, marks: Marks) -> Series {
    let place = Architecture::ALL.iter().take_while(|&&other| other != architecture).count();
    Series::new(architecture.name(), Colour::nth(place), marks)
}

impl Report for EngineStudy {
    const ROWS_FILE: &'static str = "cycles.csv";
    const COLUMNS: &'static [&'static str] =
        &["cycle", "start_s", "rpm", "period_us", "sync_ratio", "cpu_us", "sync_angle_deg"];
    type Sketch = EngineSketch;

    fn write_row(&self, cycle: &Cycle, csv: &mut CsvWriter) {
        csv.count(cycle.index)
            .number(cycle.start.seconds(), 7)
            .number(cycle.rpm.0, 3)
            .number(cycle.period.micros(), 3);
        csv.number(cycle.sync.map(|sync| sync.ratio), 7).number(
            Some(cycle.usage.cpu.micros())
                .filter(|_| cycle.usage.interrupts > 0 || cycle.usage.cpu > Span::ZERO),
            3,
        );
        csv.number(cycle.sync.map(|sync| sync.angle_deg), 4);
    }

    fn sketch(&self, cycle: &Cycle, sketch: &mut EngineSketch) {
        let (time_s, rpm) = (cycle.start.seconds(), cycle.rpm.0);
        sketch.speed_by_time.add(time_s, rpm);
        sketch.cpu_by_speed.add(rpm, cycle.usage.cpu.micros());
        if let Some(sync) = cycle.sync {
            sketch.ratio_by_time.add(time_s, sync.ratio);
            sketch.ratio_by_speed.add(rpm, sync.ratio);
            sketch.angle_by_time.add(time_s, sync.angle_deg);
        }
    }

    fn take_pulse(&self, pulse: &Pulse, csv: &mut CsvWriter, sketch: &mut EngineSketch) {
        sketch.outputs.take(&self.model, pulse, csv);
    }

    fn charts(&self, runs: &[EngineRun], sketches: &[EngineSketch]) -> Vec<Chart> {
        let each = |pick: fn(&EngineSketch) -> &Envelope| {
            self.architectures
                .iter()
                .zip(sketches)
                .map(move |(&architecture, sketch)| series(architecture, pick(sketch).ranges()))
        };
        let speed =
            sketches.iter().take(1).map(|sketch| Series::new("", Colour::BLACK, sketch.speed_by_time.line()));
        let with_outputs =
            self.architectures.iter().zip(sketches).zip(runs).filter(|(_, run)| !run.outputs.is_empty());
        let mut charts =
            outputs::charts(&Vec::from_iter(with_outputs.map(|((&it, sketch), _)| (it, &sketch.outputs))));
        charts.extend([
            Chart::new(
                "sync-ratio-by-speed",
                "Sync ratio against speed",
                Panel::new(SPEED, SYNC_RATIO, each(|s| &s.ratio_by_speed)),
            ),
            Chart::new(
                "sync-ratio-by-time",
                "Sync ratio against time",
                Panel::new(TIME, SYNC_RATIO, each(|s| &s.ratio_by_time)),
            ),
            Chart::new(
                "sync-angle-by-time",
                "Sync angle against time",
                Panel::new(TIME, SYNC_ANGLE, each(|s| &s.angle_by_time)),
            ),
            Chart::new(
                "cpu-by-speed",
                "CPU usage against speed",
                Panel::new(SPEED, Axis::from_zero(CPU), each(|s| &s.cpu_by_speed)),
            ),
            Chart::new("speed", "Speed profile", Panel::new(TIME, Axis::from_zero(SPEED), speed)),
        ]);
        charts
    }

    fn tables(&self, runs: &[EngineRun]) -> Vec<TextTable> {
        let mut table = TextTable::new(&[
            "\narchitecture",
            "first\nsync",
            "missed\ncycles",
            "sync ratio\nmean",
            "~\np-p",
            "angle\np-p °",
            "CPU µs/cycle\nmean",
            "~\nmax",
            "\nCPU %",
        ]);
        for run in runs.iter().filter(|run| self.has_sync_pin(run)) {
            let part = |spread: Option<Spread>, pick: fn(Spread) -> f64, decimals| {
                TextTable::number(spread.map(pick), decimals)
            };
            table.add([
                run.name.to_owned(),
                TextTable::or_none(run.first_sync_cycle),
                run.missed_cycles.to_string(),
                part(run.sync_ratio, |ratio| ratio.mean, 4),
                part(run.sync_ratio, |ratio| ratio.p2p, 4),
                part(run.sync_angle_deg, |angle| angle.p2p, 2),
                part(run.cpu_us_per_cycle, |cpu| cpu.mean, 1),
                part(run.cpu_us_per_cycle, |cpu| cpu.max, 1),
                TextTable::number(run.cpu_percent, 2),
            ]);
        }
        let tasks = task_table(runs.iter().filter_map(|run| Some((run.name, run.jobs.as_ref()?))));
        [table, outputs::table(runs), tasks].into_iter().filter(|table| !table.rows.is_empty()).collect()
    }

    fn findings(&self, runs: &[EngineRun], warnings: &[Warning]) -> Vec<String> {
        let mut findings: Vec<String> = runs.iter().flat_map(notes).collect();
        if !self.model.outputs.is_empty() {
            findings.extend(outputs::findings(runs));
            return findings;
        }
        let held_sync =
            || runs.iter().filter(|run| warnings.iter().all(|warning| warning.run != Some(run.name)));
        let figures = || {
            held_sync()
                .filter_map(|run| Some((run.name, run.sync_angle_deg?.p2p, run.cpu_us_per_cycle?.mean)))
        };
        let steadiest = figures().min_by(|a, b| a.1.total_cmp(&b.1));
        let cheapest = figures().min_by(|a, b| a.2.total_cmp(&b.2));
        if let Some((steadiest, cheapest)) = steadiest.zip(cheapest).filter(|_| runs.len() > 1) {
            for (rank, (name, angle, cpu)) in [("Steadiest", steadiest), ("Cheapest", cheapest)] {
                findings.push(format!(
                    "{rank} that held sync: {name}, within {angle:.2}° for {cpu:.1} µs of CPU a cycle."
                ));
            }
        }
        findings
    }
}

fn notes(run: &EngineRun) -> Vec<String> {
    let (name, overloads) = (run.name, run.transient_overloads);
    let overloaded = (overloads > 0)
        .then(|| format!("{name} began {overloads} ticks before it had finished the one before."));
    overloaded.into_iter().chain(run.jobs.iter().flat_map(|jobs| job_notes(name, jobs))).collect()
}
