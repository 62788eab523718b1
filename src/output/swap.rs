//! Puts a set of new files in place of a set of old ones, so that the two are never mixed.
//!
//! No one call replaces several files, and the folder cannot be swapped whole, since the user may keep
//! files of their own in it. So all of the old files go out before any new one comes in. The ones that
//! speak for the whole result go out first, and come in last. Until the swap is complete, it can be
//! undone by this process or the next.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::make_parent;

const FRONT_PAGES: [&str; 2] = ["index.html", "summary.json"];

/// The three folders of a swap. Each file has the same name under all of them.
pub struct Places {
    pub live: PathBuf,
    pub new: PathBuf,
    pub old: PathBuf,
}

/// A failure, and the name of the file that met it.
pub type SwapResult<'a> = Result<(), (&'a str, io::Error)>;

impl Places {
    pub fn swap<'a>(&self, outgoing: &[&'a str], incoming: &[&'a str]) -> SwapResult<'a> {
        move_all(outgoing, &self.live, &self.old, Direction::Out)?;
        move_all(incoming, &self.new, &self.live, Direction::In)
    }

    /// Undoes as much of a swap as was done. It too can be cut short, and done again.
    pub fn undo<'a>(&self, outgoing: &[&'a str], incoming: &[&'a str]) -> SwapResult<'a> {
        let arrived: Vec<_> = incoming.iter().copied().filter(|name| !self.new.join(name).exists()).collect();
        move_all(&arrived, &self.live, &self.new, Direction::Out)?;
        move_all(outgoing, &self.old, &self.live, Direction::In)
    }
}

#[derive(PartialEq)]
enum Direction {
    In,
    Out,
}

/// Moves the named files, and passes over any that are not there.
fn move_all<'a>(names: &[&'a str], from: &Path, to: &Path, direction: Direction) -> SwapResult<'a> {
    let mut names: Vec<_> = names.iter().copied().filter(|name| from.join(name).is_file()).collect();
    names.sort_by_key(|name| FRONT_PAGES.iter().position(|page| page == name));
    if direction == Direction::Out {
        names.reverse();
    }
    names.into_iter().try_for_each(|name| {
        let path = to.join(name);
        make_parent(&path).and_then(|()| fs::rename(from.join(name), &path)).map_err(|error| (name, error))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_swap_that_fails_at_any_file_mixes_nothing_and_is_undone() {
        let (outgoing, incoming) = (["a/rows", "stale", "summary.json"], ["a/rows", "fresh", "summary.json"]);
        let obstacles = (outgoing.map(|name| ("old", name)).into_iter()).chain([("live", "fresh")]);
        for (side, name) in obstacles {
            let root = tempfile::tempdir().unwrap();
            let [live, new, old] = ["live", "new", "old"].map(|side| root.path().join(side));
            for (folder, names, text) in [(&live, outgoing, "old"), (&new, incoming, "new")] {
                fs::create_dir_all(folder.join("a")).unwrap();
                names.iter().for_each(|name| fs::write(folder.join(name), text).unwrap());
            }
            fs::create_dir_all(root.path().join(side).join(name).join("obstacle")).unwrap();
            let places = Places { live: live.clone(), new, old };
            let texts = || {
                ["a/rows", "stale", "fresh", "summary.json"]
                    .map(|name| fs::read_to_string(live.join(name)).ok())
            };

            assert_eq!(places.swap(&outgoing, &incoming).unwrap_err().0, name);
            let left: Vec<_> = texts().into_iter().flatten().collect();
            assert!(left.iter().all(|text| *text == left[0]), "{left:?}");
            assert!(texts()[3].is_none() || left.len() == 3);
            (0..2).for_each(|_| places.undo(&outgoing, &incoming).unwrap());
            assert_eq!(
                texts().each_ref().map(Option::as_deref),
                [Some("old"), Some("old"), None, Some("old")]
            );
        }
    }
}
