//! When each of a task's jobs arrives and is released. That is the same under every scheduler that
//! does not count ticks for it.

use super::Periodic;
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span};
use crate::model::Execution;
use crate::probe::JobProbe;

/// A cursor over a task's jobs. A clone gives the same sequence, so a backlog needs no memory.
#[derive(Clone, Debug)]
pub struct Arrivals<'a> {
    pub task: &'a Periodic,
    pub arrival: Instant,
    pub release: Instant,
    /// Set if every job simply comes this long after the one before it.
    fixed_gap: Option<Span>,
    /// The relative deadline, unless it follows a period that changes.
    fixed_deadline: Option<Span>,
    draws: Option<Box<Draws>>,
}

/// The random gaps and release delays of one task.
#[derive(Clone, Debug)]
pub(super) struct Draws {
    stream: Stream,
    /// Whether to seek the worst case, rather than to be typical.
    is_searching: bool,
}

impl Draws {
    pub fn new(execution: Execution, seed: u64, task: &str) -> Self {
        Self {
            stream: Stream::new(seed, &format!("arrivals {task}")),
            is_searching: execution == Execution::Extremes,
        }
    }

    /// A search keeps half of the gaps at their least, and with the rest tries other phasings.
    fn gap(&mut self, least: Span, longest: Option<Span>) -> Span {
        let longest = longest.unwrap_or(if self.is_searching { least * 2 } else { least }).max(least);
        if self.is_searching && self.stream.fraction() < 0.5 {
            least
        } else {
            self.stream.between(least, longest)
        }
    }

    fn delay(&mut self, jitter: Span) -> Span {
        if !self.is_searching {
            return self.stream.between(Span::ZERO, jitter);
        }
        if self.stream.fraction() < 0.5 { jitter } else { Span::ZERO }
    }
}

impl<'a> Arrivals<'a> {
    pub(super) fn new(task: &'a Periodic, draws: impl FnOnce() -> Draws) -> Self {
        let mut arrivals = Self::periodic(task, Instant::after_start(task.offset));
        if !task.arrival.is_regular() {
            let mut draws = Box::new(draws());
            arrivals.release += draws.delay(task.arrival.jitter);
            arrivals.draws = Some(draws);
        }
        arrivals
    }

    /// The arrivals of a task that neither is sporadic nor has jitter, from the job that arrives `at`.
    pub(super) fn periodic(task: &'a Periodic, at: Instant) -> Self {
        let fixed_gap = task.is_strictly_periodic().then_some(task.period);
        let fixed_deadline = task.body.spec.deadline.or(task.changes.is_empty().then_some(task.period));
        Self { task, arrival: at, release: at, fixed_gap, fixed_deadline, draws: None }
    }

    #[inline]
    pub fn deadline(&self) -> Instant {
        self.arrival + self.fixed_deadline.unwrap_or_else(|| self.task.period_at(self.arrival))
    }

    #[inline]
    pub fn advance(&mut self) {
        match self.fixed_gap {
            Some(gap) => {
                self.arrival += gap;
                self.release = self.arrival;
            }
            None => self.advance_unevenly(),
        }
    }

    #[cold]
    fn advance_unevenly(&mut self) {
        let (task, period) = (self.task, self.task.period_at(self.arrival));
        self.arrival = match self.draws.as_mut().filter(|_| task.arrival.is_sporadic) {
            Some(draws) => self.arrival + draws.gap(period, task.arrival.longest_gap),
            None => {
                let since_first = self.arrival.elapsed() - task.offset;
                Instant::after_start(task.offset + task.count.add(since_first, period))
            }
        };
        let delay = self.draws.as_mut().map_or(Span::ZERO, |draws| draws.delay(task.arrival.jitter));
        // Jobs are released in order, even if the jitter is longer than the period.
        self.release = self.release.max(self.arrival + delay);
    }

    /// Tells `probe` that neither this job nor any later one had finished by `end`.
    pub(super) fn never_finished(mut self, probe: &mut JobProbe, end: Instant) {
        while probe.unfinished(self.task.body.spec.task, self.arrival, self.deadline(), end) {
            self.advance();
        }
    }
}
