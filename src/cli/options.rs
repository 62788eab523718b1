//! Options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::input::Result;
use crate::input::document::Override;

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
    pub fn overrides(&self) -> Result<Vec<Override>> {
        let seed = self.seed.map(|seed| format!("seed={seed}"));
        self.set.iter().chain(&seed).map(|assignment| Override::parse("--set", assignment)).collect()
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
    let plain_name = name.replace(|c: char| !c.is_alphanumeric() && c != '-', "_");
    out.map_or_else(|| Path::new("results").join("runs").join(plain_name), Path::to_owned)
}
