//! Runs a priority scheduler, a job at a time.
//!
//! A task's jobs run in order, so only its oldest is ever queued, and those behind it are implied
//! by its next release. Memory is therefore flat however far a task falls behind, and a job costs a
//! few operations on two heaps. No overhead can be pre-empted.

use super::queue::{Entry, Queue};
use super::{Policy, PrioritySchedule};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, Instant, Span};
use crate::model::ImageCosts;
use crate::model::steps::PriorityStep;
use crate::probe::{Job, JobProbe, RowSink};
use crate::schedulers::{Demand, Outcome, Periodic, Workload};

/// The most that the kernel spends. A decision follows each release and each finish.
#[derive(Clone, Copy, Debug)]
pub struct KernelOverheads {
    /// A release interrupts even a job that is more urgent.
    pub release: Span,
    /// A job is switched in, and when it ends the next one is, or the one that it pre-empted.
    pub job: Span,
    /// What has begun is finished before a release is seen.
    pub blocking: Span,
}

impl PrioritySchedule {
    pub fn overheads(costs: &ImageCosts) -> KernelOverheads {
        use PriorityStep::{FinishJob, ReleaseJob, Schedule, SwitchContext};
        let after_job = costs.of(&[FinishJob, Schedule, SwitchContext]).worst;
        KernelOverheads {
            release: costs.of(&[ReleaseJob, Schedule]).worst,
            job: costs.of(&[SwitchContext]).worst + after_job,
            blocking: after_job,
        }
    }

    pub(in crate::schedulers) fn run(&self, core: &Core, workload: &Workload, rows: RowSink<Job>) -> Outcome {
        let names = workload.names;
        let signals: Vec<_> =
            names[..self.tasks.len()].iter().map(|name| core.trace().signal(Group::Task, name)).collect();
        let thread = |task| Thread::new(task, workload, &signals, &self.criticalities);
        let mut kernel = Kernel {
            core,
            policy: self.policy,
            preempts: self.policy.preempts(),
            quantum: self.laxity_quantum,
            releases: Queue::default(),
            ready: Queue::default(),
            running: None,
            threads: self.tasks.iter().map(thread).collect(),
            probe: JobProbe::new(names.len(), workload.watch),
        };
        for (rank, thread) in kernel.threads.iter().enumerate() {
            kernel.releases.push(release_entry(thread.release, rank));
        }
        while core.is_running() {
            let next_release = kernel.release_due_jobs();
            if let Some(job) = kernel.run_most_urgent(next_release)
                && rows(&job).is_break()
            {
                core.end_at(core.now());
            }
        }
        for thread in &kernel.threads {
            thread.task.never_finished(&mut kernel.probe, thread.release, core.now());
        }
        let jobs = kernel.probe.report(names, self.tasks.iter().map(|task| &task.body.spec));
        Outcome { jobs, transient_overloads: 0 }
    }
}

/// A task, and its oldest unfinished job.
struct Thread<'a> {
    task: &'a Periodic,
    demand: Demand<'a>,
    signal: Signal,
    criticality: u8,
    /// Jobs that have been released and have not finished.
    pending: u64,
    release: Instant,
    deadline: Instant,
    /// Less is more urgent, and a job pre-empts only one whose level is greater.
    level: u64,
    /// Set once the job has executed at all.
    start: Option<Instant>,
    needs: Span,
    /// If they do not, `needs` is set once.
    needs_vary: bool,
    executed: Span,
}

/// Every time in a run fits in a level's bits below these.
const CRITICALITY_SHIFT: u32 = 56;

impl<'a> Thread<'a> {
    fn new(task: &'a Periodic, workload: &'a Workload, signals: &[Signal], criticalities: &[u8]) -> Self {
        let (index, release) = (task.body.spec.task, Instant::after_start(task.offset));
        let demand = workload.demand(index);
        let constant = demand.constant(&task.body.spec).filter(|_| task.body.padded_to.is_none());
        Self {
            task,
            demand,
            signal: signals[index],
            criticality: criticalities[index],
            pending: 0,
            release,
            deadline: release,
            level: 0,
            start: None,
            needs: constant.unwrap_or_default(),
            needs_vary: constant.is_none(),
            executed: Span::ZERO,
        }
    }

    /// By criticality, and then by the latest time at which the job could go on and not be late.
    /// The scheduler knows the WCET and not what the job will really need. The offset keeps that
    /// time positive for a job that was never feasible.
    fn laxity_level(&self) -> u64 {
        let latest_start =
            self.deadline.elapsed() + Span::LONGEST - self.task.body.spec.wcet.saturating_sub(self.executed);
        u64::from(u8::MAX - self.criticality) << CRITICALITY_SHIFT | latest_start.quanta()
    }
}

fn release_entry(at: Instant, rank: usize) -> Entry {
    Entry::new(at.elapsed().quanta(), rank)
}

fn release_time(entry: Entry) -> Instant {
    Instant::after_start(Span::from_quanta(entry.key()))
}

