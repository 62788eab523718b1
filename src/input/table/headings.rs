//! Tells a table's headings from its data, and from the remarks above them.

use super::number::{self, Reading};
use super::timestamp::Timestamp;
use super::{Column, DecimalMark};

/// sigrok names its channels in a comment, and heads each of their columns `logic`.
const SIGROK_CHANNELS: &str = "; Channels (";
/// Rigol's row of units starts with this, and also holds the start time and the step.
const RIGOL_UNITS: &str = "Sequence";

/// A line's index, and its cells.
pub type Cells = (usize, Vec<String>);

#[derive(Default)]
pub struct Headings {
    pub line: Option<usize>,
    pub last_line: Option<usize>,
    pub names: Vec<String>,
    pub units: Vec<String>,
}

impl Headings {
    /// Finds the headings in `lines`, which are those above the data. `rows` are the cells of the ones that are not
    /// blank.
    pub fn among(rows: &[Cells], lines: &[String]) -> Self {
        let channels =
            lines.iter().filter_map(|line| line.split_once(" : ").filter(|(key, _)| *key == "Channel"));
        let channels: Vec<_> = channels.map(|(_, name)| name.trim().to_owned()).collect();
        if !channels.is_empty() {
            // Some ECU logs declare each column after the time on a line of its own.
            return Self { names: [vec!["Time".to_owned()], channels].concat(), ..Self::default() };
        }
        let mut headings = rows
            .iter()
            .rev()
            .map(|(line, cells)| (*line, split_run_on(cells)))
            .filter(|(_, cells)| is_heading(cells))
            .peekable();
        let says_time = |cells: &[String]| cells.iter().any(|cell| cell.to_lowercase().contains("time"));
        let Some((mut last_line, mut last)) = headings.next() else { return Self::default() };
        // A row of data with a corrupt cell has a word in it, but that does not make it a heading.
        while let Some(above) = headings.next_if(|_| is_spoilt_data(&last)) {
            (last_line, last) = above;
        }
        // One word is a unit if it is right below the names, and otherwise a remark on an empty row.
        while let Some(above) =
            headings.next_if(|(_, above)| filled(&last) == 1 && !says_time(above) && last[0].is_empty())
        {
            (last_line, last) = above;
        }
        if let Some((_, list)) =
            lines.iter().find_map(|line| line.strip_prefix(SIGROK_CHANNELS)?.split_once(": "))
        {
            let channels: Vec<_> = list.split(", ").map(|name| name.trim().to_owned()).collect();
            let names = [&last[..last.len().saturating_sub(channels.len())], &channels].concat();
            return Self { line: Some(last_line), last_line: Some(last_line), names, units: Vec::new() };
        }
        let is_units = |cells: &[String]| {
            !says_time(cells)
                && (cells[0].is_empty() || names_time(cells) || !cells.iter().any(|cell| cell.len() > 12))
        };
        // Such as `Start time,5`.
        let is_setting = |cells: &[String]| {
            filled(cells) == 2 && is_value(&cells[1]) && !Column::new(0, &cells[0], "").names_only_time()
        };
        match headings.next().filter(|(_, above)| !is_setting(above)) {
            Some((line, names))
                if last[0] == RIGOL_UNITS || names_time(&names) && is_units(&last) && last[0] != "t" =>
            {
                Self { line: Some(line), last_line: Some(last_line), names, units: last }
            }
            _ => Self { line: Some(last_line), last_line: Some(last_line), names: last, units: Vec::new() },
        }
    }
}

/// Splits `Test Time, secs Target Speed, mph`, which the EPA's schedules hold in a single cell.
fn split_run_on(cells: &[String]) -> Vec<String> {
    let pieces: Vec<_> = cells[0].split(", ").collect();
    match pieces[..] {
        [first, middle, last_unit] if filled(cells) == 1 => match middle.split_once(' ') {
            Some((first_unit, second)) => {
                vec![format!("{first}, {first_unit}"), format!("{second}, {last_unit}")]
            }
            None => cells.to_vec(),
        },
        _ => cells.to_vec(),
    }
}

pub fn is_value(cell: &str) -> bool {
    let cell = number::split_unit(cell).map_or(cell, |(number, _)| number);
    matches!(number::read(cell, Some(DecimalMark::Point)), Reading::Number(_))
        || Timestamp::parse(cell).is_some()
}

pub fn filled(cells: &[String]) -> usize {
    cells.iter().filter(|cell| !cell.is_empty()).count()
}

fn names_time(cells: &[String]) -> bool {
    cells.iter().any(|cell| Column::new(0, cell, "").names_time())
}

pub fn is_data(cells: &[String]) -> bool {
    // A logic analyser may head its columns `Time,0,1`.
    !cells.first().is_some_and(|first| first.starts_with(SIGROK_CHANNELS) || first == RIGOL_UNITS)
        && cells.iter().filter(|cell| is_value(cell)).nth(1).is_some()
        && (is_value(&cells[0]) || !names_time(&cells[..1]))
}

pub fn is_heading(cells: &[String]) -> bool {
    let is_text =
        |cell: &&String| number::read(cell, Some(DecimalMark::Point)) == Reading::Text && !is_value(cell);
    let words = cells.iter().filter(is_text).count();
    let is_note = cells[0].starts_with('#') && !names_time(cells);
    !is_data(cells)
        && !is_note
        && cells.len() > 1
        && (words > 1 || (words == 1 && (cells[0].is_empty() || filled(cells) > 1) && !is_value(&cells[0])))
}

fn is_spoilt_data(cells: &[String]) -> bool {
    let mut others = cells[1..].iter().filter(|cell| !cell.is_empty());
    let has_spoilt_time = cells[0].contains(char::is_numeric) && others.all(|cell| is_value(cell));
    (has_spoilt_time || is_value(&cells[0])) && !names_time(cells)
}
