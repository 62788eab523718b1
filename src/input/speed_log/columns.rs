//! Picks the column that holds the speed, and its unit, by what the headings say.

use std::ops::RangeInclusive;

use super::Hints;
use crate::input::table::{Column, Columns};
use crate::model::{Result, quote, quote_all};
use crate::plant::crank::Rpm;

const SPEED_WORDS: [&str; 7] = ["speed", "velocity", "v", "n", "vss", "drehzahl", "geschwindigkeit"];
const ENGINE_WORDS: [&str; 7] = ["engine", "eng", "crank", "crankshaft", "motordrehzahl", "drehzahl", "revs"];
const TACHOMETER_WORDS: [&str; 3] = ["tach", "tacho", "tachometer"];
const UNIT_WORDS: [&str; 14] =
    ["rpm", "1", "r", "u", "rev", "min", "mph", "km", "h", "kmh", "kph", "m", "s", "mps"];
/// Words that make a column in RPM something other than the engine's actual speed.
const DECOY_WORDS: [&str; 29] = [
    "target",
    "desired",
    "request",
    "requested",
    "setpoint",
    "limit",
    "limiter",
    "max",
    "maximum",
    "minimum",
    "error",
    "idle",
    "derivative",
    "dot",
    "delta",
    "sec",
    "shaft",
    "driveshaft",
    "wheel",
    "turbo",
    "turbine",
    "fan",
    "pump",
    "cam",
    "input",
    "output",
    "gearbox",
    "transmission",
    "trans",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpeedUnit {
    Rpm,
    /// Engine speed as a percentage, on which zero is idle.
    Normalised,
    Mph,
    Kmh,
    MetresPerSecond,
}

impl SpeedUnit {
    pub const ALL: [Self; 5] = [Self::Rpm, Self::Normalised, Self::Mph, Self::Kmh, Self::MetresPerSecond];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rpm => "rpm",
            Self::Normalised => "percent",
            Self::Mph => "mph",
            Self::Kmh => "km/h",
            Self::MetresPerSecond => "m/s",
        }
    }

    /// One of this unit in km/h, if it is a vehicle's speed.
    pub fn in_kmh(self) -> Option<f64> {
        match self {
            Self::Rpm | Self::Normalised => None,
            Self::Mph => Some(1.609_344),
            Self::Kmh => Some(1.0),
            Self::MetresPerSecond => Some(3.6),
        }
    }

    pub(super) fn plausible(self) -> RangeInclusive<f64> {
        match self {
            Self::Rpm => 0.0..=Rpm::HIGHEST.0,
            // Published schedules stray a little below idle and above the rated speed.
            Self::Normalised => -25.0..=150.0,
            Self::Mph => 0.0..=350.0,
            Self::Kmh => 0.0..=550.0,
            Self::MetresPerSecond => 0.0..=150.0,
        }
    }

    fn stated_in(column: &Column) -> Option<Self> {
        // Many things are percentages, so a `%` in the cells counts only if the heading agrees.
        let in_cells = (column.cell_unit != "%").then(|| Column::new(0, &column.cell_unit, ""));
        in_cells.as_ref().and_then(Self::in_heading).or_else(|| Self::in_heading(column))
    }

    fn in_heading(column: &Column) -> Option<Self> {
        let is_speed =
            column.has_any(&SPEED_WORDS) || column.has_any(&ENGINE_WORDS) || column.has_any(&["rpm"]);
        if is_speed && column.has_any(&["norm", "normalised", "normalized", "percent"]) {
            Some(Self::Normalised)
        } else if column.has_any(&["rpm", "krpm"])
            || ["1", "r", "u", "rev"].iter().any(|per| column.has_phrase(&[per, "min"]))
        {
            Some(Self::Rpm)
        } else if column.has_any(&["mph"]) {
            Some(Self::Mph)
        } else if column.has_any(&["kmh", "kph", "kmph"]) || column.has_phrase(&["km", "h"]) {
            Some(Self::Kmh)
        } else if column.has_any(&["mps"])
            || column.has_phrase(&["m", "s"])
            || column.has_phrase(&["meters", "second"])
        {
            Some(Self::MetresPerSecond)
        } else {
            None
        }
    }
}

/// How likely a heading is to be the speed wanted, the likeliest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Likelihood {
    /// `RPM`, `Engine speed [1/min]`
    EngineSpeed,
    /// `PLX Engine Speed (rpm)`
    MentionsEngine,
    /// `Filtered RPM`, `n_norm`
    InEngineUnits,
    /// `Speed (km/h)`, `Vehicle speed`
    Speed,
    /// `GPS speed (mph)`
    MentionsSpeed,
}

