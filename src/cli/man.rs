//! `flextt man`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_mangen::roff::{Roff, roman};

use super::terminal::print;
use crate::model::{Place, printable, suggest};
use crate::output::OutputFolder;

const EXIT_STATUS: &str = "0 if the command did its work; 1 if it found that what must hold does not; 2 for bad usage or \
    input, or output that cannot be written.";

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
    let page = clap_mangen::Man::new(command.clone()).source(concat!("flextt ", env!("CARGO_PKG_VERSION")));
    let mut text = Vec::new();
    page.render_title(&mut text)?;
    page.render_name_section(&mut text)?;
    // The generator's own synopsis leaves out the flags' values.
    let usage = command.clone().render_usage().to_string();
    section("SYNOPSIS", usage.trim_start_matches("Usage: ")).to_writer(&mut text)?;
    page.render_options_section(&mut text)?;
    if command.has_subcommands() {
        page.render_subcommands_section(&mut text)?;
    }
    let example = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    section("EXAMPLE", example.trim_start_matches("Example:").trim()).to_writer(&mut text)?;
    section("EXIT STATUS", EXIT_STATUS).to_writer(&mut text)?;
    if !command.has_subcommands() {
        section("SEE ALSO", "flextt(1)").to_writer(&mut text)?;
    }
    // Not every roff reads UTF-8.
    let escape = |letter: char| {
        if letter.is_ascii() { letter.into() } else { format!(r"\[u{:04X}]", u32::from(letter)) }
    };
    Ok((page.get_filename(), String::from_utf8(text)?.chars().map(escape).collect()))
}

fn section(heading: &str, lines: &str) -> Roff {
    let mut section = Roff::new();
    section.control("SH", [heading]);
    for line in lines.lines() {
        section.control("PP", []).text([roman(line.trim())]);
    }
    section
}
