//! Captures as rows of text: levels or volts against time, and TunerStudio's two kinds of log.

use super::sampler::{Refusal, Sampler};
use super::timebase::Timebase;
use super::{Hints, select_channels};
use crate::input::order::{Admission, Order};
use crate::input::table::{Column, Row, Table, TimeUnit};
use crate::input::text::Lines;
use crate::kernel::Instant;
use crate::model::{Code, Result};
use crate::plant::crank::recorded::Edge;

/// The columns of TunerStudio's composite log, which may have no header.
const COMPOSITE: [&str; 8] =
    ["PriLevel", "SecLevel", "Trigger", "Sync", "RefTime", "MaxTime", "ToothTime", "Time"];

/// Some channels, and the clock that they share.
struct ChannelGroup {
    timebase: Timebase,
    order: Order,
    now: Instant,
    /// Each channel's index in the sampler, and its column.
    channels: Vec<(usize, Column)>,
}

pub(super) fn read(lines: Lines, hints: &Hints) -> Result<Sampler> {
    let table = Table::new(lines, hints.decimal_mark)?;
    let columns = match is_bare_composite(&table) {
        true => COMPOSITE.iter().enumerate().map(|(index, name)| Column::new(index, name, "")).collect(),
        false => table.columns.all.clone(),
    };
    let named = |name: &str| {
        columns
            .iter()
            .find(|column| column.name.replace(' ', "").to_lowercase().starts_with(&name.to_lowercase()))
    };
    let (primary, is_from_ecu) = (named(COMPOSITE[0]), named("ToothTime").is_some());
    let mut timebase = match named("Time").filter(|_| is_from_ecu && hints.time_column.is_none()) {
        Some(time) => Timebase::of_column(time, hints.time_unit),
        None => Timebase::of(&table, hints)?,
    };
    if let (true, Timebase::Stamps { clock, .. }) = (is_from_ecu, &mut timebase) {
        clock.unit.get_or_insert(TimeUnit::Milliseconds);
    }
    let time = timebase.in_words();
    let mut sampler = match is_from_ecu && primary.is_none() && hints.other_channels().next().is_none() {
        true => read_teeth(table, timebase),
        false => read_channels(table, timebase, &columns, primary, hints),
    }?;
    sampler.format +=
        &format!(", with time from {time}; rows skipped for having none: {}", sampler.rows_skipped);
    Ok(sampler)
}

/// Reads a table with a column for each channel. `primary` is the crank's column, in a composite log.
fn read_channels(
    table: Table,
    timebase: Timebase,
    columns: &[Column],
    primary: Option<&Column>,
    hints: &Hints,
) -> Result<Sampler> {
    // An analyser that exports only changes can give each channel a time column of its own.
    let time = timebase.column().cloned();
    let is_clock = |column: &&Column| {
        time.as_ref()
            .is_some_and(|time| time.index == column.index || (time.names_time() && time.name == column.name))
    };
    let (clocks, others): (Vec<_>, Vec<_>) = columns.iter().partition(is_clock);
    let (names, chosen) = choose(&table, &others, primary, hints)?;
    let format = if primary.is_some() { "a composite log" } else { "values against time" };
    let sampler = Sampler::new(format, chosen.iter().map(|&index| names[index].clone()));

    let channels = chosen.iter().map(|&index| others[index].clone()).enumerate();
    let group = |timebase, channels| ChannelGroup {
        timebase,
        order: Order::default(),
        now: Instant::START,
        channels,
    };
    let groups = match clocks[..] {
        [_, _, ..] => {
            let clock_of = |column: &Column| {
                clocks[clocks.partition_point(|clock| clock.index < column.index).max(1) - 1]
            };
            channels
                .map(|own| group(Timebase::of_column(clock_of(&own.1), hints.time_unit), vec![own]))
                .collect()
        }
        _ => vec![group(timebase, channels.collect())],
    };
    read_levels(table, groups, sampler)
}

/// The channel name of every column, and the indices of the channels to read.
fn choose(
    table: &Table,
    columns: &[&Column],
    primary: Option<&Column>,
    hints: &Hints,
) -> Result<(Vec<String>, Vec<usize>)> {
    let name = |(column, number): (&&Column, usize)| {
        if column.name.is_empty() { format!("channel {number}") } else { column.name.clone() }
    };
    let names: Vec<_> = columns.iter().zip(1..).map(name).collect();
    let crank = hints
        .channel
        .clone()
        .or(primary.map(Column::label))
        .or_else(|| busiest(table, columns).map(|index| names[index].clone()));
    let others = select_channels(&names, hints, &table.place())?;
    let others = &others[others.len() - hints.other_channels().count()..];
    let crank = crank.filter(|crank| others.iter().all(|&other| names[other] != *crank));
    let mut chosen = select_channels(&names, &Hints { channel: crank, ..hints.clone() }, &table.place())?;
    if chosen.len() > 1 + others.len() {
        let holds_numbers = |column| table.first_rows().any(|row| matches!(row.number(column), Ok(Some(_))));
        chosen.retain(|index| holds_numbers(columns[*index]) || others.contains(index));
    }
    Ok((names, chosen))
}