fn likelihood(column: &Column) -> Option<Likelihood> {
    let unit = SpeedUnit::stated_in(column);
    let only = |more: &[&str]| {
        let known = |word: &String| {
            [&SPEED_WORDS[..], &UNIT_WORDS, more].iter().any(|words| words.contains(&word.as_str()))
        };
        column.words.iter().all(known)
    };
    let (of_engine, is_speed) = (column.has_any(&ENGINE_WORDS), column.has_any(&SPEED_WORDS));
    match unit {
        Some(SpeedUnit::Rpm) if column.has_any(&DECOY_WORDS) || column.has_phrase(&["rpm", "s"]) => None,
        Some(SpeedUnit::Rpm) if only(&ENGINE_WORDS) => Some(Likelihood::EngineSpeed),
        Some(SpeedUnit::Rpm) if of_engine => Some(Likelihood::MentionsEngine),
        Some(SpeedUnit::Rpm | SpeedUnit::Normalised) => Some(Likelihood::InEngineUnits),
        None if column.has_any(&TACHOMETER_WORDS) && only(&TACHOMETER_WORDS) => {
            Some(Likelihood::InEngineUnits)
        }
        None if of_engine && is_speed && only(&ENGINE_WORDS) => Some(Likelihood::InEngineUnits),
        Some(_) if only(&["vehicle"]) => Some(Likelihood::Speed),
        None if column.has_any(&["speed", "velocity"]) && only(&["vehicle"]) => Some(Likelihood::Speed),
        Some(_) if is_speed => Some(Likelihood::MentionsSpeed),
        _ => None,
    }
}

/// The column that holds the speed, and how to read it.
pub struct SpeedColumn {
    pub column: Column,
    pub unit: SpeedUnit,
    /// What to multiply the column's numbers by, to have them in `unit`.
    pub scale: f64,
}

impl SpeedColumn {
    pub fn among(columns: &Columns, time: &Column, hints: &Hints) -> Result<Self> {
        let column = match &hints.speed_column {
            Some(name) => columns.find(name)?,
            None => likeliest(columns, time, hints.unit)?,
        };
        let unit = hints.unit.or_else(|| SpeedUnit::stated_in(column)).ok_or_else(|| {
            columns.error(
                format!("column {} states no unit", quote(&column.label())),
                format!(
                    "give --unit, or the key `unit`, as one of {}",
                    quote_all(SpeedUnit::ALL.map(SpeedUnit::name))
                ),
            )
        })?;
        Ok(Self { column: column.clone(), unit, scale: scale(column) })
    }
}

/// The multiplier that a heading states. `RPM/100` and a tachometer's `RPM ×100` both mean hundreds.
fn scale(column: &Column) -> f64 {
    let heading = format!("{} {}", column.name, column.unit).to_lowercase();
    let factor = |(at, mark): (usize, &str)| {
        let (before, after) = (&heading[..at], heading[at + mark.len()..].trim_start());
        let stands_apart = !before.ends_with(char::is_alphanumeric) || before.ends_with("rpm");
        let digits = after.split(|c: char| !c.is_ascii_digit()).next()?;
        digits.parse::<u16>().ok().filter(|&factor| factor > 1 && stands_apart)
    };
    let stated = heading.match_indices(['/', 'x', '×', '*']).find_map(factor);
    stated.map_or(if column.has_any(&["krpm"]) { 1e3 } else { 1.0 }, f64::from)
}

fn likeliest<'a>(columns: &'a Columns, time: &Column, unit: Option<SpeedUnit>) -> Result<&'a Column> {
    let others: Vec<_> = columns.all.iter().filter(|column| column.index != time.index).collect();
    let mut ranked: Vec<_> =
        others.iter().filter_map(|&column| Some((likelihood(column)?, column))).collect();
    if unit.is_some() && ranked.iter().any(|(_, column)| SpeedUnit::stated_in(column) == unit) {
        ranked.retain(|(_, column)| SpeedUnit::stated_in(column) == unit);
    }
    let best = ranked.iter().map(|&(likelihood, _)| likelihood).min();
    ranked.retain(|&(likelihood, _)| Some(likelihood) == best);

    let name_it = "name the column with --speed-column, or the key `speed_column`";
    match (&ranked[..], &others[..]) {
        (&[(_, column)], _) => Ok(column),
        ([], &[column]) if column.name.is_empty() || unit.is_some() => Ok(column),
        ([], _) => {
            Err(columns.lack("an engine or vehicle speed", format!("log the engine's RPM; or {name_it}")))
        }
        (rivals, _) => {
            let names = quote_all(rivals.iter().map(|(_, column)| column.label()));
            Err(columns.error(format!("the speed could be any of {names}"), name_it))
        }
    }
}
