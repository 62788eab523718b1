//! What `flextt profile` says about a speed profile.

use schemars::JsonSchema;
use serde::Serialize;

use super::chart::{Axis, Chart, Colour, Envelope, Panel, Series};
use super::engine::{SPEED, TIME};
use crate::input::speed_log::{SpeedLog, SpeedUnit};
use crate::model::{Code, Warning};
use crate::plant::crank::SpeedTrace;

#[derive(Debug, JsonSchema, Serialize)]
pub struct ProfileReport {
    format: u32,
    samples: usize,
    rows_skipped: usize,
    duration_s: f64,
    time_column: String,
    time_unit: &'static str,
    speed_column: String,
    rpm: Speeds,
    warnings: Vec<Warning>,
    /// The file's own speeds, if the RPM are derived from them.
    #[serde(skip_serializing_if = "Option::is_none")]
    source: Option<Source>,
}

#[derive(Debug, JsonSchema, Serialize)]
struct Source {
    unit: &'static str,
    #[serde(flatten)]
    speeds: Speeds,
}

#[derive(Debug, JsonSchema, Serialize)]
struct Speeds {
    min: f64,
    max: f64,
    /// The mean, weighted by time, with straight lines between samples.
    mean: f64,
}

impl Speeds {
    /// `samples` are times from zero, with speeds.
    fn of(samples: impl Iterator<Item = (f64, f64)> + Clone) -> Self {
        let lines = samples.clone().zip(samples.clone().skip(1));
        let area: f64 = lines.map(|(from, to)| from.1.midpoint(to.1) * (to.0 - from.0)).sum();
        let speeds = || samples.clone().map(|(_, speed)| speed);
        Self {
            min: speeds().fold(f64::INFINITY, f64::min),
            max: speeds().fold(f64::NEG_INFINITY, f64::max),
            mean: area / samples.clone().last().map_or(1.0, |(end_s, _)| end_s),
        }
    }

    fn in_words(&self, unit: &str) -> String {
        format!("{:.1} to {:.1} {unit}, with a mean of {:.1}", self.min, self.max, self.mean)
    }
}

impl ProfileReport {
    pub fn new(log: &SpeedLog, trace: &SpeedTrace) -> Self {
        let source = || Source { unit: log.unit.name(), speeds: Speeds::of(file_speeds(log)) };
        let skipped = (log.rows_skipped > 0).then(|| {
            Code::SkippedRows.warning(format!(
                "rows with no speed, or no time or a stray one, were skipped: {}.",
                log.rows_skipped
            ))
        });
        Self {
            format: 1,
            samples: log.rows.len(),
            rows_skipped: log.rows_skipped,
            duration_s: trace.duration_s(),
            time_column: log.time_column.clone(),
            time_unit: log.time_unit,
            speed_column: log.speed_column.clone(),
            rpm: Speeds::of(engine_speeds(trace)),
            warnings: skipped.into_iter().chain(log.warnings.iter().cloned()).collect(),
            source: (log.unit != SpeedUnit::Rpm).then(source),
        }
    }

    pub fn in_words(&self) -> String {
        let (duration_s, rpm) = (self.duration_s, self.rpm.in_words("RPM"));
        match &self.source {
            None => format!("{duration_s:.1} s at {rpm}."),
            Some(Source { unit, speeds }) => {
                format!(
                    "{duration_s:.1} s at {}.\nThe engine speed derived from that is {rpm}.",
                    speeds.in_words(unit)
                )
            }
        }
    }
}

pub fn chart(log: &SpeedLog, trace: &SpeedTrace) -> Chart {
    let panel = |label: &str, speeds: Envelope| {
        Panel::new(TIME, Axis::from_zero(label), [Series::new("", Colour::BLUE, speeds.line())])
    };
    let mut chart = Chart::new("speed", "Speed profile", panel(SPEED, engine_speeds(trace).collect()));
    if log.unit != SpeedUnit::Rpm {
        chart.panels.insert(0, panel(&format!("Schedule ({})", log.unit.name()), file_speeds(log).collect()));
    }
    chart
}

fn file_speeds(log: &SpeedLog) -> impl Iterator<Item = (f64, f64)> + Clone {
    log.rows.iter().map(|row| (row.time_s, row.value))
}

fn engine_speeds(trace: &SpeedTrace) -> impl Iterator<Item = (f64, f64)> + Clone {
    trace.samples().iter().map(|sample| (sample.time_s, sample.rpm.0))
}
