//! Collects the samples of any format's reader, and makes a capture of them.

use std::sync::Arc;

use super::{Capture, Hints, slicer};
use crate::kernel::{Instant, Span};
use crate::model::{Place, Result, Warning, quote};
use crate::plant::crank::Pattern;
use crate::plant::crank::recorded::{Edge, Levels, RecordedCam, Recording, better_edge, likeliest_channel};

/// The most changes of value, over all the channels that are read.
const MOST_CHANGES: usize = 25_000_000;

/// Gathers some channels' values, keeping only those that differ from the one before.
pub struct Sampler {
    pub format: String,
    channels: Vec<Channel>,
    pub origin_s: Option<f64>,
    pub now: Instant,
    finest_step: Span,
    changes: usize,
    /// A log of teeth has only one kind of edge.
    pub only_edge: Option<Edge>,
    pub rows_skipped: u64,
    pub reader_warnings: Vec<Warning>,
}

#[derive(Default)]
struct Channel {
    name: String,
    times: Vec<Instant>,
    values: Vec<f32>,
}

/// An error's cause and its fix. The caller adds the place in the file.
pub type Refusal = (String, &'static str);

impl Sampler {
    pub fn new(format: &str, names: impl IntoIterator<Item = String>) -> Self {
        let channels = names.into_iter().map(|name| Channel { name, ..Channel::default() }).collect();
        Self {
            format: format.to_owned(),
            channels,
            origin_s: None,
            now: Instant::START,
            finest_step: Span::LONGEST,
            changes: 0,
            only_edge: None,
            rows_skipped: 0,
            reader_warnings: Vec::new(),
        }
    }

    /// Discards the first row, whose time was left over from an earlier log.
    pub fn start_afresh(&mut self) {
        let names: Vec<_> = self.channels.drain(..).map(|channel| channel.name).collect();
        *self = Self {
            only_edge: self.only_edge,
            rows_skipped: self.rows_skipped + 1,
            ..Self::new(&self.format, names)
        };
    }

    #[inline]
    pub fn move_to(&mut self, time_s: f64) -> std::result::Result<(), Refusal> {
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
    pub fn set(&mut self, channel: usize, value: f32) -> std::result::Result<(), Refusal> {
        let channel = &mut self.channels[channel];
        if channel.values.last() != Some(&value) {
            channel.times.push(self.now);
            channel.values.push(value);
            self.changes += 1;
        }
        if self.changes > MOST_CHANGES {
            return Err((
                format!("there are more than {MOST_CHANGES} changes of value"),
                "name the channel, or cut the capture down",
            ));
        }
        Ok(())
    }

    pub fn finish(mut self, place: Place, hints: &Hints, pattern: Pattern) -> Result<Capture> {
        let to_levels = |channel: Channel| {
            (channel.name, slicer::levels(channel.times, &channel.values, self.finest_step))
        };
        let others = self.channels.split_off(self.channels.len() - hints.other_channels().count());
        let mut others = others.into_iter().map(|channel| to_levels(channel).1);
        let [sync, cam] =
            [&hints.sync_channel, &hints.cam_channel].map(|name| name.as_ref().and_then(|_| others.next()));
        let outputs = others.map(|pin| pin.starting_at(Edge::Rising).to_vec()).collect();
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
        let recording = Recording::new(levels, edge, self.now, pattern);
        Ok(Capture {
            cam: cam.map(|levels| Arc::new(RecordedCam::new(levels, &recording, hints.cam.as_ref()))),
            outputs,
            format: self.format,
            rows_skipped: self.rows_skipped,
            reader_warnings: self.reader_warnings,
            channel,
            origin_s: self.origin_s.unwrap_or(0.0),
            recording: Arc::new(recording),
            syncs: sync.map(|levels| levels.starting_at(Edge::Rising).iter().copied().step_by(2).collect()),
        })
    }
}
