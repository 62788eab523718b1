//! A sweep's table, plot and page.

use anyhow::Result;

use super::acceptance::{self, Acceptance};
use super::chart::{Axis, Chart, Colour, Envelope, Panel, Series};
use super::{CsvWriter, Page, TextTable};
use crate::check::rounded;
use crate::input::duration;
use crate::kernel::Clock;
use crate::output::OutputFolder;
use crate::sweep::{Definition, Merged, Unit};

const TABLE_FILE: &str = "sweep.csv";
const MOST_ROWS_SHOWN: usize = 200;
const MOST_ERRORS_SHOWN: usize = 5;
const MOST_CATEGORIES: usize = 40;

pub struct SweepReport {
    definition: Definition,
    /// The plotted metrics' columns among all.
    plotted: Vec<usize>,
    /// The first key's values so far, if they are names and not numbers.
    categories: Vec<String>,
    /// The unit of the first key's values, if they are durations.
    unit: Option<&'static str>,
    /// For each run, a sketch of each plotted metric.
    sketches: Vec<(String, Vec<Envelope>)>,
    table: TextTable,
    acceptance: Option<TextTable>,
    pub errors: Vec<String>,
    pub bad_units: u64,
}

impl SweepReport {
    /// Writes all of a sweep's files.
    pub fn write(units: Merged, folder: &mut OutputFolder) -> Result<Self> {
        let definition = units.definition.clone();
        let named = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>();
        let columns = [
            named(&["point"]),
            definition.keys.clone(),
            named(if definition.is_analysis { &["seed", "run", "verdict"] } else { &["seed", "run"] }),
            definition.metrics.clone(),
            named(&["error"]),
        ]
        .concat();
        let mut report = Self {
            plotted: definition
                .plotted
                .iter()
                .filter_map(|name| definition.metrics.iter().position(|metric| metric == name))
                .collect(),
            categories: Vec::new(),
            unit: None,
            sketches: Vec::new(),
            table: TextTable {
                header: [definition.keys.clone(), named(&["seed", "run"]), definition.plotted.clone()]
                    .concat(),
                rows: Vec::new(),
            },
            acceptance: None,
            errors: Vec::new(),
            bad_units: 0,
            definition,
        };
        let file = folder.create(TABLE_FILE)?;
        let counts_file =
            report.definition.is_analysis.then(|| folder.create(acceptance::FILE)).transpose()?;
        let (failed, counts_failed) = (
            |error| folder.cannot_write(TABLE_FILE, &error),
            |error| folder.cannot_write(acceptance::FILE, &error),
        );
        let mut csv = CsvWriter::new(file, &columns).map_err(failed)?;
        let mut counts = counts_file
            .map(|file| Acceptance::new(&report.definition.keys, file))
            .transpose()
            .map_err(counts_failed)?;
        for unit in units {
            let unit = unit?;
            report.write_rows(&unit, &mut csv).map_err(failed)?;
            let x = report.add(&unit);
            if let Some(counts) = &mut counts {
                counts.add(&unit, x).map_err(counts_failed)?;
            }
        }
        csv.finish().map_err(failed)?;
        let counts =
            counts.map(|counts| counts.finish(report.x_axis())).transpose().map_err(counts_failed)?;

        let mut page = Page::new(&format!("Sweep of {}", report.definition.scenario));
        page.command(&report.definition.command).paragraph(&report.tally());
        report.errors.iter().for_each(|error| _ = page.paragraph(&error.replace('\n', " ")));
        for (chart, table) in
            counts.iter().map(|(chart, table)| (chart, table)).chain([(&report.chart(), &report.table)])
        {
            page.chart(chart)?.table(table);
            chart.save(folder)?;
        }
        report.acceptance = counts.map(|(_, table)| table);
        folder.write("index.html", page.html())?;
        Ok(report)
    }

    pub fn headline(&self) -> &TextTable {
        self.acceptance.as_ref().unwrap_or(&self.table)
    }

    pub fn is_all_bad(&self) -> bool {
        self.sketches.is_empty()
    }

    pub fn tally(&self) -> String {
        let (units, good) = (self.definition.units, self.definition.units - self.bad_units);
        match self.definition.is_analysis {
            true => format!(
                "{good} of {units} task sets were analysed under every scheduler. {TABLE_FILE} has each, and {} the counts.",
                acceptance::FILE
            ),
            false => {
                format!("{good} of {units} points and seeds ran. {TABLE_FILE} has every row and metric.")
            }
        }
    }

