//! Turns one output's next pulse into times, and says when to *review* it: to plan it again from newer teeth.

use flextt_sched::{Counts, Time};

use super::Output;
use super::switcher::Stage;
use crate::crank::{Forecast, REVOLUTION};

const MICROSECONDS_IN_A_MINUTE: u32 = 60_000_000;
/// An edge that has an angle is planned for the last time this long before it.
const LAST_LEAD: Counts = Counts(250);
/// A start is armed once it is this near, or if plans come with the teeth, once it may come before the next.
pub const ARMING_LEAD: Counts = Counts(2000);
/// No engine's speed changes so much in this long that a pulse could be missed.
pub const LONGEST_REVIEW: Counts = Counts(8000);
/// A pulse within this many millidegrees is reviewed more often, in case the engine fires and speeds up.
const NEAR: i32 = 60_000;
const NEAR_REVIEW: Counts = Counts(1500);
/// A polled plan takes in the reviews that are this near, to save waking again.
pub const BATCH: Counts = Counts(60);
/// How many millidegrees late a pulse may come if it would otherwise be lost. The wide allowance is for an armed
/// pulse, and for any while cranking, when a firing can treble the speed and a late spark does no harm.
const GRACE: u32 = 2000;
const WIDE_GRACE: u32 = 10_000;
const CRANKING_REVOLUTION: Counts = Counts(150_000);
/// A change of advance within this many millidegrees is left for the next plan.
const SETTLED_ADVANCE: u32 = 20;
/// Rounding can leave a wheel's cycles a little short of a whole revolution, by less than this many millidegrees.
const ROUNDING_ALLOWANCE: u32 = 1000;

/// The inputs to one plan. Its times are on the crank's clock.
pub struct Outlook<'a> {
    pub forecast: Forecast<'a>,
    /// When the crank was sampled, and the present time.
    pub sampled: Time,
    pub now: Time,
    pub arming_lead: Counts,
    pub engine_cycle: u32,
    /// How far the switcher's clock is ahead.
    pub skew: Counts,
}

/// One output's next pulse.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pulse {
    /// The pulse's angle in millidegrees, on the history's scale and before any advance.
    angle: u32,
    advance: i32,
    length: Counts,
    /// The period of the revolution that ends at the pulse's angle.
    revolution: Counts,
    /// Whether it has been given to the switcher.
    pub is_set: bool,
    /// Whether a pulse has been planned in good time since the phase was found. Until then none may come late.
    is_owed: bool,
    /// When it is next planned.
    pub review_at: Time,
}

impl Pulse {
    /// A pulse at `angle`, which is to be planned `now`.
    pub fn at(angle: u32, now: Time) -> Self {
        Self { angle, review_at: now, ..Self::default() }
    }

    /// Gives the pulse's start and end, if the switcher is to have new ones. `None` disarms a pulse that is armed.
    #[inline]
    pub(super) fn plan(&mut self, output: &Output, stage: Stage, outlook: &Outlook) -> Option<[Time; 2]> {
        let now = outlook.now;
        if stage == Stage::Idle && core::mem::take(&mut self.is_set) {
            self.angle = self.angle.wrapping_add(outlook.engine_cycle);
        }
        self.review_at = now + ARMING_LEAD / 2;
        if let Stage::High(start) = stage {
            let start = start - outlook.skew;
            // A pulse that began before the phase was found again is left to end as it was set.
            if !output.ends_at_angle || !self.is_set {
                self.review_at = now + now.until(start + self.length).max(LAST_LEAD).min(LONGEST_REVIEW);
                return None;
            }
            let at = self.time_of_angle(output, outlook)?;
            let end = self.end_of_charge(start, at);
            self.review_before(end, outlook);
            return Some([start, end]);
        }
        let grace = if stage == Stage::Armed { WIDE_GRACE } else { self.grace_angle() };
        while self.ahead(outlook) < -grace.cast_signed() {
            self.angle = self.angle.wrapping_add(outlook.engine_cycle);
        }
        let at = self.time_of_angle(output, outlook)?;
        let start = if output.ends_at_angle { at - self.length } else { at };
        let leeway = match (output.ends_at_angle, stage) {
            (true, Stage::Armed) => self.length + self.grace(),
            (true, _) => self.length / 8 + self.grace(),
            (false, Stage::Armed) => Counts(u32::MAX),
            (false, _) => self.grace(),
        };
        if start.until(now) > leeway {
            self.angle = self.angle.wrapping_add(outlook.engine_cycle);
            return None;
        }
        self.is_owed = true;
        let (wait, start) = (now.until(start), now + now.until(start));
        let end = if output.ends_at_angle { self.end_of_charge(start, at) } else { start + self.length };
        if wait > outlook.arming_lead {
            self.review_at = now
                + wait.saturating_sub(ARMING_LEAD / 2).min(wait / 4 * 3).min(self.longest_review(outlook));
            return None;
        }
        self.review_before(if output.ends_at_angle { end } else { start }, outlook);
        Some([start, end])
    }

