//! Joins the journals of one sweep.

use std::fs;
use std::path::{Path, PathBuf};

use super::journal::Header;
use super::reader::Reader;
use super::{Definition, Unit};
use crate::model::{Place, Result, printable};

/// Every shard of one sweep, read in the order of the units.
pub struct Merged {
    pub definition: Definition,
    /// Whether some shards are the first release's, so that their inputs could not be compared with the rest's.
    pub mixes_releases: bool,
    shards: Vec<Reader>,
    next: u64,
}

impl Merged {
    /// Each of `paths` is a journal, or a folder of them.
    pub fn open(paths: &[PathBuf]) -> Result<Self> {
        let open = |path: PathBuf| {
            Reader::open(&path)?.ok_or_else(|| {
                let fix = "name what `flextt sweep --shard` wrote";
                Place::file(&path).error("this is no shard of a sweep, nor a folder with one", fix)
            })
        };
        let mut shards =
            paths.iter().flat_map(|path| journals_at(path)).map(open).collect::<Result<Vec<_>>>()?;
        shards.sort_by_key(|reader| reader.header.shard.index);
        let is_portable = |reader: &Reader| reader.header.definition.is_fingerprint_portable;
        for reader in &shards {
            let first_of_its_release = shards.iter().find(|other| is_portable(other) == is_portable(reader));
            check_same_sweep(&shards[0], reader)?;
            if let Some(first) = first_of_its_release {
                check_same_sweep(first, reader)?;
            }
        }
        shards.dedup_by_key(|reader| reader.header.shard.index);
        let count = shards[0].header.shard.count;
        if let Some(missing) =
            (1..=count).find(|&index| shards.iter().all(|reader| reader.header.shard.index != index))
        {
            let cause = format!("shard {missing} of {count} is missing");
            return Err(Place::file(&shards[0].path).error(cause, "run it, and name its folder too"));
        }
        let mixes_releases = shards.iter().any(|reader| is_portable(reader) != is_portable(&shards[0]));
        Ok(Self { definition: shards[0].header.definition.clone(), mixes_releases, shards, next: 0 })
    }
}

impl Iterator for Merged {
    type Item = Result<Unit>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.next == self.definition.units {
            // Each shard must end here too.
            return self.shards.iter_mut().find_map(|shard| shard.next_unit().transpose());
        }
        let shard = (self.next % self.shards.len() as u64) as usize;
        self.next += 1;
        self.shards[shard].next_unit().transpose()
    }
}

fn check_same_sweep(first: &Reader, other: &Reader) -> Result<()> {
    let (Header { definition, shard, .. }, mut theirs) = (&first.header, other.header.definition.clone());
    if theirs.is_fingerprint_portable != definition.is_fingerprint_portable {
        (theirs.fingerprint, theirs.is_fingerprint_portable) =
            (definition.fingerprint, definition.is_fingerprint_portable);
    }
    let difference = if theirs.command != definition.command {
        format!("this ran `{}`, and that `{}`", theirs.command, definition.command)
    } else if other.header.shard.count != shard.count {
        "they are of different numbers of shards".into()
    } else if theirs != *definition {
        "their files or their flextts differ".into()
    } else {
        return Ok(());
    };
    Err(Place::file(&other.path).error(
        printable(&format!("it is not from the same sweep as {}: {difference}", first.path.display())),
        "run every shard with the same files and arguments, and leave out older ones",
    ))
}

fn journals_at(path: &Path) -> Vec<PathBuf> {
    let is_journal = |path: &PathBuf| {
        path.file_name()
            .and_then(|name| name.to_str())
            .is_some_and(|name| name.starts_with("shard-") && name.ends_with(".jsonl"))
    };
    let mut journals: Vec<_> = fs::read_dir(path)
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .filter(is_journal)
        .collect();
    journals.sort();
    if journals.is_empty() { vec![path.to_owned()] } else { journals }
}
