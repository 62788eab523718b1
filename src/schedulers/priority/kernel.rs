//! Runs a priority scheduler, a job at a time.
//!
//! A task's jobs run in order, so only its oldest is ever queued, and those behind it are implied
//! by its next release. Memory is therefore flat however far a task falls behind, and a job costs a
//! few operations on two queues. No overhead can be pre-empted. What locks and handlers add is in
//! [`contention`](super::contention), and what guardians add in [`guardian`](super::guardian), off the
//! path of a set that has none of them.

use super::guardian::Fate;
use super::queue::{Entry, Queue};
use super::thread::Thread;
use super::{Policy, PrioritySchedule};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, Instant, Span};
use crate::model::steps::PriorityStep;
use crate::model::tasks::TaskSet;
use crate::probe::{Job, JobRows};
use crate::schedulers::guardian::AbortSignals;
use crate::schedulers::handlers::Handlers;
use crate::schedulers::locks::Locks;
use crate::schedulers::recording::JobRecorder;
use crate::schedulers::schedule::Ending;
use crate::schedulers::{Deadlock, Periodic, Workload};

impl PrioritySchedule {
    pub(in crate::schedulers) fn run(&self, core: &Core, workload: &Workload, rows: JobRows) -> Ending {
        match self.handlers.is_empty() && workload.set.locks.is_empty() && self.guardian().is_none() {
            true => self.run_kernel::<false>(core, workload, rows),
            false => self.run_kernel::<true>(core, workload, rows),
        }
    }

    #[inline(never)]
    fn run_kernel<const IS_CONTENDED: bool>(
        &self,
        core: &Core,
        workload: &Workload,
        rows: JobRows,
    ) -> Ending {
        let (set, has_guardian) = (workload.set, self.guardian().is_some());
        let mut handlers = Handlers::new(core, workload, &self.handlers, has_guardian);
        let mut threads = self.threads(core, workload);
        let mut releases = Queue::for_tasks(threads.len());
        threads.iter().for_each(|thread| releases.push(thread.next_release()));
        let (mut recording, mut deadlock) = (JobRecorder::new(workload, rows), None);
        Kernel::<IS_CONTENDED> {
            core,
            set,
            policy: self.policy,
            quantum: self.laxity_quantum,
            ready: &mut Queue::for_tasks(threads.len()),
            threads: &mut threads,
            next_release: releases.first().unwrap_or(Entry { class: 0, time: Instant::NEVER, rank: 0 }),
            releases: &mut releases,
            running: None,
            handlers: &mut handlers,
            locks: &mut Locks::new(core, &set.locks),
            has_guardian,
            abort_signals: &AbortSignals::declare(core, set, self.tasks.iter().map(|task| &task.body)),
            deadlock: &mut deadlock,
            recording: &mut recording,
        }
        .run();
        let (mut probe, end) = (recording.probe, core.now());
        threads.into_iter().for_each(|thread| thread.oldest.never_finished(&mut probe, end));
        handlers.never_finished(&mut probe, end);
        Ending { probe, transient_overloads: 0, deadlock }
    }

    /// In order of rank.
    fn threads<'a>(&'a self, core: &Core, workload: &'a Workload) -> Vec<Thread<'a>> {
        let set = workload.set;
        let mut signals = vec![Signal::default(); set.tasks.len()];
        for task in set.scheduled().map(|task| task.spec.task) {
            signals[task] = core.trace().signal(Group::Task, &set.names[task]);
        }
        let mut classes = self.classes.clone();
        classes.sort_unstable();
        let thread = |(rank, task): (usize, &'a Periodic)| {
            let class = classes.partition_point(|&other| other < self.classes[rank]) as u32;
            Thread::new(task, class, rank, workload, signals[task.body.spec.task])
        };
        self.tasks.iter().enumerate().map(thread).collect()
    }
}

/// The kernel's state in one run. `IS_CONTENDED` is true if the set has handlers, locks or guardians. All that is
/// large is borrowed, so that the rest can stay in registers.
pub(super) struct Kernel<'k, 'a, const IS_CONTENDED: bool> {
    pub core: &'a Core,
    pub set: &'a TaskSet,
    policy: Policy,
    quantum: Span,
    /// In order of rank.
    pub threads: &'k mut [Thread<'a>],
    /// Every task, by the time of its next release.
    releases: &'k mut Queue,
    /// The first entry of `releases`.
    next_release: Entry,
    /// Every task with a pending job but the one that is running, the most urgent first.
    pub ready: &'k mut Queue,
    /// The running task's rank, and how much of its job had been executed when it was last interrupted.
    pub running: Option<(usize, Span)>,
    pub handlers: &'k mut Handlers<'a>,
    pub locks: &'k mut Locks,
    pub has_guardian: bool,
    /// Indexed by task, and not by rank.
    pub abort_signals: &'k [AbortSignals],
    pub deadlock: &'k mut Option<Deadlock>,
    pub recording: &'k mut JobRecorder<'a>,
}

impl<const IS_CONTENDED: bool> Kernel<'_, '_, IS_CONTENDED> {
    #[inline(always)]
    fn run(mut self) {
        if IS_CONTENDED {
            self.serve_handlers();
        }
        while self.core.is_running() {
            while self.next_release.time <= self.core.now() && self.core.is_running() {
                self.release_job();
            }
            self.run_most_urgent();
        }
    }

    #[inline(always)]
    pub fn pay(&mut self, step: PriorityStep) {
        self.core.pay(step);
        if IS_CONTENDED {
            self.serve_handlers();
        }
    }

