//! `flextt analyze`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::Changes;
use super::terminal::print;
use crate::analysis::{Analysis, AnyAnalysis};
use crate::input::scenario::ScenarioFile;
use crate::report;

/// Prove a task set's deadlines and limits, or search for an engine's safe speeds
#[derive(Args)]
#[command(after_help = "Example:\n  flextt analyze table-5-1")]
pub struct Analyze {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Print the analysis as JSON, and nothing else
    #[arg(long)]
    json: bool,
}

impl Analyze {
    pub fn execute(&self) -> Result<ExitCode> {
        let scenario =
            ScenarioFile::open(&self.scenario)?.resolve_what_can_run(&self.changes.overrides()?)?;
        let analysis = Analysis::new(&scenario)?;
        print(match &analysis.of_kind {
            _ if self.json => report::json(&analysis)?,
            AnyAnalysis::Tasks(tasks) => tasks.paragraphs().join("\n\n"),
            AnyAnalysis::Engine(engine) => engine.paragraphs().join("\n\n"),
        })?;
        scenario.check_whole()?;
        Ok(ExitCode::SUCCESS)
    }
}
