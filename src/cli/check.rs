//! `flextt check`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::Changes;
use super::terminal::print;
use crate::check::{Against, Baselines, CheckResult, Gate};
use crate::input::document::Override;
use crate::input::scenario::ScenarioFile;
use crate::model::{InputError, Place, printable, suggest};
use crate::output::replace_file;
use crate::report::check::{CheckedScenario, junit, markdown, terminal};
use crate::study::{AnyStudy, with_study};

const DEFAULT_BASELINE: &str = "flextt-baseline.json";

/// Hold scenarios to their limits and to a baseline; exit 1 if any does not hold
#[derive(Args)]
#[command(
    after_help = "Example:\n  flextt check engine-basic --baseline baseline.json --update\n  flextt check engine-basic --baseline baseline.json --strict --junit junit.xml"
)]
pub struct Check {
    /// Built-in scenarios' names (see `flextt list`), or files
    #[arg(required = true)]
    scenarios: Vec<PathBuf>,
    #[command(flatten)]
    changes: Changes,
    /// Fail also on a warning, a missed deadline or cycle, or an unproved task set, unless the scenario allows it
    #[arg(long)]
    strict: bool,
    /// Hold the limits on this many seeds, counting up from the scenario's
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    seeds: u64,
    /// The earlier results to compare with [default: flextt-baseline.json, if it is there]
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Write these scenarios' results to the baseline, instead of comparing with it
    #[arg(long)]
    update: bool,
    /// List every failure, improvement, warning and changed input, and not only the worst
    #[arg(long)]
    all: bool,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Write a summary as Markdown
    #[arg(long, value_name = "FILE")]
    markdown: Option<PathBuf>,
}

impl Check {
    pub fn execute(&self) -> Result<ExitCode> {
        let path = self.baseline.as_deref().unwrap_or(Path::new(DEFAULT_BASELINE));
        let (baselines, mut updated) = (self.open_baselines(path)?, Baselines::default());
        let mut checked = Vec::new();
        for given in &self.scenarios {
            checked.push(self.check(given, &baselines, &checked, &mut updated)?);
        }
        checked.sort_by_key(|scenario| !scenario.has_failed());

        if let Some(path) = &self.junit {
            replace_file(path, junit::MARK, &junit::report(&checked)?)?;
        }
        if let Some(path) = &self.markdown {
            replace_file(path, markdown::MARK, &markdown::report(&checked))?;
        }
        print(terminal::report(&checked))?;
        if self.update {
            updated.merge_into(path)?;
            print(printable(&format!("Wrote the baseline to {}", path.display())))?;
        }
        Ok(super::exit_status(!checked.iter().any(CheckedScenario::has_failed)))
    }

    fn check(
        &self,
        given: &Path,
        baselines: &Baselines,
        earlier: &[CheckedScenario],
        updated: &mut Baselines,
    ) -> Result<CheckedScenario> {
        let (file, overrides) = (ScenarioFile::open(given)?, self.changes.overrides()?);
        let scenario = file.resolve(&overrides)?;
        let (name, place) = (scenario.setup.name.clone(), scenario.setup.place.clone());
        if earlier.iter().any(|earlier| earlier.name == name) {
            return Err(place
                .error("another of these scenarios has the same name", "rename one of the files")
                .into());
        }
        if baselines.get(&name).is_none() && !self.update && self.baseline.is_some() {
            return Err(self.nothing_to_compare(place, &name, baselines).into());
        }
        let inputs = file.inputs(&overrides, &scenario)?;
        let redraw = |seed| file.resolve(&[&overrides[..], &[Override::of_seed(seed)]].concat());
        let gate = Gate {
            redraw: scenario.is_drawn().then_some(&redraw),
            rules: &scenario.rules,
            inputs: &inputs,
            baselines,
            is_strict: self.strict,
            seeds: self.seeds,
        };
        let CheckResult { findings, changes, old_baseline_note, record } =
            with_study!(&scenario.study, |study| gate.check(study, &scenario.setup))?;
        // A task set's deadlines are something to check. No default says how steady a sync must be.
        let has_proof = self.strict && matches!(scenario.study, AnyStudy::Tasks(_));
        let has_compared =
            findings.iter().any(|finding| finding.against != Against::Warning || finding.is_failure());
        if !(has_compared || has_proof || self.update) {
            return Err(self.nothing_to_compare(place, &name, baselines).into());
        }
        updated.insert(&name, record, inputs);
        let (arguments, seed) = self.changes.arguments_and_seed(given);
        Ok(CheckedScenario {
            name,
            arguments,
            seed,
            findings,
            changes,
            old_baseline_note,
            lists_all: self.all,
        })
    }

    /// An update compares with nothing, but a file that it cannot add to is refused before any run.
    fn open_baselines(&self, path: &Path) -> Result<Baselines> {
        match path.metadata() {
            _ if self.update => Ok(Baselines::read_if_written(path).map(|_| Baselines::default())?),
            Ok(_) => Ok(Baselines::read(path)?),
            Err(_) if self.baseline.is_some() => Err(Place::file(path)
                .error("there is no such baseline", "check the path, or write one with --update")
                .into()),
            Err(_) => Ok(Baselines::default()),
        }
    }

    fn nothing_to_compare(&self, place: Place, name: &str, baselines: &Baselines) -> InputError {
        let others: Vec<_> = baselines.names().filter(|&other| other != name).collect();
        match (&self.baseline, &others[..]) {
            (None, _) => place.error(
                "there is nothing to check: no limit, and no baseline",
                "add a `[[limit]]`, or write a baseline with --update",
            ),
            (Some(_), []) => place.error("the baseline does not have this scenario", "add it with --update"),
            (Some(_), _) => place.error(
                "the baseline does not have this scenario",
                format!("add it with --update, or {}", suggest(name, &others)),
            ),
        }
    }
}
