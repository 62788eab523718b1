//! Scenarios: what to simulate.

mod engine;

use std::path::Path;

use super::built_in::{self, SCENARIOS};
use super::document::{Field, Node, Override, Source};
use super::error::suggest;
use super::{Place, Result, costs};
use crate::study::{AnyStudy, Scenario, Setup};

/// The keys that every kind of scenario has.
const COMMON_KEYS: [&str; 5] = ["format", "kind", "description", "seed", "core"];

#[derive(Clone, Copy)]
enum Kind {
    Engine,
}

impl Kind {
    const ALL: [Self; 1] = [Self::Engine];

    fn name(self) -> &'static str {
        match self {
            Self::Engine => "engine",
        }
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Engine => &["engine"],
        }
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
        let name = name_or_path.file_stem().map_or(given.clone(), |stem| stem.to_string_lossy()).into_owned();
        Ok(Self { name, place: Place::whole(&source.name), settings: Node::parse(&source)? })
    }

    pub fn description(&self) -> Option<&str> {
        self.settings.root().section_of_any_keys().ok()?.get("description")?.text().ok()
    }

    /// Applies `overrides`, checks every key, and reads the files that they name.
    pub fn resolve(&self, overrides: &[Override]) -> Result<Scenario> {
        let mut settings = self.settings.clone();
        overrides.iter().try_for_each(|change| change.apply(&mut settings))?;
        let root = settings.root().section_of_any_keys()?;
        root.check_format(1)?;
        if root.get("kind").is_none() {
            // A misspelt `kind` deserves its suggestion.
            root.field.section(&[&COMMON_KEYS[..], &Kind::ALL.map(Kind::keys).concat()].concat())?;
        }
        let kind = root.require("kind", "\"engine\"")?.choice(&Kind::ALL, Kind::name)?;
        let root = root.field.section(&[&COMMON_KEYS, kind.keys()].concat())?;
        root.optional("description", Field::text)?;
        let study = match kind {
            Kind::Engine => AnyStudy::Engine(engine::read(&root)?),
        };
        let setup = Setup {
            name: self.name.clone(),
            place: self.place.clone(),
            seed: root.optional("seed", |seed| seed.count(0..=u64::MAX))?.unwrap_or(1),
            costs: costs::read_model(&root, "thesis")?,
        };
        Ok(Scenario { setup, study })
    }
}
