//! Keeps two flextts from writing one result.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use same_file::Handle;

use super::{cannot_write, interrupt, make_parent};
use crate::model::{Place, Result};

/// `ENOLCK`, which a network file system gives if it has no lock service.
const NO_LOCKS_AVAILABLE: i32 = if cfg!(target_os = "linux") { 37 } else { 77 };

/// A hidden file that stays locked until this is dropped, or the process dies.
pub struct Lock {
    path: PathBuf,
    _file: Handle,
}

impl Lock {
    /// Fails if another process has the lock on `target`, a file or a folder.
    pub fn claim(target: &Path) -> Result<Self> {
        Self::take(target, File::try_lock)
    }

    pub fn wait_for(target: &Path) -> Result<Self> {
        Self::take(target, |file| file.lock().map_err(TryLockError::Error))
    }

    fn take(target: &Path, lock: fn(&File) -> std::result::Result<(), TryLockError>) -> Result<Self> {
        let (path, failed) = (lock_path(target), |error| cannot_write(target, &error));
        make_parent(&path).map_err(failed)?;
        loop {
            // Windows cannot lock a file that is open only for appending.
            let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
            let file = file.map_err(failed)?;
            match lock(&file) {
                Err(TryLockError::WouldBlock) => {
                    let fix = "wait for it, or choose another folder with --out";
                    return Err(Place::file(target).error("another flextt is writing here", fix));
                }
                Err(TryLockError::Error(error)) if !has_no_locks(&error) => return Err(failed(error)),
                _ => {}
            }
            // The last holder removes the file, and a lock on one that has gone keeps nobody out.
            let file = Handle::from_file(file).map_err(failed)?;
            match Handle::from_path(&path) {
                Ok(current) if current == file => {
                    interrupt::hold_off().remove_on_interrupt(&path);
                    return Ok(Self { path, _file: file });
                }
                Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(failed(error)),
                _ => {}
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let mut held = interrupt::hold_off();
        held.forget(&self.path);
        _ = fs::remove_file(&self.path);
    }
}

fn lock_path(target: &Path) -> PathBuf {
    let target = target.canonicalize().unwrap_or_else(|_| target.to_owned());
    match target.is_dir() {
        true => target.join(".flextt-lock"),
        false => target
            .with_file_name(format!(".{}.flextt-lock", target.file_name().unwrap_or_default().display())),
    }
}

/// Whether the file system has no locks. Some network ones have none, and that is no reason to refuse them.
fn has_no_locks(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported
        || (cfg!(unix) && error.raw_os_error() == Some(NO_LOCKS_AVAILABLE))
}
