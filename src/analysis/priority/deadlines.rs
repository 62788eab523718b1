//! The tests and bounds of the schedulers that go by deadlines.

use std::collections::BTreeSet;

use super::system::{System, Task};
use crate::analysis::demand::{is_overload, released, total, utilisation};
use crate::kernel::Span;
use crate::schedulers::priority::{PrioritySchedule, common_divisor};
use crate::schedulers::{Level, Load, Periodic};

/// The name of the test that passed, or why none did.
type TestOutcome = Result<&'static str, String>;

impl System<'_> {
    /// Whether a job waits only for those that are due no later, and for blocking that has a bound.
    pub fn follows_deadlines(&self) -> bool {
        !self.blocking.can_invert() && self.tasks.iter().all(|task| task.job.jitter < task.deadline)
    }

    pub fn busy_period(&self) -> Option<Span> {
        self.busy_with(&self.tasks, self.one_off(&self.tasks))
    }

    /// A task's response-time bound under EDF. The worst case is a release that puts the job's deadline on
    /// some other job's.
    pub fn deadline_response(&self, rank: usize, busy_period: Span) -> Option<Span> {
        let (task, mut deadlines) = (&self.tasks[rank], BTreeSet::new());
        for other in &self.tasks {
            let jobs = task.first_due().saturating_sub(other.first_due()).div_ceil(other.job.period)..;
            let due = jobs.map(|job| other.job.period * job + other.first_due());
            for deadline in due.take_while(|&deadline| deadline < busy_period + task.deadline) {
                self.budget.spend(100)?;
                deadlines.insert(deadline);
            }
        }
        let (others, one_off) =
            (self.tasks[..rank].iter().chain(&self.tasks[rank + 1..]), self.one_off(&self.tasks));
        deadlines.into_iter().try_fold(Span::ZERO, |worst, deadline| {
            let interference = |window| {
                total(others.clone().map(|other| released(&other.job, window).min(other.due_by(deadline))))
            };
            let later = others.clone().filter(|other| other.deadline > deadline);
            let blocking = self.blocking.longest(Level::of_deadline(deadline), later);
            let finish = self.finish(task, one_off + blocking + task.due_by(deadline), interference)?;
            Some(worst.max((finish + task.deadline).saturating_sub(deadline)))
        })
    }

    /// Least laxity meets every deadline that EDF does, if nothing but laxity decides and it is free.
    ///
    /// Unless every time is a whole number of quanta, a job can keep the core for up to a quantum
    /// too long. That takes a quantum from the slack of earlier deadlines, once for each other task.
    pub fn laxity_test(&self, schedule: &PrioritySchedule) -> TestOutcome {
        let (tasks, classes, quantum) = (&schedule.tasks, &schedule.classes, schedule.laxity_quantum);
        let obstacles = [
            (!schedule.handlers.is_empty(), "there is no test with handlers"),
            (
                self.longest_blocking() > Span::ZERO || self.blocking.can_invert(),
                "there is no test with blocking",
            ),
            (
                tasks.iter().any(|task| task.arrival.jitter > Span::ZERO),
                "there is no test with release jitter",
            ),
            (!self.is_free(), "its switches have a cost, and no bound on their number"),
            (classes.iter().any(|&class| class != classes[0]), "there is no test for several criticalities"),
            (
                tasks.iter().any(|task| task.body.spec.deadline > Some(task.shortest_period())),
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
            && tasks.iter().all(|task| {
                is_constant(task)
                    && task.arrival.is_regular()
                    && task.count.is_exact()
                    && task.grain().is_multiple_of(quantum)
            });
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

    fn is_free(&self) -> bool {
        self.overheads.job == Span::ZERO && self.interrupts.is_empty()
    }

    fn loads(&self) -> impl Iterator<Item = &Load> {
        self.tasks.iter().map(|task| &task.job).chain(&self.interrupts)
    }

    pub fn overload(&self) -> Option<String> {
        is_overload(utilisation(self.loads()))
            .then(|| "the tasks and their overheads need more than the whole processor".into())
    }

    /// Whether the work that is due by each deadline fits before it, with `margin` to spare.
    pub fn demand_test(&self, margin: Span) -> TestOutcome {
        if let Some(overload) = self.overload() {
            return Err(overload);
        }
        let one_off = self.one_off(&self.tasks) + margin;
        let blocking = one_off + self.longest_blocking();
        if self.is_free()
            && blocking == Span::ZERO
            && utilisation(self.loads()) < 1.0 - 1e-12
            && self.tasks.iter().all(|task| task.first_due() >= task.job.period)
        {
            return Ok("utilisation is within 1, and no deadline is before its period");
        }
        let busy = self.busy_with(&self.tasks, one_off);
        match busy.and_then(|busy| self.latest_excess(busy, blocking)) {
            Some(None) => Ok("the demand test passes"),
            Some(Some((window, demand))) => Err(format!("{demand} of work can be due within {window}")),
            None => Err("the demand test did not pass".into()),
        }
    }

    /// The latest deadline up to `limit` whose demand exceeds it, with that demand, by quick processor-demand
    /// analysis (QPA). The outer `None` means that the work ran out.
    fn latest_excess(&self, limit: Span, blocking: Span) -> Option<Option<(Span, Span)>> {
        let mut before = limit + blocking + Span::QUANTUM;
        loop {
            self.budget.spend(3 * self.tasks.len())?;
            let last_deadline = |task: &Task| {
                let first = task.first_due();
                (before > first).then(|| first + (before - first - Span::QUANTUM).floor_to(task.job.period))
            };
            let Some(window) = self.tasks.iter().filter_map(last_deadline).max() else { return Some(None) };
            let demand = blocking
                + self.interruptions(window)
                + total(self.tasks.iter().map(|task| task.due_by(window)));
            if demand > window {
                return Some(Some((window, demand)));
            }
            before = demand;
        }
    }
}

impl Task<'_> {
    /// The earliest deadline of a job that is released at time zero.
    fn first_due(&self) -> Span {
        self.deadline.saturating_sub(self.job.jitter)
    }

    /// The demand bound function: the work of the jobs, from a release at time zero, that are due by `time`.
    fn due_by(&self, time: Span) -> Span {
        if time < self.first_due() {
            Span::ZERO
        } else {
            self.job.cost.saturating_mul((time - self.first_due()) / self.job.period + 1)
        }
    }
}
