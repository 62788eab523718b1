//! Options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::terminal::print;
use crate::input::document::Override;
use crate::input::table::{DecimalMark, TimeUnit};
use crate::model::{Result, printable};
use crate::output::{OutputFolder, folder_named_for};
use crate::report::chart::Chart;
use crate::report::{self, shell_word};
use serde::Serialize;

#[derive(Args)]
pub struct Changes {
    /// Change one key of the scenario, as in `engine.rpm=3000`
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// The seed for everything random, in place of the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
}

impl Changes {
    /// The changes, each as `KEY=VALUE`.
    pub fn settings(&self) -> Vec<String> {
        self.set.iter().cloned().chain(self.seed.map(|seed| format!("seed={seed}"))).collect()
    }

    pub fn overrides(&self) -> Result<Vec<Override>> {
        self.settings().iter().map(|assignment| Override::parse("--set", assignment)).collect()
    }

    /// The flags as they would be typed, each after a space.
    pub fn flags(&self) -> String {
        let sets = self.set.iter().map(|assignment| format!(" --set {}", shell_word(assignment)));
        sets.chain(self.seed.map(|seed| format!(" --seed {seed}"))).collect()
    }

    pub fn command(&self, verb: &str, scenario: &Path) -> String {
        format!("flextt {verb} {}{}", path_word(&scenario.to_string_lossy()), self.flags())
    }

    /// A command's arguments, with the seed apart for a caller that may have another.
    pub fn arguments_and_seed(&self, scenario: &Path) -> (String, Option<u64>) {
        let unseeded = Self { set: self.set.clone(), seed: None };
        (path_word(&scenario.to_string_lossy()) + &unseeded.flags(), self.seed)
    }
}

/// How to read the times and numbers in a file of rows.
#[derive(Args)]
pub struct TimeOptions {
    /// The time's column, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    pub time_column: Option<String>,
    /// The time's unit, if the file states none or the wrong one
    #[arg(long, value_name = "UNIT", value_parser = one_of(&TimeUnit::ALL, TimeUnit::name))]
    pub time_unit: Option<TimeUnit>,
    /// The decimal mark, if numbers such as 1,234 leave it in doubt
    #[arg(long, value_name = "MARK", value_parser = one_of(&DecimalMark::ALL, DecimalMark::name))]
    pub decimal: Option<DecimalMark>,
}

/// Where the description of a file goes.
#[derive(Args)]
pub struct Description {
    /// Where to write the plot [default: results/runs/COMMAND-FILE, but none with --json]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the summary as JSON, and nothing else
    #[arg(long)]
    json: bool,
}

impl Description {
    pub fn give(
        &self,
        (command, file): (&'static str, &Path),
        summary: &impl Serialize,
        chart: impl FnOnce() -> Chart,
        words: &str,
    ) -> anyhow::Result<()> {
        let path = output_folder(
            self.out.as_deref(),
            &format!("{command}-{}", file.file_stem().unwrap_or_default().display()),
        );
        if self.out.is_some() || !self.json {
            let mut folder = OutputFolder::open(&path, command)?;
            chart().save(&mut folder)?;
            folder.write("summary.json", report::json(summary)?)?;
            folder.replace_all()?;
        }
        let [file, path] = [file, &path].map(|path| printable(&path.to_string_lossy()));
        print(if self.json {
            report::json(summary)?
        } else {
            format!("{file}: {words}\nThe plot is in {path}")
        })
    }
}

/// Parses one of some options by name, and lists them in the help.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    options: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let named =
        move |given: String| options.iter().copied().find(|&option| name(option) == given).ok_or("unknown");
    PossibleValuesParser::new(options.iter().map(|&option| name(option))).try_map(named)
}

/// `--out`, or else a folder under the working directory that is named for the input.
pub fn output_folder(out: Option<&Path>, name: &str) -> PathBuf {
    out.map_or_else(|| folder_named_for(&Path::new("results").join("runs"), name), Path::to_owned)
}

/// A path as one word of a command, which will not be taken for a flag.
pub fn path_word(path: &str) -> String {
    shell_word(&format!("{}{path}", if path.starts_with('-') { "./" } else { "" }))
}
