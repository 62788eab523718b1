//! `flextt schema`

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::one_of;
use super::terminal::{print, warn};
use crate::output::replace_file;
use crate::report::{self, schema};

pub const FILE: &str = "flextt.schema.json";

/// Print the JSON Schema of scenarios, or of a command's results
#[derive(Args)]
#[command(after_help = "Example:\n  flextt schema results > results.schema.json")]
pub struct Schema {
    /// What it describes
    #[arg(default_value = "scenario", value_parser = one_of(&schema::Schema::ALL, |schema| schema.name))]
    file: schema::Schema,
}

impl Schema {
    pub fn execute(&self) -> Result<ExitCode> {
        print(report::json(&self.file.json())?)?;
        Ok(ExitCode::SUCCESS)
    }
}

/// The line of a scenario by which editors of TOML find the schema beside it.
pub fn pointer() -> String {
    format!("#:schema ./{FILE}")
}

/// Puts the schema beside a scenario that has the [`pointer()`]. The scenario is of use without it, so a failure is
/// only a warning.
pub fn write_beside(scenario: &Path) -> Result<bool> {
    let text = report::json(&schema::Schema::SCENARIO.json())?;
    Ok(replace_file(&scenario.with_file_name(FILE), schema::MARK, &text)
        .inspect_err(|error| warn(error))
        .is_ok())
}
