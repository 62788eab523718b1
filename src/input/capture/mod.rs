//! What logic analysers, oscilloscopes and engine controllers record of a crank sensor.

mod delimited;
mod sampler;
mod sigrok;
mod slicer;
#[cfg(test)]
mod tests;
mod timebase;
mod vcd;

use std::io::{Cursor, Read};
use std::path::Path;
use std::sync::Arc;

use super::rate::SampleRate;
use super::table::{DecimalMark, TimeUnit};
use super::text::{self, Lines, MIB};
use super::{foreign, speed_log, wheel};
use crate::kernel::Instant;
use crate::model::{Code, Place, Result, Warning, quote, suggest};
use crate::plant::crank::recorded::{Doubt, Edge, RecordedCam, Recording};
use crate::plant::crank::{CamProfile, Pattern, Rpm};

const LARGEST_FILE: u64 = 1024 * MIB;

pub const EDGES: [Edge; 2] = [Edge::Rising, Edge::Falling];

pub fn edge_name(edge: Edge) -> &'static str {
    if edge == Edge::Rising { "rising" } else { "falling" }
}

/// The user's options for reading a capture.
#[derive(Clone, Debug, Default)]
pub struct Hints {
    pub channel: Option<String>,
    pub sync_channel: Option<String>,
    pub cam_channel: Option<String>,
    pub cam: Option<CamProfile>,
    pub output_channels: Vec<String>,
    pub edge: Option<Edge>,
    pub time_column: Option<String>,
    pub time_unit: Option<TimeUnit>,
    pub decimal_mark: Option<DecimalMark>,
    pub sample_rate: Option<SampleRate>,
}

impl Hints {
    /// The channels that are wanted beside the crank's, in the order in which they are read.
    fn other_channels(&self) -> impl Iterator<Item = &String> {
        self.sync_channel.iter().chain(&self.cam_channel).chain(&self.output_channels)
    }
}

#[derive(Debug)]
pub struct Capture {
    /// The file's format, in words.
    pub format: String,
    pub rows_skipped: u64,
    /// Warnings of what the format's reader skipped.
    reader_warnings: Vec<Warning>,
    pub channel: String,
    /// The file's own time at the recording's start.
    pub origin_s: f64,
    pub recording: Arc<Recording>,
    /// When a board's sync pin rose.
    pub syncs: Option<Vec<Instant>>,
    pub cam: Option<Arc<RecordedCam>>,
    /// For each of a board's outputs, the times of its edges, starting with a rising one.
    pub outputs: Vec<Vec<Instant>>,
}

impl Capture {
    pub fn read(path: &Path, hints: &Hints, pattern: Pattern) -> Result<Self> {
        let (name, file) = text::open(path, LARGEST_FILE)?;
        Self::from_bytes(&name, file, hints, pattern)
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.reader_warnings.iter().cloned().chain(self.misfit()).chain(self.cam_misfit()).collect()
    }

    fn cam_misfit(&self) -> Option<Warning> {
        self.cam.as_ref().filter(|cam| cam.engine_cycle_starts().next().is_none()).map(|_| {
            Code::WrongCam.warning(
                "the cam's signal is missing, is the same in each turn, or lacks the edges given for it; \
                 `flextt decode` with `--cam-channel` and no `--cam` measures them",
            )
        })
    }

    /// Why the fit should not be trusted, if it should not.
    pub fn misfit(&self) -> Option<Warning> {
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

    fn from_bytes(name: &str, bytes: impl Read + 'static, hints: &Hints, pattern: Pattern) -> Result<Self> {
        let (start, bytes) = text::peek(name, bytes)?;
        foreign::refuse_if_known(name, &start)?;
        if start.starts_with(speed_log::mlg::MAGIC) {
            let fix = "read it with `flextt profile`, or record a tooth log or a composite log";
            return Err(Place::whole(name).error("this is an MLG log, which holds speeds and no teeth", fix));
        }
        let sampler = if start.starts_with(foreign::ZIP) {
            // An archive's index is at its end.
            let mut archive = Vec::new();
            let read = bytes.take(LARGEST_FILE + 1).read_to_end(&mut archive);
            if read.map_err(|error| text::unreadable(name, &error))? as u64 > LARGEST_FILE {
                return Err(text::too_large(name, LARGEST_FILE));
            }
            sigrok::read(name, Cursor::new(archive), hints)?
        } else if vcd::is_vcd(&start) {
            vcd::read(Lines::new(name, bytes, LARGEST_FILE)?, hints)?
        } else {
            delimited::read(Lines::new(name, bytes, LARGEST_FILE)?, hints)?
        };
        sampler.finish(Place::whole(name), hints, pattern)
    }
}

/// The indices of the channels to read: the crank's, and then the others that the user named. If the crank's is not
/// named, every channel that could be it comes first.
fn select_channels(names: &[String], hints: &Hints, place: &Place) -> Result<Vec<usize>> {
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
    let crank = hints.channel.as_ref().map(find).transpose()?;
    let others = hints.other_channels().map(find).collect::<Result<Vec<_>>>()?;
    if let Some(twice) = (0..others.len()).find(|&later| others[..later].contains(&others[later])) {
        let cause = format!("channel {} is named for two signals", quote(&names[others[twice]]));
        return Err(place.clone().error(cause, "give each signal its own"));
    }
    let candidates: Vec<_> = (0..names.len())
        .filter(|index| !others.contains(index) && crank.is_none_or(|crank| crank == *index))
        .collect();
    if candidates.is_empty() {
        return Err(place
            .clone()
            .error("there is no channel for the crank", "record it beside the time and any other signal"));
    }
    Ok(candidates.into_iter().chain(others).collect())
}
