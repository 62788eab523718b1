//! Standard output, and progress on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

/// Prints `text` as whole lines. A reader that has gone away, as `head` does, is no error.
pub fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{}", text.to_string().trim_end_matches('\n')) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        outcome => outcome.context("cannot write to standard output"),
    }
}

pub fn warn(text: impl Display) {
    _ = writeln!(io::stderr(), "warning: {text}");
}

/// A bar that shows only on a terminal, and clears itself when it is dropped.
pub fn progress_bar(length: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg:14} {wide_bar} {percent:>3}%, {eta} left");
    ProgressBar::new(length)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

/// A progress bar for work that goes in stages of unknown length. Call it with each stage's name and its share
/// done.
pub fn stages() -> impl Fn(&str, f64) {
    const PARTS: u64 = 1000;
    let style = ProgressStyle::with_template("{spinner} {msg:28} {wide_bar} {elapsed}");
    let bar = progress_bar(PARTS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(100));
    }
    move |stage, share| {
        bar.set_message(stage.to_owned());
        bar.set_position((share * PARTS as f64) as u64);
    }
}
