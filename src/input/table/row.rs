//! One row of a table, and the numbers in its cells.

use csv::StringRecord;

use super::layout::Layout;
use super::number::{self, Reading};
use super::{Column, Delimiter, headings};
use crate::model::{InputError, Place, Result, quote};

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(super) file: &'a str,
    pub(super) number: usize,
    pub(super) text: &'a str,
    pub(super) cells: &'a StringRecord,
    pub(super) layout: &'a Layout,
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

    pub(super) fn is_blank(&self) -> bool {
        self.text.bytes().all(|byte| b" \t,;|\"".contains(&byte))
    }
}
