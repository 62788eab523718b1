//! `flextt import`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::init::argument;
use super::options::one_of;
use super::terminal::{print, warn};
use crate::input::import::{Draft, Hints, Note};
use crate::input::table::DecimalMark;
use crate::model::printable;
use crate::output::replace_unedited;
use crate::report::scenario;

/// Write a scenario from a task table, an AMALTHEA model or a BTF trace
#[derive(Args)]
#[command(after_help = "Example:\n  flextt import tasks.csv --out tasks.toml")]
pub struct Import {
    /// A task table (CSV), an AMALTHEA model or a BTF trace
    file: PathBuf,
    /// The core whose tasks to take, if the file has several
    #[arg(long, value_name = "NAME")]
    core: Option<String>,
    /// The decimal mark, if a table's numbers such as 1,234 leave it in doubt
    #[arg(long, value_name = "MARK", value_parser = one_of(&DecimalMark::ALL, DecimalMark::name))]
    decimal: Option<DecimalMark>,
    /// The scenario to write; one that you have edited is never replaced
    #[arg(long, value_name = "SCENARIO.toml")]
    out: PathBuf,
}

impl Import {
    pub fn execute(&self) -> Result<ExitCode> {
        let draft =
            Draft::read(&self.file, &Hints { core: self.core.as_deref(), decimal_mark: self.decimal })?;
        let mut remarks = vec![format!("{}.", draft.origin)];
        remarks.extend(draft.notes.iter().map(Note::to_string));
        let text = scenario::toml(&remarks, &draft.settings());
        draft.check(&text)?;
        replace_unedited(&self.out, scenario::is_unedited, &text)?;

        let (warnings, facts): (Vec<_>, Vec<_>) = draft.notes.iter().partition(|note| note.is_doubt());
        warnings.into_iter().map(Note::sentence).for_each(warn);
        let out = printable(&self.out.to_string_lossy());
        let mut lines = vec![printable(&remarks[0])];
        lines.extend(facts.into_iter().map(Note::to_string));
        lines.push(format!(
            "Wrote {out}. Check it, and then: flextt run {0}\nTo find it a schedule: flextt plan {0}",
            argument(&out)
        ));
        print(lines.join("\n"))?;
        Ok(ExitCode::SUCCESS)
    }
}
