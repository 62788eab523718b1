//! The priority schedulers of chapter 2, modelled a job at a time.
//!
//! A task's jobs run in order, so only its oldest is ever queued, and those behind it are implied
//! by its next release. Memory is therefore flat however far a task falls behind, and a job costs a
//! few operations on two heaps. No overhead can be pre-empted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Policy, TaskStudy};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, Instant, KernelStep, Span};
use crate::study::jobs::{Demand, Job, JobProbe, JobReport, PeriodicTask};
use crate::study::{RowSink, Setup};

pub fn run(study: &TaskStudy, setup: &Setup, core: &Core, policy: Policy, rows: RowSink<Job>) -> JobReport {
    let set = &study.set;
    let criticalities =
        if policy == Policy::Urgency { set.criticalities() } else { vec![0; set.tasks.len()] };
    let signals: Vec<_> =
        set.tasks.iter().map(|task| core.trace().signal(Group::Task, &set.names[task.work.task])).collect();
    let thread = |task: &'_ PeriodicTask| {
        (study.demand(setup, task.work.task), signals[task.work.task], criticalities[task.work.task])
    };
    let threads: Vec<_> =
        set.ranked(policy).into_iter().map(|task| Thread::new(task, thread(task))).collect();
    let mut kernel = Kernel {
        core,
        policy,
        quantum: study.laxity_quantum,
        releases: threads.iter().enumerate().map(|(rank, thread)| Reverse((thread.release, rank))).collect(),
        ready: BinaryHeap::new(),
        running: None,
        threads,
        probe: JobProbe::new(set.names.len()),
    };
    while core.is_running() {
        kernel.release_due_jobs();
        if let Some(job) = kernel.run_most_urgent()
            && rows(&job).is_break()
        {
            core.end_at(core.now());
        }
    }
    for thread in &kernel.threads {
        kernel.probe.never_finished(thread.task, thread.release, core.now());
    }
    kernel.probe.report(&set.names, set.tasks.iter().map(|task| &task.work))
}

/// A task, and its oldest unfinished job.
struct Thread<'a> {
    task: &'a PeriodicTask,
    demand: Demand,
    signal: Signal,
    criticality: u8,
    /// Jobs that have been released and have not finished.
    pending: u64,
    release: Instant,
    deadline: Instant,
    /// Set once the job has executed at all.
    start: Option<Instant>,
    needs: Span,
    executed: Span,
}

impl<'a> Thread<'a> {
    fn new(task: &'a PeriodicTask, (demand, signal, criticality): (Demand, Signal, u8)) -> Self {
        let release = Instant::after_start(task.offset);
        let (needs, executed) = (Span::ZERO, Span::ZERO);
        Self {
            task,
            demand,
            signal,
            criticality,
            pending: 0,
            release,
            deadline: release,
            start: None,
            needs,
            executed,
        }
    }

    /// The scheduler knows the WCET and not what the job will really need. The offset keeps this
    /// positive for a job that was never feasible.
    fn latest_start(&self) -> Span {
        self.deadline.elapsed() + Span::LONGEST - self.task.work.wcet.saturating_sub(self.executed)
    }
}

/// Less is more urgent. A job pre-empts only one of higher `level`, and `rank` breaks ties.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Urgency {
    level: (Reverse<u8>, Span),
    rank: usize,
}

struct Kernel<'a> {
    core: &'a Core,
    policy: Policy,
    quantum: Span,
    /// In order of rank.
    threads: Vec<Thread<'a>>,
    releases: BinaryHeap<Reverse<(Instant, usize)>>,
    /// All with a pending job, but for the one that is running.
    ready: BinaryHeap<Reverse<Urgency>>,
    /// Its rank, and how much of the job had been executed when it was switched in.
    running: Option<(usize, Span)>,
    probe: JobProbe,
}

