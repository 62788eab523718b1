//! The simulator's port of `flextt-sched`'s guardian.

use std::cell::Cell;
use std::ops::Add;

use flextt_sched::{Ended, Guardian};

use super::{GUARDIAN_LINE, Runnable, TaskMcu};
use crate::kernel::{Core, Instant, Line, Priority, Span};
use crate::model::tasks::TaskSet;
use crate::schedulers::Body;
use crate::schedulers::guardian::{AbortSignals, GuardianTerms};

/// A span that can be negative, in quanta.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SignedSpan(i64);

impl From<Span> for SignedSpan {
    fn from(span: Span) -> Self {
        Self(span.quanta().cast_signed())
    }
}

impl Add for SignedSpan {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

/// The guardian's timer.
#[derive(Default)]
pub struct Countdown {
    /// `None` if no task has a guardian.
    terms: Option<GuardianTerms>,
    /// While it runs, when it started and the length that it started from.
    counting: Cell<Option<(Instant, SignedSpan)>>,
    /// Whether the innermost job has been stopped.
    has_aborted: Cell<bool>,
    signals: Vec<AbortSignals>,
}

impl Countdown {
    pub(super) fn new(core: &Core, set: &TaskSet, bodies: &[&Body]) -> Self {
        let Some(terms) = GuardianTerms::of(bodies.iter().copied()) else { return Self::default() };
        core.wire(GUARDIAN_LINE, Priority::Higher, "guardian");
        let signals = AbortSignals::declare(core, set, bodies.iter().copied());
        Self { terms: Some(terms), signals, ..Self::default() }
    }

    pub(super) fn is_used(&self) -> bool {
        self.terms.is_some()
    }

    pub(super) fn start(&self, core: &Core, length: SignedSpan) {
        self.counting.set(Some((core.now(), length)));
        core.request(GUARDIAN_LINE, core.now() + Span::from_quanta(length.0.max(0).cast_unsigned()));
    }

    pub(super) fn stop(&self, core: &Core) -> Option<SignedSpan> {
        let (start, length) = self.counting.take()?;
        core.request(GUARDIAN_LINE, Instant::NEVER);
        Some(SignedSpan(length.0 - SignedSpan::from(core.now() - start).0))
    }
}

impl Guardian for TaskMcu<'_, '_> {
    type Length = SignedSpan;

    fn start_countdown(&self, length: SignedSpan) {
        self.bench.countdown.start(self.core, length);
    }

    fn stop_countdown(&self) -> Option<SignedSpan> {
        self.bench.countdown.stop(self.core)
    }

    fn unseen(&self) -> SignedSpan {
        self.bench.countdown.terms.map(|terms| terms.unseen.into()).unwrap_or_default()
    }

    /// A simulated job is not unwound. It checks `has_aborted` between slices of its work.
    fn call_abortably(&self, job: impl FnOnce()) -> Ended {
        let of_outer_job = self.bench.countdown.has_aborted.take();
        job();
        if self.bench.countdown.has_aborted.replace(of_outer_job) { Ended::Aborted } else { Ended::Returned }
    }
}

/// A scheduler's vector table, with any guardian added to it.
#[inline]
pub fn with_guardian(vectors: impl Fn(&TaskMcu, Line)) -> impl Fn(&TaskMcu, Line) {
    #[inline(always)]
    move |mcu, line| match mcu.bench.countdown.is_used() {
        true => mcu.interrupt_with_guardian(line, &vectors),
        false => vectors(mcu, line),
    }
}

impl TaskMcu<'_, '_> {
    #[inline(never)]
    fn interrupt_with_guardian(&self, line: Line, vectors: &dyn Fn(&Self, Line)) {
        match line {
            GUARDIAN_LINE => self.on_countdown(|| {
                self.bench.countdown.has_aborted.set(true);
                true
            }),
            _ => self.in_handler(|| vectors(self, line)),
        }
    }

    /// Runs a job under its guardian. `execute` does the part that is within the WCET. `None` if the run ended
    /// first.
    #[cold]
    pub(super) fn execute_watched(
        &self,
        task: &Runnable,
        terms: GuardianTerms,
        demand: Span,
        execute: impl FnOnce(Span) -> bool,
    ) -> Option<Ended> {
        let (countdown, wcet, mut is_done) = (&self.bench.countdown, task.body.spec.wcet, false);
        let mark =
            |is_high| self.core.trace().set(self.core.now(), countdown.signals[task.index].mark, is_high);
        mark(false);
        let ended = self.run_within((wcet + terms.grace).into(), || {
            let goes_on = || !countdown.has_aborted.get();
            is_done = execute(demand.min(wcet))
                && self.work_while(task.signal, demand.saturating_sub(wcet), goes_on);
        });
        mark(ended == Ended::Aborted);
        (is_done || ended == Ended::Aborted).then_some(ended)
    }

    /// Runs an aborted job's recovery, if it has one. False if the run ended first.
    #[cold]
    pub(super) fn recover(&self, task: &Runnable) -> bool {
        let (Some(recovery), Some(terms)) = (&task.body.spec.recovery, task.body.guardian) else {
            return true;
        };
        let (signal, mut is_done) = (self.bench.countdown.signals[task.index].recovery, false);
        _ = self
            .run_within((recovery.wcet + terms.grace).into(), || is_done = self.work(signal, recovery.wcet));
        is_done
    }
}
