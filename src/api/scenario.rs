//! Scenarios, as the command runs them.

use std::path::Path;

use serde_json::Value;

use crate::analysis::{self, Request};
use crate::input::document::Override;
use crate::input::scenario::ScenarioFile;
use crate::model::InputError as Error;
use crate::study::{self, Study, Threads, with_study};
use crate::summary;

/// A checked scenario of any kind.
///
/// ```
/// let scenario = flextt::Scenario::open("engine-basic", &["engine.rpm=3000"])?;
/// assert_eq!(scenario.run()?.number("flexible-tt", "missed_cycles"), Some(0.0));
/// # Ok::<(), flextt::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scenario(pub(super) study::Scenario);

impl Scenario {
    /// Opens a built-in by its name, or else a file. Each change is a `KEY=VALUE`, as for `--set`.
    pub fn open(name_or_path: impl AsRef<Path>, changes: &[&str]) -> Result<Self, Error> {
        let changes = changes.iter().map(|change| Override::parse("change", change));
        ScenarioFile::open(name_or_path.as_ref())?.resolve(&changes.collect::<Result<Vec<_>, _>>()?).map(Self)
    }

    /// Reads a scenario's text. Paths in it are relative to the working directory.
    pub fn parse(text: &str) -> Result<Self, Error> {
        ScenarioFile::parse("scenario", text)?.resolve(&[]).map(Self)
    }

    /// Runs each of its designs, on all cores, and writes no file.
    pub fn run(&self) -> Result<Summary, Error> {
        let study::Scenario { setup, study, rules } = &self.0;
        let json = with_study!(study, |study| {
            serde_json::to_value(summary::Summary::new(
                setup,
                study,
                rules,
                &study.summarise_all(setup, Threads::All)?,
            ))
        });
        Ok(Summary(json.expect("a summary's keys are all text")))
    }

    /// Proves a task set's deadlines and limits, or searches for an engine's safe speeds, as
    /// `flextt analyze` does. A motor scenario has no analysis.
    ///
    /// ```
    /// let analysis = flextt::Scenario::open("table-5-1", &[])?.analyze()?;
    /// assert!(analysis.is_schedulable("ttc"));
    /// assert_eq!(analysis.number("ttc", "tasks.A.response_bound_us"), Some(4000.0));
    /// # Ok::<(), flextt::Error>(())
    /// ```
    pub fn analyze(&self) -> Result<Analysis, Error> {
        Ok(Analysis(Summary(serde_json::json!(analysis::Analysis::new(&self.0, Request::QUIET)?))))
    }

    pub(super) fn is_not(&self, kind: &str) -> Error {
        self.0.setup.place.clone().error(
            format!("this is not of kind `{kind}`"),
            format!("open a scenario with `kind = \"{kind}\"`"),
        )
    }
}

/// A [`Scenario`]'s results: what the command writes to `summary.json`.
#[derive(Clone, Debug, PartialEq)]
pub struct Summary(Value);

impl Summary {
    /// The number at a dotted path in a run, such as `sync_ratio.p2p` or
    /// `tasks.fuel.response_us.max`. An item of a list goes by its name or its index.
    pub fn number(&self, run: &str, path: &str) -> Option<f64> {
        std::iter::once(run).chain(path.split('.')).try_fold(&self.0["runs"], part)?.as_f64()
    }

    /// All of it, as JSON.
    pub fn to_json(&self) -> String {
        format!("{:#}", self.0)
    }
}

/// A [`Scenario`]'s bounds and verdicts: what `flextt analyze --json` prints.
#[derive(Clone, Debug, PartialEq)]
pub struct Analysis(Summary);

impl Analysis {
    /// For a task set, whether the run of this name is proved. For an engine, whether its speeds
    /// are among those that were found safe.
    pub fn is_schedulable(&self, run: &str) -> bool {
        part(&self.0.0["runs"], run).is_some_and(|run| run["schedulable"] == true)
    }

    /// As [`Summary::number`], with paths such as `chains.brake.reaction_bound_us`.
    pub fn number(&self, run: &str, path: &str) -> Option<f64> {
        self.0.number(run, path)
    }

    /// All of it, as JSON.
    pub fn to_json(&self) -> String {
        self.0.to_json()
    }
}

fn part<'a>(value: &'a Value, key: &str) -> Option<&'a Value> {
    let Value::Array(items) = value else { return value.get(key) };
    items.iter().find(|item| item["name"] == key).or_else(|| items.get(key.parse::<usize>().ok()?))
}
