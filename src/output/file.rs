//! A single file that the user has named. It is written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use super::{cannot_write, interrupt, make_parent};
use crate::model::{Place, Result};

/// Replaces only an empty file or one of ours, which has `mark` near its start.
pub fn replace_file(path: &Path, mark: &str, contents: &str) -> Result<()> {
    let start = existing_text(path, 1024)?;
    if !start.is_empty() && !start.contains(mark) {
        return Err(Place::file(path).error(
            "flextt did not write this, so it will not replace it",
            "move it away, or name another file",
        ));
    }
    write_whole(path, contents)
}

/// For a file that is meant to be edited. Replaces only an empty one, or one whose text `is_unedited`.
pub fn replace_unedited(path: &Path, is_unedited: fn(&str) -> bool, contents: &str) -> Result<()> {
    const LONGEST_OF_OURS: u64 = 16 << 20;
    let text = existing_text(path, LONGEST_OF_OURS)?;
    if !text.is_empty() && !is_unedited(&text) {
        return Err(Place::file(path).error(
            "this has been edited, or flextt did not write it, so it will not be replaced",
            "move it away, or name another file",
        ));
    }
    write_whole(path, contents)
}

/// Up to `most_bytes` of a regular file, if there is one. With no zeros, UTF-16 reads as text too.
fn existing_text(path: &Path, most_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    if path.is_file() {
        (File::open(path).and_then(|file| file.take(most_bytes).read_to_end(&mut bytes)))
            .map_err(|error| cannot_write(path, &error))?;
    }
    bytes.retain(|&byte| byte != 0);
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

fn write_whole(path: &Path, contents: &str) -> Result<()> {
    let failed = |error: io::Error| cannot_write(path, &error);
    let target = match path.metadata() {
        Ok(existing) if !existing.is_file() => return fs::write(path, contents).map_err(failed),
        // A link stays a link.
        Ok(_) => path.canonicalize().map_err(failed)?,
        Err(_) => path.to_owned(),
    };
    let beside = target.with_added_extension(format!("flextt-{}", std::process::id()));
    let _uninterrupted = interrupt::hold_off();
    let written = make_parent(&target)
        .and_then(|()| fs::write(&beside, contents))
        .and_then(|()| fs::rename(&beside, &target));
    written.inspect_err(|_| _ = fs::remove_file(&beside)).map_err(failed)
}