    #[inline]
    fn grace_angle(&self) -> u32 {
        match (self.is_owed, self.revolution > CRANKING_REVOLUTION) {
            (false, _) => 0,
            (true, false) => GRACE,
            (true, true) => WIDE_GRACE,
        }
    }

    #[inline]
    fn grace(&self) -> Counts {
        REVOLUTION.checked_div(self.grace_angle()).map_or(Counts::ZERO, |share| self.revolution / share)
    }

    /// When a coil's charge ends, if the crank reaches its angle at the time `at`.
    #[inline]
    fn end_of_charge(&self, start: Time, at: Time) -> Time {
        start + start.until(at).min(self.length * 2).max(self.grace().min(self.length / 2))
    }

    #[inline]
    fn ahead(&self, outlook: &Outlook) -> i32 {
        self.angle.wrapping_sub(outlook.forecast.angle()).cast_signed() - self.advance
    }

    /// When the crank reaches the advanced angle, or `None` if the teeth have stopped. The advance depends on the
    /// speed at that time, so it is worked out from the time that the last advance gives.
    #[inline]
    fn time_of_angle(&mut self, output: &Output, outlook: &Outlook) -> Option<Time> {
        let (forecast, ahead) = (&outlook.forecast, self.ahead(outlook).max(0).cast_unsigned());
        let at = forecast.time_seen_from(outlook.sampled, ahead)?;
        self.revolution = forecast.turn_ending(ahead, at);
        self.length = output.length.min(
            self.revolution / 8
                * Output::MOST_EIGHTHS
                * (outlook.engine_cycle / (REVOLUTION - ROUNDING_ALLOWANCE)),
        );
        let advance = output.advance_at(MICROSECONDS_IN_A_MINUTE / self.revolution.0.max(1));
        if core::mem::replace(&mut self.advance, advance).abs_diff(advance) <= SETTLED_ADVANCE {
            return Some(at);
        }
        forecast.time_seen_from(outlook.sampled, self.ahead(outlook).max(0).cast_unsigned())
    }

    #[inline]
    fn longest_review(&self, outlook: &Outlook) -> Counts {
        if self.ahead(outlook) < NEAR { NEAR_REVIEW } else { LONGEST_REVIEW }
    }

    /// Sets the next review. Reviews come ever closer to `edge`, and after the last of them one comes just past it.
    #[inline]
    fn review_before(&mut self, edge: Time, outlook: &Outlook) {
        let now = outlook.now;
        self.review_at = match now.until(edge) {
            wait if wait > LAST_LEAD * 16 => now + (wait / 4 * 3).min(self.longest_review(outlook)),
            wait if wait > LAST_LEAD + BATCH * 2 => edge - LAST_LEAD,
            wait => now + wait + BATCH * 2,
        };
    }
}