impl Kernel<'_> {
    #[inline]
    fn next_release(&self) -> Instant {
        self.releases.peek().map_or(Instant::NEVER, |next| next.0.0)
    }

    #[inline]
    fn release_due_jobs(&mut self) {
        while self.next_release() <= self.core.now() && self.core.is_running() {
            let Some(mut next) = self.releases.peek_mut() else { return };
            let Reverse((at, rank)) = *next;
            let thread = &mut self.threads[rank];
            *next = Reverse((at + thread.task.period_at(at), rank));
            drop(next);
            thread.pending += 1;
            if thread.pending == 1 {
                self.queue_oldest_job(rank);
            }
            self.core.pay(KernelStep::ReleaseJob);
        }
    }

    #[inline]
    fn queue_oldest_job(&mut self, rank: usize) {
        let thread = &mut self.threads[rank];
        let work = &thread.task.work;
        let demand = thread.demand.next(work, thread.release);
        self.probe.began(work, demand);
        thread.needs = if work.is_balanced { demand.max(work.wcet) } else { demand };
        (thread.deadline, thread.start, thread.executed) =
            (thread.task.deadline_of(thread.release), None, Span::ZERO);
        self.ready.push(Reverse(self.urgency(rank)));
    }

    #[inline]
    fn urgency(&self, rank: usize) -> Urgency {
        let thread = &self.threads[rank];
        let time = match self.policy {
            Policy::Rate | Policy::Deadline { .. } => Span::from_quanta(rank as u64),
            Policy::EarliestDeadline { .. } => thread.deadline.elapsed(),
            Policy::Laxity | Policy::Urgency => thread.latest_start(),
        };
        Urgency { level: (Reverse(thread.criticality), time), rank }
    }

    /// Makes one decision, and runs until the next. Gives the job if it finished.
    #[inline]
    fn run_most_urgent(&mut self) -> Option<Job> {
        let core = self.core;
        core.pay(KernelStep::Schedule);
        let Some(rank) = self.choose() else {
            core.idle_until(self.next_release());
            return None;
        };
        let now = core.now();
        let undisturbed = (self.next_release().max(now) - now).min(self.time_until_overtaken(rank));
        let thread = &mut self.threads[rank];
        let slice = core.execute(thread.signal, undisturbed.min(thread.needs - thread.executed));
        if slice == Span::ZERO {
            return None;
        }
        let start = *thread.start.get_or_insert(now);
        thread.executed += slice;
        (thread.executed == thread.needs).then(|| self.finish(rank, start))
    }

    #[inline]
    fn choose(&mut self) -> Option<usize> {
        if let Some((rank, executed_before)) = self.running {
            let (current, thread) = (self.urgency(rank), &self.threads[rank]);
            let may_switch = self.policy.preempts() || thread.start.is_none();
            if !(may_switch && self.ready.peek().is_some_and(|rival| rival.0.level < current.level)) {
                return Some(rank);
            }
            if thread.executed > executed_before {
                self.probe.preempted(thread.task.work.task);
            }
            self.ready.push(Reverse(current));
        }
        let rank = self.ready.pop()?.0.rank;
        self.running = Some((rank, self.threads[rank].executed));
        self.core.pay(KernelStep::SwitchContext);
        Some(rank)
    }

    /// Only a waiting job's laxity shrinks, so it can overtake the running job with no release.
    #[inline]
    fn time_until_overtaken(&self, rank: usize) -> Span {
        let thread = &self.threads[rank];
        let rival = self.ready.peek().map(|rival| rival.0.level).filter(|&(Reverse(criticality), _)| {
            matches!(self.policy, Policy::Laxity | Policy::Urgency) && criticality == thread.criticality
        });
        match rival {
            Some((_, rival)) if thread.executed < thread.task.work.wcet => {
                rival.saturating_sub(thread.latest_start()).floor_to(self.quantum) + self.quantum
            }
            _ => Span::LONGEST,
        }
    }

    #[inline]
    fn finish(&mut self, rank: usize, start: Instant) -> Job {
        let thread = &mut self.threads[rank];
        let &mut Thread { release, deadline, task, .. } = thread;
        let job = Job { task: task.work.task, release, start, finish: self.core.now(), deadline };
        thread.release += task.period_at(release);
        thread.pending -= 1;
        if thread.pending > 0 {
            self.queue_oldest_job(rank);
        }
        self.running = None;
        self.probe.finished(&job);
        self.core.pay(KernelStep::FinishJob);
        job
    }
}
