//! The command line: one file a command.

mod init;
mod list;
mod options;
mod profile;
mod run;
mod terminal;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

const BAD_INPUT: u8 = 2;

/// Choose, size and regression-test a real-time scheduler before you flash it
#[derive(Parser)]
#[command(name = "flextt", version, after_help = "Example:\n  flextt run engine-basic")]
enum Command {
    Run(run::Run),
    Profile(profile::Profile),
    List(list::List),
    Init(init::Init),
}

pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(command) => command.execute(),
        Command::Profile(command) => command.execute(),
        Command::List(command) => command.execute(),
        Command::Init(command) => command.execute(),
    };
    outcome.unwrap_or_else(|error| {
        // With standard error closed too, the status is all that is left to say it with.
        _ = writeln!(std::io::stderr(), "error: {error:#}");
        ExitCode::from(BAD_INPUT)
    })
}
