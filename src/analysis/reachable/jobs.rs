//! The jobs of a schedule in which nothing is pre-empted, and only execution times vary.

use super::interval::Interval;
use crate::analysis::demand::is_overload;
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span};
use crate::model::TaskIndex;
use crate::schedulers::priority::{Entry, Policy, PrioritySchedule};
use crate::schedulers::table::Table;
use crate::schedulers::ticked::{TickSchedule, TickTask};
use crate::schedulers::{Body, Periodic, Schedule};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobId {
    /// An index into [`Jobs::sources`].
    pub source: u32,
    /// Which job of that source it is, from zero.
    pub number: u32,
}

/// One task's jobs.
pub struct Source {
    pub task: TaskIndex,
    pub period: Span,
    pub deadline: Span,
    pub execution: Interval,
    /// What each of its jobs adds to the hash of a set of jobs.
    pub hash: u64,
    offset: Span,
    class: u32,
    /// Under a table, how long each job of the major cycle waits for its slot.
    slot_waits: Vec<Span>,
}

pub struct Jobs {
    /// In the order that breaks ties.
    pub sources: Vec<Source>,
    policy: Policy,
    /// `None` if it is longer than any run.
    pub hyperperiod: Option<Span>,
}

/// A main loop takes jobs in order of arrival, and then of the file.
const FIRST_COME_FIRST_SERVED: Policy = Policy::Stated;

impl Jobs {
    /// `None` unless nothing is pre-empted, only execution times vary, and work cannot pile up for ever. The
    /// caller must check that no step has a cost, and that no event changes anything.
    pub fn of(schedule: &Schedule) -> Option<Self> {
        let (sources, policy) = match schedule {
            _ if !schedule.handlers().is_empty() => return None,
            Schedule::Ticked(ticked) => (Self::of_ticks(ticked, schedule.tick()?)?, FIRST_COME_FIRST_SERVED),
            Schedule::Table(table) => (Self::of_table(table)?, FIRST_COME_FIRST_SERVED),
            Schedule::Priority(schedule) => (Self::by_priority(schedule)?, schedule.policy),
        };
        let load = sources.iter().map(|source| source.execution.most.ratio(source.period)).sum();
        let hyperperiod = sources.iter().try_fold(Span::QUANTUM, |cycle, source| cycle.lcm(source.period));
        (!sources.is_empty() && !is_overload(load)).then_some(Self { sources, policy, hyperperiod })
    }

    fn by_priority(schedule: &PrioritySchedule) -> Option<Vec<Source>> {
        let source = |(task, &class): (&Periodic, _)| {
            let is_plain = task.is_strictly_periodic() && !task.body.is_preemptible;
            is_plain.then(|| Source { class, ..Source::new(&task.body, task.period, task.offset) })
        };
        let tasks = schedule.tasks.iter().zip(&schedule.classes);
        if schedule.policy.is_by_laxity() { None } else { tasks.map(source).collect() }
    }

    fn of_ticks(schedule: &TickSchedule, tick: Span) -> Option<Vec<Source>> {
        let source = |task: &TickTask| {
            let [period, offset] = [task.period, task.offset].map(|ticks| tick * ticks.into());
            only_executes(&task.body).then(|| Source::new(&task.body, period, offset))
        };
        let is_plain = schedule.preempting.is_empty() && schedule.timebase.count.is_exact();
        if is_plain { schedule.phases[0].tasks.iter().map(source).collect() } else { None }
    }

    fn of_table(table: &Table) -> Option<Vec<Source>> {
        let source = |task: &Periodic| {
            (task.is_strictly_periodic() && only_executes(&task.body))
                .then(|| Source::new(&task.body, task.period, task.offset))
        };
        let mut sources: Vec<_> = table.tasks.iter().map(source).collect::<Option<_>>()?;
        table.placements.iter().for_each(|job| sources[job.task].slot_waits.push(job.start - job.release));
        for Source { slot_waits, offset, period, .. } in &mut sources {
            let first = (*offset / *period) as usize % slot_waits.len();
            slot_waits.rotate_left(first);
        }
        Some(sources)
    }

    pub fn source(&self, job: JobId) -> &Source {
        &self.sources[job.source as usize]
    }

    pub fn arrival(&self, job: JobId) -> Span {
        self.source(job).arrival(job.number)
    }

    /// A job's key in the ready queue. Of two jobs that can start, the one with the lesser key does.
    pub fn urgency(&self, job: JobId) -> Entry {
        let (source, arrival) = (self.source(job), Instant::after_start(self.arrival(job)));
        let time = self.policy.orders_by(arrival, arrival + source.deadline);
        Entry { class: source.class, time: time.unwrap_or_default(), rank: job.source as usize }
    }

    /// How many jobs there are in a hyperperiod.
    pub fn in_a_cycle(&self) -> Option<u64> {
        let hyperperiod = self.hyperperiod?;
        self.sources.iter().try_fold(0u64, |jobs, source| jobs.checked_add(hyperperiod / source.period))
    }
}

/// Padding and guarded sections go by a timer's counts, so their times do not simply add up.
fn only_executes(body: &Body) -> bool {
    body.padded_to.is_none() && body.guard.is_none() && body.polls_for.is_none()
}

impl Source {
    fn new(body: &Body, period: Span, offset: Span) -> Self {
        Self {
            task: body.spec.task,
            period,
            deadline: body.spec.deadline.unwrap_or(period),
            execution: Interval { least: body.padded_to.unwrap_or(body.bcet()), most: body.wcet() },
            hash: Stream::new(body.spec.task as u64, "hash").fraction().to_bits(),
            offset,
            class: 0,
            slot_waits: Vec::new(),
        }
    }

    fn arrival(&self, number: u32) -> Span {
        self.offset + self.period * number.into()
    }

    /// When a job can first start.
    #[inline]
    pub fn ready_at(&self, number: u32) -> Span {
        match self.slot_waits.len() {
            0 => self.arrival(number),
            jobs => self.arrival(number) + self.slot_waits[number as usize % jobs],
        }
    }
}
