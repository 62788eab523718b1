//! What logic analysers, oscilloscopes and engine controllers record of a crank sensor.

mod delimited;
mod sigrok;
mod slicer;
#[cfg(test)]
mod tests;
mod vcd;

use std::io::{Read, Seek};
use std::path::Path;
use std::sync::Arc;

use super::table::{DecimalMark, TimeUnit};
use super::text::{self, Lines, MIB};
use super::wheel;
use crate::kernel::{Instant, Span};
use crate::model::{Code, Place, Result, Warning, quote, suggest};
use crate::plant::crank::recorded::{Doubt, Edge, Levels, Recording, better_edge, likeliest_channel};
use crate::plant::crank::{Pattern, Rpm};

const LARGEST_FILE: u64 = 1024 * MIB;
/// Over all the channels that are read.
const MOST_CHANGES: usize = 25_000_000;

pub const EDGES: [Edge; 2] = [Edge::Rising, Edge::Falling];

pub fn edge_name(edge: Edge) -> &'static str {
    if edge == Edge::Rising { "rising" } else { "falling" }
}

/// What a user can say about a file.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub channel: Option<String>,
    pub sync_channel: Option<String>,
    pub edge: Option<Edge>,
    pub time_column: Option<String>,
    pub time_unit: Option<TimeUnit>,
    pub decimal_mark: Option<DecimalMark>,
}

#[derive(Debug)]
pub struct Capture {
    /// In words.
    pub format: String,
    pub channel: String,
    /// The file's own time at the recording's start.
    pub origin_s: f64,
    pub recording: Arc<Recording>,
    /// When a board's sync pin rose.
    pub syncs: Option<Vec<Instant>>,
}

impl Capture {
    pub fn read(path: &Path, hints: &Hints, pattern: Pattern) -> Result<Self> {
        let (name, mut file) = text::open(path, LARGEST_FILE)?;
        if path.is_file() {
            return Self::from_bytes(&name, file, hints, pattern);
        }
        // A pipe cannot be rewound.
        let mut bytes = Vec::new();
        file.by_ref()
            .take(64 * MIB)
            .read_to_end(&mut bytes)
            .map_err(|error| text::unreadable(&name, &error))?;
        if file.read(&mut [0]).is_ok_and(|more| more > 0) {
            return Err(
                Place::whole(&name).error("more than 64 MiB came through a pipe", "save it as a file")
            );
        }
        Self::from_bytes(&name, std::io::Cursor::new(bytes), hints, pattern)
    }

    /// Why the fit should not be trusted, if it should not.
    pub fn warning(&self) -> Option<Warning> {
        let edge = self.recording.edge;
        Some(match self.recording.doubt()? {
            Doubt::Edge => Code::WrongEdge.warning(format!(
                "the {} edges fit the wheel poorly, and the {} edges are likelier to mark its teeth",
                edge_name(edge),
                edge_name(edge.opposite())
            )),
            Doubt::Wheel(runs, edge) => Code::WrongWheel.warning(format!(
                "the wheel fits poorly, and `{}` on {} edges is likelier",
                wheel::name_of(&runs),
                edge_name(edge)
            )),
            Doubt::PoorFit => Code::PoorFit.warning(
                "little of the signal is whole turns of this wheel; check the wheel and the channel",
            ),
            Doubt::StrayGaps => Code::WrongWheel.warning(
                "each turn has gaps that this wheel lacks, and no other missing-tooth wheel fits; \
                if the teeth are coded by their width, flextt cannot decode them",
            ),
            Doubt::Speed(Rpm(rpm)) => Code::ImplausibleSpeed
                .warning(format!("no engine turns at {rpm:.4} RPM; check the channel, and the time's unit")),
            Doubt::Stop(at) => Code::CrankStops.warning(format!(
                "the crank stops at {:.3} s, and that turn lowers the least and the mean speed",
                self.origin_s + at.seconds()
            )),
        })
    }

    fn from_bytes(
        name: &str,
        mut bytes: impl Read + Seek + 'static,
        hints: &Hints,
        pattern: Pattern,
    ) -> Result<Self> {
        let mut start = Vec::new();
        bytes
            .by_ref()
            .take(4096)
            .read_to_end(&mut start)
            .and_then(|_| bytes.rewind())
            .map_err(|error| text::unreadable(name, &error))?;
        start.retain(|&byte| byte != 0);
        let sampler = if start.starts_with(b"PK\x03\x04") {
            sigrok::read(name, bytes, hints)?
        } else if vcd::is_vcd(&start) {
            vcd::read(Lines::new(name, bytes, LARGEST_FILE)?, hints)?
        } else {
            delimited::read(Lines::new(name, bytes, LARGEST_FILE)?, hints)?
        };
        sampler.finish(Place::whole(name), hints, pattern)
    }
}