    #[inline(always)]
    fn release_job(&mut self) {
        let rank = self.next_release.rank;
        let thread = &mut self.threads[rank];
        thread.upcoming.advance();
        self.next_release = self.releases.replace_first(thread.next_release());
        thread.pending += 1;
        if thread.pending == 1 {
            self.queue_oldest_job(rank);
        }
        self.pay(PriorityStep::ReleaseJob);
        if IS_CONTENDED {
            self.pause_guardian();
        }
    }

    #[inline(always)]
    fn queue_oldest_job(&mut self, rank: usize) {
        let thread = &mut self.threads[rank];
        thread.begin_job(self.policy, &mut self.recording.probe);
        self.ready.push(thread.entry);
    }

    /// Makes one decision, and runs until the next.
    #[inline(always)]
    fn run_most_urgent(&mut self) {
        let next_release = self.next_release.time;
        self.pay(PriorityStep::Schedule);
        let chosen = if IS_CONTENDED && !self.set.locks.is_empty() {
            self.choose_among_locks()
        } else {
            self.choose()
        };
        let Some(rank) = chosen else {
            return if IS_CONTENDED {
                self.idle_among_handlers(next_release)
            } else {
                self.core.idle_until(next_release)
            };
        };
        let by_laxity = self.policy.is_by_laxity();
        if !IS_CONTENDED
            && !by_laxity
            && let Some(start) = self.execute_to_end(rank, next_release)
        {
            return self.finish(rank, start);
        }
        let until = if by_laxity { next_release.min(self.overtaken_at(rank)) } else { next_release };
        if IS_CONTENDED {
            self.execute_in_segments(rank, until)
        } else {
            self.execute(rank, until)
        }
        let thread = &mut self.threads[rank];
        if by_laxity {
            thread.order_by_laxity();
        }
        if let Some(start) = thread.start.filter(|_| thread.progress.is_done()) {
            self.finish(rank, start);
        }
    }

    /// Most jobs end by the next release. For one that does, this executes all that is left, and gives its start.
    #[inline(always)]
    fn execute_to_end(&self, rank: usize, next_release: Instant) -> Option<Instant> {
        let (thread, now) = (&self.threads[rank], self.core.now());
        let left = thread.progress.needs - thread.progress.executed;
        let has_ended =
            left > Span::ZERO && now + left <= next_release && self.core.execute_undisturbed(left);
        has_ended.then(|| thread.start.unwrap_or(now))
    }

    #[inline(always)]
    fn execute(&mut self, rank: usize, until: Instant) {
        let (thread, now) = (&mut self.threads[rank], self.core.now());
        let (job, undisturbed) = (&mut thread.progress, until.max(now) - now);
        let slice = self.core.execute(thread.signal, undisturbed.min(job.needs - job.executed));
        job.executed += slice;
        // A job that needs no time starts where any other would.
        if slice > Span::ZERO || (now < until && self.core.is_running()) {
            thread.start.get_or_insert(now);
        }
    }

    #[inline(always)]
    fn choose(&mut self) -> Option<usize> {
        let Some((rank, _)) = self.running else {
            let next = self.ready.pop()?;
            return Some(self.switch_to(next.rank));
        };
        let thread = &self.threads[rank];
        match self.ready.first() {
            Some(rival) if rival.key() < thread.entry.key() && thread.can_be_preempted() => {
                self.ready.replace_first(thread.entry);
                self.count_preemption();
                Some(self.switch_to(rival.rank))
            }
            _ => Some(rank),
        }
    }

    /// Counts a pre-emption of the running job. Jobs that interrupt it back to back count as one.
    #[inline(always)]
    pub fn count_preemption(&mut self) {
        if let Some((rank, executed_before)) = &mut self.running {
            let thread = &self.threads[*rank];
            if std::mem::replace(executed_before, thread.progress.executed) < thread.progress.executed {
                self.recording.probe.preempted(thread.task);
            }
        }
    }

    #[inline(always)]
    pub fn switch_to(&mut self, rank: usize) -> usize {
        self.running = Some((rank, self.threads[rank].progress.executed));
        self.pay(PriorityStep::SwitchContext);
        if IS_CONTENDED {
            self.watch(rank);
        }
        rank
    }

    /// When a waiting job's laxity will fall below the running job's. Only a waiting job's shrinks, so that needs
    /// no release.
    #[inline(always)]
    fn overtaken_at(&self, rank: usize) -> Instant {
        let thread = &self.threads[rank];
        let can_yield = thread.body.is_preemptible && thread.progress.executed < thread.body.spec.wcet;
        match self.ready.first().filter(|rival| can_yield && rival.class == thread.entry.class) {
            Some(rival) => {
                let lead = rival.time.elapsed().saturating_sub(thread.entry.time.elapsed());
                self.core.now() + lead.floor_to(self.quantum) + self.quantum
            }
            None => Instant::NEVER,
        }
    }

    #[inline(always)]
    fn finish(&mut self, rank: usize, start: Instant) {
        let thread = &mut self.threads[rank];
        let (task, release, deadline) = (thread.task, thread.oldest.arrival, thread.deadline);
        let was_aborted = IS_CONTENDED && thread.fate == Fate::Aborted;
        thread.oldest.advance();
        thread.pending -= 1;
        if thread.pending > 0 {
            self.queue_oldest_job(rank);
        }
        self.running = None;
        let job = Job { task, release, start, finish: self.core.now(), deadline };
        if was_aborted {
            self.recording.probe.aborted(&job)
        } else {
            self.recording.finished(self.core, job)
        }
        self.pay(PriorityStep::FinishJob);
    }
}
