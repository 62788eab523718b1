//! `flextt profile`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::{Description, TimeOptions, one_of};
use super::terminal::warn;
use crate::input::built_in::{self, SPEED_LOGS};
use crate::input::speed_log::{Hints, SpeedLog, SpeedUnit};
use crate::report::profile::{ProfileReport, chart};

/// Read a speed log or a drive schedule, say what was taken from it, and plot it
#[derive(Args)]
#[command(after_help = "Example:\n  flextt profile drive.csv --speed-column 'Engine RPM'")]
pub struct Profile {
    /// A text file of times and speeds, a TunerStudio .mlg log, or `ftp-75`
    file: PathBuf,
    /// The speed's unit, if the file states none or the wrong one
    #[arg(long, value_parser = one_of(&SpeedUnit::ALL, SpeedUnit::name))]
    unit: Option<SpeedUnit>,
    /// The speed's column, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    speed_column: Option<String>,
    #[command(flatten)]
    time: TimeOptions,
    #[command(flatten)]
    description: Description,
}

impl Profile {
    pub fn execute(self) -> Result<ExitCode> {
        let Self {
            file,
            unit,
            speed_column,
            time: TimeOptions { time_column, time_unit, decimal },
            description,
        } = self;
        let hints = Hints { time_column, speed_column, time_unit, unit, decimal_mark: decimal };
        let log = match built_in::find(SPEED_LOGS, &file.to_string_lossy()) {
            Some(log) => SpeedLog::built_in(log, &hints)?,
            None => SpeedLog::read(&file, &hints)?,
        };
        let trace = log.trace();
        let summary = ProfileReport::new(&log, &trace);
        log.warnings.iter().for_each(warn);
        description.give(
            ("profile", &file),
            &summary,
            || chart(&log, &trace),
            &format!("{log}.\n{}", summary.in_words()),
        )?;
        Ok(ExitCode::SUCCESS)
    }
}
