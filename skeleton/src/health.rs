//! Feeds the watchdog, but only while the schedule is healthy.
//!
//! It is healthy if, since the last feed, the main loop has finished a tick and each timer has interrupted, and if the
//! main loop is not falling behind.

use flextt_sched::{Backlog, Word};

use crate::app::STALL_LIMIT_MS;
use crate::chip::IS_WATCHED;
use crate::chip::watchdog::{self, Limit};
use crate::schedule::{MOST_TICKS_BEHIND, USES_PREEMPTION_TIMER, USES_TICK_TIMER};

const LIMIT: Option<Limit> = match STALL_LIMIT_MS {
    Some(ms) if IS_WATCHED => Some(Limit::from_ms(ms)),
    _ => None,
};
/// With only one timer, a finished tick shows that it has interrupted.
const HAS_TWO_TIMERS: bool = USES_TICK_TIMER && USES_PREEMPTION_TIMER;

static HAS_PREEMPTED: Word = Word::new(0);

/// The main loop's record of its progress.
pub struct Health {
    finished_at_last_feed: u32,
}

impl Health {
    pub fn start() -> Self {
        LIMIT.into_iter().for_each(watchdog::start);
        Self { finished_at_last_feed: 0 }
    }

    /// Call it after each pass.
    #[inline]
    pub fn check(&mut self, backlog: &Backlog) {
        let finished = backlog.finished();
        if finished != self.finished_at_last_feed
            && backlog.ticks().wrapping_sub(finished) <= MOST_TICKS_BEHIND
            && (!HAS_TWO_TIMERS || HAS_PREEMPTED.get() != 0)
        {
            self.finished_at_last_feed = finished;
            HAS_PREEMPTED.set(0);
            watchdog::feed();
        }
    }
}

#[inline(always)]
pub fn note_preemption() {
    if HAS_TWO_TIMERS {
        HAS_PREEMPTED.set(1);
    }
}
