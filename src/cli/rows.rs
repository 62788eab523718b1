//! Runs a scenario's designs for `flextt run`, and streams each one's rows to its files.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use indicatif::ProgressBar;

use super::size_limit::SizeLimit;
use super::terminal::progress_bar;
use crate::model::{Result, Setup};
use crate::output::OutputFolder;
use crate::probe::Pulse;
use crate::report::{CsvWriter, Report, outputs};
use crate::study::{Study, Threads};

/// How much of the progress bar each run has.
const STEPS: u64 = 1000;
const ROWS_BETWEEN_LOOKS: u64 = 1 << 12;

type RunsAndSketches<S> = (Vec<<S as Study>::Run>, Vec<<S as Report>::Sketch>);

/// Runs every design. With a folder, rows go straight to their files and into the sketches.
pub fn simulate<S: Report>(
    setup: &Setup,
    study: &S,
    folder: Option<&OutputFolder>,
    size_limit: SizeLimit,
) -> Result<RunsAndSketches<S>> {
    let progress = progress_bar(STEPS * study.designs().len() as u64);
    let simulate = |setup: &Setup, design| match folder.is_none() && progress.is_hidden() {
        true => Ok((study.summarise(setup, design)?, S::Sketch::default())),
        false => stream(setup, study, design, folder, size_limit, &progress),
    };
    let (mut runs, sketches): (Vec<_>, _) =
        Threads::All.map(setup, study.designs(), simulate)?.into_iter().unzip();
    study.compare(&mut runs);
    Ok((runs, sketches))
}

fn stream<S: Report>(
    setup: &Setup,
    study: &S,
    design: S::Design,
    folder: Option<&OutputFolder>,
    size_limit: SizeLimit,
    progress: &ProgressBar,
) -> Result<(S::Run, S::Sketch)> {
    let open = |file: &str, columns: &[&str]| {
        folder
            .map(|folder| RowFile::create(folder, format!("{}/{file}", S::name(design)), columns))
            .transpose()
    };
    let mut row_file = open(S::ROWS_FILE, S::COLUMNS)?;
    let mut pulse_file =
        if study.has_pulses(design) { open(outputs::FILE, &outputs::COLUMNS)? } else { None };
    let (sketch, pulse_bytes, duration_s) =
        (RefCell::new(S::Sketch::default()), Cell::new(0), study.duration_s());
    let (mut rows, mut steps_shown) = (0u64, 0);
    let mut take_row = |row: &S::Row| {
        if let Some(file) = &mut row_file {
            study.sketch(row, &mut sketch.borrow_mut());
            file.add(|csv| study.write_row(row, csv))?;
        }
        rows += 1;
        if !rows.is_multiple_of(ROWS_BETWEEN_LOOKS) {
            return Ok(());
        }
        let share_done = (S::time_of(row).seconds() / duration_s).clamp(f64::EPSILON, 1.0);
        let steps = steps_shown.max((STEPS as f64 * share_done) as u64);
        progress.inc(steps - steps_shown);
        steps_shown = steps;
        // The other runs are taken to write as much, so that a refusal does not depend on how far they are.
        let bytes = row_file.as_ref().map_or(0, |file| file.csv.bytes()) + pulse_bytes.get();
        size_limit.check_rows(setup, bytes as f64 / share_done * study.designs().len() as f64)
    };
    let mut take_pulse = |pulse: &Pulse| {
        let Some(file) = &mut pulse_file else { return Ok(()) };
        pulse_bytes.set(file.csv.bytes());
        file.add(|csv| study.take_pulse(pulse, csv, &mut sketch.borrow_mut()))
    };
    let failure = Cell::new(None);
    let stop_on_error = |outcome: Result<()>| match outcome {
        Ok(()) => ControlFlow::Continue(()),
        Err(error) => {
            failure.set(Some(error));
            ControlFlow::Break(())
        }
    };
    let run =
        study.run_with_pulses(setup, design, &mut |row| stop_on_error(take_row(row)), &mut |pulse| {
            stop_on_error(take_pulse(pulse))
        })?;
    failure.take().map_or(Ok(()), Err)?;
    [row_file, pulse_file].into_iter().flatten().try_for_each(RowFile::finish)?;
    progress.inc(STEPS - steps_shown);
    Ok((run, sketch.into_inner()))
}

/// One of a run's CSV files, as it is being written.
struct RowFile<'a> {
    folder: &'a OutputFolder,
    name: String,
    csv: CsvWriter<'static>,
}

impl<'a> RowFile<'a> {
    fn create(folder: &'a OutputFolder, name: String, columns: &[&str]) -> Result<Self> {
        let csv = CsvWriter::new(folder.create(&name)?, columns)
            .map_err(|error| folder.cannot_write(&name, &error))?;
        Ok(Self { folder, name, csv })
    }

    fn add(&mut self, fill: impl FnOnce(&mut CsvWriter)) -> Result<()> {
        fill(&mut self.csv);
        self.csv.end_row().map_err(|error| self.folder.cannot_write(&self.name, &error))
    }

    fn finish(self) -> Result<()> {
        self.csv.finish().map_err(|error| self.folder.cannot_write(&self.name, &error))
    }
}
