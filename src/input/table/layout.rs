//! Works out a table's delimiter, header and decimal mark from its first lines.

use std::cmp::Reverse;

use super::headings::{Cells, Headings, filled, is_data, is_heading, is_value};
use super::number;
use super::splitter::{Delimiter, Splitter};
use super::{Column, DecimalMark, TimeUnit};

/// How many lines each delimiter is tried on: the last for data, and the first for a header.
const TRIAL_LINES: usize = 200;
/// The most columns that a spreadsheet has.
const MOST_COLUMNS: usize = 1 << 14;

#[derive(Debug)]
pub struct Layout {
    pub delimiter: Delimiter,
    pub decimal_mark: Option<DecimalMark>,
    pub header_line: Option<usize>,
    pub first_row: usize,
    pub columns: Vec<Column>,
}

impl Layout {
    /// `None` if the lines hold no data.
    pub fn of(lines: &[String]) -> Option<Self> {
        let trial: Vec<_> =
            lines.iter().rev().filter(|line| !line.trim().is_empty()).take(TRIAL_LINES).collect();
        let scores = Delimiter::ALL
            .map(Splitter::new)
            .map(|mut splitter| trial.iter().filter(|line| is_data(&splitter.cells(line))).count());
        let best = scores.into_iter().max().unwrap_or(0);
        if best <= 2
            && let Some(layout) = Self::of_one_column(lines)
        {
            return Some(layout);
        }
        let delimiter = Delimiter::ALL[scores.iter().position(|&score| 2 * score > best)?];

        // A title can look like data, but then what follows it does not.
        let rows = || {
            let mut splitter = Splitter::new(delimiter);
            lines
                .iter()
                .map(move |line| splitter.cells(line))
                .enumerate()
                .filter(|(_, cells)| filled(cells) > 0)
        };
        let starts_run = |(row, next): &(Cells, Cells)| is_data(&row.1) && !is_heading(&next.1);
        let (first_data, data) = (rows().zip(rows().skip(1)).find(starts_run).map(|(row, _)| row))
            .or_else(|| rows().find(|(_, row)| is_data(row)))?;

        let above: Vec<_> = rows().take_while(|&(index, _)| index < first_data).collect();
        let Headings { line, last_line, names, units } = Headings::among(&above, &lines[..first_data]);
        let text = |cells: &[String], index: usize| cells.get(index).cloned().unwrap_or_default();
        let width = [&data, &names]
            .map(|cells| cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1));
        let columns = (0..width[0].max(width[1])).map(|index| Column {
            cell_unit: number::split_unit(&text(&data, index)).map_or("", |(_, unit)| unit).to_owned(),
            ..Column::new(index, &text(&names, index), &text(&units, index))
        });

        let cells = rows().skip(above.len()).filter(|(_, row)| is_data(row)).flat_map(|(_, row)| row);
        Some(Self {
            delimiter,
            decimal_mark: decimal_mark(cells, delimiter),
            header_line: line,
            first_row: last_line.map_or(first_data, |line| line + 1),
            columns: columns.collect(),
        })
    }

    /// The layout whose header has the best `score`. `None` if no line scores, whichever the delimiter.
    pub fn headed(lines: &[String], score: impl Fn(&[Column]) -> usize) -> Option<Self> {
        let (delimiter, header_line) = best_header(lines, score)?;
        let mut splitter = Splitter::new(delimiter);
        let names = splitter.cells(&lines[header_line]);
        let rows = lines.iter().map(|line| splitter.cells(line)).enumerate().skip(header_line + 1);
        let mut rows = rows.filter(|(_, cells)| filled(cells) > 0).peekable();
        let (last_line, units) =
            rows.next_if(|(_, cells)| is_units(cells)).unwrap_or((header_line, Vec::new()));
        let column = |(index, name): (usize, &String)| {
            let below = units.get(index).map_or("", String::as_str);
            // A spreadsheet saves a merged heading in the first of its columns.
            let merged = names[..=index].iter().rfind(|name| !name.is_empty()).filter(|_| !below.is_empty());
            Column::new(index, merged.unwrap_or(name), below)
        };
        let numbers = rows.flat_map(|(_, cells)| cells).map(|cell| number::split_word(&cell).0.to_owned());
        Some(Self {
            delimiter,
            decimal_mark: decimal_mark(numbers, delimiter),
            header_line: Some(header_line),
            first_row: last_line + 1,
            columns: names.iter().enumerate().map(column).collect(),
        })
    }

    /// The layout of a single column of samples, with no times, and with at most a name above it.
    fn of_one_column(lines: &[String]) -> Option<Self> {
        const FEWEST_SAMPLES: usize = 8;
        let mut splitter = Splitter::new(Delimiter::COMMA);
        let rows: Vec<_> = lines.iter().map(|line| splitter.cells(line)).collect();
        let is_sample = |cells: &Vec<String>| cells.first().is_some_and(|first| is_value(first));
        let first_row = rows.windows(FEWEST_SAMPLES).position(|run| run.iter().all(is_sample))?;
        let is_name =
            |line: &usize| rows[*line].first().is_some_and(|first| !first.contains([':', '=', ';', '#']));
        let header_line = first_row.checked_sub(1).filter(is_name);
        let column = Column::new(0, header_line.map_or("", |line| &rows[line][0]), "");
        Some(Self {
            delimiter: Delimiter::COMMA,
            decimal_mark: Some(DecimalMark::Point),
            header_line,
            first_row,
            columns: vec![column],
        })
    }
}

/// Spaces cut any heading into words, so they are the delimiter only if no other gives a header.
fn best_header(lines: &[String], score: impl Fn(&[Column]) -> usize) -> Option<(Delimiter, usize)> {
    let mut candidates = Vec::new();
    for delimiter in Delimiter::ALL {
        let mut splitter = Splitter::new(delimiter);
        for (line, text) in lines.iter().enumerate().take(TRIAL_LINES) {
            let names = splitter.split(text).iter().take(MOST_COLUMNS).enumerate();
            let score =
                score(&names.map(|(index, name)| Column::new(index, name.trim(), "")).collect::<Vec<_>>());
            let rank = (delimiter == Delimiter::WHITE_SPACE, Reverse(score), line);
            candidates.extend((score > 0).then_some((rank, delimiter)));
        }
    }
    candidates.into_iter().min_by_key(|&(rank, _)| rank).map(|((.., line), delimiter)| (delimiter, line))
}

/// Whether a row under the names holds their units, as `,ms,[Hz]` and `,,min,max` do.
fn is_units(cells: &[String]) -> bool {
    let is_unit = |word: &String| {
        TimeUnit::named(word).is_some()
            || word.ends_with("hz")
            || ["cycles", "max", "worst"].contains(&word.as_str())
    };
    let has_unit = |cell: &String| matches!(&Column::new(0, cell, "").words[..], [word] if is_unit(word));
    cells.iter().any(has_unit) && !cells.iter().any(|cell| cell.starts_with(|c: char| c.is_ascii_digit()))
}

fn decimal_mark(cells: impl Iterator<Item = String>, delimiter: Delimiter) -> Option<DecimalMark> {
    let votes: Vec<_> = cells.filter_map(|cell| number::evident_mark(&cell)).take(1000).collect();
    let commonest =
        DecimalMark::ALL.into_iter().max_by_key(|&mark| votes.iter().filter(|&&vote| vote == mark).count());
    // Where commas separate cells, they are not decimal marks unless the file shows otherwise.
    commonest.filter(|_| !votes.is_empty()).or((delimiter == Delimiter::COMMA).then_some(DecimalMark::Point))
}
