//! What locks and handlers add to the priority kernel.
//!
//! A job that waits stays in the ready queue, and each decision asks who would run in its place. So
//! no priority is ever changed, and there is none to restore. A lock that is given back goes to
//! whichever job next runs and wants it.

use std::iter::successors;

use super::kernel::Kernel;
use crate::kernel::Instant;
use crate::model::Locking;
use crate::schedulers::Deadlock;

impl<const IS_CONTENDED: bool> Kernel<'_, '_, IS_CONTENDED> {
    /// Runs the handlers that are due.
    pub fn serve_handlers(&mut self) {
        if self.next_request() <= self.core.now() && self.core.is_running() {
            self.count_preemption();
            self.handlers.serve(self.core, self.locks, self.recording);
        }
    }

    pub fn idle_among_handlers(&mut self, until: Instant) {
        while self.core.now() < until && self.core.is_running() {
            self.core.idle_until(until.min(self.next_request()));
            self.serve_handlers();
        }
    }

    /// Executes a job until it ends, must wait, or gives a lock back, or else up to `until`.
    pub fn execute_in_segments(&mut self, rank: usize, mut until: Instant) {
        let core = self.core;
        while core.now() < self.unless_masked(until) && core.is_running() {
            if !self.locks.take(core, &mut self.threads[rank].progress, rank) {
                break;
            }
            let undisturbed = self.unless_masked(until).min(self.next_request()) - core.now();
            let signal = self.show_running(rank);
            let thread = &mut self.threads[rank];
            thread.start.get_or_insert(core.now());
            let slice = core.execute(signal, thread.progress.segment().min(undisturbed));
            if self.locks.advance(core, &mut thread.progress, slice) {
                until = core.now();
            }
            self.abort_if_spent(rank);
            if self.threads[rank].progress.is_done() {
                return;
            }
            self.serve_handlers();
        }
        if self.deadlock.is_none() {
            *self.deadlock = self.deadlock_of(rank);
        }
    }

    pub fn choose_among_locks(&mut self) -> Option<usize> {
        let running = self.running.map(|(rank, _)| rank);
        let can_go_on = running.is_some_and(|rank| self.awaited_holder(rank).is_none());
        if can_go_on && running.is_some_and(|rank| !self.threads[rank].can_be_preempted()) {
            return running;
        }
        let pending = self.ready.entries().chain(running.map(|rank| self.threads[rank].entry));
        let candidates = pending.filter_map(|entry| {
            let order = (entry.key(), Some(entry.rank) != running, entry.rank);
            Some((order, self.stand_in(entry.rank)?))
        });
        let chosen = candidates.min().map(|(_, rank)| rank);
        if chosen == running {
            return chosen;
        }
        if can_go_on {
            self.count_preemption();
        }
        if let Some((rank, _)) = self.running.take() {
            self.ready.push(self.threads[rank].entry);
        }
        self.ready.remove(chosen?);
        chosen.map(|rank| self.switch_to(rank))
    }

    /// The job to run on behalf of `rank`: itself, or the holder of a lock that blocks it. `None` if none can run.
    fn stand_in(&self, rank: usize) -> Option<usize> {
        let level = self.threads[rank].body.level;
        let first = match (self.set.locking, self.locks.top()) {
            (Locking::Ceiling, Some((ceiling, holder))) if ceiling <= level => holder,
            (Locking::None, _) if self.awaited_holder(rank).is_some() => return None,
            _ => rank,
        };
        self.waits_from(first).find(|&rank| self.awaited_holder(rank).is_none())
    }

    fn awaited_holder(&self, rank: usize) -> Option<usize> {
        self.locks.holder(self.threads[rank].progress.wanted()?.lock)
    }

    /// A job, the one that it waits for, and so on. It goes once round a deadlock at the least.
    fn waits_from(&self, rank: usize) -> impl Iterator<Item = usize> {
        successors(Some(rank), |&rank| self.awaited_holder(rank)).take(self.locks.count_held() + 1)
    }

    fn deadlock_of(&self, rank: usize) -> Option<Deadlock> {
        let length = 1 + self.waits_from(rank).skip(1).position(|other| other == rank)?;
        let threads = || self.waits_from(rank).take(length).map(|rank| &self.threads[rank]);
        let wanted = threads().filter_map(|thread| thread.progress.wanted());
        Some(Deadlock {
            at_us: self.core.now().elapsed().micros(),
            tasks: threads().map(|thread| self.set.names[thread.task].clone()).collect(),
            locks: wanted.map(|hold| self.set.locks[hold.lock].clone()).collect(),
        })
    }

    fn next_request(&self) -> Instant {
        self.handlers.next_request(self.locks.ceiling())
    }

    /// The time of the next `decision`, or never while a section masks a handler, since that masks the kernel's
    /// timer too.
    fn unless_masked(&self, decision: Instant) -> Instant {
        if self.locks.ceiling().is_of_handler() { Instant::NEVER } else { decision }
    }
}
