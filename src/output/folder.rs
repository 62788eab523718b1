//! A folder of results.
//!
//! Files are written aside, and swapped into place only once all of them are whole. A list in the
//! folder names the files that we wrote, and no other file is ever replaced or removed. It also says
//! which command wrote each, so that one command never clears another's away.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::names::{folded, is_portable};
use super::swap::Places;
use super::{Lock, cannot_write, interrupt, make_parent, not_ours};
use crate::model::{InputError, Result};

const LIST: &str = ".flextt-files";
/// The folder in which new files are written. Only a run that was killed leaves it behind, and the next clears it.
const STAGING: &str = ".flextt-staging";
/// A list of the files that are coming in. It is in the staging folder while a swap is under way.
const INCOMING: &str = "incoming";

/// The command that wrote each file, by the file's name.
type Listed = BTreeMap<String, String>;

pub struct OutputFolder {
    root: PathBuf,
    staging: PathBuf,
    places: Places,
    command: &'static str,
    /// The names of the new files. Several threads may be adding to them.
    staged: Mutex<BTreeSet<String>>,
    removed: BTreeSet<String>,
    _lock: Lock,
}

impl OutputFolder {
    pub fn open(root: &Path, command: &'static str) -> Result<Self> {
        let (staging, failed) = (root.join(STAGING), |error| cannot_write(root, &error));
        fs::create_dir_all(root).map_err(failed)?;
        if staging.is_symlink() {
            return Err(not_ours(&staging));
        }
        let _lock = Lock::claim(root)?;
        let places = Places { live: root.to_owned(), new: staging.join("files"), old: staging.join("old") };
        let (staged, removed) = Default::default();
        let folder = Self { root: root.to_owned(), staging, places, command, staged, removed, _lock };
        let mut held = interrupt::hold_off();
        folder.undo_unfinished_swap()?;
        held.remove_on_interrupt(&folder.staging);
        drop(held);
        match fs::remove_dir_all(&folder.staging) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => Err(failed(error)),
            _ => Ok(folder),
        }
    }

    /// Starts a file. `name` is relative, with `/` between its parts, and is never a user's text.
    pub fn create(&self, name: &str) -> Result<File> {
        self.check_replaceable(name, &self.listed())?;
        let (path, _uninterrupted) = (self.places.new.join(name), interrupt::hold_off());
        debug_assert!(name.split('/').all(is_portable), "{name} is no name on Windows");
        self.staged().insert(name.to_owned());
        make_parent(&path).and_then(|()| File::create(&path)).map_err(|error| self.cannot_write(name, &error))
    }

    pub fn write(&mut self, name: &str, contents: impl AsRef<[u8]>) -> Result<()> {
        self.create(name)?.write_all(contents.as_ref()).map_err(|error| self.cannot_write(name, &error))
    }

    /// Has a file removed when the new ones come, if this command wrote it.
    pub fn remove(&mut self, name: &str) {
        self.removed.insert(name.to_owned());
    }

    pub fn cannot_write(&self, name: &str, error: &io::Error) -> InputError {
        cannot_write(&self.root.join(name), error)
    }

    /// Puts the new files in place of all that this command wrote here before.
    pub fn replace_all(self) -> Result<()> {
        self.commit(true)
    }

    /// Puts the new files in place, and leaves our others as they are.
    pub fn replace_these(self) -> Result<()> {
        self.commit(false)
    }

    fn commit(&self, remove_stale: bool) -> Result<()> {
        let (mut listed, mut held) = (self.listed(), interrupt::hold_off());
        self.staged().iter().try_for_each(|name| self.check_replaceable(name, &listed))?;
        let staged: Listed =
            self.staged().iter().map(|name| (name.clone(), self.command.to_owned())).collect();
        debug_assert_eq!(BTreeSet::from_iter(staged.keys().map(|name| folded(name))).len(), staged.len());
        // Listing the old and the new first means that a kill at any point leaves no file of ours unlisted.
        listed.extend(staged.clone());
        self.write_list(&self.root.join(LIST), &listed)?;
        let is_stale = |name: &String, command: &mut String| {
            (remove_stale || self.removed.contains(name))
                && command == self.command
                && !staged.contains_key(name)
        };
        let stale: Listed = listed.extract_if(.., is_stale).collect();
        let (incoming, stale) = (self.reachable(&staged), self.reachable(&stale));

        // From here the staging folder may hold the only copy of the old result.
        held.forget(&self.staging);
        self.write_list(&self.staging.join(INCOMING), &staged)?;
        if let Err((name, error)) = self.places.swap(&[&incoming[..], &stale].concat(), &incoming) {
            self.undo_unfinished_swap()?;
            return Err(self.cannot_write(name, &error));
        }
        self.end_swap()?;
        held.remove_on_interrupt(&self.staging);
        // A folder that still holds other files stays.
        for name in &stale {
            if let Some(folder) = self.root.join(name).parent() {
                _ = fs::remove_dir(folder);
            }
        }
        self.write_list(&self.root.join(LIST), &listed)
    }

    fn undo_unfinished_swap(&self) -> Result<()> {
        if !self.staging.join(INCOMING).exists() {
            return Ok(());
        }
        let (listed, incoming) = (self.listed(), read_list(&self.staging.join(INCOMING)));
        let undone = self.places.undo(&self.reachable(&listed), &self.reachable(&incoming));
        undone.map_err(|(name, error)| self.cannot_write(name, &error))?;
        self.end_swap()
    }

    fn end_swap(&self) -> Result<()> {
        fs::remove_file(self.staging.join(INCOMING)).map_err(|error| self.cannot_write(STAGING, &error))
    }

    fn staged(&self) -> MutexGuard<'_, BTreeSet<String>> {
        self.staged.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn listed(&self) -> Listed {
        read_list(&self.root.join(LIST))
    }

    /// The names that lead through no link.
    fn reachable<'a>(&self, listed: &'a Listed) -> Vec<&'a str> {
        listed.keys().map(String::as_str).filter(|name| self.blocker(name).is_none()).collect()
    }

    fn write_list(&self, path: &Path, listed: &Listed) -> Result<()> {
        let list: String = listed.iter().flat_map(|(name, command)| [command, " ", name, "\n"]).collect();
        let staged = self.staging.join(LIST);
        let written = make_parent(&staged).and_then(|()| fs::write(&staged, list));
        written.and_then(|()| fs::rename(&staged, path)).map_err(|error| cannot_write(path, &error))
    }

    fn check_replaceable(&self, name: &str, ours: &Listed) -> Result<()> {
        let path = self.root.join(name);
        match (self.blocker(name), path.symlink_metadata()) {
            (Some(blocker), _) => Err(not_ours(&blocker)),
            (None, Ok(existing)) if !existing.is_file() || !ours.contains_key(name) => Err(not_ours(&path)),
            _ => Ok(()),
        }
    }

    /// A file or a link that stands where one of `name`'s folders should.
    fn blocker(&self, name: &str) -> Option<PathBuf> {
        let folders = Path::new(name).ancestors().skip(1).filter(|folder| !folder.as_os_str().is_empty());
        folders
            .map(|folder| self.root.join(folder))
            .find(|path| path.symlink_metadata().is_ok_and(|found| !found.is_dir()))
    }
}

impl Drop for OutputFolder {
    fn drop(&mut self) {
        let mut held = interrupt::hold_off();
        held.forget(&self.staging);
        if !self.staging.join(INCOMING).exists() {
            _ = fs::remove_dir_all(&self.staging);
        }
    }
}

fn read_list(path: &Path) -> Listed {
    let stays_inside = |name: &str| {
        !name.is_empty() && Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
    };
    let list = fs::read_to_string(path).unwrap_or_default();
    let entries = list.lines().filter_map(|line| line.split_once(' ')).filter(|(_, name)| stays_inside(name));
    entries.map(|(command, name)| (name.to_owned(), command.to_owned())).collect()
}
