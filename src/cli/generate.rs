//! `flextt generate`

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::{Changes, one_of, path_word};
use super::terminal::{print, warn};
use crate::generate::{Chip, Firmware, PROPOSAL, Project, Written};
use crate::input::scenario::ScenarioFile;
use crate::model::{printable, some_names};
use crate::report::firmware::{Crate, commands};

/// Write a time-triggered schedule as a crate for a Cortex-M, and as a C header and CSV
#[derive(Args)]
#[command(after_help = "Example:\n  flextt generate planned.toml --chip stm32f103 --out firmware")]
pub struct Generate {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// The last three are QEMU's [default: the folder's; or stm32f103 at 72 MHz, and else cortex-m3]
    #[arg(long, value_name = "NAME", value_parser = one_of(Chip::ALL, |chip| chip.name))]
    chip: Option<&'static Chip>,
    /// The crate's folder; no file that you have edited is replaced
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

impl Generate {
    pub fn execute(&self) -> Result<ExitCode> {
        let scenario =
            ScenarioFile::open(&self.scenario)?.resolve_what_can_run(&self.changes.overrides()?)?;
        let set = &scenario.task_study("generate")?.set;
        let chip = self.chip.or(Project::chip_of(&self.out)?).unwrap_or(Chip::default_for(set.clock));
        let firmware = Firmware::new(&scenario, chip)?;
        let mut project = Project::open(&self.out)?;
        let recoveries = set.specs().filter_map(|spec| Some(&spec.recovery.as_ref()?.name));
        let names = BTreeSet::from_iter(set.names.iter().chain(recoveries));
        let [tasks, phases] =
            &project.identify(names.into_iter(), set.phases.iter().map(|phase| &phase.name));
        let files = Crate { firmware: &firmware, tasks, phases }.files()?;
        let Written { outdated, unused } = project.write(chip, &files)?;

        firmware.warnings.iter().for_each(|warning| warn(printable(warning)));
        for (paths, predicate) in [
            (
                outdated,
                format!(
                    "must change. Carry over what is new from the `{PROPOSAL}` file beside each, and then delete that"
                ),
            ),
            (unused, "are no longer used".into()),
        ] {
            if let Some(names) = some_names(paths.iter().map(String::as_str)) {
                warn(printable(&format!(
                    "{names}: edited files were left as they are, though they {predicate}."
                )));
            }
        }
        let out = printable(&self.out.to_string_lossy());
        let proved = if firmware.doubt.is_none() { "proved" } else { "not proved" };
        let mut lines = vec![format!(
            "Wrote {out}: {}, {proved}, for {} at {}.",
            firmware.scheduler.name(),
            chip.name,
            firmware.clock
        )];
        lines.extend(firmware.left_to_the_user());
        lines.push(format!(
            "Fill in the functions in src/tasks, and then: cd {} && {}",
            path_word(&out),
            commands(chip).join(" && ")
        ));
        print(lines.join("\n"))?;
        Ok(ExitCode::SUCCESS)
    }
}
