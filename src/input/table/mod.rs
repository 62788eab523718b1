//! Delimited text as loggers, instruments and spreadsheets save it.
//!
//! The first lines are kept to work out the layout. After that, rows stream.

mod clock;
mod column;
mod headings;
mod layout;
mod number;
mod row;
mod splitter;
mod timestamp;

use csv::StringRecord;

pub use clock::{Clock, TimeUnit};
pub use column::{Column, Columns};
use layout::Layout;
pub use number::DecimalMark;
pub use row::Row;
pub use splitter::{Delimiter, Splitter};

use super::text::Lines;
use crate::model::{Place, Result, Warning};

/// How many lines, and at most how many bytes, the layout is worked out from.
const HEAD_LINES: usize = 10_000;
const HEAD_BYTES: usize = 1 << 20;

pub const NAME_THE_TIME: &str = "name it with --time-column, or the key `time_column`";

pub struct Table {
    lines: Lines,
    head: Vec<String>,
    head_cells: Vec<StringRecord>,
    layout: Layout,
    pub columns: Columns,
}

impl Table {
    /// `decimal_mark` settles numbers such as `1,234` if the file itself does not.
    pub fn new(mut lines: Lines, decimal_mark: Option<DecimalMark>) -> Result<Self> {
        let head = read_head(&mut lines)?;
        let Some(layout) = Layout::of(&head) else {
            let cause = match head.iter().all(|line| line.trim().is_empty()) {
                true => "the file is empty",
                false => "no row has two numbers in it",
            };
            let fix = "give a time and a value in each row, separated by a comma, a semicolon or a tab";
            return Err(Place::whole(lines.name()).error(cause, fix));
        };
        Ok(Self::laid_out(lines, head, layout, decimal_mark))
    }

    /// A table that is known by its headings and not by its numbers. The header is the first row to
    /// which `score` gives the most. `None` if it gives every row nothing.
    pub fn headed(
        mut lines: Lines,
        decimal_mark: Option<DecimalMark>,
        score: impl Fn(&[Column]) -> usize,
    ) -> Result<Option<Self>> {
        let head = read_head(&mut lines)?;
        Ok(Layout::headed(&head, score).map(|layout| Self::laid_out(lines, head, layout, decimal_mark)))
    }

    fn laid_out(
        lines: Lines,
        head: Vec<String>,
        mut layout: Layout,
        decimal_mark: Option<DecimalMark>,
    ) -> Self {
        layout.decimal_mark = decimal_mark.or(layout.decimal_mark);
        let mut splitter = Splitter::new(layout.delimiter);
        let head_cells = head.iter().map(|line| splitter.split(line).clone()).collect();
        let header = layout.header_line.map(|index| Place::line(lines.name(), index + 1, &head[index]));
        let place = header.unwrap_or_else(|| Place::whole(lines.name()));
        let columns = Columns { all: layout.columns.clone(), place };
        Self { lines, head, head_cells, layout, columns }
    }

    pub fn place(&self) -> Place {
        Place::whole(self.lines.name())
    }

    /// The lines above the data.
    pub fn preamble(&self) -> &[String] {
        &self.head[..self.layout.first_row]
    }

    /// The column that holds the time: the best of those named for it, or else a first that has no name.
    pub fn time_column(&self) -> Option<&Column> {
        let named = self.columns.all.iter().filter(|column| column.names_time());
        let rank = |column: &&Column| {
            let rises = self.rises_in(column);
            (rises > 0, column.names_only_time(), rises, std::cmp::Reverse(column.index))
        };
        named.max_by_key(rank).or(self.columns.all.first().filter(|first| first.name.is_empty()))
    }

    /// The rows that the layout was worked out from.
    pub fn first_rows(&self) -> impl Iterator<Item = Row<'_>> {
        let rows = self.head.iter().zip(&self.head_cells).enumerate().skip(self.layout.first_row);
        rows.map(|(index, (text, cells))| Row {
            cells,
            file: self.lines.name(),
            number: index + 1,
            text,
            layout: &self.layout,
        })
    }

    /// Visits every line below the header that is not blank. Warns if the file was cut short.
    pub fn for_each_row(mut self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<Option<Warning>> {
        let mut visit = |row: Row| if row.is_blank() { Ok(()) } else { visit(row) };
        self.first_rows().try_for_each(&mut visit)?;
        let (file, mut splitter) = (self.lines.name().to_owned(), Splitter::new(self.layout.delimiter));
        while let Some((number, text)) = self.lines.next()? {
            visit(Row { file: &file, number, text, cells: splitter.split(text), layout: &self.layout })?;
        }
        Ok(self.lines.padding_warning())
    }

    /// How often a column's time goes up, less how often it goes down, in the first rows.
    fn rises_in(&self, column: &Column) -> i64 {
        let mut clock = Clock::new(column, None);
        let times: Vec<f64> = self.first_rows().take(500).filter_map(|row| clock.read(&row).ok()?).collect();
        times.windows(2).map(|pair| pair[1].total_cmp(&pair[0]) as i64).sum()
    }
}

fn read_head(lines: &mut Lines) -> Result<Vec<String>> {
    let (mut head, mut bytes) = (Vec::new(), 0);
    while head.len() < HEAD_LINES
        && bytes < HEAD_BYTES
        && let Some((_, line)) = lines.next()?
    {
        bytes += line.len();
        head.push(line.to_owned());
    }
    splitter::join_broken_cells(&mut head);
    Ok(head)
}
