//! Reads a journal back, and checks that each line is the one that should come next.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use super::Unit;
use super::journal::Header;
use crate::input::text::unreadable;
use crate::model::{Place, Result};

const LONGEST_LINE: u64 = 16 << 20;
const RESUME: &str = "run this shard again, and it will do what is missing";

pub(super) struct Reader {
    pub header: Header,
    pub path: PathBuf,
    lines: BufReader<Box<dyn Read>>,
    units: u64,
    sound_bytes: u64,
    last_point_and_seed: Option<(u64, Option<u64>)>,
}

impl Reader {
    /// `None` if the file is no journal.
    pub fn open(path: &Path) -> Result<Option<Self>> {
        let bytes: Box<dyn Read> = match path.is_file() {
            true => Box::new(Reopened { path: path.to_owned(), offset: 0 }),
            false if path.is_dir() => return Ok(None),
            false => Box::new(File::open(path).map_err(|error| unreadable(&path.to_string_lossy(), &error))?),
        };
        let mut lines = BufReader::new(bytes);
        let line = read_line(&mut lines, path)?;
        let header = serde_json::from_slice::<Header>(&line).ok();
        let is_ours =
            |header: &Header| line.ends_with(b"\n") && header.flextt_sweep == 1 && header.shard.is_valid();
        Ok(header.filter(is_ours).map(|header| Self {
            header,
            path: path.to_owned(),
            lines,
            units: 0,
            sound_bytes: line.len() as u64,
            last_point_and_seed: None,
        }))
    }

    /// The length of the header and the units so far.
    pub fn sound_bytes(&self) -> u64 {
        self.sound_bytes
    }

    /// The next unit, or `None` once the shard has given all of its own.
    pub fn next_unit(&mut self) -> Result<Option<Unit>> {
        let line = read_line(&mut self.lines, &self.path)?;
        let is_complete = self.units == self.header.shard.units(self.header.definition.units);
        let refuse = |cause: &str| {
            let place = Place::line(
                &self.path.to_string_lossy(),
                self.units as usize + 2,
                &String::from_utf8_lossy(&line),
            );
            Err(place.error(cause, RESUME))
        };
        let unit = match serde_json::from_slice::<Unit>(&line) {
            _ if is_complete && line.trim_ascii().is_empty() => return Ok(None),
            _ if is_complete => return refuse("this line is one more than the shard has"),
            _ if !line.ends_with(b"\n") => {
                return Err(Place::file(&self.path).error("this shard is unfinished", RESUME));
            }
            Ok(unit) if self.fits(&unit) => unit,
            _ => return refuse("this line is damaged"),
        };
        if !self.comes_next(&unit) {
            return refuse("this line repeats a point and seed, or one is missing before it");
        }
        self.last_point_and_seed = Some((unit.point, unit.seed));
        (self.units, self.sound_bytes) = (self.units + 1, self.sound_bytes + line.len() as u64);
        Ok(Some(unit))
    }

    fn fits(&self, unit: &Unit) -> bool {
        let definition = &self.header.definition;
        unit.values.len() == definition.keys.len()
            && unit.verdicts.len() == if definition.is_analysis { unit.runs.len() } else { 0 }
            && unit.runs.iter().all(|(_, values)| values.len() == definition.metrics.len())
    }

    fn comes_next(&self, unit: &Unit) -> bool {
        let shard = self.header.shard;
        let follows = |(point, seed): (u64, Option<u64>)| {
            unit.point > point
                || (unit.point == point && unit.seed == seed.map(|seed| seed.wrapping_add(shard.count)))
        };
        unit.number.is_none_or(|number| number == shard.unit(self.units))
            && self.last_point_and_seed.is_none_or(follows)
    }
}

fn read_line(lines: &mut impl BufRead, path: &Path) -> Result<Vec<u8>> {
    let mut line = Vec::new();
    let read = lines.take(LONGEST_LINE).read_until(b'\n', &mut line);
    read.map(|_| line).map_err(|error| unreadable(&path.to_string_lossy(), &error))
}

/// A file that is open only while it is read, since a merge may have more shards than handles.
struct Reopened {
    path: PathBuf,
    offset: u64,
}

impl Read for Reopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.offset))?;
        file.read(buffer).inspect(|&length| self.offset += length as u64)
    }
}
