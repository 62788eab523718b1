//! A generated crate's folder, in which a file that the user has changed is never written again.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::{Chip, Identifiers};
use crate::input::digest::Digest;
use crate::input::document::Source;
use crate::model::{Place, Result};
use crate::output::OutputFolder;

const RECORD: &str = ".flextt-generated.json";
/// The suffix of the file that is written beside an edited one, with the text that it would have had.
pub const PROPOSAL: &str = ".new";
const FORMAT: u32 = 1;
const LARGEST_RECORD_MIB: u64 = 64;

pub struct File {
    /// The path from the crate's root, with `/` between its parts.
    pub path: String,
    pub text: String,
    pub ownership: Ownership,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Ownership {
    /// It may be edited.
    User,
    /// It is made from the scenario and must stay true to it, so it may not be edited.
    Schedule,
}

/// What was written last time.
#[derive(Default, Serialize, Deserialize)]
struct Record {
    format: u32,
    chip: String,
    tasks: Identifiers,
    phases: Identifiers,
    /// The digest of each file as it was written, by its path.
    digests: BTreeMap<String, String>,
}

pub struct Project {
    root: PathBuf,
    folder: OutputFolder,
    record: Record,
}

/// The paths of the edited files that were left, and that the user should look at.
#[derive(Default)]
pub struct Written {
    /// What they were made from has changed, so each has a proposal beside it.
    pub outdated: Vec<String>,
    /// Nothing calls them any more.
    pub unused: Vec<String>,
}

impl Project {
    pub fn open(root: &Path) -> Result<Self> {
        let folder = OutputFolder::open(root, "generate")?;
        Ok(Self { root: root.to_owned(), folder, record: Record::read(root)? })
    }

    /// The chip that the folder was written for, if it has been written.
    pub fn chip_of(root: &Path) -> Result<Option<&'static Chip>> {
        Ok(Chip::named(&Record::read(root)?.chip))
    }

    /// The identifiers of the tasks, and those of the phases.
    pub fn identify<'a>(
        &mut self,
        tasks: impl Iterator<Item = &'a String>,
        phases: impl Iterator<Item = &'a String>,
    ) -> [Identifiers; 2] {
        self.record.tasks.add("task", tasks);
        self.record.phases.add("phase", phases);
        [self.record.tasks.clone(), self.record.phases.clone()]
    }

    pub fn write(mut self, chip: &Chip, files: &[File]) -> Result<Written> {
        let (mut earlier, mut written) = (std::mem::take(&mut self.record.digests), Written::default());
        for File { path, text, ownership } in files {
            let (new, old) = (hex(Digest::of_text(text)), earlier.remove(path));
            match Digest::of_file(&self.root.join(path)).map(hex) {
                Some(found) if found == new => {}
                Some(found) if Some(&found) != old.as_ref() => {
                    self.check_can_be_left(path, *ownership)?;
                    let proposal = format!("{path}{PROPOSAL}");
                    let is_unheeded =
                        earlier.remove(&proposal).is_some() && self.root.join(&proposal).exists();
                    if is_unheeded || old.is_some_and(|old| old != new) {
                        self.folder.write(&proposal, text)?;
                        self.record.digests.insert(proposal, new.clone());
                        written.outdated.push(path.clone());
                    }
                }
                Some(_) | None => self.folder.write(path, text)?,
            }
            self.record.digests.insert(path.clone(), new);
        }
        for (path, old) in earlier {
            match Digest::of_file(&self.root.join(&path)).map(hex) {
                Some(found) if found == old => self.folder.remove(&path),
                Some(_) => written.unused.push(path),
                None => {}
            }
        }
        (self.record.format, self.record.chip) = (FORMAT, chip.name.into());
        self.folder
            .write(RECORD, serde_json::to_string_pretty(&self.record).expect("its keys are text") + "\n")?;
        self.folder.replace_these().map(|()| written)
    }

    /// Fails unless the file at `path`, which is not as flextt wrote it, is the user's to edit.
    fn check_can_be_left(&self, path: &str, ownership: Ownership) -> Result<()> {
        let place = Place::file(&self.root.join(path));
        match (self.record.format, ownership) {
            (0, _) => Err(place.error(
                "flextt did not write this, or has no record that it did",
                format!("generate into another folder, or restore its {RECORD}"),
            )),
            (_, Ownership::Schedule) => Err(place.error(
                "this has been edited, so it will not be replaced",
                "make the change in the scenario, and delete this file to have it written again",
            )),
            (_, Ownership::User) => Ok(()),
        }
    }
}

impl Record {
    fn read(root: &Path) -> Result<Self> {
        let path = root.join(RECORD);
        if !fs::exists(&path).unwrap_or(false) {
            return Ok(Self::default());
        }
        let error = |cause: String, fix| Place::file(&path).error(cause, fix);
        match serde_json::from_str::<Self>(&Source::read_up_to(&path, LARGEST_RECORD_MIB)?.text) {
            Ok(record) if record.format > FORMAT => {
                Err(error("this is from a newer flextt".into(), "upgrade flextt"))
            }
            Ok(record) => Ok(record),
            Err(cause) => {
                Err(error(format!("this is damaged: {cause}"), "restore it, or generate into another folder"))
            }
        }
    }
}

fn hex(digest: u64) -> String {
    format!("{digest:016x}")
}
