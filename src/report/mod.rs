//! From results to bytes. Nothing here runs a simulation.

mod acceptance;
mod analysis;
pub mod capture;
mod chains;
pub mod chart;
pub mod check;
mod csv;
pub mod engine;
pub mod firmware;
pub mod motor;
pub mod outputs;
mod page;
pub mod plan;
pub mod profile;
pub mod scenario;
pub mod schema;
pub mod sweep;
mod table;
mod tasks;
pub mod trace;
pub mod witness;

pub use csv::CsvWriter;
pub use page::Page;
pub use table::TextTable;

use crate::model::Warning;
use crate::probe::Pulse;
use crate::summary::Assess;
use chart::Chart;

/// How a kind of study is shown.
pub trait Report: Assess {
    /// The file of rows in each run's folder.
    const ROWS_FILE: &'static str;
    const COLUMNS: &'static [&'static str];
    /// What is kept of a run's rows to plot them. Its size is bounded.
    type Sketch: Default + Send;

    fn write_row(&self, row: &Self::Row, csv: &mut CsvWriter);
    fn sketch(&self, row: &Self::Row, sketch: &mut Self::Sketch);
    /// Writes a row of [`outputs::FILE`], and sketches it.
    fn take_pulse(&self, _pulse: &Pulse, _csv: &mut CsvWriter, _sketch: &mut Self::Sketch) {}
    fn charts(&self, runs: &[Self::Run], sketches: &[Self::Sketch]) -> Vec<Chart>;
    /// The runs side by side.
    fn tables(&self, runs: &[Self::Run]) -> Vec<TextTable>;
    /// What a reader should take from the tables, a sentence at a time.
    fn findings(&self, runs: &[Self::Run], warnings: &[Warning]) -> Vec<String>;
}

pub fn warning_line(warning: &Warning) -> String {
    format!("warning: {warning}")
}

pub fn warning_lines(warnings: &[Warning]) -> String {
    warnings.iter().map(warning_line).collect::<Vec<_>>().join("\n")
}

/// JSON as we write it everywhere: indented, and ending in a newline.
pub fn json(value: &impl serde::Serialize) -> serde_json::Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// `text` as one word of a POSIX shell command.
pub fn shell_word(text: &str) -> String {
    match !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-+=.,:/".contains(c)) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', "'\\''")),
    }
}
