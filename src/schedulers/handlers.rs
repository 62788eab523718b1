//! The handlers of a task set's own interrupts, which are above all else under every scheduler.
//!
//! Nothing below them can tell one from another, so a scheduler sees them as a single interrupt,
//! which lasts until none is pending. No request is lost: each is a job, and a task's run in order.

use std::cmp::Reverse;

use flextt_sched::Step;
use flextt_sched::overheads::GUARDIAN_EACH_HANDLER;

use super::arrivals::Arrivals;
use super::locks::{Level, Locks, Progress};
use super::recording::JobRecorder;
use super::{Demand, Periodic, Workload};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, Instant, Span};
use crate::model::tasks::TaskSet;
use crate::probe::{Job, JobProbe};

/// A set's handlers, the most urgent first. Those of one priority have one level, and do not nest.
pub(super) fn lower(set: &TaskSet) -> Vec<Periodic> {
    let urgency = |task: &Periodic| Reverse(set.tasks[task.body.spec.task].priority.unwrap_or(0));
    let mut handlers: Vec<_> = Periodic::unrounded(set, true).collect();
    handlers.sort_by_key(urgency);
    for (rank, equals) in handlers.chunk_by_mut(|a, b| urgency(a) == urgency(b)).enumerate() {
        equals.iter_mut().for_each(|handler| handler.body.level = Level::of_handler(rank));
    }
    handlers
}

pub struct Handlers<'a> {
    /// The most urgent first.
    handlers: Vec<Handler<'a>>,
    /// The handlers that have been entered and not left, the innermost last.
    stack: Vec<Active<'a>>,
    pauses_guardian: bool,
}

struct Handler<'a> {
    oldest: Arrivals<'a>,
    demand: Demand<'a>,
    signal: Signal,
}

struct Active<'a> {
    index: usize,
    progress: Progress<'a>,
    start: Option<Instant>,
    /// Whether it has executed since it was last interrupted.
    was_executing: bool,
}

impl<'a> Handlers<'a> {
    pub fn new(core: &Core, workload: &'a Workload, handlers: &'a [Periodic], pauses_guardian: bool) -> Self {
        let handler = |task: &'a Periodic| Handler {
            oldest: workload.arrivals(task),
            demand: workload.demand(task.body.spec.task),
            signal: core.trace().signal(Group::Task, &workload.set.names[task.body.spec.task]),
        };
        Self { handlers: handlers.iter().map(handler).collect(), stack: Vec::new(), pauses_guardian }
    }

    /// When a handler above `level` is, or was, next requested.
    pub fn next_request(&self, level: Level) -> Instant {
        self.above(level).map(|handler| handler.oldest.release).fold(Instant::NEVER, Instant::min)
    }

    /// Runs handlers until none is pending but those that a lock masks.
    pub fn serve(&mut self, core: &Core, locks: &mut Locks, recording: &mut JobRecorder) {
        while core.is_running() {
            let pending =
                self.above(self.level(locks)).enumerate().filter(|(_, it)| it.oldest.release <= core.now());
            match pending.min_by_key(|(_, it)| (it.oldest.task.body.level, it.oldest.release)) {
                Some((index, _)) => self.enter(core, index, &mut recording.probe),
                None if self.stack.is_empty() => break,
                None => self.execute_innermost(core, locks, recording),
            }
        }
    }

    pub fn never_finished(self, probe: &mut JobProbe, end: Instant) {
        self.handlers.into_iter().for_each(|handler| handler.oldest.never_finished(probe, end));
    }

    fn above(&self, level: Level) -> impl Iterator<Item = &Handler<'a>> {
        self.handlers.iter().take_while(move |handler| handler.oldest.task.body.level < level)
    }

    /// The level that a handler must be above to be entered now.
    fn level(&self, locks: &Locks) -> Level {
        let own = self.stack.last().map(|active| {
            let body = &self.handlers[active.index].oldest.task.body;
            if body.is_preemptible || active.start.is_none() { body.level } else { Level::TOP }
        });
        own.unwrap_or(Level::IDLE).min(locks.ceiling())
    }

    fn enter(&mut self, core: &Core, index: usize, probe: &mut JobProbe) {
        if let Some(outer) = self.stack.last_mut()
            && std::mem::take(&mut outer.was_executing)
        {
            probe.preempted(self.handlers[outer.index].oldest.task.body.spec.task);
        }
        let Handler { oldest, demand, .. } = &self.handlers[index];
        let body = &oldest.task.body;
        let progress = Progress::new(body, demand.next_counted(&body.spec, oldest.arrival, probe));
        self.stack.push(Active { index, progress, start: None, was_executing: false });
        core.pay(Step::InterruptEntry);
        if self.pauses_guardian {
            GUARDIAN_EACH_HANDLER.iter().for_each(|&step| core.pay(step));
        }
    }

    fn execute_innermost(&mut self, core: &Core, locks: &mut Locks, recording: &mut JobRecorder) {
        let (innermost, now) = (self.stack.len() - 1, core.now());
        let active = &mut self.stack[innermost];
        let start = *active.start.get_or_insert(now);
        // It was entered above every ceiling, so its locks are free.
        locks.take(core, &mut active.progress, active.index);
        let undisturbed = self.next_request(self.level(locks)) - now;

        let active = &mut self.stack[innermost];
        let Handler { oldest, signal, .. } = &mut self.handlers[active.index];
        let slice = core.execute(*signal, active.progress.segment().min(undisturbed));
        locks.advance(core, &mut active.progress, slice);
        active.was_executing = slice > Span::ZERO;
        if active.progress.is_done() {
            let (task, release, deadline) = (oldest.task.body.spec.task, oldest.arrival, oldest.deadline());
            recording.finished(core, Job { task, release, start, finish: core.now(), deadline });
            oldest.advance();
            self.stack.pop();
            core.pay(Step::InterruptExit);
        }
    }
}
