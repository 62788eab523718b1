//! `flextt schema`

use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::one_of;
use super::terminal::print;
use crate::report::{self, schema};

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
