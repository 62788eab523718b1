//! A column of times: numbers in some unit, times of day, or dates with times.

use super::number::{self, Reading};
use super::timestamp::Timestamp;
use super::{Column, Row};
use crate::model::{Result, quote};

const DAY_S: f64 = 86_400.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TimeUnit {
    Nanoseconds,
    Microseconds,
    Milliseconds,
    Seconds,
    Minutes,
    Hours,
    Days,
}

impl TimeUnit {
    pub const ALL: [Self; 7] = [
        Self::Seconds,
        Self::Milliseconds,
        Self::Microseconds,
        Self::Nanoseconds,
        Self::Minutes,
        Self::Hours,
        Self::Days,
    ];

    pub fn name(self) -> &'static str {
        self.spellings()[0]
    }

    pub fn named(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|unit| unit.spellings().contains(&word))
    }

    pub fn to_seconds(self, count: f64) -> f64 {
        match self {
            Self::Nanoseconds => count / 1e9,
            Self::Microseconds => count / 1e6,
            Self::Milliseconds => count / 1e3,
            Self::Seconds => count,
            Self::Minutes => count * 60.0,
            Self::Hours => count * 3600.0,
            Self::Days => count * DAY_S,
        }
    }

    fn spellings(self) -> &'static [&'static str] {
        match self {
            Self::Nanoseconds => &["ns", "nsec", "nanos", "nanoseconds"],
            Self::Microseconds => &["us", "µs", "μs", "usec", "micros", "microseconds"],
            Self::Milliseconds => &["ms", "msec", "msecs", "millis", "milliseconds"],
            Self::Seconds => &["s", "sec", "secs", "second", "seconds"],
            Self::Minutes => &["min", "mins", "minutes"],
            Self::Hours => &["h", "hr", "hrs", "hours"],
            Self::Days => &["days"],
        }
    }
}

/// Reads a column's times in order, as seconds from an origin of the file's own.
pub struct Clock {
    pub column: Column,
    /// The unit of plain numbers, if the user or the heading gave one. Otherwise it is seconds.
    pub unit: Option<TimeUnit>,
    /// Whether any cell was a time of day, which needs no unit.
    pub is_time_of_day: bool,
    previous: Option<Timestamp>,
    days_passed: i32,
}

impl Clock {
    pub fn new(column: &Column, unit: Option<TimeUnit>) -> Self {
        let cell_unit = column.cell_unit.to_lowercase();
        let unit = unit
            .or_else(|| column.words.iter().rev().chain([&cell_unit]).find_map(|word| TimeUnit::named(word)));
        Self { column: column.clone(), unit, is_time_of_day: false, previous: None, days_passed: 0 }
    }

    pub fn unit_in_words(&self) -> &'static str {
        match self.unit {
            _ if self.is_time_of_day => "time of day",
            Some(unit) => unit.name(),
            None => "s, assumed",
        }
    }

    /// `None` for a row with no time, such as a marker, a comment or a repeated header.
    pub fn read(&mut self, row: &Row) -> Result<Option<f64>> {
        let cell = row.cell(&self.column);
        match number::read(cell, row.layout.decimal_mark) {
            Reading::Number(count) => Ok(Some(self.seconds(count))),
            Reading::Blank | Reading::Ambiguous => row.number(&self.column),
            Reading::Text => {
                match Timestamp::parse(cell).map(|at| self.seconds_at(at)).or_else(|| with_unit(row, cell)) {
                    Some(seconds) => Ok(Some(seconds)),
                    None if !cell.starts_with(char::is_numeric) => Ok(None),
                    None => Err(row.place().error(
                        format!("{} in column {} is not a time", quote(cell), quote(&self.column.label())),
                        "write a number, a time of day such as 14:15:46.020, or a date with one",
                    )),
                }
            }
        }
    }

    pub fn seconds(&self, count: f64) -> f64 {
        self.unit.unwrap_or(TimeUnit::Seconds).to_seconds(count)
    }

    fn seconds_at(&mut self, timestamp: Timestamp) -> f64 {
        self.is_time_of_day = true;
        if let Some(previous) = self.previous.replace(timestamp) {
            let midnight_passed = timestamp.seconds < previous.seconds - DAY_S / 2.0;
            self.days_passed += timestamp.days_since(&previous).unwrap_or(midnight_passed.into());
        }
        f64::from(self.days_passed) * DAY_S + timestamp.seconds
    }
}

/// A cell such as `250 ms`, whose unit may differ from that of the cells around it.
fn with_unit(row: &Row, cell: &str) -> Option<f64> {
    let (number, unit) = number::split_unit(cell)?;
    let Reading::Number(count) = number::read(number, row.layout.decimal_mark) else { return None };
    Some(TimeUnit::named(&unit.to_lowercase())?.to_seconds(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seconds_between(first: &str, second: &str) -> f64 {
        let mut clock = Clock::new(&Column::new(0, "Time", ""), None);
        let [first, second] =
            [first, second].map(|cell| clock.seconds_at(Timestamp::parse(cell).expect(cell)));
        second - first
    }

    #[test]
    fn every_style_of_date_crosses_midnight() {
        for (first, second) in [
            ("23:59:59.5", "00:00:01,0"),
            ("11:59:59.5 PM", "12:00:01 AM"),
            ("28-Feb-2022 23:59:59.5", "01-Mar-2022 00:00:01"),
            ("2022-12-31T23:59:59.5Z", "2023-01-01T00:00:01Z"),
            ("01/02/2024 23:59:59.5", "02/02/2024 00:00:01"),
            ("01/02/2024 23:59:59.5", "01/03/2024 00:00:01"),
            ("Wed Feb 23 23:59:59.5 GMT+01:00 2022", "Thu Feb 24 00:00:01 GMT+01:00 2022"),
            ("2024-03-31 01:59:59.5+01:00", "2024-03-31 03:00:01+02:00"),
            ("1:59.5", "2:01"),
            ("125:59.5", "126:01"),
            ("49:59:59.5", "50:0:1"),
            ("Mi., 23.2.22 23:59:59,5", "Do., 24.2.22 0:00:01"),
            ("February 28, 2022 11:59:59.5 pm", "March 1, 2022 12:00:01 am"),
            ("2024/3/31 1:59:59.5 GMT+1", "2024/3/31 3:00:01 GMT+2"),
            ("2024-11-03 01:59:59.5 -0400", "2024-11-03 01:00:01 -0500"),
            ("14:15:59.500000000000", "14:16:01."),
        ] {
            assert_eq!(seconds_between(first, second), 1.5, "{first}");
        }
    }

    #[test]
    fn a_note_with_a_time_in_it_is_not_a_time() {
        assert_eq!(Timestamp::parse("Log : 20250718 02:15:46"), None);
        assert_eq!(Timestamp::parse("MARK 001 - Going Offline: Sat Dec 20 14:33:55 EST 2014"), None);
    }
}
