//! A task table's numbers, with the units that their cells or headings give.

use crate::input::import::Work;
use crate::input::table::{Column, Row, TimeUnit};
use crate::kernel::Span;
use crate::model::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Time(TimeUnit),
    /// So many of them.
    Hertz(f64),
    Cycles,
}

impl Unit {
    fn named(word: &str) -> Option<Self> {
        match word {
            "hz" | "hertz" => Some(Self::Hertz(1.0)),
            "khz" => Some(Self::Hertz(1e3)),
            "cycles" => Some(Self::Cycles),
            _ => TimeUnit::named(word).map(Self::Time),
        }
    }

    /// In a heading, `min` is the least of something, and not minutes.
    pub fn in_heading(word: &str) -> Option<Self> {
        Self::named(word).filter(|_| word != "min")
    }

    pub fn of(column: &Column) -> Option<Self> {
        let is_per_second = column.has_phrase(&["1", "s"]) || column.has_phrase(&["per", "second"]);
        let named = column.words.iter().rev().find_map(|word| Self::in_heading(word));
        if is_per_second { Some(Self::Hertz(1.0)) } else { named }
    }
}

#[derive(Clone, Copy)]
pub enum Quantity {
    Time(Span),
    Rate { hz: f64 },
    Cycles(u64),
}

/// `None` if the cell is empty. Its own unit comes before its column's, and only zero needs none.
pub fn quantity(row: &Row, column: &Column) -> Result<Option<Quantity>> {
    const UNITS: &str = "ns, us, ms, s, Hz, kHz or cycles";
    let Some((number, word)) = row.quantity(column)? else { return Ok(None) };
    let refuse = |cause: &str, fix: String| Err(row.error(column, cause, fix));
    if number < 0.0 {
        return refuse("is negative", "correct the cell".into());
    }
    let unit = if word.is_empty() { Unit::of(column) } else { Unit::named(&word.to_lowercase()) };
    Ok(Some(match unit {
        Some(Unit::Time(unit)) if unit.to_seconds(number) > Span::LONGEST.seconds() => {
            return refuse("is longer than the limit of 7 days", "check its unit".into());
        }
        Some(Unit::Time(unit)) => Quantity::Time(Span::from_seconds(unit.to_seconds(number))),
        // Rounded, since 1.1 kHz would be 1100.0000000000002 Hz.
        Some(Unit::Hertz(hz)) => Quantity::Rate { hz: (number * hz * 1e9).round() / 1e9 },
        Some(Unit::Cycles) => Quantity::Cycles(number.ceil() as u64),
        None if !word.is_empty() => return refuse("is in an unknown unit", format!("use {UNITS}")),
        None if number == 0.0 => Quantity::Time(Span::ZERO),
        None => {
            return refuse("has no unit", format!("add one to the heading, as in `Period (ms)`: {UNITS}"));
        }
    }))
}

pub fn time(row: &Row, column: &Column) -> Result<Option<Span>> {
    match quantity(row, column)? {
        None => Ok(None),
        Some(Quantity::Time(span)) => Ok(Some(span)),
        Some(_) => Err(row.error(column, "is not a time", "give it in ns, us, ms or s")),
    }
}

pub fn work(row: &Row, column: &Column) -> Result<Option<Work>> {
    match quantity(row, column)? {
        None => Ok(None),
        Some(Quantity::Time(span)) => Ok(Some(Work::Time(span))),
        Some(Quantity::Cycles(cycles)) => Ok(Some(Work::Cycles(cycles))),
        Some(Quantity::Rate { .. }) => Err(row.error(column, "is a rate", "give a time, or cycles")),
    }
}