    fn write_rows(&self, unit: &Unit, csv: &mut CsvWriter) -> std::io::Result<()> {
        let no_run = unit.error.as_ref().map(|_| (String::new(), vec![None; self.definition.metrics.len()]));
        for (place, (run, values)) in unit.runs.iter().chain(&no_run).enumerate() {
            csv.count(unit.point);
            unit.values.iter().for_each(|value| _ = csv.text(value));
            csv.text(&unit.seed.map(|seed| seed.to_string()).unwrap_or_default()).text(run);
            if self.definition.is_analysis {
                csv.text(unit.verdicts.get(place).map_or("", |verdict| verdict.name()));
            }
            values.iter().for_each(|&value| _ = csv.number(value, 7));
            let error = unit.error.as_deref().filter(|_| run.is_empty()).unwrap_or_default();
            csv.text(&error.split_whitespace().collect::<Vec<_>>().join(" ")).end_row()?;
        }
        Ok(())
    }

    /// Adds a unit to the table and the plot. Gives its place along the plot, if it has any run.
    fn add(&mut self, unit: &Unit) -> Option<f64> {
        if let Some(error) = &unit.error {
            self.bad_units += 1;
            if self.errors.len() < MOST_ERRORS_SHOWN && !self.errors.contains(error) {
                self.errors.push(error.clone());
            }
        }
        if unit.runs.is_empty() {
            return None;
        }
        let x = self.position(unit);
        for (run, values) in &unit.runs {
            let index = self.sketches.iter().position(|(name, _)| name == run).unwrap_or_else(|| {
                self.sketches.push((run.clone(), vec![Envelope::default(); self.plotted.len()]));
                self.sketches.len() - 1
            });
            let shown = || self.plotted.iter().map(|&column| values[column]);
            self.sketches[index]
                .1
                .iter_mut()
                .zip(shown())
                .for_each(|(sketch, y)| sketch.add(x, y.unwrap_or(f64::NAN)));
            if self.table.rows.len() < MOST_ROWS_SHOWN {
                let start = unit.values.iter().cloned().chain([TextTable::or_none(unit.seed), run.clone()]);
                self.table.add(start.chain(shown().map(|value| TextTable::or_none(value.map(rounded)))));
            }
        }
        Some(x)
    }

    /// Where a unit goes along the plot: by its first key, or else by its seed.
    fn position(&mut self, unit: &Unit) -> f64 {
        let Some(value) = unit.values.first() else { return unit.seed.unwrap_or(0) as f64 };
        // Cycles stay cycles, since each point can have its own clock.
        let cycles =
            value.trim_end_matches('s').strip_suffix("cycle").and_then(|count| count.trim().parse().ok());
        let micros = || duration::parse(value, Clock::DEFAULT).ok().map(|span| (span.micros(), Some("µs")));
        let number = cycles
            .map(|count| (count, Some("cycles")))
            .or_else(micros)
            .or(value.parse().ok().map(|number| (number, None)));
        match number.filter(|_| self.categories.is_empty()) {
            Some((number, unit)) => {
                self.unit = unit;
                number
            }
            None => {
                if !self.categories.contains(value) && self.categories.len() < MOST_CATEGORIES {
                    self.categories.push(value.clone());
                }
                self.categories.iter().position(|name| name == value).map_or(f64::NAN, |index| index as f64)
            }
        }
    }

    fn x_axis(&self) -> Axis {
        let key = self.definition.keys.first().map_or("seed", String::as_str);
        let label = self.unit.map_or(key.to_owned(), |unit| format!("{key} ({unit})"));
        Axis { label, categories: self.categories.clone(), ..Axis::default() }
    }

    fn chart(&self) -> Chart {
        let panel = |(index, metric): (usize, &String)| {
            let series = self.sketches.iter().enumerate().flat_map(|(run, (name, sketches))| {
                let [lowest, highest] = sketches[index].bounds();
                [("", lowest), (name.as_str(), highest), ("", sketches[index].dots())]
                    .map(|(name, marks)| Series::new(name, Colour::nth(run), marks))
            });
            Panel::new(self.x_axis(), metric.as_str(), series)
        };
        let panels = self.definition.plotted.iter().enumerate().map(panel).collect();
        Chart {
            name: "sweep".into(),
            title: "Least and greatest over all other keys and seeds".into(),
            panels,
        }
    }
}
