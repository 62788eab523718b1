//! What the time-triggered schedulers' timers can count.

use std::fmt::Display;

use flextt_sched::Counts;
use flextt_sched::overheads::{MAX_LATENESS, MAX_WAIT};

use super::Scheduler;
use crate::kernel::{Resolution, Span};
use crate::model::{Checks, Flaw};

/// The schedulers compare 32-bit times by subtracting them.
const MOST_COUNTS: u64 = i32::MAX as u64;

/// A scheduler's timer, with the length of one count.
#[derive(Clone, Copy, Debug)]
pub struct Timebase {
    pub count: Resolution,
    pub(super) scheduler: Scheduler,
}

impl Timebase {
    /// `span` in counts. It must have passed [`Self::check`].
    pub fn counts(self, span: Span) -> Counts {
        Counts(self.count.counts(span) as u32)
    }

    pub fn longest(self) -> Span {
        self.count.span(MOST_COUNTS)
    }

    /// A longer wait than this takes several interrupts.
    pub fn max_wait(self) -> Span {
        self.count.span(MAX_WAIT.0.into()) - self.count.rounding()
    }

    /// How late a timer's interrupt can be served, before the timer wraps unseen.
    pub fn max_lateness(self) -> Span {
        self.count.span(MAX_LATENESS.0.into()) - self.count.rounding()
    }

    /// Checks that the timer can count out `span`.
    pub(super) fn check(self, key: impl Display, span: Span) -> Checks {
        self.check_up_to(self.longest(), key, span)
    }

    /// As [`Self::check`], for a span that is counted out in several parts and so may be as long as `longest`.
    pub(super) fn check_up_to(self, longest: Span, key: impl Display, span: Span) -> Checks {
        let (count, name) = (self.count, self.scheduler.name);
        if !count.fits(span) {
            let predicate = format!("is {span}, and `{name}` has a timer that counts in steps of {count}");
            let fix = match count.is_exact() {
                true => "round it to whole counts, or set a finer `timer_resolution`",
                false => "give whole counts, in `cycles`, or give the task a `rate`, which is rounded to fit",
            };
            return Err(Flaw::new(key, predicate, fix));
        }
        if span > longest {
            let predicate = format!("is {span}, and `{name}` counts only to {longest}");
            return Err(Flaw::new(key, predicate, "shorten it, or set a coarser `timer_resolution`"));
        }
        Ok(())
    }
}
