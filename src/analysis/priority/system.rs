//! Busy windows of tasks under the priority kernel, and the bounds of fixed priorities.

use super::blocking::Blocking;
use super::{bound, shortest_deadline};
use crate::analysis::bounds::Bound;
use crate::analysis::demand::{
    Budget, ExtraLoad, HandlerLoad, busy_window, is_overload, released, total, utilisation,
};
use crate::kernel::Span;
use crate::schedulers::priority::KernelOverheads;
use crate::schedulers::{Body, Level, Load, Periodic};

/// A task at its shortest period.
pub struct Task<'a> {
    pub body: &'a Body,
    /// The WCET, with all the overheads that a job can cause but its release.
    pub job: Load,
    pub deadline: Span,
    pub overruns: Span,
}

pub struct System<'a> {
    /// In order of rank.
    pub tasks: Vec<Task<'a>>,
    /// What interrupts any job, even one that cannot be pre-empted: releases, and handlers.
    pub interrupts: Vec<Load>,
    pub overheads: KernelOverheads,
    pub blocking: Blocking<'a>,
    handlers_overruns: Span,
    pub budget: &'a Budget,
}

impl<'a> System<'a> {
    pub fn new(
        tasks: &'a [Periodic],
        overheads: KernelOverheads,
        blocking: Blocking<'a>,
        ExtraLoad { handlers, overruns }: ExtraLoad,
        budget: &'a Budget,
    ) -> Self {
        let load =
            |task: &Periodic, cost| Load { cost, period: task.least_gap(), jitter: task.arrival.jitter };
        let task = |task: &'a Periodic| Task {
            body: &task.body,
            job: load(
                task,
                task.body.wcet()
                    + overheads.job
                    + overheads.section.saturating_mul(task.body.holds.len() as u64),
            ),
            deadline: shortest_deadline(task),
            overruns: overruns[task.body.spec.task],
        };
        let releases =
            tasks.iter().map(|task| load(task, overheads.release)).filter(|load| load.cost > Span::ZERO);
        Self {
            tasks: tasks.iter().map(task).collect(),
            interrupts: releases.chain(handlers.loads.iter().copied()).collect(),
            overheads,
            blocking,
            handlers_overruns: handlers.overruns,
            budget,
        }
    }

    /// The load that this system, which must be of handlers, puts on the tasks below it.
    pub fn as_load(&self) -> HandlerLoad {
        HandlerLoad {
            loads: self.tasks.iter().map(|task| task.job).collect(),
            overruns: total(self.tasks.iter().map(|task| task.overruns)),
        }
    }

    pub fn fixed_priority_bound(&self, rank: usize, task: &Periodic) -> Bound {
        let (urgent, lower) = self.tasks.split_at(self.blocking.count_interfering(&self.tasks, rank));
        let blocking = self.blocking.longest(urgent[urgent.len() - 1].body.level, lower.iter());
        // Unbounded priority inversion is counted as interference, so then there is no figure for blocking.
        let is_inverted = urgent[urgent.len() - 1].body.level > task.body.level;
        Bound {
            blocking: (!is_inverted).then_some(blocking),
            ..bound(task, self.response(rank, urgent, blocking))
        }
    }

    /// A bound under any scheduler that never idles while a job is pending.
    pub fn response_behind_all(&self, rank: usize) -> Option<Span> {
        self.response(rank, &self.tasks, Span::ZERO)
    }

    /// The response-time bound of one of the `urgent` tasks, if all the others go before it.
    fn response(&self, rank: usize, urgent: &[Task], blocking: Span) -> Option<Span> {
        let (task, once) = (&urgent[rank], blocking + self.one_off(urgent));
        let (busy, Load { cost, period, jitter }) = (self.busy_with(urgent, once)?, task.job);
        let jobs = (busy + jitter).div_ceil(period);
        if jobs == 1 && task.body.is_preemptible {
            return Some(busy + jitter);
        }
        let others = || urgent[..rank].iter().chain(&urgent[rank + 1..]);
        (0..jobs).try_fold(Span::ZERO, |worst, job| {
            let interference = |window| total(others().map(|other| released(&other.job, window)));
            let finish = self.finish(task, once + cost.saturating_mul(job + 1), interference)?;
            Some(worst.max((finish + jitter).saturating_sub(period * job)))
        })
    }

    /// What can come once in a busy window, besides blocking: overruns, and the end of an overhead.
    pub fn one_off(&self, interfering: &[Task]) -> Span {
        total(interfering.iter().map(|task| task.overruns).chain([self.handlers_overruns]))
            + self.overheads.blocking
    }

    /// The most that any job can be blocked by any other.
    pub fn longest_blocking(&self) -> Span {
        self.blocking.longest(Level::of_deadline(Span::LONGEST), self.tasks.iter())
    }

    pub fn interruptions(&self, window: Span) -> Span {
        total(self.interrupts.iter().map(|load| released(load, window)))
    }

    /// The longest busy period of `tasks`, with `once` of extra work at its start.
    pub fn busy_with(&self, tasks: &[Task], once: Span) -> Option<Span> {
        if is_overload(utilisation(tasks.iter().map(|task| &task.job).chain(&self.interrupts))) {
            return None;
        }
        self.busy_window(Span::ZERO, |window| {
            once + self.interruptions(window) + total(tasks.iter().map(|task| released(&task.job, window)))
        })
    }

    /// When a job finishes, if it needs `own` besides interference. If nothing can make it give up the core,
    /// `interference` counts only up to and including its start.
    pub fn finish(&self, task: &Task, own: Span, interference: impl Fn(Span) -> Span) -> Option<Span> {
        let can_yield = task.body.is_preemptible || self.blocking.can_suspend(task.body);
        let non_preemptive = if can_yield { Span::ZERO } else { task.body.wcet() - Span::QUANTUM };
        self.busy_window(own, |window| {
            own + self.interruptions(window) + interference(window - non_preemptive)
        })
    }

    fn busy_window(&self, from: Span, demand: impl Fn(Span) -> Span) -> Option<Span> {
        busy_window(from, self.budget, self.tasks.len().max(self.interrupts.len()), |window| {
            Some(demand(window))
        })
    }
}