struct Kernel<'a> {
    core: &'a Core,
    policy: Policy,
    preempts: bool,
    quantum: Span,
    /// In order of rank.
    threads: Vec<Thread<'a>>,
    /// Every task, by the time of its next release.
    releases: Queue,
    /// By level, every task with a pending job but the one that is running.
    ready: Queue,
    /// Its rank, and how much of the job had been executed when it was switched in.
    running: Option<(usize, Span)>,
    probe: JobProbe,
}

impl Kernel<'_> {
    /// Gives the time of the first release that it left.
    #[inline]
    fn release_due_jobs(&mut self) -> Instant {
        while let Some(next) = self.releases.first() {
            let (at, rank) = (release_time(next), next.rank());
            if at > self.core.now() || !self.core.is_running() {
                return at;
            }
            let thread = &mut self.threads[rank];
            self.releases.replace_first(release_entry(thread.task.release_after(at), rank));
            thread.pending += 1;
            if thread.pending == 1 {
                self.queue_oldest_job(rank);
            }
            self.core.pay(PriorityStep::ReleaseJob);
        }
        Instant::NEVER
    }

    #[inline(always)]
    fn queue_oldest_job(&mut self, rank: usize) {
        let thread = &mut self.threads[rank];
        if thread.needs_vary {
            let spec = &thread.task.body.spec;
            let demand = thread.demand.next(spec, thread.release);
            if demand > spec.wcet {
                self.probe.overran(spec.task);
            }
            thread.needs = demand.max(thread.task.body.padded_to.unwrap_or_default());
        }
        (thread.deadline, thread.start, thread.executed) =
            (thread.task.deadline_of(thread.release), None, Span::ZERO);
        thread.level = match self.policy {
            Policy::Rate | Policy::Deadline { .. } => rank as u64,
            Policy::EarliestDeadline { .. } => thread.deadline.elapsed().quanta(),
            Policy::Laxity | Policy::Urgency => thread.laxity_level(),
        };
        self.ready.push(Entry::new(thread.level, rank));
    }

    /// Makes one decision, and runs until the next. Gives the job if it finished.
    #[inline]
    fn run_most_urgent(&mut self, next_release: Instant) -> Option<Job> {
        let core = self.core;
        core.pay(PriorityStep::Schedule);
        let Some(rank) = self.choose() else {
            core.idle_until(next_release);
            return None;
        };
        let (now, by_laxity) = (core.now(), self.policy.is_by_laxity());
        let mut undisturbed = next_release.max(now) - now;
        if by_laxity {
            undisturbed = undisturbed.min(self.time_until_overtaken(rank));
        }
        let thread = &mut self.threads[rank];
        let slice = core.execute(thread.signal, undisturbed.min(thread.needs - thread.executed));
        if slice == Span::ZERO {
            return None;
        }
        let start = *thread.start.get_or_insert(now);
        thread.executed += slice;
        if by_laxity {
            thread.level = thread.laxity_level();
        }
        (thread.executed == thread.needs).then(|| self.finish(rank, start))
    }

    #[inline]
    fn choose(&mut self) -> Option<usize> {
        let rival = self.ready.first();
        if let Some((rank, executed_before)) = self.running {
            let thread = &self.threads[rank];
            let may_switch = self.preempts || thread.start.is_none();
            if !(may_switch && rival.is_some_and(|rival| rival.key() < thread.level)) {
                return Some(rank);
            }
            if thread.executed > executed_before {
                self.probe.preempted(thread.task.body.spec.task);
            }
            self.ready.replace_first(Entry::new(thread.level, rank));
        } else {
            self.ready.remove_first();
        }
        let rank = rival?.rank();
        self.running = Some((rank, self.threads[rank].executed));
        self.core.pay(PriorityStep::SwitchContext);
        Some(rank)
    }

    /// Only a waiting job's laxity shrinks, so it can overtake the running job with no release.
    fn time_until_overtaken(&self, rank: usize) -> Span {
        let thread = &self.threads[rank];
        let is_as_critical =
            |rival: &Entry| rival.key() >> CRITICALITY_SHIFT == thread.level >> CRITICALITY_SHIFT;
        match self.ready.first().filter(is_as_critical) {
            Some(rival) if thread.executed < thread.task.body.spec.wcet => {
                Span::from_quanta(rival.key().saturating_sub(thread.level)).floor_to(self.quantum)
                    + self.quantum
            }
            _ => Span::LONGEST,
        }
    }

    #[inline]
    fn finish(&mut self, rank: usize, start: Instant) -> Job {
        let thread = &mut self.threads[rank];
        let &mut Thread { release, deadline, task, .. } = thread;
        let job = Job { task: task.body.spec.task, release, start, finish: self.core.now(), deadline };
        thread.release = task.release_after(release);
        thread.pending -= 1;
        if thread.pending > 0 {
            self.queue_oldest_job(rank);
        }
        self.running = None;
        self.probe.finished(&job);
        self.core.pay(PriorityStep::FinishJob);
        job
    }
}
