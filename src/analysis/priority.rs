//! Response-time bounds and the demand test, for the priority schedulers.
//!
//! Offsets are ignored, so a bound holds for any phasing. The methods are those of Lehoczky (1990)
//! for fixed priorities, Davis and others (2007) without pre-emption, Spuri (1996) and George and
//! others (1996) for EDF, and Zhang and Burns (2009) for the demand test.

use std::collections::BTreeSet;

use super::bounds::{Bound, Bounds};
use super::demand::{Budget, busy_window, is_overload, released, total, utilisation};
use crate::kernel::Span;
use crate::schedulers::priority::{KernelOverheads, Policy, PrioritySchedule, common_divisor};
use crate::schedulers::{Load, Periodic};

/// `overruns` has how far each task's jobs run beyond its WCET, in all. Without `wants_responses`,
/// a deadline that is known to be met may stand as its task's bound.
pub fn bounds(
    schedule: &PrioritySchedule,
    overheads: KernelOverheads,
    overruns: &[Span],
    wants_responses: bool,
    budget: &Budget,
) -> Bounds {
    let system = System::new(schedule, overheads, overruns, budget);
    let (mut deadlines, ranks): (Vec<_>, _) =
        (system.tasks.iter().map(|task| task.deadline).collect(), 0..system.tasks.len());
    let (responses, test): (Vec<_>, _) = match schedule.policy {
        Policy::Rate | Policy::Deadline { .. } => {
            (ranks.map(|rank| system.fixed_priority_response(rank)).collect(), None)
        }
        Policy::EarliestDeadline { .. } | Policy::Laxity | Policy::Urgency => {
            let is_edf = matches!(schedule.policy, Policy::EarliestDeadline { .. });
            let test = if is_edf { system.demand_test(Span::ZERO) } else { system.laxity_test(schedule) };
            // Where a deadline follows a changing period, each job is known only to meet its own.
            let has_fixed_deadlines =
                schedule.tasks.iter().map(longest_deadline).eq(deadlines.iter().copied());
            deadlines = schedule.tasks.iter().map(longest_deadline).collect();
            let can_tighten = is_edf && has_fixed_deadlines && (wants_responses || test.is_err());
            let busy_period = can_tighten.then(|| system.busy_period()).flatten();
            let response = |rank: usize| {
                let tight = busy_period.and_then(|busy| system.deadline_response(rank, busy));
                tight.into_iter().chain(test.is_ok().then_some(deadlines[rank])).min()
            };
            (ranks.map(response).collect(), Some(test))
        }
    };
    let bound = |((task, response), deadline): ((&Periodic, Option<Span>), Span)| Bound {
        task: task.body.spec.task,
        phase: None,
        deadline,
        response,
        // A job waits no longer than its response, less the time that it may need.
        jitter: response.map(|response| response.saturating_sub(task.body.wcet())),
    };
    let mut tasks: Vec<_> = schedule.tasks.iter().zip(responses).zip(deadlines).map(bound).collect();
    tasks.sort_by_key(|bound| bound.task);
    // Without pre-emption the demand test is pessimistic, and the bounds say more.
    let obstacle = test.clone().and_then(Result::err).filter(|_| schedule.policy.preempts());
    Bounds { tasks, obstacle, passed: test.and_then(Result::ok) }
}

fn longest_deadline(task: &Periodic) -> Span {
    task.body.spec.deadline.unwrap_or_else(|| task.periods().fold(task.period, Span::max))
}

/// A task at its shortest period.
struct Task {
    /// The WCET, with all the overheads that a job can cause but its release.
    job: Load,
    release: Load,
    wcet: Span,
    deadline: Span,
    overruns: Span,
}

struct System<'a> {
    /// In order of rank.
    tasks: Vec<Task>,
    overheads: KernelOverheads,
    preempts: bool,
    budget: &'a Budget,
}

/// The name of the test that passed, or why none did.
type Test = Result<&'static str, String>;

impl<'a> System<'a> {
    fn new(
        schedule: &PrioritySchedule,
        overheads: KernelOverheads,
        overruns: &[Span],
        budget: &'a Budget,
    ) -> Self {
        let task = |task: &Periodic| {
            let (period, wcet, spec) = (task.least_gap(), task.body.wcet(), &task.body.spec);
            Task {
                job: Load { cost: wcet + overheads.job, period },
                release: Load { cost: overheads.release, period },
                wcet,
                deadline: spec.deadline.unwrap_or(task.shortest_period()),
                overruns: overruns[spec.task],
            }
        };
        Self {
            tasks: schedule.tasks.iter().map(task).collect(),
            overheads,
            preempts: schedule.policy.preempts(),
            budget,
        }
    }

