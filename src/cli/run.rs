//! `flextt run`

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::{Changes, output_folder};
use super::terminal::{print, progress_bar};
use crate::input::printable;
use crate::input::scenario::ScenarioFile;
use crate::report::{self, CsvWriter, OutputFolder, Report};
use crate::study::{Setup, Summary, with_study};

/// Simulate a scenario, compare its designs, and write results and plots
#[derive(Args)]
#[command(after_help = "Example:\n  flextt run engine-basic --set engine.timer_resolution=1us")]
pub struct Run {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Where to write [default: results/runs/SCENARIO]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the summary as JSON, and nothing else
    #[arg(long)]
    json: bool,
    /// Write no file
    #[arg(long)]
    summary_only: bool,
}

impl Run {
    pub fn execute(&self) -> Result<ExitCode> {
        let scenario = ScenarioFile::open(&self.scenario)?.resolve(&self.changes.overrides()?)?;
        with_study!(&scenario.study, |study| self.run(&scenario.setup, study))?;
        Ok(ExitCode::SUCCESS)
    }

    fn run<S: Report>(&self, setup: &Setup, study: &S) -> Result<()> {
        let out = output_folder(self.out.as_deref(), &setup.name);
        let mut folder = (!self.summary_only).then(|| OutputFolder::open(&out)).transpose()?;
        let (runs, sketches) = simulate(setup, study, folder.as_mut())?;
        let summary = report::json(&Summary::new(setup, study, &runs))?;
        if let Some(mut folder) = folder {
            folder.write("summary.json", &summary)?;
            study.charts(&runs, &sketches).iter().try_for_each(|chart| chart.save(&mut folder))?;
            folder.replace_all()?;
        }
        if self.json {
            return print(summary);
        }

        let costs = &setup.costs;
        let heading = format!(
            "{}: {}; {} costs from `{}`",
            setup.name,
            study.subject(),
            costs.case.name(),
            costs.table.name
        );
        let mut paragraphs = vec![printable(&heading)];
        paragraphs.extend(study.tables(&runs).iter().map(report::TextTable::for_terminal));
        paragraphs.push(
            study.findings(&runs).iter().map(|finding| printable(finding)).collect::<Vec<_>>().join("\n"),
        );
        paragraphs.extend(
            (!self.summary_only).then(|| printable(&format!("Results and plots are in {}", out.display()))),
        );
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        print(paragraphs.join("\n\n"))
    }
}

type Outcome<S> = (Vec<<S as crate::study::Study>::Run>, Vec<<S as Report>::Sketch>);

/// Runs every design. With a folder, rows go straight to their files and into the sketches.
fn simulate<S: Report>(
    setup: &Setup,
    study: &S,
    mut folder: Option<&mut OutputFolder>,
) -> Result<Outcome<S>> {
    const STEPS: u64 = 1000;
    let progress = progress_bar(STEPS * study.designs().len() as u64);
    let (mut runs, mut sketches) = (Vec::new(), Vec::new());
    let duration_s = study.duration_s();
    for &design in study.designs() {
        let file = format!("{}/{}", S::name(design), S::ROWS_FILE);
        let mut csv = folder
            .as_mut()
            .map(|folder| folder.create(&file))
            .transpose()?
            .map(|file| CsvWriter::new(file, S::COLUMNS));
        let (mut sketch, mut rows, steps_done) = (S::Sketch::default(), 0u64, STEPS * runs.len() as u64);
        let run = study.run(setup, design, &mut |row| {
            rows += 1;
            if rows.is_multiple_of(1 << 15) {
                progress.set_message(S::name(design));
                progress.set_position(
                    steps_done + (STEPS as f64 * S::time_of(row).seconds() / duration_s) as u64,
                );
            }
            if let Some(Ok(writer)) = &mut csv {
                study.sketch(row, &mut sketch);
                study.write_row(row, writer);
                if let Err(error) = writer.end_row() {
                    csv = Some(Err(error));
                    return ControlFlow::Break(());
                }
            }
            ControlFlow::Continue(())
        })?;
        if let Some((folder, csv)) = folder.as_ref().zip(csv) {
            csv.and_then(CsvWriter::finish).map_err(|error| folder.cannot_write(&file, &error))?;
        }
        runs.push(run);
        sketches.push(sketch);
    }
    Ok((runs, sketches))
}
