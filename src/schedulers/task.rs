//! A task as a scheduler runs it.

use crate::kernel::{Clock, Instant, Resolution, Span};
use crate::model::JobSpec;
use crate::model::tasks::{TaskSet, Timed};
use crate::probe::JobProbe;

/// What each of a task's jobs does.
#[derive(Clone, Debug)]
pub struct Body {
    pub spec: JobSpec,
    /// How long its sandwich delay lasts.
    pub padded_to: Option<Span>,
    /// The room that its guarded section waits for.
    pub guard: Option<Span>,
    wcet: Span,
}

impl Body {
    /// A job reads a timer that counts in steps of `count`, so it waits for whole ones.
    pub(super) fn new(spec: &JobSpec, count: Resolution, is_guarded: bool) -> Self {
        let padded_to = spec.is_balanced.then(|| count.round_up(spec.wcet));
        Self {
            spec: spec.clone(),
            padded_to,
            guard: spec
                .guarded
                .filter(|_| is_guarded)
                .map(|length| count.round_up(length + count.rounding())),
            wcet: padded_to.map_or(spec.wcet, |length| length + count.rounding()),
        }
    }

    /// The most of the core that a job takes, unless it overruns.
    pub fn wcet(&self) -> Span {
        self.wcet
    }
}

/// A task that is released by the clock, and not by counting ticks.
#[derive(Clone, Debug)]
pub struct Periodic {
    pub body: Body,
    pub period: Span,
    pub offset: Span,
    /// New periods, in order of time.
    pub changes: Vec<Timed>,
    /// What its periods are whole counts of.
    pub count: Resolution,
}

impl Periodic {
    /// Each of a set's periodic tasks, in their order.
    pub(super) fn all(set: &TaskSet, count: Resolution, is_guarded: bool) -> impl Iterator<Item = Self> {
        set.tasks.iter().zip(set.period_changes()).map(move |(task, changes)| Self {
            body: Body::new(&task.spec, count, is_guarded),
            period: task.period,
            offset: task.offset,
            changes,
            count,
        })
    }

    /// For one that no timer of ours releases: periods that are whole cycles stay so.
    pub(super) fn in_cycles_of(self, clock: Clock) -> Self {
        let cycle = clock.cycle().or_finest(self.periods().chain([self.offset]));
        let is_exact = self.periods().all(|period| cycle.fits_exactly(period));
        Self { count: if is_exact { Resolution::FINEST } else { cycle }, ..self }
    }

    #[inline]
    pub fn release_after(&self, release: Instant) -> Instant {
        Instant::after_start(self.count.add(release.elapsed(), self.period_at(release)))
    }

    /// The time from a release at `release` to the next.
    #[inline]
    pub fn period_at(&self, release: Instant) -> Span {
        if self.changes.is_empty() {
            return self.period;
        }
        let changes = &self.changes[..self.changes.partition_point(|&(at, _)| at <= release)];
        changes.last().map_or(self.period, |&(_, period)| period)
    }

    #[inline]
    pub fn deadline_of(&self, release: Instant) -> Instant {
        release + self.body.spec.deadline.unwrap_or_else(|| self.period_at(release))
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

    /// The least time between two releases.
    pub fn least_gap(&self) -> Span {
        self.shortest_period() - self.count.rounding()
    }

    /// The longest time that divides every one of its release times.
    pub fn grain(&self) -> Span {
        self.periods().fold(self.offset, |grain, period| self.count.gcd(grain, period))
    }

    /// Tells `probe` that none of its jobs from `release` on had finished by `end`.
    pub(super) fn never_finished(&self, probe: &mut JobProbe, mut release: Instant, end: Instant) {
        while probe.unfinished(self.body.spec.task, release, self.deadline_of(release), end) {
            release = self.release_after(release);
        }
    }
}
