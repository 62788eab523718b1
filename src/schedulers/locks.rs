//! Who holds each lock, under any scheduler.
//!
//! Handlers and tasks share one scale of [`Level`]s, so one rule serves both: while a lock is held,
//! only a job whose level is above its ceiling may start (Baker's stack resource policy, 1991).

use std::cmp::Reverse;
use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::Body;
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, Span};
use crate::model::tasks::MOST_HANDLERS;
use crate::model::{CriticalSection, LockIndex};

/// A task's pre-emption level. As in an interrupt controller, less is more urgent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u64);

impl Level {
    pub const TOP: Self = Self(0);
    /// The most urgent level that is not a handler's.
    pub const TOP_TASK: Self = Self::of_task(0);
    /// Below every task.
    pub const IDLE: Self = Self(u64::MAX);

    pub(super) fn of_handler(rank: usize) -> Self {
        Self(rank as u64)
    }

    pub const fn of_task(rank: u64) -> Self {
        Self(MOST_HANDLERS as u64 + rank)
    }

    /// The level under EDF of a task with this relative deadline.
    pub fn of_deadline(deadline: Span) -> Self {
        Self::of_task(deadline.quanta())
    }

    pub fn is_of_handler(self) -> bool {
        self < Self::TOP_TASK
    }
}

/// A critical section, as a scheduler runs it.
#[derive(Clone, Copy, Debug)]
pub struct Hold {
    pub lock: LockIndex,
    pub start: Span,
    pub end: Span,
    /// The level of the lock's most urgent user, or [`Level::IDLE`] if it has only one.
    pub ceiling: Level,
}

impl Hold {
    /// A job's sections in the order that it takes their locks, with no ceilings yet.
    pub(super) fn all(sections: &[CriticalSection]) -> Vec<Self> {
        let hold = |&CriticalSection { lock, start, end }| Self { lock, start, end, ceiling: Level::IDLE };
        let mut holds: Vec<_> = sections.iter().map(hold).collect();
        holds.sort_by_key(|hold| (hold.start, Reverse(hold.end)));
        holds
    }
}

/// Gives each section its lock's ceiling. `bodies` are all of a schedule's, with their levels set.
pub(super) fn set_ceilings<'a>(bodies: impl Iterator<Item = &'a mut Body>) {
    let bodies: Vec<_> = bodies.collect();
    let mut users: BTreeMap<LockIndex, BTreeMap<usize, Level>> = BTreeMap::new();
    for (index, body) in bodies.iter().enumerate() {
        for hold in &body.holds {
            users.entry(hold.lock).or_default().insert(index, body.level);
        }
    }
    let shared = users.into_iter().filter(|(_, users)| users.len() > 1);
    let ceilings: BTreeMap<_, _> = shared.map(|(lock, users)| (lock, users.into_values().min())).collect();
    for hold in bodies.into_iter().flat_map(|body| &mut body.holds) {
        hold.ceiling = ceilings.get(&hold.lock).copied().flatten().unwrap_or(Level::IDLE);
    }
}

/// How far one job has got.
#[derive(Clone, Copy, Debug)]
pub struct Progress<'a> {
    pub executed: Span,
    pub needs: Span,
    holds: &'a [Hold],
    /// How many of `holds` it has begun.
    taken: usize,
}

impl<'a> Progress<'a> {
    #[inline]
    pub fn new(body: &'a Body, needs: Span) -> Self {
        Self { executed: Span::ZERO, needs, holds: &body.holds, taken: 0 }
    }

    /// Starts again, for the same task's next job.
    #[inline]
    pub fn restart(&mut self, needs: Span) {
        (self.executed, self.needs, self.taken) = (Span::ZERO, needs, 0);
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.executed == self.needs
    }

    /// How much it executes before it next takes a lock, gives one back or ends.
    pub fn segment(&self) -> Span {
        let ends = self.holds[..self.taken].iter().map(|hold| hold.end).filter(|&end| end > self.executed);
        ends.chain(self.holds.get(self.taken).map(|hold| hold.start)).fold(self.needs, Span::min)
            - self.executed
    }

    /// The section that it must begin before it can go on.
    pub fn wanted(&self) -> Option<&'a Hold> {
        self.holds.get(self.taken).filter(|hold| hold.start == self.executed && !self.is_done())
    }
}

/// The locks that are held. A holder is whatever number its scheduler knows it by.
pub struct Locks {
    held: Vec<(Hold, usize)>,
    signals: Vec<Signal>,
}

impl Locks {
    pub fn new(core: &Core, names: &[String]) -> Self {
        Self {
            held: Vec::new(),
            signals: names.iter().map(|name| core.trace().signal(Group::Lock, name)).collect(),
        }
    }

    pub fn count_held(&self) -> usize {
        self.held.len()
    }

    pub fn holder(&self, lock: LockIndex) -> Option<usize> {
        self.held.iter().find(|(hold, _)| hold.lock == lock).map(|&(_, holder)| holder)
    }

    /// The most urgent ceiling of any lock that is held, and its holder.
    pub fn top(&self) -> Option<(Level, usize)> {
        self.held.iter().map(|&(hold, holder)| (hold.ceiling, holder)).min()
    }

    pub fn ceiling(&self) -> Level {
        self.top().map_or(Level::IDLE, |(ceiling, _)| ceiling)
    }

    /// Takes each lock that the job wants now. False if it must wait for one.
    pub fn take(&mut self, core: &Core, job: &mut Progress, holder: usize) -> bool {
        while let Some(&hold) = job.wanted() {
            if self.holder(hold.lock).is_some() {
                return false;
            }
            self.held.push((hold, holder));
            core.trace().set(core.now(), self.signals[hold.lock], true);
            job.taken += 1;
        }
        true
    }

    /// The job has executed `slice` more. Gives back the locks that it is done with, and says whether
    /// there were any.
    pub fn advance(&mut self, core: &Core, job: &mut Progress, slice: Span) -> bool {
        let (before, held) = (job.executed, self.held.len());
        job.executed += slice;
        let has_ended = |hold: &&Hold| hold.end > before && (hold.end == job.executed || job.is_done());
        for ended in job.holds[..job.taken].iter().filter(has_ended) {
            self.held.retain(|(hold, _)| hold.lock != ended.lock);
            core.trace().set(core.now(), self.signals[ended.lock], false);
        }
        self.held.len() < held
    }
}

/// Jobs that each wait for a lock that the next one holds, and the last for one of the first's.
#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct Deadlock {
    pub at_us: f64,
    pub tasks: Vec<String>,
    /// The lock that each of `tasks` waits for, in the same order.
    pub locks: Vec<String>,
}

impl std::fmt::Display for Deadlock {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let holders = self.tasks.iter().cycle().skip(1);
        let waits: Vec<_> = (self.tasks.iter().zip(&self.locks).zip(holders))
            .map(|((task, lock), holder)| format!("`{task}` waits for `{lock}`, which `{holder}` holds"))
            .collect();
        write!(f, "a deadlock at {}: {}", Span::MICROSECOND.scaled(self.at_us), waits.join("; "))
    }
}
