//! A shard's results as JSON lines: a header, and then each unit in order.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Shard;
use super::reader::Reader;
use crate::analysis::Verdict;
use crate::model::Result;
use crate::output::{Lock, cannot_write, not_ours};

/// What a sweep is. Journals belong together only if their definitions are equal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Definition {
    pub scenario: String,
    pub command: String,
    /// A hash of flextt's version, the scenario, and every file that it names.
    pub fingerprint: u64,
    /// The first release's fingerprints depend on its compiler, so no later one can be compared with them.
    #[serde(default)]
    pub is_fingerprint_portable: bool,
    pub keys: Vec<String>,
    pub metrics: Vec<String>,
    /// Those of the metrics that are plotted.
    pub plotted: Vec<String>,
    pub units: u64,
    /// Whether each unit is analysed, and not run.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_analysis: bool,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Header {
    pub flextt_sweep: u32,
    pub shard: Shard,
    #[serde(rename = "plan")]
    pub definition: Definition,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Unit {
    /// The unit's number in the sweep. Journals from the first release have none.
    pub number: Option<u64>,
    pub point: u64,
    pub values: Vec<String>,
    pub seed: Option<u64>,
    /// Each run's name and metrics.
    pub runs: Vec<(String, Vec<Option<f64>>)>,
    /// Each run's verdict, in an analysis.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub verdicts: Vec<Verdict>,
    pub error: Option<String>,
}

pub struct Journal {
    path: PathBuf,
    file: File,
    shard: Shard,
    units: u64,
    first_error: Option<String>,
    _lock: Lock,
}

impl Journal {
    /// Takes up the journal of this very sweep, as far as it is sound, or else starts one.
    pub fn open(folder: &Path, shard: Shard, definition: &Definition) -> Result<Self> {
        let path = folder.join(format!("shard-{}-of-{}.jsonl", shard.index, shard.count));
        let failed = |error: io::Error| cannot_write(&path, &error);
        fs::create_dir_all(folder).map_err(|error| cannot_write(folder, &error))?;
        let _lock = Lock::claim(&path)?;
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(&path)
            .map_err(failed)?;
        let header = Header { flextt_sweep: 1, shard, definition: definition.clone() };
        let (mut units, mut length, mut first_error) = (0, 0, None);
        match Reader::open(&path)? {
            Some(mut reader) if reader.header == header => {
                while let Ok(Some(unit)) = reader.next_unit() {
                    (units, first_error) = (units + 1, first_error.or(unit.error));
                }
                length = reader.sound_bytes();
            }
            None if file.metadata().map_err(failed)?.len() > 0 => return Err(not_ours(&path)),
            _ => {}
        }
        file.set_len(length).and_then(|()| file.seek(io::SeekFrom::End(0))).map_err(failed)?;
        let mut journal = Self { path, file, shard, units, first_error, _lock };
        if length == 0 {
            journal.write(&header)?;
        }
        Ok(journal)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn shard(&self) -> Shard {
        self.shard
    }

    /// How many units it holds.
    pub fn units(&self) -> u64 {
        self.units
    }

    pub fn first_error(&self) -> Option<&str> {
        self.first_error.as_deref()
    }

    /// Deletes the journal, once results have been made from it.
    pub fn remove(self) {
        drop(self.file);
        _ = fs::remove_file(self.path);
    }

    pub fn append(&mut self, unit: &Unit) -> Result<()> {
        self.units += 1;
        self.first_error = self.first_error.take().or_else(|| unit.error.clone());
        self.write(unit)
    }

    fn write(&mut self, line: &impl Serialize) -> Result<()> {
        let line = serde_json::json!(line).to_string() + "\n";
        self.file.write_all(line.as_bytes()).map_err(|error| cannot_write(&self.path, &error))
    }
}
