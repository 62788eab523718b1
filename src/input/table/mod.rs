//! Delimited text as loggers, instruments and spreadsheets save it.
//!
//! The first lines are kept to work out the layout. After that, rows stream.

mod clock;
mod column;
mod headings;
mod layout;
mod number;
mod splitter;
mod timestamp;

use csv::StringRecord;

pub use clock::{Clock, TimeUnit};
pub use column::{Column, Columns};
use layout::Layout;
pub use number::DecimalMark;
use number::Reading;
pub use splitter::{Delimiter, Splitter};

use super::text::Lines;
use crate::model::{InputError, Place, Result, Warning, quote};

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

#[derive(Clone, Copy)]
pub struct Row<'a> {
    file: &'a str,
    number: usize,
    text: &'a str,
    cells: &'a StringRecord,
    layout: &'a Layout,
}

impl<'a> Row<'a> {
    pub fn place(&self) -> Place {
        Place::line(self.file, self.number, self.text)
    }

    /// A cell's text, which is empty past the end of the row.
    pub fn cell(&self, column: &Column) -> &'a str {
        self.cell_at(column.index)
    }

    pub fn first_filled_cell(&self) -> &'a str {
        self.cells.iter().map(str::trim).find(|cell| !cell.is_empty()).unwrap_or_default()
    }

    fn cell_at(&self, index: usize) -> &'a str {
        self.cells.get(index).unwrap_or_default().trim()
    }

    /// A cell's number, or `None` if the cell is empty or says that it has no value.
    pub fn number(&self, column: &Column) -> Result<Option<f64>> {
        let cell = self.cell(column);
        let reading = match number::read(cell, self.layout.decimal_mark) {
            Reading::Text => self.read_with_unit(cell, column).unwrap_or(Reading::Text),
            reading => reading,
        };
        self.accept(reading, column)
    }

    /// A cell's number, and the word after it, which the caller must know as a unit or refuse.
    pub fn quantity(&self, column: &Column) -> Result<Option<(f64, &'a str)>> {
        let (digits, unit) = number::split_word(self.cell(column));
        let number = self.accept(number::read(digits, self.layout.decimal_mark), column)?;
        Ok(number.map(|number| (number, unit)))
    }

    /// An error whose `cause` follows the cell's text and column: "is too long", say.
    pub fn error(&self, column: &Column, cause: &str, fix: impl Into<String>) -> InputError {
        let (cell, label) = (quote(self.cell(column)), quote(&column.label()));
        self.place().error(format!("{cell} in column {label} {cause}"), fix)
    }

    fn accept(&self, reading: Reading, column: &Column) -> Result<Option<f64>> {
        match reading {
            Reading::Number(number) => Ok(Some(number)),
            Reading::Blank => Ok(None),
            Reading::Text => {
                Err(self.error(column, "is not a number", "correct the cell, or leave it empty"))
            }
            Reading::Ambiguous => Err(self.error(
                column,
                "could hold a decimal mark or a thousands separator",
                "say which mark is decimal, with --decimal point or --decimal comma, or in a scenario the key `decimal`",
            )),
        }
    }

    /// Volts may take a prefix. Any other unit must be the one that the column began with.
    #[cold]
    fn read_with_unit(&self, cell: &str, column: &Column) -> Option<Reading> {
        let (number, unit) = number::split_unit(cell)?;
        let is_own = unit.eq_ignore_ascii_case(&column.cell_unit) || column.has_any(&[&unit.to_lowercase()]);
        match (number::read(number, self.layout.decimal_mark), unit) {
            (Reading::Number(millivolts), "mV") => Some(Reading::Number(millivolts / 1e3)),
            (reading, _) => (is_own || unit == "V").then_some(reading),
        }
    }

    /// Refuses a row in which an unquoted `1,100` has become two cells, up to and including `column`.
    pub fn check_unsplit(&self, column: &Column) -> Result<()> {
        let Layout { columns, delimiter, .. } = self.layout;
        let headed =
            columns.iter().rposition(|column| !column.name.is_empty()).map_or(usize::MAX, |last| last + 1);
        let cell = |index: usize| self.cell_at(index);
        let is_thousands = |index: usize| {
            let digits = |text: &str| text.bytes().take_while(u8::is_ascii_digit).count();
            let (before, after) = (cell(index), cell(index + 1));
            (1..=3).contains(&before.len()) && digits(before) == before.len() && digits(after) == 3
        };
        if *delimiter == Delimiter::COMMA && !cell(headed).is_empty() && (0..=column.index).any(is_thousands)
        {
            return Err(self.place().error(
                "this row has more cells than there are headings",
                "remove the thousands separators, or put such numbers in quotes",
            ));
        }
        Ok(())
    }

    /// Refuses a row that has a number beyond the last heading, as when an unquoted `0,5` has become two cells.
    pub fn check_within_headings(&self) -> Result<()> {
        let mut beyond = self.cells.iter().skip(self.layout.columns.len());
        if self.layout.delimiter.can_be_in_a_number() && beyond.any(|cell| headings::is_value(cell.trim())) {
            return Err(self.place().error(
                "this row has more numbers than there are headings",
                "put in quotes any cell that holds the delimiter, or give every column a heading",
            ));
        }
        Ok(())
    }

    /// Whether it starts with words, where a row of data has a number or none.
    pub fn is_remark(&self) -> bool {
        !headings::is_value(self.cell_at(0)) && number::read(self.cell_at(0), None) == Reading::Text
    }

    fn is_blank(&self) -> bool {
        self.text.bytes().all(|byte| b" \t,;|\"".contains(&byte))
    }
}
