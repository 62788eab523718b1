//! Numbers as different countries write them.

use super::TimeUnit;

/// What separates a number's whole part from its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    pub fn name(self) -> &'static str {
        match self {
            Self::Point => "point",
            Self::Comma => "comma",
        }
    }

    fn symbol(self) -> char {
        match self {
            Self::Point => '.',
            Self::Comma => ',',
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Number(f64),
    /// Empty, or a logger's word for a missing value.
    Blank,
    /// Such as `1,234`, with nothing to say which mark is decimal.
    Ambiguous,
    Text,
}

const BLANKS: [&str; 13] = ["", "-", "--", "---", "–", "—", "?", "x", "na", "n/a", "#n/a", "nan", "null"];
const GROUP_SEPARATORS: [char; 7] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’'];

/// Reads a cell. `mark` is the file's decimal mark, which matters only for a cell that reads both ways.
pub fn read(cell: &str, mark: Option<DecimalMark>) -> Reading {
    if mark == Some(DecimalMark::Point)
        && let Some(number) = finite(cell)
    {
        return Reading::Number(number);
    }
    match (DecimalMark::ALL.map(|mark| read_with(cell, mark)), mark) {
        ([Some(point), Some(comma)], None) if point != comma => Reading::Ambiguous,
        ([_, Some(number)], Some(DecimalMark::Comma)) | ([Some(number), _] | [None, Some(number)], _) => {
            Reading::Number(number)
        }
        _ if BLANKS.iter().any(|blank| blank.eq_ignore_ascii_case(cell)) => Reading::Blank,
        _ => Reading::Text,
    }
}

/// The number and the unit of a cell such as `0.25 s`, if it ends in a unit that we know.
pub fn split_unit(cell: &str) -> Option<(&str, &str)> {
    const UNITS: [&str; 8] = ["rpm", "km/h", "kph", "kmh", "mph", "m/s", "%", "v"];
    let number = cell.trim_end_matches(|c: char| c.is_alphabetic() || "/%".contains(c));
    let unit = &cell[number.len()..];
    let lower_case = unit.to_lowercase();
    let is_known = UNITS.contains(&&*lower_case) || unit == "mV" || TimeUnit::named(&lower_case).is_some();
    (is_known && number.trim_end().ends_with(|c: char| c.is_ascii_digit())).then(|| (number.trim_end(), unit))
}

/// The number and the word of a cell such as `2.5 kHz`. Any other cell is given whole.
pub fn split_word(cell: &str) -> (&str, &str) {
    let number = cell.trim_end_matches(char::is_alphabetic);
    match number.trim_end().ends_with(|c: char| c.is_ascii_digit()) {
        true => (number.trim_end(), &cell[number.len()..]),
        false => (cell, ""),
    }
}

/// The decimal mark that a cell must be using, if it reads only one way.
pub fn evident_mark(cell: &str) -> Option<DecimalMark> {
    let cell = split_unit(cell).map_or(cell, |(number, _)| number);
    match DecimalMark::ALL.map(|mark| read_with(cell, mark)) {
        [Some(_), None] => Some(DecimalMark::Point),
        [None, Some(_)] => Some(DecimalMark::Comma),
        _ => None,
    }
}

fn read_with(cell: &str, mark: DecimalMark) -> Option<f64> {
    let (sign, digits) = cell.strip_prefix(['-', '−']).map_or((1.0, cell), |digits| (-1.0, digits));
    let (whole, fraction) = digits.split_once(mark.symbol()).unwrap_or((digits, ""));
    let mut groups = whole.split(GROUP_SEPARATORS);
    let first = groups.next()?;
    let mut separators = whole.matches(GROUP_SEPARATORS);
    let is_grouped = separators.next().is_some_and(|one| separators.all(|other| other == one))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && groups.all(|group| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit()));
    if whole.starts_with('-') || (first != whole && !is_grouped) {
        return None;
    }
    let whole = whole.replace(GROUP_SEPARATORS, "");
    finite(&if fraction.is_empty() { whole } else { format!("{whole}.{fraction}") })
        .map(|number| sign * number)
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};
    use super::*;

    #[test]
    fn a_cell_that_reads_one_way_needs_no_mark() {
        for cell in [
            "1234.5",
            "1234,5",
            "1,234.5",
            "1.234,5",
            "1 234,5",
            "1'234.50",
            "1.2345e3",
            "1,2345E+03",
            "+1234.5",
        ] {
            for mark in [None, Some(Point), Some(Comma)] {
                assert_eq!(read(cell, mark), Reading::Number(1234.5), "{cell}");
            }
        }
        assert_eq!(read("1 327,984", Some(Point)), Reading::Number(1327.984));
        assert_eq!(read("−0,125", None), Reading::Number(-0.125));
    }

    #[test]
    fn a_cell_that_reads_two_ways_follows_the_file() {
        assert_eq!(read("1,234", None), Reading::Ambiguous);
        assert_eq!(read("1,234", Some(Point)), Reading::Number(1234.0));
        assert_eq!(read("1,234", Some(Comma)), Reading::Number(1.234));
        assert_eq!(read("1.234", Some(Comma)), Reading::Number(1234.0));
    }

    #[test]
    fn blanks_and_text_are_not_numbers() {
        assert_eq!(["", "-", "NaN"].map(|cell| read(cell, Some(Point))), [Reading::Blank; 3]);
        assert_eq!(
            ["inf", "1e999", "12x", "1,2,3", "--1"].map(|cell| read(cell, Some(Point))),
            [Reading::Text; 5]
        );
    }
}
