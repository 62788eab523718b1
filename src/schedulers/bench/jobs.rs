//! Runs one job on the time-triggered schedulers' single stack.

use std::cell::Cell;

use flextt_sched::{Clock, Cpu, Ended, Guardian, Time};

use super::{Guard, HANDLERS_LINE, Runnable, TaskMcu};
use crate::kernel::trace::Signal;
use crate::kernel::{CompareTimer, Counter, Instant, Line, Priority, Span};
use crate::probe::Job;
use crate::schedulers::locks::Progress;
use crate::schedulers::{Level, Periodic};

impl TaskMcu<'_, '_> {
    #[inline]
    pub fn timer(&self, line: Line) -> CompareTimer<'_, &Counter> {
        CompareTimer { core: self.core, counter: &self.bench.counter, line }
    }

    /// Runs a job that a tick released.
    #[inline(always)]
    pub fn run_cooperative(&self, task: &Runnable, release: Instant, period: Span, guard: &impl Guard) {
        let deadline = release + task.body.spec.deadline.unwrap_or(period);
        if !self.run_undisturbed(task, release, deadline) {
            self.run_interruptibly(task, release, deadline, guard);
        }
    }

    /// Runs a job that ends before anything else can happen, as most do. For any other, it does nothing and is
    /// false.
    #[inline(always)]
    fn run_undisturbed(&self, task: &Runnable, release: Instant, deadline: Instant) -> bool {
        let start = self.core.now();
        let is_done = task.plain.is_some_and(|demand| self.core.execute_undisturbed(demand));
        if is_done {
            self.record(Job { task: task.index, release, start, finish: self.core.now(), deadline });
        }
        is_done
    }

    #[inline(never)]
    fn run_interruptibly(&self, task: &Runnable, release: Instant, deadline: Instant, guard: &impl Guard) {
        let spec = &task.body.spec;
        let is_over = self.run_job(task, release, deadline, |demand| {
            let run_guarded = |room| self.aside(|| self.run_guarded(task, room, demand, guard));
            let guarded = task.body.guard.map_or(Span::ZERO, run_guarded);
            self.execute(task, guarded, demand)
        });
        if !is_over {
            self.bench.recording.borrow_mut().probe.unfinished(spec.task, release, deadline, self.core.now());
        }
    }

    /// Runs the oldest job of a task that no tick releases.
    pub fn run_periodic(&self, task: usize, period: Span) {
        let (Periodic { body, .. }, release) = &self.bench.periodic[task];
        let (runnable, deadline) =
            (self.bench.runnable(body), release.get() + body.spec.deadline.unwrap_or(period));
        let execute = |demand| self.execute(&runnable, Span::ZERO, demand);
        if self.run_undisturbed(&runnable, release.get(), deadline)
            || self.run_job(&runnable, release.get(), deadline, execute)
        {
            self.bench.pass_release(task, period);
        }
    }

    /// Runs that task's oldest job from a handler, and counts the pre-emption.
    pub fn preempt(&self, task: usize, period: Span) {
        self.bench.interrupting(self.core, || self.run_periodic(task, period));
    }

    /// Runs and records one job, with any guardian and sandwich delay. False if the run ended first.
    #[inline]
    fn run_job(
        &self,
        task: &Runnable,
        release: Instant,
        deadline: Instant,
        execute: impl FnOnce(Span) -> bool,
    ) -> bool {
        // An interrupt that is due now comes before the job's first instruction.
        if !self.take_pending() {
            return false;
        }
        let (start, spec) = (self.core.now(), &task.body.spec);
        let demand = task.demand.next_counted(spec, release, &mut self.bench.recording.borrow_mut().probe);
        let execute = move || match task.body.guardian {
            Some(terms) => self.execute_watched(task, terms, demand, execute),
            None => execute(demand).then_some(Ended::Returned),
        };
        let ended = match task.body.padded_to {
            Some(length) => self.run_balanced(task.signal, length, execute),
            None => execute(),
        };
        let ended = ended.filter(|&ended| ended == Ended::Returned || self.recover(task));
        self.bench.interruptible.set(None);
        let job = Job { task: spec.task, release, start, finish: self.core.now(), deadline };
        match ended {
            Some(Ended::Returned) => self.record(job),
            Some(Ended::Aborted) => self.bench.recording.borrow_mut().probe.aborted(&job),
            None => {}
        }
        // A job that ends in a section is over before the interrupts that it masked are taken.
        if task.body.guard.is_none() && task.body.masks_interrupts() {
            self.take_pending();
        }
        ended.is_some()
    }

    /// Executes `demand`, less the part that is already `done`. False if the run ended first.
    #[inline]
    fn execute(&self, task: &Runnable, done: Span, demand: Span) -> bool {
        self.bench.interruptible.set(Some((task.index, self.core.ledger().tasks() - done)));
        if task.body.holds.is_empty() {
            self.work(task.signal, demand - done)
        } else {
            self.execute_sections(task, demand)
        }
    }

    /// Executes a job that has critical sections. Whatever could want a lock is masked while it is held, so a job
    /// always finds its locks free.
    #[cold]
    fn execute_sections(&self, task: &Runnable, demand: Span) -> bool {
        let (core, locks, own_priority) = (self.core, &self.bench.locks, self.core.priority());
        let mut job = Progress::new(task.body, demand);
        while !job.is_done() && self.take_pending() {
            locks.borrow_mut().take(core, &mut job, task.index);
            self.mask_up_to_ceiling(own_priority);
            let segment = job.segment();
            if self.work(task.signal, segment) {
                locks.borrow_mut().advance(core, &mut job, segment);
                self.mask_up_to_ceiling(own_priority);
            }
        }
        core.run_at(own_priority);
        job.is_done()
    }

    fn mask_up_to_ceiling(&self, own_priority: Priority) {
        let ceiling = self.bench.locks.borrow().ceiling();
        self.core.run_at(if ceiling <= Level::TOP_TASK { Priority::High } else { own_priority });
        self.core.request(HANDLERS_LINE, self.bench.handlers.borrow().next_request(ceiling));
    }

    #[inline(always)]
    fn record(&self, job: Job) {
        self.bench.recording.borrow_mut().finished(self.core, job);
    }

    #[cold]
    fn run_balanced(
        &self,
        task: Signal,
        length: Span,
        execute: impl FnOnce() -> Option<Ended>,
    ) -> Option<Ended> {
        let clock = TaskClock { mcu: self, task, was_cut_short: Cell::new(false) };
        clock.sandwich(self.bench.timebase.counts(length), execute).filter(|_| !clock.was_cut_short.get())
    }

    /// Sleeps until there is `room` for the section, and gives how much of it ran before the run ended.
    #[cold]
    fn run_guarded(&self, task: &Runnable, room: Span, demand: Span, guard: &impl Guard) -> Span {
        let (counts, length) =
            (self.bench.timebase.counts(room), task.body.spec.guarded.unwrap_or(room).min(demand));
        let mut is_done = false;
        let mut section = || is_done = self.work(task.signal, length);
        while self.core.is_running() && guard(counts, &mut section).is_none() {
            self.sleep_unless(|| false);
        }
        if is_done { length } else { Span::ZERO }
    }
}

/// A 32-bit timer, as a task reads it.
struct TaskClock<'a, 'm, 'b> {
    mcu: &'a TaskMcu<'m, 'b>,
    task: Signal,
    was_cut_short: Cell<bool>,
}

impl Clock for TaskClock<'_, '_, '_> {
    fn now(&self) -> Time {
        Time(self.mcu.bench.timebase.count.counts_within(self.mcu.core.now().elapsed()) as u32)
    }

    fn wait_until(&self, at: Time) {
        let (core, count) = (self.mcu.core, self.mcu.bench.timebase.count);
        let counts = count.counts_within(core.now().elapsed()) + u64::from(self.now().until(at).0);
        let end = Instant::after_start(count.span(counts));
        self.mcu.spin_until(self.task, end);
        self.was_cut_short.set(core.now() < end);
    }
}
