//! A task as a scheduler runs it.

use super::guardian::GuardianTerms;
use super::locks::{Hold, Level};
use crate::kernel::{Instant, Resolution, Span};
use crate::model::JobSpec;
use crate::model::tasks::{Arrival, PeriodicTask, TaskSet, Timed};

/// What each of a task's jobs does.
#[derive(Clone, Debug)]
pub struct Body {
    pub spec: JobSpec,
    /// How long its sandwich delay lasts.
    pub padded_to: Option<Span>,
    /// The room that its guarded section waits for.
    pub guard: Option<Span>,
    pub holds: Vec<Hold>,
    pub level: Level,
    pub is_preemptible: bool,
    /// Set if each job only polls for work that arrives as this says.
    pub polls_for: Option<Arrival>,
    /// Set if a job that overruns is stopped.
    pub guardian: Option<GuardianTerms>,
    wcet: Span,
}

impl Body {
    /// The level of the main loop's tasks, under a time-triggered scheduler.
    pub const COOPERATIVE: Level = Level::of_task(1);

    /// A job reads a timer that counts in steps of `count`, so it waits for whole ones.
    pub(super) fn new(spec: &JobSpec, count: Resolution, is_guarded: bool) -> Self {
        let mut body = Self {
            spec: spec.clone(),
            padded_to: None,
            guard: spec
                .guarded
                .filter(|_| is_guarded)
                .map(|length| count.round_up(length + count.rounding())),
            holds: Hold::all(&spec.sections),
            level: Self::COOPERATIVE,
            is_preemptible: true,
            polls_for: None,
            guardian: None,
            wcet: Span::ZERO,
        };
        body.take_up_to(spec.wcet, count);
        body
    }

    /// Sets the most that a job works for, and pads it to that if it is balanced.
    pub(super) fn take_up_to(&mut self, work: Span, count: Resolution) {
        self.padded_to = self.spec.is_balanced.then(|| count.round_up(work));
        self.wcet = self.padded_to.map_or(work, |length| length + count.rounding());
    }

    /// Lets any job run on until its guardian stops it, even in one of its sections.
    pub(super) fn let_overrun(&mut self) {
        let Some(terms) = self.guardian else { return };
        let stopped_by = terms.stopped_by(self);
        self.holds.iter_mut().for_each(|hold| hold.end = stopped_by);
        self.wcet = terms.recovered_by(self);
    }

    /// How much more than [`Self::wcet`] a job takes, if it needs `extra` beyond its WCET.
    pub fn excess(&self, extra: Span) -> Span {
        match self.guardian {
            Some(terms) if extra > terms.grace => terms.recovered_by(self) - self.wcet,
            Some(_) | None => extra,
        }
    }

    /// The most of the core that a job takes, unless it overruns.
    pub fn wcet(&self) -> Span {
        self.wcet
    }

    /// The least that a job takes, without its padding. A poll may find nothing to do.
    pub fn bcet(&self) -> Span {
        if self.polls_for.is_some() { Span::ZERO } else { self.spec.bcet }
    }

    /// How long after its arrival some work can be found, by jobs that are `period` apart.
    pub fn polling_delay(&self, period: impl FnOnce() -> Span) -> Span {
        self.polls_for.map_or(Span::ZERO, |arrival| arrival.jitter + period())
    }

    /// Whether a job can hold off a time-triggered scheduler's own interrupts.
    pub fn masks_interrupts(&self) -> bool {
        self.guard.is_some() || self.holds.iter().any(|hold| hold.ceiling <= Level::TOP_TASK)
    }

    /// Whether an interrupt that falls due just as a job ends can come before whatever follows the job. It does if
    /// the job has masked it, or is ended by its guardian's interrupt.
    pub fn can_end_in_an_interrupt(&self) -> bool {
        self.masks_interrupts() || self.guardian.is_some()
    }

    /// Whether a job can hold off its own guardian, whose interrupt is above the scheduler's and below every
    /// handler.
    pub fn masks_its_guardian(&self) -> bool {
        let masks = self.guard.is_some() || self.holds.iter().any(|hold| hold.ceiling.is_of_handler());
        self.guardian.is_some() && masks
    }

