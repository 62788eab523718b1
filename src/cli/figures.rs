//! `flextt figures`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::{Changes, output_folder};
use super::terminal::{print, progress_bar};
use crate::model::printable;
use crate::output::OutputFolder;
use crate::report::chart::PrintWidth;
use crate::report::{self, Page};
use crate::thesis::Lab;
use crate::thesis::claims::{self, Scorecard};
use crate::thesis::figures::{self, EXHIBITS, Exhibit, NOT_MADE, Printing};

const SCORECARD: &str = "scorecard";
const INTRODUCTION: &str = "The figures and tables that hold data in M. A. Hanif, Design and evaluation of flexible time-triggered task \
    schedulers for dynamic control applications, PhD thesis, University of Leicester, 2012, made afresh by simulation. Under each is \
    the command that makes its data; `flextt init NAME` copies a scenario for you to change.";

/// Regenerate the thesis's figures and tables, and score its claims; exit 1 if one that is expected to hold does not
#[derive(Args)]
#[command(
    after_help = "Example:\n  flextt figures\n  flextt figures 7-16 table-9-3\n  flextt figures 7-13 7-14 --width 120 --no-title"
)]
pub struct Figures {
    /// Make only these: a figure such as `7-16`, a table such as `table-7-4`, or `scorecard`
    #[arg(value_name = "ID")]
    ids: Vec<String>,
    #[command(flatten)]
    changes: Changes,
    /// Where to write [default: results/runs/figures]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The width of each PDF in millimetres. Its text is 8 pt at any width
    #[arg(long, value_name = "MM", default_value = "80")]
    width: PrintWidth,
    /// Leave each figure's title out, for a caption of your own
    #[arg(long)]
    no_title: bool,
}

impl Figures {
    pub fn execute(&self) -> Result<ExitCode> {
        let is_whole = self.ids.is_empty();
        let exhibits: Vec<&Exhibit> = match is_whole {
            true => EXHIBITS.iter().flat_map(|chapter| *chapter).collect(),
            false => self
                .ids
                .iter()
                .filter(|id| *id != SCORECARD)
                .map(|id| figures::find(id))
                .collect::<Result<_, _>>()?,
        };
        // Some exhibits run no scenario, and a malformed setting must not pass.
        self.changes.overrides()?;
        let (lab, out) = (Lab::new(self.changes.settings()), output_folder(self.out.as_deref(), "figures"));
        let (mut folder, mut page) =
            (OutputFolder::open(&out, "figures")?, Page::new("The thesis, regenerated"));
        page.paragraph(INTRODUCTION).paragraph(claims::SUBSTITUTED).paragraph(NOT_MADE);

        let (printing, mut notes) = (Printing { width: self.width, has_titles: !self.no_title }, Vec::new());
        for exhibit in progress_bar(exhibits.len() as u64).wrap_iter(exhibits.iter()) {
            notes.extend(exhibit.make(&lab, &printing, &mut folder, &mut page)?);
        }
        notes.iter().try_for_each(|note| print(printable(note)))?;
        let scorecard = (is_whole || self.ids.iter().any(|id| id == SCORECARD))
            .then(|| Scorecard::new(&lab))
            .transpose()?;
        if let Some(scorecard) = &scorecard {
            let tally = match lab.settings() {
                [] => scorecard.tally(),
                settings => {
                    format!("{} That is with {}.", scorecard.tally(), printable(&settings.join(", ")))
                }
            };
            folder.write("scorecard.json", report::json(scorecard)?)?;
            page.heading("Scorecard")
                .paragraph(&tally)
                .paragraph(claims::BASIS)
                .paragraph(claims::RULES)
                .table(&scorecard.table());
            print(scorecard.failures().chain([tally]).collect::<Vec<_>>().join("\n"))?;
        }
        if is_whole {
            folder.write("index.html", page.html())?;
            folder.replace_all()?;
            print(format!("{NOT_MADE}\nOpen {}", printable(&out.join("index.html").to_string_lossy())))?;
        } else {
            folder.replace_these()?;
            print(printable(&format!("The files are in {}", out.display())))?;
        }
        Ok(super::exit_status(scorecard.is_none_or(|scorecard| scorecard.failures().next().is_none())))
    }
}
