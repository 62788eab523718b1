//! `flextt list`

use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::terminal::print;
use crate::input::built_in::{self, COST_TABLES, MOTORS, SCENARIOS, SPEED_LOGS, TASK_TABLES};
use crate::input::scenario::ScenarioFile;
use crate::report::TextTable;

/// List the built-in scenarios, speed profiles, cost tables, motors and task tables
#[derive(Args)]
#[command(after_help = "Example:\n  flextt list")]
pub struct List;

impl List {
    pub fn execute(&self) -> Result<ExitCode> {
        let mut table = TextTable::new(&["scenario", "what it shows"]);
        for name in built_in::names(SCENARIOS) {
            table.add([
                name.to_owned(),
                ScenarioFile::open(Path::new(name))?.description().unwrap_or_default().to_owned(),
            ]);
        }
        print(format!(
            "{}\n\nSpeed profiles: basic, {}\nCost tables: {}\nMotors: {}\nTask tables: {}\n\n`flextt run NAME` runs a scenario, and `flextt init NAME` copies any of these files for you to change.",
            table.for_terminal(),
            built_in::names(SPEED_LOGS).join(", "),
            built_in::names(COST_TABLES).join(", "),
            built_in::names(MOTORS).join(", "),
            built_in::names(TASK_TABLES).join(", "),
        ))?;
        Ok(ExitCode::SUCCESS)
    }
}
