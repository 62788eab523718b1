//! When the main loop's jobs can start and end.

use crate::kernel::Span;

pub struct Findings {
    /// Each entry's longest response, and its shortest if nothing is left over from an earlier tick.
    pub responses: Vec<Span>,
    pub least_responses: Vec<Span>,
    /// The waits of each task.
    pub waits: Vec<Waits>,
    /// Whether a tick's work can run on into the next tick.
    pub has_overload: bool,
    /// Whether each job was taken to come just when it does, with just its own overheads.
    pub is_as_stated: bool,
    /// Whether the least times were only guessed at, on the safe side.
    pub are_least_rough: bool,
}

impl Findings {
    pub fn new(entries: usize, tasks: usize) -> Self {
        Self {
            responses: vec![Span::ZERO; entries],
            least_responses: vec![Span::LONGEST; entries],
            waits: vec![Waits::default(); tasks],
            has_overload: false,
            is_as_stated: false,
            are_least_rough: false,
        }
    }

    /// Takes the tighter of two sets of safe bounds, of which `other` has only longest times.
    pub fn tightened_by(mut self, other: &Self) -> Self {
        self.responses.iter_mut().zip(&other.responses).for_each(|(own, other)| *own = (*own).min(*other));
        for (own, other) in self.waits.iter_mut().zip(&other.waits) {
            if other.jitter() < own.jitter() {
                *own = *other;
            }
        }
        self
    }
}

/// How long one task's jobs wait before they start.
#[derive(Clone, Copy, Debug, Default)]
pub struct Waits {
    /// The shortest and the longest wait of any job.
    range: Option<(Span, Span)>,
    /// The shortest and the longest wait of the latest job.
    latest_job: Option<(Span, Span)>,
    largest_change: Span,
    /// Whether any of its jobs can follow any other.
    pub is_irregular: bool,
}

impl Waits {
    pub fn between(least: Span, most: Span, largest_change: Span, is_irregular: bool) -> Self {
        Self { range: Some((least, most)), latest_job: None, largest_change, is_irregular }
    }

    /// Forgets the latest job, so that the next one's wait is not compared with it.
    pub fn start_again(&mut self) {
        self.latest_job = None;
    }

    pub fn add(&mut self, least: Span, most: Span) {
        if let Some((least_before, most_before)) = self.latest_job.replace((least, most)) {
            let change = most.saturating_sub(least_before).max(most_before.saturating_sub(least));
            self.largest_change = self.largest_change.max(change);
        }
        self.range = Some(self.range.map_or((least, most), |range| (range.0.min(least), range.1.max(most))));
    }

    /// Equation 2-1: the largest change from one job to the next.
    pub fn jitter(&self) -> Span {
        match self.range {
            Some((least, most)) if self.is_irregular => most.saturating_sub(least),
            _ => self.largest_change,
        }
    }
}
