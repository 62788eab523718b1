//! Scenarios from other programs' files.

use std::path::Path;

use serde_json::Value;

use super::Scenario;
use crate::input::document::Override;
use crate::input::import::{Draft, Hints, Note};
use crate::model::InputError as Error;

impl Scenario {
    /// Reads a task table, an AMALTHEA model or a BTF trace as `flextt import` does, and writes no file.
    ///
    /// `core` chooses among a file's cores, and each change is a `KEY=VALUE`, as for `--set`. With the
    /// scenario come sentences for its user, which say what was assumed, left out or doubted.
    ///
    /// ```no_run
    /// let (scenario, notes) = flextt::Scenario::import("ecu.amxmi", Some("CORE0"), &["core.clock=300MHz"])?;
    /// notes.iter().for_each(|note| println!("{note}"));
    /// assert_eq!(scenario.run()?.number("fp", "deadline_misses"), Some(0.0));
    /// # Ok::<(), flextt::Error>(())
    /// ```
    pub fn import(
        path: impl AsRef<Path>,
        core: Option<&str>,
        changes: &[&str],
    ) -> Result<(Self, Vec<String>), Error> {
        let changes = changes.iter().map(|change| Override::parse("change", change));
        let draft = Draft::read(path.as_ref(), &Hints { core, ..Hints::default() })?;
        let file = draft.check(&Value::Object(draft.settings()).to_string())?;
        let scenario = file.resolve(&changes.collect::<Result<Vec<_>, _>>()?)?;
        Ok((Self(scenario), draft.notes.iter().map(Note::to_string).collect()))
    }
}
