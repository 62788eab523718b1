//! A task table's numbers, with the units that their cells or headings give.

use crate::input::import::ExecutionTime;
use crate::input::rate;
use crate::input::table::{Column, Row, TimeUnit};
use crate::kernel::Span;
use crate::model::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Time(TimeUnit),
    /// A multiple of one hertz.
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
        let heading = heading(column).replace("'s", "").replace("’s", "");
        if heading.replace(' ', "").contains("1/s") || heading.contains("per second") {
            return Some(Self::Hertz(1.0));
        }
        let is_possessive = |word: &&String| {
            *word == "s" && !heading.split(|c: char| !c.is_alphanumeric()).any(|it| it == "s")
        };
        column.words.iter().rev().filter(|word| !is_possessive(word)).find_map(|word| Self::in_heading(word))
    }
}

/// A column's name and any unit below it, in lower case.
fn heading(column: &Column) -> String {
    format!("{} ({})", column.name, column.unit).to_lowercase()
}

/// Whether it counts some multiple of its unit, as `Period (x10 ms)` and `WCET (k cycles)` do.
fn is_scaled(column: &Column) -> bool {
    let is_scale = |word: &str| {
        word.trim_start_matches(['x', '×', '*']).parse::<f64>().is_ok()
            || ["k", "kilo", "m", "mega"].contains(&word)
    };
    heading(column).split(['(', ')', '[', ']', '/']).any(|part| {
        let words: Vec<_> = part.split_whitespace().collect();
        words.windows(2).any(|pair| is_scale(pair[0]) && Unit::in_heading(pair[1]).is_some())
    })
}

/// The clock rate in a heading such as `WCET (cycles @ 168 MHz)`.
pub fn clock_hz(column: &Column) -> Option<f64> {
    let heading = heading(column);
    let (_, after) = heading.split_once('@').or(heading.split_once(" at "))?;
    rate::parse_hz(after.split([')', ']', '(', '[', ',']).next()?)
}

#[derive(Clone, Copy)]
pub enum Quantity {
    Time(Span),
    Rate { hz: f64 },
    Cycles(u64),
}

/// A cell's value, or `None` if it is empty. A unit in the cell overrides the column's, and only zero needs no unit.
pub fn quantity(row: &Row, column: &Column) -> Result<Option<Quantity>> {
    const UNITS: &str = "ns, us, ms, s, Hz, kHz or cycles";
    let Some((number, word)) = row.quantity(column)? else { return Ok(None) };
    let refuse = |cause: &str, fix: String| Err(row.error(column, cause, fix));
    if number < 0.0 {
        return refuse("is negative", "correct the cell".into());
    }
    if word.is_empty() && is_scaled(column) {
        return refuse(
            "counts a multiple of its heading's unit",
            format!("convert the column to plain {UNITS}"),
        );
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

pub fn execution_time(row: &Row, column: &Column) -> Result<Option<ExecutionTime>> {
    match quantity(row, column)? {
        None => Ok(None),
        Some(Quantity::Time(span)) => Ok(Some(ExecutionTime::Time(span))),
        Some(Quantity::Cycles(cycles)) => Ok(Some(ExecutionTime::Cycles(cycles))),
        Some(Quantity::Rate { .. }) => Err(row.error(column, "is a rate", "give a time, or cycles")),
    }
}
