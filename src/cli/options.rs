//! Options that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::input::document::Override;
use crate::input::{Place, Result, duration};
use crate::kernel::{Instant, Window};
use crate::report::shell_word;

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

    /// As they would be typed, each after a space.
    pub fn flags(&self) -> String {
        let sets = self.set.iter().map(|assignment| format!(" --set {}", shell_word(assignment)));
        sets.chain(self.seed.map(|seed| format!(" --seed {seed}"))).collect()
    }

    pub fn command(&self, verb: &str, scenario: &Path) -> String {
        format!("flextt {verb} {}{}", shell_word(&scenario.to_string_lossy()), self.flags())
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

/// `FROM..TO`, which must start within a run of `duration_s`.
pub fn parse_window(text: &str, duration_s: f64) -> Result<Window> {
    let place = Place::whole(&format!("--window {text}"));
    let instant = |text| duration::parse(text).ok().map(Instant::after_start);
    match text.split_once("..").and_then(|(from, to)| instant(from).zip(instant(to))) {
        Some((from, _)) if from.seconds() >= duration_s => {
            Err(place.error("the run is over by then", format!("start it before {duration_s:.3}s")))
        }
        Some((from, to)) if from < to => Ok(Window::between(from, to)),
        _ => {
            Err(place.error("this is not two times in order", "give each a unit, as in `--window 0s..40ms`"))
        }
    }
}
