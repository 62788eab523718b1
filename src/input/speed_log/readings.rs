//! Gathers a log's times and speeds, whatever its format, and judges them as a whole.

use super::columns::SpeedColumn;
use super::{Hints, SpeedLog, SpeedUnit};
use crate::input::order::{Admission, Order};
use crate::input::table::{Clock, Column, Columns, NAME_THE_TIME};
use crate::kernel::Span;
use crate::model::{Code, Place, Result, Warning, quote};
use crate::plant::crank::drive::SchedulePoint;

/// A derived trace has a sample for each half revolution, so its length is what takes memory.
const LONGEST_SCHEDULE: Span = Span::SECOND.times(24 * 3600);
/// Numbers this far apart, with no unit, are more likely milliseconds than seconds.
const DOUBTFUL_STEP_S: f64 = 10.0;
/// And numbers this close are more likely a spreadsheet's days.
const BRIEFEST_STEP_S: f64 = 2e-4;
/// A count since 1970 that is larger than this is in some finer unit.
const LATEST_EPOCH_S: f64 = 1e11;
/// Sixteen bits that are all set, signed or not, which a logger writes when it has no speed.
const NO_READING: [f64; 2] = [-1.0, 65_535.0];
/// A hole in a log lasts at least this long, and at least this many median steps.
const SHORTEST_HOLE_S: f64 = 2.0;
const STEPS_IN_A_HOLE: f64 = 20.0;
/// Slower than an engine is cranked.
const LOWEST_PEAK_RPM: f64 = 100.0;

pub struct Readings {
    pub clock: Clock,
    pub speed: SpeedColumn,
    order: Order,
    rows: Vec<SchedulePoint>,
    rows_skipped: usize,
}

impl Readings {
    /// `likeliest_time` serves unless the user names a column.
    pub fn new(columns: &Columns, likeliest_time: Option<&Column>, hints: &Hints) -> Result<Self> {
        let time = match &hints.time_column {
            Some(name) => columns.find(name)?,
            None => likeliest_time.ok_or_else(|| columns.lack("the time", NAME_THE_TIME))?,
        };
        Ok(Self {
            clock: Clock::new(time, hints.time_unit),
            speed: SpeedColumn::among(columns, time, hints)?,
            order: Order::default(),
            rows: Vec::new(),
            rows_skipped: 0,
        })
    }

    /// `reading` is a row's time and its speed, if it has both.
    pub fn add(&mut self, reading: Option<(f64, f64)>, place: impl Fn() -> Place) -> Result<()> {
        let SpeedColumn { column, unit, scale } = &self.speed;
        let is_real = |value: &f64| *unit == SpeedUnit::Normalised || !NO_READING.contains(value);
        let Some((time_s, value)) = reading.filter(|(_, value)| is_real(value)) else {
            self.rows_skipped += 1;
            return Ok(());
        };
        let (value, range) = (value * scale, unit.plausible());
        if !range.contains(&value) {
            let (name, unit) = (quote(&column.label()), unit.name());
            return Err(place().error(
                format!("{name} is {value:?} {unit}, which is outside {} to {}", range.start(), range.end()),
                "correct or remove the row; or, if the column or unit is wrong, give --speed-column or --unit",
            ));
        }
        match self.order.admit(time_s, place)? {
            Admission::Take => {
                self.rows.push(SchedulePoint { time_s, value });
                return Ok(());
            }
            Admission::StartAfresh => self.rows[0] = SchedulePoint { time_s, value },
            Admission::Skip => {}
        }
        self.rows_skipped += 1;
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.rows.len()
    }

    /// `damage` is what the format's reader had to pass over.
    pub fn finish(self, file: Place, damage: impl IntoIterator<Item = Warning>) -> Result<SpeedLog> {
        let Self { clock, speed, mut rows, rows_skipped, .. } = self;
        let (time_column, speed_column) = (clock.column.label(), speed.column.label());
        let start_s = rows.first().map_or(0.0, |first| first.time_s);
        rows.iter_mut().for_each(|row| row.time_s -= start_s);
        let Some(duration_s) = rows.last().map(|last| last.time_s).filter(|&last| last > 0.0) else {
            let cause = format!(
                "{} has values at fewer than two times; rows skipped: {rows_skipped}",
                quote(&speed_column)
            );
            return Err(file.error(cause, "give at least two rows, with different times"));
        };
        let name_the_unit = "give --time-unit, or the key `time_unit`, as s, ms, us, ns, min, h or days";
        let step_s = duration_s / (rows.len() - 1) as f64;
        let is_long = step_s >= DOUBTFUL_STEP_S && duration_s >= 100.0 * DOUBTFUL_STEP_S;
        let is_unlike_seconds = is_long || step_s < BRIEFEST_STEP_S || start_s > LATEST_EPOCH_S;
        if clock.unit.is_none() && !clock.is_time_of_day && is_unlike_seconds {
            let (column, step) = (quote(&time_column), step_s as f32);
            let cause = format!(
                "{column} states no unit, and its rows are {step} apart from {start_s} on, which is unlike seconds"
            );
            return Err(file.error(cause, name_the_unit));
        }
        let longest = if speed.unit == SpeedUnit::Rpm { Span::LONGEST } else { LONGEST_SCHEDULE };
        if duration_s > longest.seconds() {
            let cause = format!("it lasts {duration_s:.3e} s, and the limit is {longest}");
            return Err(
                file.error(cause, format!("cut it down; or, if the time's unit is wrong, {name_the_unit}"))
            );
        }
        Ok(SpeedLog {
            time_column,
            time_unit: clock.unit_in_words(),
            speed_column,
            unit: speed.unit,
            scale: speed.scale,
            warnings: damage
                .into_iter()
                .chain(holes(&rows))
                .chain(implausibly_slow(&rows, speed.unit))
                .collect(),
            rows,
            rows_skipped,
        })
    }
}

/// Warns of long stretches with no row. A log of only a few rows is a typed profile, and has no usual step.
fn holes(rows: &[SchedulePoint]) -> Option<Warning> {
    const FEWEST_STEPS: usize = 20;
    let steps = || rows.windows(2).map(|pair| (pair[0].time_s, pair[1].time_s - pair[0].time_s));
    let mut lengths_s: Vec<_> =
        steps().map(|(_, length_s)| length_s).filter(|&length_s| length_s > 0.0).collect();
    if lengths_s.len() < FEWEST_STEPS {
        return None;
    }
    let middle = lengths_s.len() / 2;
    let usual_s = *lengths_s.select_nth_unstable_by(middle, f64::total_cmp).1;
    let holes =
        || steps().filter(|&(_, length_s)| length_s >= SHORTEST_HOLE_S.max(STEPS_IN_A_HOLE * usual_s));
    let (from_s, length_s) = holes().max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Code::LogHole.warning(format!(
        "no row for {length_s:.1} s, from {from_s:.1} s into the log; the speed is taken as a straight line across. Holes in all: {}.",
        holes().count()
    )))
}

fn implausibly_slow(rows: &[SchedulePoint], unit: SpeedUnit) -> Option<Warning> {
    let peak = rows.iter().map(|row| row.value).fold(0.0, f64::max);
    (unit == SpeedUnit::Rpm && peak > 0.0 && peak < LOWEST_PEAK_RPM).then(|| {
        Code::ImplausibleSpeed.warning(format!(
            "the speed is never above {peak} RPM; if it is scaled, head it as in `RPM/100`."
        ))
    })
}
