//! How many of the task sets at each point of a sweep are proved.

use std::io;

use super::chart::{Axis, Chart, Colour, Envelope, Panel, Series};
use super::{CsvWriter, TextTable};
use crate::analysis::Verdict;
use crate::sweep::Unit;

pub const FILE: &str = "acceptance.csv";
const MOST_ROWS_SHOWN: usize = 200;
/// As many as there are colours.
const MOST_LINES: usize = 7;

pub struct Acceptance<'a> {
    keys: Vec<String>,
    csv: CsvWriter<'a>,
    point: Option<PointCounts>,
    /// One for each run and each value of the keys after the first, by its name.
    lines: Vec<(String, Envelope)>,
    has_more_lines: bool,
    table: TextTable,
}

/// The point of the sweep whose sets are being counted.
struct PointCounts {
    number: u64,
    values: Vec<String>,
    /// Its place along the plot.
    x: f64,
    /// How many sets there are. One that a scheduler refuses is counted too, as not proved.
    sets: u64,
    runs: Vec<VerdictCounts>,
}

struct VerdictCounts {
    run: String,
    proved: u64,
    refuted: u64,
}

impl<'a> Acceptance<'a> {
    pub fn new(keys: &[String], file: impl io::Write + 'a) -> io::Result<Self> {
        let header = |names: &[&str]| {
            Vec::from_iter(keys.iter().cloned().chain(names.iter().map(|&name| name.into())))
        };
        Ok(Self {
            keys: keys.to_vec(),
            csv: CsvWriter::new(file, &header(&["run", "sets", "proved"]))?,
            point: None,
            lines: Vec::new(),
            has_more_lines: false,
            table: TextTable {
                header: header(&["run", "sets", "proved", "refuted", "neither"]),
                rows: Vec::new(),
            },
        })
    }

    /// Counts a unit. Units come in order, and one that has no run has no `x`.
    pub fn add(&mut self, unit: &Unit, x: Option<f64>) -> io::Result<()> {
        if let Some(done) = self.point.take_if(|point| point.number != unit.point) {
            self.write(done)?;
        }
        let new = || PointCounts {
            number: unit.point,
            values: unit.values.clone(),
            x: f64::NAN,
            sets: 0,
            runs: Vec::new(),
        };
        let point = self.point.get_or_insert_with(new);
        (point.x, point.sets) = (x.unwrap_or(point.x), point.sets + 1);
        let runs = &mut point.runs;
        for ((run, _), &verdict) in unit.runs.iter().zip(&unit.verdicts) {
            let place = runs.iter().position(|counts| counts.run == *run).unwrap_or_else(|| {
                runs.push(VerdictCounts { run: run.clone(), proved: 0, refuted: 0 });
                runs.len() - 1
            });
            runs[place].proved += u64::from(verdict == Verdict::Proved);
            runs[place].refuted += u64::from(verdict == Verdict::Refuted);
        }
        Ok(())
    }

    /// `x` is the first key's axis.
    pub fn finish(mut self, x: Axis) -> io::Result<(Chart, TextTable)> {
        self.point.take().map_or(Ok(()), |last| self.write(last))?;
        self.csv.finish()?;
        let series = self.lines.iter().enumerate().flat_map(|(index, (name, line))| {
            [(name.as_str(), line.line()), ("", line.dots())]
                .map(|(name, marks)| Series::new(name, Colour::nth(index), marks))
        });
        let x = if self.keys.is_empty() {
            Axis { categories: vec!["all seeds".into()], ..Axis::default() }
        } else {
            x
        };
        let y = Axis { including: vec![0.0, 100.0], ..Axis::from("Sets proved (%)") };
        let more = if self.has_more_lines {
            format!("; {FILE} has more than these {MOST_LINES}")
        } else {
            String::new()
        };
        let title = format!("Share of task sets that are proved{more}");
        Ok((Chart::new("acceptance", &title, Panel::new(x, y, series)), self.table))
    }

    fn write(&mut self, PointCounts { values, x, sets, runs, .. }: PointCounts) -> io::Result<()> {
        for VerdictCounts { run, proved, refuted } in runs {
            values.iter().for_each(|value| _ = self.csv.text(value));
            self.csv.text(&run).count(sets).count(proved).end_row()?;
            let others = self.keys.iter().zip(&values).skip(1).map(|(key, value)| format!(", {key} {value}"));
            self.plot(
                others.fold(run.clone(), |name, other| name + &other),
                x,
                100.0 * proved as f64 / sets as f64,
            );
            if self.table.rows.len() < MOST_ROWS_SHOWN {
                let counts = [sets, proved, refuted, sets - proved - refuted].map(|count| count.to_string());
                self.table.add(values.iter().cloned().chain([run]).chain(counts));
            }
        }
        Ok(())
    }

    fn plot(&mut self, name: String, x: f64, percent: f64) {
        let (x, has_room) = (if self.keys.is_empty() { 0.0 } else { x }, self.lines.len() < MOST_LINES);
        match self.lines.iter_mut().find(|(own, _)| *own == name) {
            Some((_, line)) => line.add(x, percent),
            None if has_room => self.lines.push((name, Envelope::from_iter([(x, percent)]))),
            None => self.has_more_lines = true,
        }
    }
}
