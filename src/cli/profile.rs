//! `flextt profile`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::{one_of, output_folder};
use super::terminal::print;
use crate::input::built_in::{self, SPEED_LOGS};
use crate::input::printable;
use crate::input::speed_log::{Hints, SpeedLog, SpeedUnit};
use crate::input::table::{DecimalMark, TimeUnit};
use crate::report::profile::{ProfileReport, chart};
use crate::report::{self, OutputFolder};

/// Read a speed log or a drive schedule, say what was taken from it, and plot it
#[derive(Args)]
#[command(after_help = "Example:\n  flextt profile drive.csv --speed-column 'Engine RPM'")]
pub struct Profile {
    /// A file of times and speeds, or `ftp-75`
    file: PathBuf,
    /// The speed's unit, if the file states none or the wrong one
    #[arg(long, value_parser = one_of(&SpeedUnit::ALL, SpeedUnit::name))]
    unit: Option<SpeedUnit>,
    /// The speed's column, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    speed_column: Option<String>,
    /// The time's column, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    time_column: Option<String>,
    /// The time's unit, if the file states none or the wrong one
    #[arg(long, value_name = "UNIT", value_parser = one_of(&TimeUnit::ALL, TimeUnit::name))]
    time_unit: Option<TimeUnit>,
    /// The decimal mark, if numbers such as 1,234 leave it in doubt
    #[arg(long, value_name = "MARK", value_parser = one_of(&DecimalMark::ALL, DecimalMark::name))]
    decimal: Option<DecimalMark>,
    /// Where to write the plot [default: results/runs/profile-FILE, but none with --json]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the summary as JSON, and nothing else
    #[arg(long)]
    json: bool,
}

impl Profile {
    pub fn execute(self) -> Result<ExitCode> {
        let Self { file, unit, speed_column, time_column, time_unit, decimal, out, json } = self;
        let hints = Hints { time_column, speed_column, time_unit, unit, decimal_mark: decimal };
        let log = match built_in::find(SPEED_LOGS, &file.to_string_lossy()) {
            Some(log) => SpeedLog::built_in(log, &hints)?,
            None => SpeedLog::read(&file, &hints)?,
        };
        let trace = log.trace();
        let summary = ProfileReport::new(&log, &trace);
        let path = output_folder(
            out.as_deref(),
            &format!("profile-{}", file.file_stem().unwrap_or_default().display()),
        );
        if out.is_some() || !json {
            let mut folder = OutputFolder::open(&path)?;
            chart(&log, &trace).save(&mut folder)?;
            folder.write("summary.json", report::json(&summary)?)?;
            folder.replace_all()?;
        }
        if json {
            print(report::json(&summary)?)?;
        } else {
            let [file, path] = [file, path].map(|path| printable(&path.to_string_lossy()));
            print(format!("{file}: {log}.\n{}\nThe plot is in {path}", summary.in_words()))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}