    fn is_free(&self) -> bool {
        self.overheads.job + self.overheads.release == Span::ZERO
    }

    fn busy_window(&self, from: Span, demand: impl Fn(Span) -> Span) -> Option<Span> {
        busy_window(from, self.budget, self.tasks.len(), |window| Some(demand(window)))
    }

    fn releases(&self, window: Span) -> Span {
        match self.overheads.release {
            Span::ZERO => Span::ZERO,
            _ => total(self.tasks.iter().map(|task| released(&task.release, window))),
        }
    }

    /// What can come once in a busy window: the overruns of the `interfering` tasks, the end of an
    /// overhead, and without pre-emption a job of one of the `less_urgent`.
    fn blocking<'t>(&self, interfering: &[Task], less_urgent: impl Iterator<Item = &'t Task>) -> Span {
        let job = less_urgent.filter(|_| !self.preempts).map(|task| task.job.cost + task.overruns).max();
        total(interfering.iter().map(|task| task.overruns).chain(job)) + self.overheads.blocking
    }

    /// The longest that the core can stay busy with `tasks`, after `blocking`.
    fn busy_with(&self, tasks: &[Task], blocking: Span) -> Option<Span> {
        let loads = tasks.iter().map(|task| &task.job).chain(self.tasks.iter().map(|task| &task.release));
        if is_overload(utilisation(loads)) {
            return None;
        }
        self.busy_window(Span::ZERO, |window| {
            blocking + self.releases(window) + total(tasks.iter().map(|task| released(&task.job, window)))
        })
    }

    /// When a job ends that has `own` to do. Without pre-emption, `interference` counts only up to
    /// and including its start.
    fn finish(&self, task: &Task, own: Span, interference: impl Fn(Span) -> Span) -> Option<Span> {
        let shielded = if self.preempts { Span::ZERO } else { task.wcet - Span::QUANTUM };
        self.busy_window(own, |window| own + self.releases(window) + interference(window - shielded))
    }

    fn fixed_priority_response(&self, rank: usize) -> Option<Span> {
        let (task, higher) = (&self.tasks[rank], &self.tasks[..rank]);
        let blocking = self.blocking(&self.tasks[..=rank], self.tasks[rank + 1..].iter());
        let busy = self.busy_with(&self.tasks[..=rank], blocking)?;
        let jobs = busy.div_ceil(task.job.period);
        if jobs == 1 && self.preempts {
            return Some(busy);
        }
        (0..jobs).try_fold(Span::ZERO, |worst, job| {
            let interference = |window| total(higher.iter().map(|other| released(&other.job, window)));
            let finish = self.finish(task, blocking + task.job.cost.saturating_mul(job + 1), interference)?;
            Some(worst.max(finish.saturating_sub(task.job.period * job)))
        })
    }

    fn busy_period(&self) -> Option<Span> {
        self.busy_with(&self.tasks, self.blocking(&self.tasks, [].iter()))
    }

    /// The worst case is a release that puts the job's deadline on some other job's.
    fn deadline_response(&self, rank: usize, busy_period: Span) -> Option<Span> {
        let (task, mut arrivals) = (&self.tasks[rank], BTreeSet::new());
        for other in &self.tasks {
            let jobs = task.deadline.saturating_sub(other.deadline).div_ceil(other.job.period)..;
            let deadlines = jobs.map(|job| other.job.period * job + other.deadline - task.deadline);
            for arrival in deadlines.take_while(|&arrival| arrival < busy_period) {
                self.budget.spend(100)?;
                arrivals.insert(arrival);
            }
        }
        arrivals.into_iter().try_fold(Span::ZERO, |worst, arrival| {
            let deadline = arrival + task.deadline;
            let others = || self.tasks[..rank].iter().chain(&self.tasks[rank + 1..]);
            let interference = |window| {
                total(others().map(|other| released(&other.job, window).min(other.due_by(deadline))))
            };
            let blocking = self.blocking(&self.tasks, others().filter(|other| other.deadline > deadline));
            let finish = self.finish(task, blocking + task.due_by(deadline), interference)?;
            Some(worst.max(finish.saturating_sub(arrival)))
        })
    }

    /// Least laxity meets every deadline that EDF does, if nothing but laxity decides and it is free.
    ///
    /// Unless every time is a whole number of quanta, a job can keep the core for up to a quantum
    /// too long. That takes a quantum from the slack of earlier deadlines, once for each other task.
    fn laxity_test(&self, schedule: &PrioritySchedule) -> Test {
        let (tasks, levels, quantum) = (&schedule.tasks, &schedule.criticalities, schedule.laxity_quantum);
        let obstacles = [
            (!self.is_free(), "its switches have a cost, and no bound on their number"),
            (levels.iter().any(|&level| level != levels[0]), "there is no test for several criticalities"),
            (
                self.tasks.iter().any(|task| task.deadline > task.job.period),
                "there is no test for deadlines beyond the period",
            ),
            (self.tasks.iter().any(|task| task.overruns > Span::ZERO), "there is no test for overruns"),
        ];
        if let Some((_, obstacle)) = obstacles.into_iter().find(|&(applies, _)| applies) {
            return Err(self.overload().unwrap_or(obstacle.into()));
        }
        let is_constant =
            |task: &Periodic| task.body.padded_to.is_some() || task.body.spec.bcet == task.body.spec.wcet;
        let is_on_quanta = common_divisor(tasks).is_multiple_of(quantum)
            && tasks.iter().all(|task| is_constant(task) && task.grain().is_multiple_of(quantum));
        let test = self.demand_test(Span::ZERO)?;
        if is_on_quanta {
            return Ok(test);
        }
        self.demand_test(quantum.saturating_mul(tasks.len() as u64 - 1)).map_err(|_| {
            format!(
                "comparing laxities every {quantum} is too coarse for a proof; set a finer `laxity_quantum`"
            )
        })
    }

    fn loads(&self) -> impl Iterator<Item = &Load> {
        self.tasks.iter().flat_map(|task| [&task.job, &task.release])
    }

    fn overload(&self) -> Option<String> {
        is_overload(utilisation(self.loads()))
            .then(|| "the tasks and their overheads need more than the whole processor".into())
    }

    /// Whether the work that is due by each deadline fits before it, with `margin` to spare.
    fn demand_test(&self, margin: Span) -> Test {
        self.overload().map_or(Ok(()), Err)?;
        let blocking = self.blocking(&self.tasks, self.tasks.iter()) + margin;
        if self.is_free()
            && blocking == Span::ZERO
            && utilisation(self.loads()) < 1.0 - 1e-12
            && self.tasks.iter().all(|task| task.deadline >= task.job.period)
        {
            return Ok("utilisation is within 1, and no deadline is before its period");
        }
        let busy = self.busy_with(&self.tasks, self.blocking(&self.tasks, [].iter()) + margin);
        match busy.and_then(|busy| self.latest_excess(busy, blocking)) {
            Some(None) => Ok("the demand test passes"),
            Some(Some((window, demand))) => Err(format!("{demand} of work can be due within {window}")),
            None => Err("the demand test did not pass".into()),
        }
    }

    /// Goes back from `limit`, jumping over the deadlines that the last demand shows to be safe.
    fn latest_excess(&self, limit: Span, blocking: Span) -> Option<Option<(Span, Span)>> {
        let mut before = limit + blocking + Span::QUANTUM;
        loop {
            self.budget.spend(3 * self.tasks.len())?;
            let last_deadline = |task: &Task| {
                (before > task.deadline).then(|| {
                    task.deadline + (before - task.deadline - Span::QUANTUM).floor_to(task.job.period)
                })
            };
            let Some(window) = self.tasks.iter().filter_map(last_deadline).max() else { return Some(None) };
            let demand =
                blocking + self.releases(window) + total(self.tasks.iter().map(|task| task.due_by(window)));
            if demand > window {
                return Some(Some((window, demand)));
            }
            before = demand;
        }
    }
}

impl Task {
    /// The work of the jobs, from a release at time zero, whose deadlines are no later.
    fn due_by(&self, time: Span) -> Span {
        if time < self.deadline {
            Span::ZERO
        } else {
            self.job.cost.saturating_mul((time - self.deadline) / self.job.period + 1)
        }
    }
}
