//! The command line: one file a command.

mod analyze;
mod check;
mod completions;
mod decode;
mod figures;
mod generate;
mod import;
mod init;
mod list;
mod man;
mod options;
mod plan;
mod profile;
mod rows;
mod run;
mod schema;
mod size_limit;
mod sweep;
mod terminal;
mod window;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

const DOES_NOT_HOLD: u8 = 1;
const BAD_INPUT: u8 = 2;

/// Choose, size and regression-test a real-time scheduler before you flash it
#[derive(Parser)]
#[command(name = "flextt", version, after_help = "Example:\n  flextt run engine-basic")]
enum Command {
    Run(run::Run),
    Analyze(analyze::Analyze),
    Plan(plan::Plan),
    Generate(generate::Generate),
    Check(check::Check),
    Sweep(sweep::Sweep),
    Merge(sweep::Merge),
    Figures(figures::Figures),
    Profile(profile::Profile),
    Decode(decode::Decode),
    Import(import::Import),
    List(list::List),
    Init(init::Init),
    Schema(schema::Schema),
    Completions(completions::Completions),
    Man(man::Man),
}

pub fn main() -> ExitCode {
    let outcome = match Command::parse() {
        Command::Run(command) => command.execute(),
        Command::Analyze(command) => command.execute(),
        Command::Plan(command) => command.execute(),
        Command::Generate(command) => command.execute(),
        Command::Check(command) => command.execute(),
        Command::Sweep(command) => command.execute(),
        Command::Merge(command) => command.execute(),
        Command::Figures(command) => command.execute(),
        Command::Completions(command) => command.execute(),
        Command::Profile(command) => command.execute(),
        Command::Decode(command) => command.execute(),
        Command::Import(command) => command.execute(),
        Command::List(command) => command.execute(),
        Command::Init(command) => command.execute(),
        Command::Schema(command) => command.execute(),
        Command::Man(command) => command.execute(),
    };
    outcome.unwrap_or_else(|error| {
        // With standard error closed too, the status is all that is left to say it with.
        _ = writeln!(std::io::stderr(), "error: {error:#}");
        ExitCode::from(BAD_INPUT)
    })
}

/// The exit status of a command that has done its work, and found that everything holds or that something does not.
fn exit_status(holds: bool) -> ExitCode {
    if holds { ExitCode::SUCCESS } else { ExitCode::from(DOES_NOT_HOLD) }
}
