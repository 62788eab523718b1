//! When each row of a capture was sampled: by a column of times, or by a start and a rate.

use super::Hints;
use crate::input::rate::SampleRate;
use crate::input::table::{Clock, Column, NAME_THE_TIME, Row, Table, TimeUnit};
use crate::model::{Result, quote};

/// Names under which a file states its rate, step or start, in lower case and with only letters and digits.
const RATE_KEYS: [&str; 7] =
    ["samplerate", "samplingrate", "samplefrequency", "samplingfrequency", "scanrate", "rate", "fs"];
const STEP_KEYS: [&str; 10] = [
    "sampleinterval",
    "samplinginterval",
    "sampleperiod",
    "samplingperiod",
    "increment",
    "xincrement",
    "timestep",
    "step",
    "deltax",
    "dt",
];
const START_KEYS: [&str; 6] = ["start", "starttime", "xorigin", "xzero", "x0", "t0"];
const COUNTER_WORDS: [&str; 8] = ["x", "index", "sample", "samples", "samplenum", "sequence", "point", "n"];
/// An engine controller's 32-bit count of microseconds starts again after this long.
const WRAP_S: f64 = 4_294.967_296;

pub enum Timebase {
    Stamps {
        clock: Clock,
        wraps_s: f64,
        latest_s: f64,
    },
    /// A row's sample number is its `counter` cell divided by `per_sample`. With no counter, each row is the next
    /// sample.
    Samples {
        counter: Option<Column>,
        per_sample: f64,
        rows: u64,
        start_s: f64,
        rate: SampleRate,
    },
}

impl Timebase {
    pub fn of_column(column: &Column, unit: Option<TimeUnit>) -> Self {
        Self::Stamps { clock: Clock::new(column, unit), wraps_s: 0.0, latest_s: f64::NEG_INFINITY }
    }

    pub fn of(table: &Table, hints: &Hints) -> Result<Self> {
        let rate = hints.sample_rate.or_else(|| stated_rate(table));
        let start_s = stated(table, &START_KEYS, seconds).unwrap_or(0.0);
        let samples = |counter: Option<&Column>, per_sample, rate| Self::Samples {
            counter: counter.cloned(),
            per_sample,
            rows: 0,
            start_s,
            rate,
        };
        let named = hints.time_column.as_ref().map(|name| table.columns.find(name)).transpose()?;
        let time =
            named.or_else(|| table.time_column().filter(|time| can_be_time(table, time, rate.is_some())));
        let counts = |column: &&Column| {
            let is_named_so = column.words.iter().all(|word| COUNTER_WORDS.contains(&word.as_str()));
            is_named_so && always_rises(table, column) && is_in_steps_of(table, column, 1.0)
        };
        let (Some(time), Some(rate)) = (time, rate) else {
            let fix = || format!("{NAME_THE_TIME}; or give --sample-rate, or `sample_rate`");
            let by_stamps = time.map(|time| Self::of_column(time, hints.time_unit));
            let by_rate = rate.map(|rate| samples(table.columns.all.first().filter(counts), 1.0, rate));
            return by_stamps.or(by_rate).ok_or_else(|| table.columns.lack("the time", fix()));
        };
        let is_given = hints.sample_rate.is_some();
        if let Some(step) = truncated_period(table, &Clock::new(time, hints.time_unit), rate) {
            Ok(samples(Some(time), step, rate))
        } else if (is_given && named.is_some()) || (counts(&time) && hints.time_unit.is_none()) {
            Ok(samples(Some(time), 1.0, rate))
        } else if is_given {
            Err(table.columns.error(
                format!("a sample rate is given, but {} holds the time", quote(&time.label())),
                format!("leave the rate out; or, if that column counts samples, {NAME_THE_TIME}"),
            ))
        } else {
            Ok(Self::of_column(time, hints.time_unit))
        }
    }

    pub fn column(&self) -> Option<&Column> {
        match self {
            Self::Stamps { clock, .. } => Some(&clock.column),
            Self::Samples { counter, .. } => counter.as_ref(),
        }
    }

    pub fn in_words(&self) -> String {
        match self {
            Self::Stamps { clock, .. } => {
                format!("{} in {}", quote(&clock.column.label()), clock.unit_in_words())
            }
            Self::Samples { rate, .. } => format!("{} samples a second", rate.hz as f32),
        }
    }

