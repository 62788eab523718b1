//! Runs built-in scenarios and keeps their rows, so that claims and figures can share runs.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::Path;
use std::rc::Rc;

use crate::input::document::Override;
use crate::input::keys;
use crate::input::scenario::ScenarioFile;
use crate::model::{Place, Result, Setup};
use crate::study::{Study, with_study};

/// A scenario takes only one key from each of these lists.
const EXCLUSIVE_KEYS: [(&str, &[&str]); 3] = [
    ("engine", &keys::engine::SPEED_SOURCES),
    ("motor", &keys::motor::COMMANDS),
    ("motor", &keys::motor::SEQUENCES),
];

fn exclude_each_other(a: &Override, b: &Override) -> bool {
    EXCLUSIVE_KEYS.iter().any(|(table, keys)| {
        [a, b].iter().all(|change| keys.iter().any(|key| change.is_within(&format!("{table}.{key}"))))
    })
}

/// One design's run, with every row.
pub struct Recording<S: Study> {
    pub study: S,
    pub run: S::Run,
    pub rows: Vec<S::Row>,
}

#[derive(Default)]
pub struct Lab {
    /// Each `KEY=VALUE` is applied to every scenario, before a claim's or a figure's own.
    settings: Vec<String>,
    recordings: RefCell<BTreeMap<String, Rc<dyn Any>>>,
}

impl Lab {
    pub fn new(settings: Vec<String>) -> Self {
        Self { settings, ..Self::default() }
    }

    pub fn settings(&self) -> &[String] {
        &self.settings
    }

    /// Runs a recipe, or gives the run that was kept. A recipe is a built-in scenario's name, and then any
    /// number of `KEY=VALUE`s, with spaces between.
    pub fn record<S>(&self, recipe: &str, design: S::Design) -> Result<Rc<Recording<S>>>
    where
        S: Study + Clone + 'static,
    {
        let key = format!("{recipe} {}", S::name(design));
        if let Some(recording) =
            self.recordings.borrow().get(&key).and_then(|kept| Rc::clone(kept).downcast().ok())
        {
            return Ok(recording);
        }
        let (setup, study) = self.resolve::<S>(recipe)?;
        let mut rows = Vec::new();
        let run = study.run(&setup, design, &mut |row| {
            rows.push(*row);
            ControlFlow::Continue(())
        })?;
        let recording = Rc::new(Recording { study, run, rows });
        self.recordings.borrow_mut().insert(key, Rc::clone(&recording) as Rc<dyn Any>);
        Ok(recording)
    }

    pub fn resolve<S: Study + Clone + 'static>(&self, recipe: &str) -> Result<(Setup, S)> {
        let mut words = recipe.split(' ');
        let file = ScenarioFile::open(Path::new(words.next().unwrap_or_default()))?;
        let parse = |change| Override::parse("--set", change);
        let own = words.map(parse).collect::<Result<Vec<_>>>()?;
        let mut changes = self.settings.iter().map(String::as_str).map(parse).collect::<Result<Vec<_>>>()?;
        changes.retain(|change| {
            let is_for_another_kind =
                ["engine", "motor"].contains(&change.table()) && change.table() != S::KIND;
            !is_for_another_kind && !own.iter().any(|own| exclude_each_other(change, own))
        });
        changes.extend(own);
        let scenario = file.resolve(&changes)?;
        let study = with_study!(&scenario.study, |study| (study as &dyn Any).downcast_ref::<S>().cloned());
        let wrong_kind =
            || Place::whole(recipe).error(format!("this is not of kind `{}`", S::KIND), "do not set `kind`");
        Ok((scenario.setup, study.ok_or_else(wrong_kind)?))
    }
}
