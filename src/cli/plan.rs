//! `flextt plan`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use clap::Args;

use super::exit_status;
use super::init::argument;
use super::options::Changes;
use super::schema;
use super::terminal::{print, stages};
use crate::analysis::why_unproved;
use crate::input::scenario::{Exported, ScenarioFile};
use crate::model::printable;
use crate::output::{OutputFolder, make_parent, replace_unedited};
use crate::plan::{self, DEFAULT_EFFORT, Design, Request};
use crate::report::plan::{PlanSummary, charts, paragraphs};
use crate::report::{self, scenario};
use crate::schedulers::Class;

/// Find a task set's tick, offsets, order or priorities, and prove them
#[derive(Args)]
#[command(after_help = "Example:\n  flextt plan tasks.toml --out planned.toml")]
pub struct Plan {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// How much work a search may do; the default takes about a second
    #[arg(long, value_name = "N", default_value_t = DEFAULT_EFFORT)]
    effort: u32,
    /// Choose anew the offsets, `preempt`s and priorities that the scenario states
    #[arg(long)]
    afresh: bool,
    /// Write the scenario with the plan in it; one that you have edited is never replaced
    #[arg(long, value_name = "SCENARIO.toml")]
    out: Option<PathBuf>,
    /// Plot the busiest tick, before and after, in this folder
    #[arg(long, value_name = "DIR")]
    plot: Option<PathBuf>,
    /// Print the plan as JSON, and nothing else
    #[arg(long)]
    json: bool,
}

impl Plan {
    pub fn execute(&self) -> Result<ExitCode> {
        let (file, overrides) = (ScenarioFile::open(&self.scenario)?, self.changes.overrides()?);
        let scenario = file.resolve_what_can_run(&overrides)?;
        let (study, setup) = (scenario.task_study("plan")?, &scenario.setup);
        let plan = {
            let stage = stages();
            let request =
                Request { effort: self.effort, is_afresh: self.afresh, progress: &|what| stage(what, 0.0) };
            plan::Plan::new(study, setup, &scenario.rules, request)?
        };
        let design = plan.outcome.as_ref().ok();
        let mut warnings =
            design.map(|design| design.study.lowering_warnings(&setup.costs)).unwrap_or_default();
        warnings.extend(setup.costs.warning());
        let summary = PlanSummary::new(&plan, warnings);
        let mut paragraphs = paragraphs(&plan, &summary);
        if let (Some(design), Some(path)) = (design, &self.out) {
            paragraphs.push(write_scenario(path, &file, file.export(&overrides)?, design)?);
        }
        if let (Some(design), Some(path)) = (design, &self.plot) {
            paragraphs.push(write_plots(path, design)?);
        }
        print(if self.json { report::json(&summary)? } else { paragraphs.join("\n\n") })?;
        Ok(exit_status(design.is_some()))
    }
}

/// Writes the planned scenario, and gives a sentence that says so. It first proves that very text, read as any
/// scenario is.
fn write_scenario(path: &Path, file: &ScenarioFile, original: Exported, design: &Design) -> Result<String> {
    let out = printable(&path.to_string_lossy());
    // The way from its folder to a cost table is known only once that folder is there.
    let text = make_parent(path)
        .and_then(|()| report::plan::scenario(file.text(), original, design, path))
        .with_context(|| format!("cannot write {out}"))?;
    let written = ScenarioFile::parse_as(path, &text)?.resolve(&[])?;
    if let Some(why) =
        why_unproved(written.task_study("plan")?, design.scheduler(), &written.setup, &written.rules)
    {
        bail!(
            "{out} was not written, since the plan as text is not proved: {why}. This is a fault in flextt."
        );
    }
    replace_unedited(path, scenario::is_unedited, &text)?;
    if text.contains(&schema::pointer()) {
        schema::write_beside(path)?;
    }
    Ok(match design.scheduler().class() {
        Class::Priority => format!("Wrote {out}. To see its bounds: flextt analyze {}", argument(&out)),
        Class::Cooperative | Class::Hybrid => {
            format!("Wrote {out}. To make it firmware: flextt generate {} --out firmware", argument(&out))
        }
    })
}

fn write_plots(path: &Path, design: &Design) -> Result<String> {
    let charts = charts(design);
    if charts.is_empty() {
        return Ok(format!("There is no plot, since {} has no tasks on a tick.", design.scheduler().name()));
    }
    let mut folder = OutputFolder::open(path, "plan")?;
    charts.iter().try_for_each(|chart| chart.save(&mut folder))?;
    folder.replace_all()?;
    Ok(format!("The plot is in {}", printable(&path.to_string_lossy())))
}
