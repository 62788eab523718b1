//! sigrok's session files: a ZIP archive of settings, and of samples in numbered chunks.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek};

use zip::ZipArchive;

use super::sampler::{Refusal, Sampler};
use super::{Hints, select_channels};
use crate::input::rate::SampleRate;
use crate::input::text::MIB;
use crate::model::{InputError, Place, Result, printable};

const LARGEST_UNPACKED: u64 = 2048 * MIB;

type TakeSample<'a> = dyn Fn(&mut Sampler, &[u8]) -> std::result::Result<(), Refusal> + 'a;

/// Where a channel's samples are.
#[derive(Clone, Copy)]
enum Source {
    /// A bit of each logic sample.
    Bit(usize),
    /// Chunks of 32-bit floats, by the channel's number.
    Analogue(usize),
}

pub(super) fn read(name: &str, bytes: impl Read + Seek, hints: &Hints) -> Result<Sampler> {
    let place = Place::whole(name);
    let mut session = Session {
        archive: ZipArchive::new(bytes).map_err(|error| damaged(&place, error))?,
        place,
        unpacked: 0,
    };
    let settings = session.settings()?;
    let number = |key: &str| settings.get(key).and_then(|value| value.parse::<usize>().ok());
    let rate = hints.sample_rate.or_else(|| SampleRate::parse(settings.get("samplerate")?));
    let no_rate =
        || session.place.clone().error("it gives no sample rate", "give --sample-rate, or `sample_rate`");
    let rate_hz = rate.ok_or_else(no_rate)?.hz;
    let width = number("unitsize").filter(|bytes| (1..=64).contains(bytes)).unwrap_or(1);

    let numbered = |prefix: &'static str| {
        settings.iter().filter_map(move |(key, name)| {
            Some((key.strip_prefix(prefix)?.parse::<usize>().ok()?, name.clone()))
        })
    };
    let bits: BTreeMap<_, _> =
        numbered("probe").filter(|(probe, _)| (1..=8 * width).contains(probe)).collect();
    let bits = bits.into_iter().map(|(probe, name)| (Source::Bit(probe - 1), name));
    let (sources, names): (Vec<_>, Vec<_>) =
        bits.chain(numbered("analog").map(|(number, name)| (Source::Analogue(number), name))).unzip();
    let chosen = select_channels(&names, hints, &session.place)?;
    let mut sampler = Sampler::new("a sigrok session", chosen.iter().map(|&index| names[index].clone()));
    let channels = || chosen.iter().map(|&index| sources[index]).enumerate();

    let bits: Vec<_> = channels()
        .filter_map(
            |(channel, source)| if let Source::Bit(bit) = source { Some((channel, bit)) } else { None },
        )
        .collect();
    let mut end = sampler.now;
    let mut stream = |stem: &str, width: usize, take: &TakeSample| {
        // Each stream of samples starts again from time zero.
        sampler.now = Default::default();
        let samples = session.for_each_change(stem, width, |index, sample| {
            sampler.move_to(index as f64 / rate_hz).and_then(|()| take(&mut sampler, sample))
        })?;
        sampler
            .move_to(samples as f64 / rate_hz)
            .map_err(|(cause, fix)| session.place.clone().error(cause, fix))?;
        end = end.max(sampler.now);
        Ok::<_, InputError>(())
    };
    if !bits.is_empty() {
        let stem = settings.get("capturefile").map_or("logic-1", String::as_str);
        stream(stem, width, &|sampler, sample| {
            bits.iter().try_for_each(|&(channel, bit)| {
                sampler.set(channel, (sample[bit / 8] >> (bit % 8) & 1).into())
            })
        })?;
    }
    for (channel, source) in channels() {
        if let Source::Analogue(number) = source {
            let volts = |sample: &[u8]| {
                Some(f32::from_le_bytes(sample.try_into().ok()?)).filter(|volts| volts.abs() <= 1e30)
            };
            stream(&format!("analog-1-{number}"), 4, &|sampler, sample| {
                volts(sample).map_or(Ok(()), |volts| sampler.set(channel, volts))
            })?;
        }
    }
    sampler.now = end;
    Ok(sampler)
}

fn damaged(place: &Place, why: impl ToString) -> InputError {
    let cause =
        format!("this is a ZIP archive, but not a whole sigrok session: {}", printable(&why.to_string()));
    place.clone().error(cause, "save it again as .sr, or export it as CSV or VCD")
}

struct Session<R> {
    archive: ZipArchive<R>,
    place: Place,
    unpacked: u64,
}

impl<R: Read + Seek> Session<R> {
    fn settings(&mut self) -> Result<BTreeMap<String, String>> {
        if self.archive.decompressed_size().is_some_and(|size| size > LARGEST_UNPACKED.into()) {
            return Err(too_large(&self.place));
        }
        let mut text = String::new();
        let metadata =
            self.archive.by_name("metadata").map_err(|_| damaged(&self.place, "it has no `metadata`"))?;
        metadata.take(MIB).read_to_string(&mut text).map_err(|error| damaged(&self.place, error))?;
        Ok(text
            .lines()
            .filter_map(|line| line.split_once('='))
            .map(|(key, value)| (key.trim().to_owned(), value.trim().to_owned()))
            .collect())
    }

    /// Visits each sample that differs from the one before, with its index. Returns the total number of samples.
    fn for_each_change(
        &mut self,
        stem: &str,
        width: usize,
        mut visit: impl FnMut(u64, &[u8]) -> std::result::Result<(), Refusal>,
    ) -> Result<u64> {
        let chunks = (1..)
            .map(|number| format!("{stem}-{number}"))
            .map_while(|name| self.archive.index_for_name(&name));
        let chunks: Vec<_> = self.archive.index_for_name(stem).into_iter().chain(chunks).collect();
        let last_chunk = (self.archive.file_names())
            .filter_map(|name| name.ok()?.strip_prefix(stem)?.strip_prefix('-')?.parse().ok())
            .max();
        if chunks.len() < last_chunk.unwrap_or(1) {
            return Err(damaged(&self.place, format!("it has no `{stem}-{}`", chunks.len() + 1)));
        }
        let (mut index, mut last, mut block) = (0, Vec::new(), Vec::new());
        for chunk in chunks {
            let mut chunk = self.archive.by_index(chunk).map_err(|error| damaged(&self.place, error))?;
            while refill(&mut block, &mut chunk, width << 16).map_err(|error| damaged(&self.place, error))? {
                // An archive can understate its size.
                self.unpacked += block.len() as u64;
                if self.unpacked > LARGEST_UNPACKED {
                    return Err(too_large(&self.place));
                }
                for sample in block.chunks_exact(width) {
                    if !sample.iter().eq(&last) {
                        visit(index, sample).map_err(|(cause, fix)| self.place.clone().error(cause, fix))?;
                        sample.clone_into(&mut last);
                    }
                    index += 1;
                }
            }
        }
        Ok(index)
    }
}

/// Replaces `block` with up to `length` more bytes. False if none are left.
fn refill(block: &mut Vec<u8>, source: &mut impl Read, length: usize) -> io::Result<bool> {
    block.clear();
    Ok(source.take(length as u64).read_to_end(block)? > 0)
}

fn too_large(place: &Place) -> InputError {
    place.clone().error(
        format!("it unpacks to more than the limit of {} MiB", LARGEST_UNPACKED / MIB),
        "export it as VCD, which keeps only the edges",
    )
}
