//! `flextt analyze`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Args;

use super::init::argument;
use super::options::Changes;
use super::terminal::{print, stages};
use crate::analysis::{Analysis, AnyAnalysis, Depth, Request, TaskAnalysis};
use crate::input::scenario::{Exported, ScenarioFile};
use crate::model::{Place, printable};
use crate::output::{make_parent, replace_unedited};
use crate::report::{self, scenario, witness};
use crate::study::AnyStudy;
use crate::study::tasks::TaskStudy;

/// Prove a task set's deadlines and limits, or search for an engine's safe speeds
#[derive(Args)]
#[command(
    after_help = "Example:\n  flextt analyze table-5-1\n  flextt analyze tasks.toml --headroom --witness worst.toml"
)]
pub struct Analyze {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Write a scenario whose run shows the first broken limit, or else the least slack; one that you have edited is never replaced
    #[arg(long, value_name = "FILE")]
    witness: Option<PathBuf>,
    /// Work out exactly how far the WCETs can grow, together and each alone
    #[arg(long)]
    headroom: bool,
    /// Print the analysis as JSON, and nothing else
    #[arg(long)]
    json: bool,
}

impl Analyze {
    pub fn execute(&self) -> Result<ExitCode> {
        let (file, overrides) = (ScenarioFile::open(&self.scenario)?, self.changes.overrides()?);
        let scenario = file.resolve_what_can_run(&overrides)?;
        let flag = self.witness.as_ref().map(|_| "--witness").or(self.headroom.then_some("--headroom"));
        if let (Some(flag), AnyStudy::Engine(_)) = (flag, &scenario.study) {
            let cause = format!("{flag} is for a task set, and this is an engine");
            return Err(scenario
                .setup
                .place
                .error(cause, "leave it out, and run the engine at a speed of your choice")
                .into());
        }
        if let Some(path) = self
            .witness
            .as_ref()
            .filter(|path| same_file::is_same_file(path, &self.scenario).unwrap_or(false))
        {
            return Err(Place::file(path)
                .error(
                    "this is the scenario, and it will not be replaced by its witness",
                    "name another file",
                )
                .into());
        }
        let depth = if self.headroom { Depth::Headroom } else { Depth::Usual };
        let analysis = Analysis::new(&scenario, Request { depth, progress: &stages() })?;
        let mut paragraphs = match &analysis.of_kind {
            AnyAnalysis::Tasks(tasks) => tasks.paragraphs(),
            AnyAnalysis::Engine(engine) => engine.paragraphs(),
        };
        if let (Some(path), AnyAnalysis::Tasks(tasks), AnyStudy::Tasks(study)) =
            (&self.witness, &analysis.of_kind, &scenario.study)
        {
            paragraphs.push(write_witness(path, tasks, study, file.export(&overrides)?)?);
        }
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        print(if self.json { report::json(&analysis)? } else { paragraphs.join("\n\n") })?;
        scenario.check_whole()?;
        Ok(ExitCode::SUCCESS)
    }
}

/// Writes the witness, and gives a sentence that says so.
fn write_witness(
    path: &Path,
    analysis: &TaskAnalysis,
    study: &TaskStudy,
    original: Exported,
) -> Result<String> {
    let runs = analysis.runs.iter().filter(|run| run.is_refuted()).chain(&analysis.runs);
    let Some((run, witness)) = runs.filter_map(|run| Some((run.name, run.witness.as_ref()?))).next() else {
        let cause = "no run that was tried broke a limit, or finished a job of the task with the least slack";
        return Err(Place::file(path)
            .error(cause, "leave out --witness, or shorten that task's offset")
            .into());
    };
    let out = printable(&path.to_string_lossy());
    // The way from its folder to a cost table is known only once that folder is there.
    let text = make_parent(path)
        .and_then(|()| witness::toml(original, study, run, witness, path))
        .with_context(|| format!("cannot write {out}"))?;
    replace_unedited(path, scenario::is_unedited, &text)?;
    Ok(printable(&format!(
        "Wrote {out}: under {run}, {}. To see it: flextt run {}",
        witness.shows,
        argument(&out)
    )))
}