/// The channels that a user named, by index, and the crank's first. With no crank named, all that
/// could be it come before the sync.
fn wanted(names: &[String], hints: &Hints, place: &Place) -> Result<Vec<usize>> {
    let find = |given: &String| {
        let given = given.trim();
        let is_named =
            |name: &String| name.eq_ignore_ascii_case(given) || name.rsplit('.').next() == Some(given);
        // `1` is `Channel 1` or `D1`.
        let is_numbered = |name: &String| name.trim_start_matches(|c: char| !c.is_ascii_digit()) == given;
        names.iter().position(is_named).or_else(|| names.iter().position(is_numbered)).ok_or_else(|| {
            place.clone().error(format!("there is no channel {}", quote(given)), suggest(given, names))
        })
    };
    let (crank, sync) =
        (hints.channel.as_ref().map(find).transpose()?, hints.sync_channel.as_ref().map(find).transpose()?);
    let candidates: Vec<_> = (0..names.len())
        .filter(|&index| Some(index) != sync && crank.is_none_or(|crank| crank == index))
        .collect();
    if candidates.is_empty() {
        return Err(place
            .clone()
            .error("there is no channel for the crank", "record it beside the time and any sync pin"));
    }
    Ok(candidates.into_iter().chain(sync).collect())
}

/// Gathers some channels' values, keeping only those that differ from the one before.
struct Sampler {
    format: String,
    channels: Vec<Channel>,
    origin_s: Option<f64>,
    now: Instant,
    finest_step: Span,
    changes: usize,
    /// A log of teeth has only one kind of edge.
    only_edge: Option<Edge>,
}

#[derive(Default)]
struct Channel {
    name: String,
    times: Vec<Instant>,
    values: Vec<f32>,
}

/// A cause and its remedy, which the caller knows where to place.
type Refusal = (String, &'static str);

impl Sampler {
    fn new(format: &str, names: impl IntoIterator<Item = String>) -> Self {
        let channels = names.into_iter().map(|name| Channel { name, ..Channel::default() }).collect();
        Self {
            format: format.to_owned(),
            channels,
            origin_s: None,
            now: Instant::START,
            finest_step: Span::LONGEST,
            changes: 0,
            only_edge: None,
        }
    }

    #[inline]
    fn move_to(&mut self, time_s: f64) -> std::result::Result<(), Refusal> {
        let origin_s = *self.origin_s.get_or_insert(time_s);
        // Rounding first keeps the result from depending on where the file's clock started.
        let tenths_of_ns = ((time_s - origin_s) * 1e10).round();
        if tenths_of_ns > 1e10 * Span::LONGEST.seconds() {
            return Err((
                "the capture lasts more than 7 days".into(),
                "cut it down; or, if the time's unit is wrong, give --time-unit or the key `time_unit`",
            ));
        }
        let at = Instant::after_start(Span::from_quanta(
            (tenths_of_ns as u64 * Span::NANOSECOND.quanta() + 5) / 10,
        ));
        if at < self.now || tenths_of_ns < 0.0 {
            let cause =
                format!("time runs backwards, from {:.9} s to {time_s:.9} s", origin_s + self.now.seconds());
            return Err((cause, "sort the rows by time, or split the file where the clock restarts"));
        }
        if at > self.now {
            self.finest_step = self.finest_step.min(at - self.now);
        }
        self.now = at;
        Ok(())
    }

    #[inline]
    fn set(&mut self, channel: usize, value: f32) -> std::result::Result<(), Refusal> {
        let channel = &mut self.channels[channel];
        if channel.values.last() != Some(&value) {
            channel.times.push(self.now);
            channel.values.push(value);
            self.changes += 1;
        }
        match self.changes > MOST_CHANGES {
            true => Err((
                format!("there are more than {MOST_CHANGES} changes of value"),
                "name the channel, or cut the capture down",
            )),
            false => Ok(()),
        }
    }

    fn finish(mut self, place: Place, hints: &Hints, pattern: Pattern) -> Result<Capture> {
        let to_levels = |channel: Channel| {
            (channel.name, slicer::levels(channel.times, &channel.values, self.finest_step))
        };
        let sync = self.channels.pop_if(|_| hints.sync_channel.is_some()).map(to_levels);
        let (names, levels): (Vec<String>, Vec<Levels>) = self.channels.into_iter().map(to_levels).unzip();
        let crank = likeliest_channel(&levels, &pattern);
        let (channel, levels) = names.into_iter().zip(levels).nth(crank).unwrap_or_default();
        if levels.changes.len() < 8 {
            let cause =
                format!("channel {} changes level only {} times", quote(&channel), levels.changes.len());
            return Err(place.error(
                cause,
                "record the crank while it turns, or name its channel with --channel or the key `channel`",
            ));
        }
        let edge = self.only_edge.or(hints.edge).unwrap_or_else(|| better_edge(&levels, &pattern));
        Ok(Capture {
            format: self.format,
            channel,
            origin_s: self.origin_s.unwrap_or(0.0),
            recording: Arc::new(Recording::new(levels, edge, self.now, pattern)),
            syncs: sync
                .map(|(_, levels)| levels.starting_at(Edge::Rising).iter().copied().step_by(2).collect()),
        })
    }
}
