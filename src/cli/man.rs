//! `flextt man`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, CommandFactory};

use super::terminal::print;
use crate::model::{Place, printable, suggest};
use crate::output::OutputFolder;

/// Print a man page, or write them all to a folder
#[derive(Args)]
#[command(after_help = "Example:\n  flextt man --out ~/.local/share/man/man1")]
pub struct Man {
    /// The command whose page to print [default: flextt's own]
    command: Option<String>,
    /// Write flextt.1, and a page for each command, to this folder
    #[arg(long, value_name = "DIR", conflicts_with = "command")]
    out: Option<PathBuf>,
}

impl Man {
    pub fn execute(&self) -> Result<ExitCode> {
        let mut root = super::Command::command().disable_help_subcommand(true);
        root.build();
        match (&self.out, &self.command) {
            (Some(out), _) => {
                let mut folder = OutputFolder::open(out, "man")?;
                for command in root.get_subcommands().chain([&root]) {
                    let (name, text) = page(command)?;
                    folder.write(&name, text)?;
                }
                folder.replace_all()?;
                print(printable(&format!("The pages are in {}", out.display())))?;
            }
            (None, Some(name)) => {
                let names = Vec::from_iter(root.get_subcommands().map(clap::Command::get_name));
                let unknown = || Place::whole(name).error("no command has this name", suggest(name, &names));
                print(page(root.find_subcommand(name).ok_or_else(unknown)?)?.1)?;
            }
            (None, None) => print(page(&root)?.1)?,
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// A command's page: the name of its file, and its text.
fn page(command: &clap::Command) -> Result<(String, String)> {
    let source = concat!("flextt ", env!("CARGO_PKG_VERSION"));
    let (page, mut text) = (clap_mangen::Man::new(command.clone()).source(source), Vec::new());
    page.render(&mut text)?;
    Ok((page.get_filename(), String::from_utf8(text)?))
}