fn read_levels(table: Table, mut groups: Vec<ChannelGroup>, mut sampler: Sampler) -> Result<Sampler> {
    let (mut samples_skipped, has_one_clock) = (0, groups.len() == 1);
    if !has_one_clock && let Some(row) = table.first_rows().next() {
        let starts_s = groups.iter_mut().filter_map(|group| group.timebase.read(&row).ok()?);
        sampler.origin_s = starts_s.reduce(f64::min);
    }
    let damage = table.for_each_row(|row| {
        let (mut is_taken, mut has_sample) = (false, false);
        for ChannelGroup { timebase, order, now, channels } in &mut groups {
            let Some((time_s, admission)) = admitted_time(timebase, order, &row)? else {
                has_sample |= channels.iter().any(|(_, column)| matches!(row.number(column), Ok(Some(_))));
                continue;
            };
            if admission == Admission::StartAfresh && has_one_clock {
                sampler.start_afresh();
                (*now, samples_skipped) = (Instant::START, samples_skipped + 1);
            }
            sampler.now = *now;
            blame_row(&row, sampler.move_to(time_s))?;
            (*now, is_taken) = (sampler.now, true);
            for (channel, column) in &*channels {
                if let Some(value) = row.number(column)? {
                    blame_row(&row, sampler.set(*channel, value.clamp(-1e30, 1e30) as f32))?;
                }
            }
        }
        sampler.rows_skipped += u64::from(!is_taken);
        samples_skipped += u64::from(!is_taken && has_sample);
        Ok(())
    })?;
    sampler.now = groups.iter().map(|group| group.now).max().unwrap_or_default();
    let skipped = (samples_skipped > 0).then(|| {
        Code::SkippedRows
            .warning(format!("samples with no time, or a stray one, were skipped: {samples_skipped}."))
    });
    sampler.reader_warnings.extend(damage.into_iter().chain(skipped));
    Ok(sampler)
}

/// A row's time, and what to do with the row. `None` if it has no time, or a stray one, and so is skipped.
#[inline]
fn admitted_time(timebase: &mut Timebase, order: &mut Order, row: &Row) -> Result<Option<(f64, Admission)>> {
    let Some(time_s) = timebase.read(row)? else { return Ok(None) };
    let admission = order.admit(time_s, || row.place())?;
    Ok((admission != Admission::Skip).then_some((time_s, admission)))
}

#[inline]
fn blame_row(row: &Row, outcome: std::result::Result<(), Refusal>) -> Result<()> {
    outcome.map_err(|(cause, fix)| row.place().error(cause, fix))
}

/// A tooth log has a row for each tooth. Each gets a pulse half as long as the shorter interval beside it.
fn read_teeth(table: Table, mut timebase: Timebase) -> Result<Sampler> {
    let mut sampler = Sampler::new("a tooth log", ["ToothTime".to_owned()]);
    sampler.only_edge = Some(Edge::Rising);
    let (mut order, mut previous) = (Order::default(), None::<(f64, f64)>);
    let damage = table.for_each_row(|row| {
        let Some((time_s, admission)) = admitted_time(&mut timebase, &mut order, &row)? else {
            sampler.rows_skipped += 1;
            return Ok(());
        };
        if admission == Admission::StartAfresh {
            sampler.start_afresh();
            previous = None;
        }
        let interval_s = previous.map_or(f64::INFINITY, |(previous_s, _)| time_s - previous_s);
        let low_s = match previous {
            Some((previous_s, before_s)) => previous_s + 0.5 * interval_s.min(before_s),
            None => time_s - 1e-3,
        };
        previous = Some((time_s, interval_s));
        for (at_s, level) in [(low_s, 0.0), (time_s, 1.0)] {
            blame_row(&row, sampler.move_to(at_s))?;
            blame_row(&row, sampler.set(0, level))?;
        }
        Ok(())
    })?;
    sampler.reader_warnings.extend(damage);
    Ok(sampler)
}

fn is_level(row: &Row, column: &Column) -> bool {
    row.number(column).is_ok_and(|value| value.is_none_or(|value| value == 0.0 || value == 1.0))
}

/// Whether the table is a composite log with no header.
fn is_bare_composite(table: &Table) -> bool {
    let columns = &table.columns.all;
    let mut rows =
        table.first_rows().filter(|row| matches!(row.number(&columns[columns.len() - 1]), Ok(Some(_))));
    columns.len() == COMPOSITE.len()
        && columns[0].name.is_empty()
        && rows.all(|row| columns[..4].iter().all(|column| is_level(&row, column)))
}

/// The logic channel that plainly changes most in the first rows, which saves reading the others.
fn busiest(table: &Table, columns: &[&Column]) -> Option<usize> {
    let changes = |column: &Column| {
        let levels: Vec<_> = table.first_rows().filter_map(|row| row.number(column).ok()?).collect();
        levels
            .iter()
            .all(|&level| level == 0.0 || level == 1.0)
            .then(|| levels.windows(2).filter(|pair| pair[0] != pair[1]).count())
    };
    let counts: Vec<_> = columns.iter().take(64).map(|column| changes(column)).collect::<Option<_>>()?;
    (0..counts.len()).rev().max_by_key(|&index| counts[index]).filter(|&index| counts[index] >= 1000)
}
