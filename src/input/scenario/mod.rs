//! Scenarios: what to simulate.

mod crank_signal;
mod curve;
mod engine;
mod export;
mod faults;
mod inputs;
mod job;
mod motor;
mod outputs;
mod periodic;
mod random;
mod rules;
mod tasks;

use std::path::Path;
use std::sync::Arc;

pub use export::Exported;
pub use inputs::Inputs;

use super::built_in::{self, SCENARIOS};
use super::costs;
use super::digest::Digest;
use super::document::{Field, Node, Override, Section, Source, simso};
use super::keys::common as keys;
use crate::model::metrics::Metrics;
use crate::model::{Place, Result, Setup, suggest};
use crate::study::tasks::TaskStudy;
use crate::study::{AnyStudy, Scenario};

#[derive(Clone, Copy)]
pub enum Kind {
    Engine,
    Tasks,
    Motor,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::Engine, Self::Tasks, Self::Motor];

    pub fn name(self) -> &'static str {
        match self {
            Self::Engine => "engine",
            Self::Tasks => "tasks",
            Self::Motor => "motor",
        }
    }

    pub fn metrics(self) -> Metrics {
        match self {
            Self::Engine => Metrics::engine(),
            Self::Tasks => Metrics::tasks(),
            Self::Motor => Metrics::motor(),
        }
    }

    /// What a design achieves, and what it costs.
    pub fn headline_metrics(self) -> &'static [&'static str] {
        match self {
            Self::Engine => &["sync_angle_deg.p2p", "cpu_us_per_cycle.mean"],
            Self::Tasks => &["deadline_misses", "overdue", "cpu_percent"],
            Self::Motor => &["current_a", "cpu_percent"],
        }
    }

    fn default_costs(self) -> &'static str {
        match self {
            Self::Engine | Self::Motor => "thesis",
            Self::Tasks => "ideal",
        }
    }

    fn of(settings: &Node) -> Result<Self> {
        let root = settings.root().section_of_any_keys()?;
        root.check_format(1)?;
        if root.get("kind").is_none() {
            // A misspelt `kind` deserves its suggestion.
            root.field.section(&[keys::ROOT, &Self::ALL.map(keys::of_kind).concat()].concat())?;
        }
        root.require("kind", "\"engine\"")?.choice(&Self::ALL, Self::name)
    }
}

/// A scenario's settings, which have been parsed but not yet checked.
#[derive(Clone, Debug)]
pub struct ScenarioFile {
    name: String,
    place: Place,
    settings: Node,
}

impl ScenarioFile {
    /// Opens a built-in by its name, or else a file.
    pub fn open(name_or_path: &Path) -> Result<Self> {
        let given = name_or_path.to_string_lossy();
        let source = match built_in::find(SCENARIOS, &given) {
            Some(scenario) => scenario.source(),
            None if name_or_path.try_exists().unwrap_or(true) => Source::read(name_or_path)?,
            None => {
                let fix = format!(
                    "check the path, or name a built-in: {}",
                    suggest(&given, &built_in::names(SCENARIOS))
                );
                return Err(Place::whole(&given).error("no such file or built-in scenario", fix));
            }
        };
        Self::of(name_or_path, &source)
    }

    /// A scenario given as text. Paths in it are relative to the working directory.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            place: Place::whole(name),
            settings: Node::parse(&Source::built_in(name, text))?,
        })
    }

    /// A scenario given as the text of a file that is yet to be written at `path`.
    pub fn parse_as(path: &Path, text: &str) -> Result<Self> {
        Self::of(path, &Source::of_file(path, text.to_owned()))
    }

    fn of(path: &Path, source: &Arc<Source>) -> Result<Self> {
        let name = path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy().into_owned();
        Ok(Self { name, place: Place::whole(&source.name), settings: Node::parse(source)? })
    }

    pub fn text(&self) -> &str {
        self.settings.text()
    }

    pub fn description(&self) -> Option<&str> {
        self.settings.root().section_of_any_keys().ok()?.get("description")?.text().ok()
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn kind(&self, overrides: &[Override]) -> Result<Kind> {
        Kind::of(&self.changed(overrides)?)
    }

    pub fn seed(&self, overrides: &[Override]) -> Result<u64> {
        read_seed(&self.changed(overrides)?.root().section_of_any_keys()?)
    }

    /// A digest of everything that a result could depend on.
    pub fn fingerprint(&self, overrides: impl Iterator<Item = Override>) -> u64 {
        let mut digest = Digest::default();
        digest.add(env!("CARGO_PKG_VERSION"));
        self.settings.add_to(&mut digest);
        overrides.for_each(|change| change.value().add_to(&mut digest));
        digest.finish()
    }

    /// The key that `change` sets, with each item of a list by its index, however it was named.
    pub fn key_set_by(&self, change: &Override, earlier: &[Override]) -> Result<Vec<String>> {
        change.apply(&mut self.changed(earlier)?)
    }

    fn changed(&self, overrides: &[Override]) -> Result<Node> {
        let mut settings = self.settings.clone();
        overrides.iter().try_for_each(|change| change.apply(&mut settings).map(drop))?;
        Ok(settings)
    }

    /// Applies `overrides`, checks every key, and reads the files that they name.
    pub fn resolve(&self, overrides: &[Override]) -> Result<Scenario> {
        let scenario = self.resolve_what_can_run(overrides)?;
        scenario.check_whole().map(|()| scenario)
    }

    /// As [`Self::resolve`], but a design that cannot run is left out. Call [`Scenario::check_whole`] after running
    /// the rest.
    pub fn resolve_what_can_run(&self, overrides: &[Override]) -> Result<Scenario> {
        let settings = self.changed(overrides)?;
        let kind = Kind::of(&settings)?;
        let root = settings.root().section(&[keys::ROOT, keys::of_kind(kind)].concat())?;
        let root = root.field.clone().at_clock(costs::read_clock(&root)?).section_of_any_keys()?;
        root.optional("description", Field::text)?;
        let costs = costs::read_model(&root, kind.default_costs())?;
        let seed = read_seed(&root)?;
        let study = match kind {
            Kind::Engine => AnyStudy::Engine(engine::read(&root)?),
            Kind::Tasks => AnyStudy::Tasks(TaskStudy {
                unlike_simso: simso::difference(self.text()),
                ..tasks::read(&root, &costs, seed)?
            }),
            Kind::Motor => AnyStudy::Motor(motor::read(&root)?),
        };
        let setup = Setup::new(&self.name, self.place.clone(), seed, costs);
        Ok(Scenario { setup, study, rules: rules::read(&root, &kind.metrics())? })
    }
}

fn read_seed(root: &Section) -> Result<u64> {
    Ok(root.optional("seed", |seed| seed.count(0..=u64::MAX))?.unwrap_or(1))
}