    /// The longest that a job executes with one or more of the sections that `counts` held throughout.
    pub fn longest_hold(&self, counts: impl Fn(&Hold) -> bool) -> Span {
        let stretches = self.holds.iter().filter(|hold| counts(hold)).scan(
            (Span::ZERO, Span::ZERO),
            |(start, end), hold| {
                // Between two sections that only touch, a waiting job can run.
                if hold.start >= *end {
                    *start = hold.start;
                }
                *end = hold.end.max(*end);
                Some(*end - *start)
            },
        );
        stretches.max().unwrap_or_default()
    }
}

/// A task that is released by the clock, and not by counting ticks.
#[derive(Clone, Debug)]
pub struct Periodic {
    pub body: Body,
    pub period: Span,
    pub offset: Span,
    pub arrival: Arrival,
    /// New periods, in order of time.
    pub changes: Vec<Timed>,
    /// What its periods are whole counts of.
    pub count: Resolution,
}

impl Periodic {
    /// Each of a set's `[[task]]`s but its handlers, in their order, as the set's timer releases them.
    pub(super) fn timed(set: &TaskSet, is_guarded: bool) -> impl Iterator<Item = Self> {
        let count = set.count();
        Self::sources(set, false).map(move |(task, changes)| {
            let polls_for = Some(task.arrival).filter(|arrival| !arrival.is_regular());
            let body = Body { polls_for, ..Body::new(&task.spec, count, is_guarded) };
            Self {
                body,
                period: task.period,
                offset: task.offset,
                arrival: Arrival::default(),
                changes,
                count,
            }
        })
    }

    /// A set's handlers if `handlers` is true, and else its other `[[task]]`s. They keep their order, and no timer
    /// rounds their releases.
    pub(super) fn unrounded(set: &TaskSet, handlers: bool) -> impl Iterator<Item = Self> {
        Self::sources(set, handlers).map(|(task, changes)| Self {
            body: Body {
                is_preemptible: task.is_preemptible,
                ..Body::new(&task.spec, Resolution::FINEST, false)
            },
            period: task.period,
            offset: task.offset,
            arrival: task.arrival,
            count: task.resolution(set.clock).or_finest(changes.iter().map(|&(_, period)| period)),
            changes,
        })
    }

    fn sources(set: &TaskSet, handlers: bool) -> impl Iterator<Item = (&PeriodicTask, Vec<Timed>)> {
        set.tasks.iter().zip(set.period_changes()).filter(move |(task, _)| task.is_handler == handlers)
    }

    /// The time from an arrival at `arrival` to the next, or for a sporadic task the least.
    #[inline]
    pub fn period_at(&self, arrival: Instant) -> Span {
        if self.changes.is_empty() {
            return self.period;
        }
        let changes = &self.changes[..self.changes.partition_point(|&(at, _)| at <= arrival)];
        changes.last().map_or(self.period, |&(_, period)| period)
    }

    /// The relative deadline at the start of the run.
    pub fn deadline(&self) -> Span {
        self.body.spec.deadline.unwrap_or(self.period)
    }

    /// Every period that it has.
    pub fn periods(&self) -> impl Iterator<Item = Span> {
        [self.period].into_iter().chain(self.changes.iter().map(|&(_, period)| period))
    }

    pub fn shortest_period(&self) -> Span {
        self.periods().fold(self.period, Span::min)
    }

    pub fn longest_period(&self) -> Span {
        self.periods().fold(self.period, Span::max)
    }

    /// The least time between two arrivals.
    pub fn least_gap(&self) -> Span {
        self.shortest_period() - self.count.rounding()
    }

    /// Whether its jobs come at its offset and then exactly a period apart.
    pub fn is_strictly_periodic(&self) -> bool {
        self.arrival.is_regular() && self.changes.is_empty() && self.count.is_exact()
    }

    /// The longest time that divides every one of its release times, where those are whole counts.
    pub fn grain(&self) -> Span {
        self.periods().fold(self.offset, |grain, period| self.count.gcd(grain, period))
    }
}