    /// `None` for a row that has no time, such as a marker or a remark.
    #[inline]
    pub fn read(&mut self, row: &Row) -> Result<Option<f64>> {
        match self {
            Self::Stamps { clock, wraps_s, latest_s } => Ok(clock.read(row)?.map(|time_s| {
                let fall_s = *latest_s - time_s;
                *latest_s = time_s;
                if (WRAP_S - 10.0..=WRAP_S).contains(&fall_s) {
                    *wraps_s += WRAP_S;
                }
                time_s + *wraps_s
            })),
            Self::Samples { counter, per_sample, rows, start_s, rate } => {
                if row.is_remark() {
                    return Ok(None);
                }
                *rows += 1;
                let count =
                    counter.as_ref().map_or(Ok(Some((*rows - 1) as f64)), |counter| row.number(counter))?;
                Ok(count.map(|count| *start_s + count / *per_sample / rate.hz))
            }
        }
    }
}

fn first_numbers(table: &Table, column: &Column) -> Vec<f64> {
    table.first_rows().take(500).filter_map(|row| row.number(column).ok()?).collect()
}

fn always_rises(table: &Table, column: &Column) -> bool {
    first_numbers(table, column).is_sorted_by(|a, b| a < b)
}

fn is_in_steps_of(table: &Table, column: &Column, step: f64) -> bool {
    first_numbers(table, column).iter().all(|number| number % step == 0.0)
}

/// A first column with no name may be a channel.
fn can_be_time(table: &Table, column: &Column, has_rate: bool) -> bool {
    let numbers = first_numbers(table, column);
    let is_levels = numbers.len() > 2 && numbers.iter().all(|&level| level == 0.0 || level == 1.0);
    let is_channel = table.columns.all.len() == 1 || is_levels || (has_rate && !numbers.is_sorted());
    !(column.name.is_empty() && is_channel)
}

/// The step of the time column, if sigrok wrote it inexactly. Its exporter truncates the sample period to a whole
/// number of its unit, and adds that up: 41 ns for 41.67.
fn truncated_period(table: &Table, clock: &Clock, rate: SampleRate) -> Option<f64> {
    let period = 1.0 / rate.hz / clock.seconds(1.0);
    let is_cut = period > 1.0 && (1e-6..1.0 - 1e-6).contains(&period.fract());
    let is_sigrok = table.preamble().iter().any(|line| line.contains("libsigrok"));
    Some(period.floor()).filter(|&step| is_sigrok && is_cut && is_in_steps_of(table, &clock.column, step))
}

fn stated_rate(table: &Table) -> Option<SampleRate> {
    stated(table, &RATE_KEYS, SampleRate::parse)
        .or_else(|| SampleRate::new(1.0 / stated(table, &STEP_KEYS, seconds)?))
}

/// The value of one of `keys`: on a line above the data, as in `Sample rate (kHz): 5`, or under a heading.
fn stated<T>(table: &Table, keys: &[&str], parse: fn(&str) -> Option<T>) -> Option<T> {
    const SEPARATORS: [char; 5] = [':', '=', ',', ';', '\t'];
    let in_lines = table.preamble().iter().filter_map(|line| {
        let mut parts =
            line.split(SEPARATORS).map(|part| part.trim_matches([' ', '"'])).filter(|part| !part.is_empty());
        Some((parts.next()?, parts.next()?))
    });
    let under_headings = table.columns.all.iter().map(|column| (column.name.as_str(), column.unit.as_str()));
    in_lines.chain(under_headings).find_map(|(key, value)| {
        let (name, unit) = key.split_once(['(', '[']).unwrap_or((key, ""));
        let name = name.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let with_unit = format!("{value} {}", unit.trim_end_matches([')', ']']));
        if keys.contains(&name.as_str()) { parse(&with_unit).or_else(|| parse(value)) } else { None }
    })
}

fn seconds(text: &str) -> Option<f64> {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    let unit = match text.trim()[number.len()..].to_lowercase().as_str() {
        "" => TimeUnit::Seconds,
        name => TimeUnit::named(name)?,
    };
    Some(unit.to_seconds(number.trim().parse().ok()?)).filter(|seconds| seconds.is_finite())
}
