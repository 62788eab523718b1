//! Locks, and the parts of a job that hold them.

use super::{Checks, Flaw, quote};
use crate::kernel::Span;

const MOST_SECTIONS: usize = 256;

/// A lock's index among a scenario's distinct names of locks.
pub type LockIndex = usize;

/// A part of a job that holds a lock. Its times are amounts of the job's own execution, and a job that ends before
/// `end` unlocks then.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CriticalSection {
    pub lock: LockIndex,
    pub start: Span,
    pub end: Span,
}

impl CriticalSection {
    /// Checks the sections of the task that has this key.
    pub(super) fn check_all(key: &str, sections: &[Self], wcet: Span, locks: &[String]) -> Checks {
        for (index, section) in sections.iter().enumerate() {
            let flaw = |predicate: String, fix: String| {
                Err(Flaw::new(format!("{key}.sections[{index}]"), predicate, fix))
            };
            let Some(lock) = locks.get(section.lock).map(|name| quote(name)) else {
                return flaw("has no lock".into(), "name one".into());
            };
            let overlaps = |other: &Self| {
                other.lock == section.lock && other.start < section.end && section.start < other.end
            };
            if index == MOST_SECTIONS {
                return flaw(
                    "is one too many".into(),
                    format!("give a task at most {MOST_SECTIONS} sections"),
                );
            }
            if section.end <= section.start {
                return flaw(
                    format!("holds the lock {lock} for no time at all"),
                    "give a `length` above zero".into(),
                );
            }
            if section.end > wcet {
                return flaw(
                    format!(
                        "holds the lock {lock} until {}, past the end of its job at the WCET of {wcet}",
                        section.end
                    ),
                    "shorten its `start` or `length`, or raise `wcet`".into(),
                );
            }
            if sections[..index].iter().any(overlaps) {
                return flaw(
                    format!("takes the lock {lock}, which its job holds already"),
                    "join the two sections, or start this one after the other's end".into(),
                );
            }
        }
        Ok(())
    }
}

/// What happens when jobs want the same lock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Locking {
    /// While a lock is held, a job starts only if it is more urgent than all of that lock's users.
    #[default]
    Ceiling,
    /// A holder runs in the place of any job that waits for it.
    Inheritance,
    /// A job waits until its lock's holder happens to run.
    None,
}

impl Locking {
    pub const ALL: [Self; 3] = [Self::Ceiling, Self::Inheritance, Self::None];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ceiling => "ceiling",
            Self::Inheritance => "inheritance",
            Self::None => "none",
        }
    }
}
