//! How an engine's outputs are shown.

use super::chart::{Chart, Envelope, Panel};
use super::engine::{SPEED, TIME, series};
use super::{CsvWriter, TextTable};
use crate::model::engine::EngineModel;
use crate::probe::{EngineRun, Pulse};
use crate::study::engine::Architecture;

pub const FILE: &str = "outputs.csv";
pub const COLUMNS: [&str; 4] = ["name", "start_s", "end_s", "error_deg"];
const ERROR: &str = "Error, late (crank degrees)";

#[derive(Default)]
pub struct OutputSketch {
    error_by_speed: Envelope,
    error_by_time: Envelope,
}

impl OutputSketch {
    pub fn take(&mut self, model: &EngineModel, pulse: &Pulse, csv: &mut CsvWriter) {
        let [start_s, end_s] = [pulse.start, pulse.end].map(|at| model.origin_s + at.seconds());
        csv.text(&model.outputs[pulse.output].name).number(start_s, 7).number(end_s, 7);
        csv.number(pulse.timing.map(|timing| timing.error_deg), 4);
        if let Some(timing) = pulse.timing {
            self.error_by_speed.add(timing.rpm.0, timing.error_deg);
            self.error_by_time.add(pulse.end.seconds(), timing.error_deg);
        }
    }
}

/// The plots of error, with a panel for each design, since one's points would hide another's.
pub fn charts(sketches: &[(Architecture, &OutputSketch)]) -> Vec<Chart> {
    let chart = |name: &str, title: &str, x: &'static str, pick: fn(&OutputSketch) -> &Envelope| {
        let panel = |&(design, sketch): &(_, &OutputSketch)| {
            Panel::new(x, ERROR, [series(design, pick(sketch).ranges())])
        };
        let mut panels = Vec::from_iter(sketches.iter().map(panel));
        Panel::share_axes(&mut panels);
        Chart { name: name.into(), title: title.into(), panels }
    };
    match sketches {
        [] => Vec::new(),
        _ => vec![
            chart("output-error-by-speed", "Outputs' error against speed", SPEED, |it| &it.error_by_speed),
            chart("output-error-by-time", "Outputs' error against time", TIME, |it| &it.error_by_time),
        ],
    }
}

pub fn table(runs: &[EngineRun]) -> TextTable {
    let mut table = TextTable::new(&[
        "\narchitecture",
        "\noutput",
        "first\nat s",
        "\nfired",
        "\nmissed",
        "error °\nmin",
        "~\nmax",
        "length µs\nmin",
        "~\nmax",
    ]);
    for (run, output) in runs.iter().flat_map(|run| run.outputs.iter().map(move |output| (run, output))) {
        let (error, length) = (output.figures.error_deg, output.figures.length_us);
        table.add([
            run.name.to_owned(),
            output.name.clone(),
            TextTable::number(output.first_s, 3),
            output.figures.fired.to_string(),
            output.figures.missed.to_string(),
            TextTable::number(error.map(|it| it.min), 2),
            TextTable::number(error.map(|it| it.max), 2),
            TextTable::number(length.map(|it| it.min), 0),
            TextTable::number(length.map(|it| it.max), 0),
        ]);
    }
    table
}

/// A sentence for each run whose outputs have a known error.
pub fn findings(runs: &[EngineRun]) -> impl Iterator<Item = String> {
    runs.iter().filter_map(|run| {
        let worst_deg = run.outputs.iter().filter_map(|it| it.figures.worst_error_deg).reduce(f64::max)?;
        let cpu =
            run.cpu_percent.map(|percent| format!(", for {percent:.1} % of the core")).unwrap_or_default();
        Some(format!("{} fired within {worst_deg:.2}° of each angle{cpu}.", run.name))
    })
}
