//! Task sets from other programs' files.
//!
//! A reader turns a file into a [`Draft`] of a scenario, with notes of what it assumed and left out.
//! The draft is then checked as any scenario is, so no reader repeats the model's rules.

mod amalthea;
pub mod btf;
mod draft;
mod notes;
mod run_length;
mod table;
mod task;
#[cfg(test)]
mod tests;

use std::io::{Cursor, Read};
use std::path::Path;

pub use draft::Draft;
pub use notes::Note;
use notes::{Kind, Notes};
use task::{Arrivals, Chain, ExecutionTime, Task};

use super::foreign;
use super::table::DecimalMark;
use super::text::{self, Lines, MIB};
use crate::model::{InputError, MOST_TASKS, Place, Result, quote, suggest};

const NO_CLOCK: &str = "the file states no clock, so cycles are of 72 MHz until you set `core.clock`";

/// The user's options for an import.
#[derive(Clone, Copy, Default)]
pub struct Hints<'a> {
    pub core: Option<&'a str>,
    pub decimal_mark: Option<DecimalMark>,
}

#[derive(Clone, Copy)]
struct Format {
    /// Whether a file that starts with these lines is in this format.
    recognises: fn(&[String]) -> bool,
    largest_mib: u64,
    read: fn(Lines, &Hints) -> Result<Draft>,
}

impl Format {
    /// The first that recognises a file reads it, and the last recognises any.
    const ALL: [Self; 3] = [amalthea::FORMAT, btf::FORMAT, table::FORMAT];

    fn of(name: &str, start: Vec<u8>) -> Result<Self> {
        foreign::refuse_if_known(name, &start)?;
        let (mut lines, mut first_lines) = (Lines::new(name, Cursor::new(start), MIB)?, Vec::new());
        while let Some((_, line)) = lines.next()? {
            if !line.trim().is_empty() {
                first_lines.push(line.trim().to_owned());
            }
        }
        let format = Self::ALL.into_iter().find(|format| (format.recognises)(&first_lines));
        format.ok_or_else(|| {
            Place::whole(name)
                .error("the file is empty", "give a task table, an AMALTHEA model or a BTF trace")
        })
    }
}

impl Draft {
    pub fn read(path: &Path, hints: &Hints) -> Result<Self> {
        let (name, file) = text::open(path, u64::MAX)?;
        let size = file.metadata().map_err(|error| text::unreadable(&name, &error))?.len();
        Self::from_bytes(&name, file, size, hints)
    }

    /// `size` is zero for a pipe, which is refused only when it has passed the limit.
    fn from_bytes(name: &str, bytes: impl Read + 'static, size: u64, hints: &Hints) -> Result<Self> {
        let (start, bytes) = text::peek(name, bytes)?;
        let format = Format::of(name, start)?;
        let size_limit = format.largest_mib * MIB;
        if size > size_limit {
            return Err(text::too_large(name, size_limit));
        }
        (format.read)(Lines::new(name, bytes, size_limit)?, hints)
    }
}

fn too_many_tasks(place: Place) -> InputError {
    place.error(format!("there are over {MOST_TASKS} tasks"), "cut the file down to those that you need")
}

/// Fails unless `wanted` is one of the `cores` that have tasks. With none wanted, all of them are taken.
fn choose_core(file: &str, wanted: Option<&str>, cores: &[&str], notes: &mut Notes) -> Result<()> {
    const MERGED: &str = "the tasks of several cores now share one; take one core's with --core";
    match wanted {
        Some(wanted) if !cores.contains(&wanted) => return Err(no_such_core(file, wanted, cores)),
        Some(wanted) => (cores.iter().filter(|&&core| core != wanted))
            .for_each(|core| notes.add_about(core, Kind::LeftOut, "the other cores")),
        None if cores.len() > 1 => cores.iter().for_each(|core| notes.add_about(core, Kind::Doubt, MERGED)),
        None => {}
    }
    Ok(())
}

fn no_such_core(file: &str, wanted: &str, cores: &[&str]) -> InputError {
    let fix = if cores.is_empty() { "leave out --core".into() } else { suggest(wanted, cores) };
    Place::whole(file).error(format!("no task is on a core called {}", quote(wanted)), fix)
}
