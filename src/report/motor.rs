//! How the motor study is shown.

use super::chart::{Axis, Chart, Colour, Envelope, Marks, Panel, Point, Series, bar};
use super::{CsvWriter, Report, TextTable};
use crate::model::Warning;
use crate::study::Study;
use crate::study::motor::{Driver, MotorRun, MotorStudy, Sample, Stage};

pub const SPEED: &str = "Speed (RPM)";
const MOST_LOADS_SHOWN: usize = 4;

#[derive(Default)]
pub struct MotorSketch {
    shaft_rpm: Envelope,
    current_a: Envelope,
}

/// A driver has the same colour in every plot.
pub fn series(driver: Driver, marks: Marks) -> Series {
    Series::new(MotorStudy::name(driver), Colour::nth(driver as usize), marks)
}

/// Table 9-3: a row a quantity, and a column a driver.
pub fn comparison(runs: &[MotorRun]) -> TextTable {
    type Row = (&'static str, usize, fn(&MotorRun) -> Option<f64>);
    let rows: [Row; 14] = [
        ("least speed (RPM)", 0, |run| Some(run.rpm?.min)),
        ("greatest speed (RPM)", 0, |run| Some(run.rpm?.max)),
        ("mean speed (RPM)", 0, |run| Some(run.rpm?.mean)),
        ("sd of speed (RPM)", 1, |run| Some(run.rpm?.sd)),
        ("pre-emptions a second", 1, |run| Some(run.averages.preemptions_per_s)),
        ("mean pre-emption (µs)", 1, |run| {
            Some(1e4 * run.averages.cpu_percent / run.averages.preemptions_per_s)
                .filter(|micros| micros.is_finite())
        }),
        ("driver's CPU load (%)", 2, |run| Some(run.averages.cpu_percent)),
        ("supply current (A)", 3, |run| Some(run.averages.current_a)),
        ("RPM for each ampere", 0, |run| run.rpm_per_a),
        ("that, relative to et (%)", 1, |run| run.relative_efficiency_percent),
        ("shaft over supply power (%)", 1, |run| run.averages.efficiency_percent),
        ("mean commutation delay (µs)", 1, |run| Some(run.commutation_delay_us?.mean)),
        ("longest commutation delay (µs)", 1, |run| Some(run.commutation_delay_us?.max)),
        ("peak phase current (A)", 1, |run| Some(run.peak_phase_current_a)),
    ];
    let mut table =
        TextTable::new(&["quantity"].into_iter().chain(runs.iter().map(|run| run.name)).collect::<Vec<_>>());
    for (name, decimals, value) in rows {
        table.add(
            [name.to_owned()]
                .into_iter()
                .chain(runs.iter().map(|run| TextTable::number(value(run), decimals))),
        );
    }
    table
}

/// One bar for each driver.
pub fn bars(label: &str, drivers: &[Driver], values: impl Iterator<Item = Option<f64>>) -> Panel {
    let unnamed = |((row, &driver), value): ((usize, &Driver), Option<f64>)| {
        let marks = Marks::Boxes(vec![bar(row, drivers.len(), 0.0, value?)]);
        Some(Series { name: String::new(), ..series(driver, marks) })
    };
    let names = drivers.iter().map(|&driver| MotorStudy::name(driver));
    Panel::new(
        Axis::from_zero(label),
        Axis::rows(names),
        drivers.iter().enumerate().zip(values).filter_map(unnamed),
    )
}

impl Report for MotorStudy {
    const ROWS_FILE: &'static str = "samples.csv";
    const COLUMNS: &'static [&'static str] =
        &["time_s", "shaft_rpm", "rpm", "current_a", "phase_a_a", "phase_b_a", "phase_c_a"];
    type Sketch = MotorSketch;

    fn write_row(&self, sample: &Sample, csv: &mut CsvWriter) {
        csv.number(sample.at.seconds(), 6)
            .number(sample.shaft_rpm, 2)
            .number(sample.rpm, 0)
            .number(sample.current_a, 4);
        sample.phase_currents_a.iter().for_each(|&current| _ = csv.number(current, 4));
    }

    fn sketch(&self, sample: &Sample, sketch: &mut MotorSketch) {
        if sample.at.elapsed() > self.model.settle {
            sketch.shaft_rpm.add(sample.at.seconds(), sample.shaft_rpm);
            sketch.current_a.add(sample.at.seconds(), sample.current_a);
        }
    }

    fn charts(&self, runs: &[MotorRun], sketches: &[MotorSketch]) -> Vec<Chart> {
        let by_time = |label: &str, pick: fn(&MotorSketch) -> &Envelope| {
            Panel::new(
                "Time (s)",
                label,
                self.drivers
                    .iter()
                    .zip(sketches)
                    .map(|(&driver, sketch)| series(driver, pick(sketch).line())),
            )
        };
        let phases = |run: &MotorRun| {
            let phase = |(leg, name): (usize, &str)| {
                let currents: Envelope =
                    run.scope.iter().map(|(at, currents)| (1e3 * at.seconds(), currents[leg])).collect();
                Series::new(name, Colour::nth(leg), currents.line())
            };
            Panel::new(
                "Time (ms)",
                &*format!("{} (A)", run.name),
                ["A", "B", "C"].into_iter().enumerate().map(phase),
            )
        };
        let speed =
            vec![by_time(SPEED, |it| &it.shaft_rpm), by_time("Supply current (A)", |it| &it.current_a)];
        vec![
            Chart {
                name: "efficiency".into(),
                title: "Efficiency and CPU load".into(),
                panels: self.efficiency_panels(runs),
            },
            Chart { name: "speed".into(), title: "Shaft speed and supply current".into(), panels: speed },
            Chart {
                name: "phase-currents".into(),
                title: "Phase currents".into(),
                panels: runs.iter().map(phases).collect(),
            },
        ]
    }

    fn tables(&self, runs: &[MotorRun]) -> Vec<TextTable> {
        let mut stages = TextTable::new(&[
            "\ndriver",
            "from\n(s)",
            "load\n(mNm)",
            "\ncommand",
            "speed\n(RPM)",
            "current\n(A)",
            "efficiency\n(%)",
            "CPU\n(%)",
        ]);
        for (run, stage) in runs.iter().flat_map(|run| run.stages.iter().map(move |stage| (run, stage))) {
            let command = stage.speed_rpm.map_or_else(
                || format!("{:.1} %", stage.duty_percent.unwrap_or(0.0)),
                |rpm| format!("{rpm} RPM"),
            );
            let (it, number) = (stage.averages, TextTable::number);
            let start =
                [run.name.into(), number(Some(stage.from_s), 3), number(Some(stage.load_mnm), 1), command];
            stages.add(
                [
                    start,
                    [
                        number(Some(it.shaft_rpm), 0),
                        number(Some(it.current_a), 3),
                        number(it.efficiency_percent, 1),
                        number(Some(it.cpu_percent), 2),
                    ],
                ]
                .concat(),
            );
        }
        let whole_run = (!self.model.is_map).then(|| comparison(runs));
        whole_run.into_iter().chain(Some(stages).filter(|stages| !stages.rows.is_empty())).collect()
    }

    fn findings(&self, runs: &[MotorRun], _: &[Warning]) -> Vec<String> {
        let overloaded = runs.iter().filter(|run| run.transient_overloads > 0);
        overloaded
            .map(|run| {
                format!(
                    "{} began {} ticks before it had finished the one before.",
                    run.name, run.transient_overloads
                )
            })
            .collect()
    }
}

