//! How long less urgent jobs can hold up a busy window, under each protocol.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use super::system::Task;
use crate::analysis::demand::total;
use crate::kernel::Span;
use crate::model::{LockIndex, Locking};
use crate::schedulers::{Body, Hold, Level, Periodic};

pub struct Blocking<'a> {
    locking: Locking,
    /// In an analysis of handlers, the tasks that run below them.
    below: Vec<&'a Body>,
    /// For each shared lock, the shared ones that some job takes while it holds that.
    nested: BTreeMap<LockIndex, BTreeSet<LockIndex>>,
    /// The most urgent level that can come to wait for each shared lock, even through other locks.
    reach: BTreeMap<LockIndex, Level>,
}

fn shared(body: &Body) -> impl Iterator<Item = &Hold> + Clone {
    body.holds.iter().filter(|hold| hold.ceiling < Level::IDLE)
}

impl<'a> Blocking<'a> {
    pub fn by_ceilings_of(below: Vec<&'a Body>) -> Self {
        Self { locking: Locking::Ceiling, below, nested: BTreeMap::new(), reach: BTreeMap::new() }
    }

    pub fn new(locking: Locking, tasks: &[Periodic]) -> Self {
        let mut blocking = Self { locking, ..Self::by_ceilings_of(Vec::new()) };
        // Without pre-emption no job finds a lock held, whatever the protocol.
        if locking == Locking::Ceiling || tasks.iter().all(|task| !task.body.is_preemptible) {
            return Self { locking: Locking::Ceiling, ..blocking };
        }
        let mut ceilings = BTreeSet::new();
        for task in tasks {
            for (index, outer) in shared(&task.body).enumerate() {
                ceilings.insert((outer.ceiling, outer.lock));
                for inner in shared(&task.body).skip(index + 1).take_while(|inner| inner.start < outer.end) {
                    blocking.nested.entry(outer.lock).or_default().insert(inner.lock);
                }
            }
        }
        for (ceiling, lock) in ceilings {
            let mut unvisited = vec![lock];
            while let Some(lock) = unvisited.pop() {
                if let Entry::Vacant(entry) = blocking.reach.entry(lock) {
                    entry.insert(ceiling);
                    unvisited.extend(blocking.nested.get(&lock).into_iter().flatten());
                }
            }
        }
        blocking
    }

    /// Finds a cycle in the order that locks are nested in, which can deadlock.
    pub fn lock_cycle(&self) -> Option<Vec<LockIndex>> {
        let (mut path, mut cleared) = (Vec::new(), BTreeSet::new());
        let mut unvisited = vec![Vec::from_iter(self.nested.keys().copied())];
        while let Some(inner) = unvisited.last_mut() {
            match inner.pop() {
                Some(lock) if cleared.contains(&lock) => {}
                Some(lock) => {
                    if let Some(first) = path.iter().position(|&outer| outer == lock) {
                        return Some(path.split_off(first));
                    }
                    path.push(lock);
                    unvisited.push(self.nested.get(&lock).into_iter().flatten().copied().collect());
                }
                None => {
                    unvisited.pop();
                    cleared.extend(path.pop());
                }
            }
        }
        None
    }

    /// Whether a job can have to wait for a lock once it has started.
    pub fn can_suspend(&self, body: &Body) -> bool {
        self.locking != Locking::Ceiling && shared(body).next().is_some()
    }

    /// Whether priority inversion can be unbounded, because locks are shared with no protocol.
    pub fn can_invert(&self) -> bool {
        self.locking == Locking::None && !self.reach.is_empty()
    }

    /// How many of `tasks`, which are in order of level, can run before the one at `rank` ends, itself
    /// included. With no protocol, that includes every task whose lock one of those can wait for.
    pub fn count_interfering(&self, tasks: &[Task], rank: usize) -> usize {
        let fewest = tasks.partition_point(|task| task.body.level <= tasks[rank].body.level);
        if !self.can_invert() {
            return fewest;
        }
        let (mut interfering, mut ceiling) = (tasks.len(), Level::IDLE);
        for count in (fewest..tasks.len()).rev() {
            let next = tasks[count].body;
            ceiling = next.holds.iter().map(|hold| hold.ceiling).fold(ceiling, Level::min);
            if tasks[count - 1].body.level < ceiling.min(next.level) {
                interfering = count;
            }
        }
        interfering
    }

    /// The longest that the `lower` tasks can block a busy window at `level`.
    pub fn longest<'t>(&self, level: Level, lower: impl Iterator<Item = &'t Task<'t>> + Clone) -> Span {
        let unpreempted = lower.clone().filter(|task| !task.body.is_preemptible);
        let whole_job = unpreempted.map(whole_job).max().unwrap_or_default();
        match self.locking {
            Locking::Ceiling => {
                let blocks = |hold: &Hold| hold.ceiling <= level;
                let below = self.below.iter().map(|body| body.longest_hold(blocks));
                lower.map(|task| section(task, blocks)).chain(below).fold(whole_job, Span::max)
            }
            Locking::Inheritance => whole_job + self.inherited(level, lower),
            Locking::None => whole_job,
        }
    }

    /// The blocking under priority inheritance, where each lower task blocks at most once. The textbooks'
    /// other limit, of once for each lock, fails on a kernel that hands a lock straight to a waiting job, and
    /// so is not used.
    fn inherited<'t>(&self, level: Level, lower: impl Iterator<Item = &'t Task<'t>>) -> Span {
        let blocks = |hold: &Hold| self.reach.get(&hold.lock).is_some_and(|&reach| reach <= level);
        let blockers = lower.filter(|task| task.body.holds.iter().any(blocks));
        total(
            blockers
                .map(|task| if task.body.is_preemptible { section(task, blocks) } else { whole_job(task) }),
        )
    }
}

fn whole_job(task: &Task) -> Span {
    task.job.cost + task.overruns
}

/// The task's longest time in the sections that `blocks` picks, with all that the kernel may spend there.
fn section(task: &Task, blocks: impl Fn(&Hold) -> bool) -> Span {
    match task.body.longest_hold(blocks) {
        Span::ZERO => Span::ZERO,
        length => length + overheads(task),
    }
}

fn overheads(task: &Task) -> Span {
    task.job.cost - task.body.wcet()
}
