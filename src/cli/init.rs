//! `flextt init`

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::path_word;
use super::schema;
use super::terminal::print;
use crate::input::built_in::{self, COST_TABLES, MOTORS, SCENARIOS, SPEED_LOGS, TASK_TABLES};
use crate::model::{Place, printable, suggest};
use crate::output::{cannot_write, make_parent};

/// Copy a built-in scenario or data file into the working directory, to change
#[derive(Args)]
#[command(after_help = "Example:\n  flextt init engine-basic")]
pub struct Init {
    /// The built-in's name (see `flextt list`)
    name: String,
    /// The file to create [default: the built-in's own name]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl Init {
    pub fn execute(&self) -> Result<ExitCode> {
        let all = [SCENARIOS, COST_TABLES, MOTORS, SPEED_LOGS, TASK_TABLES].concat();
        let built_in = built_in::find(&all, &self.name).ok_or_else(|| {
            Place::whole(&self.name)
                .error("no built-in has this name", suggest(&self.name, &built_in::names(&all)))
        })?;
        let path = self.out.as_deref().unwrap_or(Path::new(built_in.file_name));
        let shown = printable(&path.to_string_lossy());
        make_parent(path).map_err(|error| cannot_write(path, &error))?;
        let mut file = File::create_new(path).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => {
                Place::whole(&shown).error("already exists", "move it away, or name another file with --out")
            }
            _ => cannot_write(path, &error),
        })?;
        let is_scenario = built_in::find(SCENARIOS, &self.name).is_some();
        let pointer = if is_scenario { schema::pointer() + "\n" } else { String::new() };
        file.write_all((pointer + built_in.text).as_bytes()).map_err(|error| {
            _ = fs::remove_file(path);
            cannot_write(path, &error)
        })?;
        let argument = argument(&shown);
        if !is_scenario {
            let next = match built_in::find(TASK_TABLES, &self.name) {
                Some(_) => format!("then: flextt import {argument} --out tasks.toml"),
                None => "give its path in a scenario.".into(),
            };
            print(format!("Wrote {shown}. Change it, and {next}"))?;
            return Ok(ExitCode::SUCCESS);
        }
        let has_schema = schema::write_beside(path)?;
        print(format!(
            "Wrote {shown}. Change it, and then: flextt run {argument}\nTo gate a build on it: flextt check --strict {argument}"
        ))?;
        if has_schema {
            print(format!("An editor can complete and check it, by the JSON Schema in {}.", schema::FILE))?;
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// A file's path as it must be typed, so as not to be taken for a flag or a built-in.
pub fn argument(path: &str) -> String {
    if built_in::find(SCENARIOS, path).is_some() { format!("./{path}") } else { path_word(path) }
}