impl MotorStudy {
    fn efficiency_panels(&self, runs: &[MotorRun]) -> Vec<Panel> {
        const CPU: &str = "Driver's CPU load (%)";
        if !self.model.is_map {
            let is_loaded = self.model.conditions.iter().any(|conditions| conditions.load_mnm > 0.0);
            let efficiency = match is_loaded {
                true => bars(
                    "Efficiency at the shaft (%)",
                    &self.drivers,
                    runs.iter().map(|run| run.averages.efficiency_percent),
                ),
                false => {
                    bars("Speed for each ampere (RPM/A)", &self.drivers, runs.iter().map(|run| run.rpm_per_a))
                }
            };
            return vec![
                efficiency,
                bars(CPU, &self.drivers, runs.iter().map(|run| Some(run.averages.cpu_percent))),
            ];
        }
        let by_speed = |label: Axis, load_mnm: f64, value: fn(&Stage) -> Option<f64>| {
            let line = |(&driver, run): (&Driver, &MotorRun)| {
                let stages = run.stages.iter().filter(|stage| stage.load_mnm == load_mnm);
                series(
                    driver,
                    Marks::Line(
                        stages
                            .filter_map(|stage| Some(Point { x: stage.averages.shaft_rpm, y: value(stage)? }))
                            .collect(),
                    ),
                )
            };
            Panel::new(SPEED, label, self.drivers.iter().zip(runs).map(line))
        };
        let mut loads: Vec<_> = self.model.conditions.iter().map(|conditions| conditions.load_mnm).collect();
        loads.dedup();
        let efficiency = |&load: &f64| {
            by_speed(format!("Efficiency, {load} mNm (%)").as_str().into(), load, |stage| {
                stage.averages.efficiency_percent
            })
        };
        let cpu = by_speed(Axis::from_zero(CPU), loads[0], |stage| Some(stage.averages.cpu_percent));
        loads.iter().step_by(loads.len().div_ceil(MOST_LOADS_SHOWN)).map(efficiency).chain([cpu]).collect()
    }
}
