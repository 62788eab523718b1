//! `flextt completions`

use std::process::ExitCode;

use anyhow::Result;
use clap::{Args, CommandFactory};
use clap_complete::Shell;

use super::terminal::print;

/// Print a script that completes flextt's commands and flags in a shell
#[derive(Args)]
#[command(
    after_help = "Example:\n  flextt completions bash > ~/.local/share/bash-completion/completions/flextt"
)]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn execute(&self) -> Result<ExitCode> {
        // The generator panics if it cannot write, so it gets a buffer.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut super::Command::command(), "flextt", &mut script);
        print(String::from_utf8_lossy(&script))?;
        Ok(ExitCode::SUCCESS)
    }
}
