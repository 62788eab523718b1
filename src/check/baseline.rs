//! The baseline file: JSON with one metric or input a line, by scenario.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Serialize;

use crate::input::document::{Field, Flat, Node, Source};
use crate::input::scenario::Inputs;
use crate::input::text::MIB;
use crate::model::{Place, Result};
use crate::output::{Lock, replace_file};

/// One scenario's metrics, by run. Those that had no value are left out.
pub type Record = BTreeMap<String, BTreeMap<String, f64>>;

const KIND: &str = "baseline";
/// For writing as for reading. The largest task set under every scheduler comes to well under this.
const LARGEST_MIB: u64 = 1024;

#[derive(Debug, Serialize)]
pub struct Baselines {
    format: u32,
    kind: &'static str,
    scenarios: BTreeMap<String, Record>,
    inputs: BTreeMap<String, Inputs>,
}

/// What is kept of one scenario.
#[derive(Clone, Copy)]
pub struct Baseline<'a> {
    pub record: &'a Record,
    /// The scenario's inputs. A baseline from the first release has none.
    pub inputs: Option<&'a Inputs>,
}

impl Default for Baselines {
    fn default() -> Self {
        Self { format: 1, kind: KIND, scenarios: BTreeMap::new(), inputs: BTreeMap::new() }
    }
}

impl Baselines {
    pub fn read(path: &Path) -> Result<Self> {
        let document = Node::parse(&Source::read_up_to(path, LARGEST_MIB)?)?;
        let root = document.root().section_of_any_keys()?;
        if root.get("kind").is_none_or(|kind| kind.text() != Ok(KIND)) {
            return Err(root.field.error(
                "is not a flextt baseline",
                "name another file, or delete this one and use --update",
            ));
        }
        root.check_format(1)?;
        root.field.section(&["format", "kind", "scenarios", "inputs"])?;
        let read_run = |run: &Field| read_map(run, |value| value.number(f64::MIN..=f64::MAX));
        Ok(Self {
            scenarios: read_map(&root.require("scenarios", "{}")?, |runs| read_map(runs, read_run))?,
            inputs: root.optional("inputs", |all| read_map(all, read_inputs))?.unwrap_or_default(),
            ..Self::default()
        })
    }

    /// Reads a baseline that is about to be updated, and so may be missing or empty.
    pub fn read_if_written(path: &Path) -> Result<Self> {
        if path.metadata().is_ok_and(|found| found.len() > 0) {
            Self::read(path)
        } else {
            Ok(Self::default())
        }
    }

    pub fn get(&self, scenario: &str) -> Option<Baseline<'_>> {
        let record = self
            .scenarios
            .get(scenario)
            .filter(|record| record.values().any(|metrics| !metrics.is_empty()))?;
        Some(Baseline { record, inputs: self.inputs.get(scenario) })
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.scenarios.keys().map(String::as_str)
    }

    pub fn insert(&mut self, scenario: &str, record: Record, inputs: Inputs) {
        self.scenarios.insert(scenario.to_owned(), record);
        self.inputs.insert(scenario.to_owned(), inputs);
    }

    /// Adds these scenarios to the file as it is by now, since another flextt may have updated it meanwhile.
    pub fn merge_into(self, path: &Path) -> Result<()> {
        let is_device = path.metadata().is_ok_and(|found| !found.is_file());
        let _lock = (!is_device).then(|| Lock::wait_for(path)).transpose()?;
        let mut merged = Self::read_if_written(path)?;
        merged.scenarios.extend(self.scenarios);
        merged.inputs.extend(self.inputs);
        let text = serde_json::to_string_pretty(&merged).expect("every key is text") + "\n";
        if text.len() as u64 > LARGEST_MIB * MIB {
            let cause = format!("this would grow past the limit of {LARGEST_MIB} MiB");
            return Err(Place::file(path).error(cause, "give some scenarios a baseline of their own"));
        }
        replace_file(path, KIND, &text)
    }
}

fn read_map<T>(field: &Field, read: impl Fn(&Field) -> Result<T>) -> Result<BTreeMap<String, T>> {
    field.section_of_any_keys()?.entries().map(|(key, value)| Ok((key.to_owned(), read(&value)?))).collect()
}

fn read_inputs(field: &Field) -> Result<Inputs> {
    let inputs = field.section(&["flextt", "settings", "files", "costs"])?;
    let flat = |key| -> Result<Flat> { read_map(&inputs.require(key, "{}")?, |value| value.label()) };
    Ok(Inputs {
        flextt: inputs.require("flextt", "\"0.1.0\"")?.label()?,
        settings: flat("settings")?,
        files: flat("files")?,
        costs: flat("costs")?,
    })
}
