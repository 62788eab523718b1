//! Cuts one line into its cells.

use std::io::{Cursor, SeekFrom};

use csv::{Position, Reader, ReaderBuilder, StringRecord};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Delimiter(u8);

impl Delimiter {
    pub const COMMA: Self = Self(b',');
    pub const WHITE_SPACE: Self = Self(b' ');
    /// In order of trust: a comma may be a decimal mark, and a space may be anything.
    pub const ALL: [Self; 5] = [Self(b'\t'), Self(b';'), Self::COMMA, Self(b'|'), Self::WHITE_SPACE];

    pub fn can_be_in_a_number(self) -> bool {
        matches!(self, Self::COMMA | Self::WHITE_SPACE)
    }
}

/// Each line is read alone, so that a stray quote in a preamble cannot swallow the rows after it.
pub struct Splitter {
    delimiter: Delimiter,
    reader: Reader<Cursor<Vec<u8>>>,
    record: StringRecord,
}

impl Splitter {
    pub fn new(delimiter: Delimiter) -> Self {
        let reader =
            ReaderBuilder::new().delimiter(delimiter.0).flexible(true).from_reader(Cursor::default());
        Self { delimiter, reader, record: StringRecord::new() }
    }

    /// The cells, untrimmed.
    pub fn split(&mut self, line: &str) -> &StringRecord {
        self.record.clear();
        if self.delimiter == Delimiter::WHITE_SPACE {
            let title = line.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
            match title.filter(|title| !title.contains('"')) {
                Some(title) => self.record.push_field(title),
                None => self.record.extend(line.split_whitespace()),
            }
            return &self.record;
        }
        let input = self.reader.get_mut().get_mut();
        input.clear();
        if line.contains('"') {
            // CSV allows no space before a quote, but files have them.
            let delimiter = char::from(self.delimiter.0);
            input.extend(line.replace(&format!("{delimiter} \""), &format!("{delimiter}\"")).as_bytes());
        } else {
            input.extend(line.as_bytes());
        }
        (self.reader.seek_raw(SeekFrom::Start(0), Position::new()))
            .and_then(|()| self.reader.read_record(&mut self.record))
            .expect("text in memory can be read");
        &self.record
    }

    pub fn cells(&mut self, line: &str) -> Vec<String> {
        self.split(line).iter().map(|cell| cell.trim().to_owned()).collect()
    }
}

/// Puts a quoted cell that holds line breaks on its first line. The others are left blank, so that
/// every line keeps its number. A quote that is not soon closed at the end of a cell is a stray.
pub fn join_broken_cells(lines: &mut [String]) {
    const MOST_BREAKS: usize = 20;
    let is_odd = |line: &str| line.matches('"').count() % 2 == 1;
    let is_boundary = |next: Option<char>| next.is_none_or(|next| ",;\t|".contains(next));
    for first in 0..lines.len() {
        let opens_cell = |(at, _): (usize, &str)| {
            is_boundary(lines[first][..at].trim_end_matches(' ').chars().last())
                && is_odd(&lines[first][at..])
        };
        if !is_odd(&lines[first]) || !lines[first].match_indices('"').any(opens_cell) {
            continue;
        }
        let mut later = lines.iter().enumerate().skip(first + 1).take(MOST_BREAKS);
        let closes_cell = |line: &str| {
            line.replace("\"\"", "").split_once('"').is_some_and(|(_, rest)| is_boundary(rest.chars().next()))
        };
        if let Some((last, _)) = later.find(|(_, line)| is_odd(line)).filter(|(_, line)| closes_cell(line)) {
            lines[first] = lines[first..=last].iter_mut().map(std::mem::take).collect::<Vec<_>>().join(" ");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_open_quote_ends_with_its_line() {
        let mut splitter = Splitter::new(Delimiter::COMMA);
        assert_eq!(splitter.cells("a, \"b,\"\"c\"\"\" ,\"d"), ["a", "b,\"c\"", "d"]);
        assert_eq!(splitter.cells("1,,2"), ["1", "", "2"]);
    }

    #[test]
    fn a_cell_with_line_breaks_is_joined_and_a_stray_quote_is_not() {
        let joined = |text: &str| {
            let mut lines: Vec<_> = text.lines().map(str::to_owned).collect();
            join_broken_cells(&mut lines);
            lines.join("\n")
        };
        assert_eq!(joined("t,\"a\nb\",\"c\nd\"\n1,2,3"), "t,\"a b\",\"c d\"\n\n\n1,2,3");
        for text in ["15\" wheel\n17\" wheel", "\"open\nt,\"a\n1,2"] {
            assert_eq!(joined(text), text);
        }
    }
}
