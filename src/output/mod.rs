//! Writing results so that nothing is lost. Whatever is interrupted, or run twice at once, leaves a
//! whole old result or a whole new one, and no file is replaced unless we wrote it.

mod file;
mod folder;
mod interrupt;
mod lock;
mod names;
mod swap;

use std::path::Path;
use std::{fs, io};

pub use file::{replace_file, replace_unedited};
pub use folder::OutputFolder;
pub use lock::Lock;
pub use names::{folder_named_for, is_device};

use crate::model::{InputError, Place};

pub fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

pub fn not_ours(path: &Path) -> InputError {
    Place::file(path).error(
        "flextt did not write this, so it will not replace it",
        "move it away, or choose another folder with --out",
    )
}

pub fn cannot_write(path: &Path, error: &io::Error) -> InputError {
    Place::file(path)
        .error(format!("cannot be written: {error}"), "check the path, its permissions and the free space")
}
