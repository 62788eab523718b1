//! Says when the crank will next reach the sync's angle. A steady crank needs a seventh of the work.

use flextt_sched::{Counts, Spend, Time};

use crate::ControlStep;
use crate::crank::{Forecast, History, Millidegrees, Tooth, Wheel, ratio, scaled};

/// The crank is steady if its pace differs from the last cycle's by at most one part in this many.
const STEADY_PARTS: u32 = 20;

#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    /// When the crank will reach the angle. `None` if the teeth have stopped coming.
    pub at: Option<Time>,
    /// The latest cycle's period, or less if the crank has sped up since.
    pub period: Counts,
}

#[derive(Debug)]
pub(super) struct Predictor {
    /// The number of the newest tooth, and the index of the one before. The history catches up when it is needed.
    newest: u32,
    index: u16,
    /// The number of the oldest tooth that is known.
    oldest: u32,
    /// The teeth in about a sixth of a revolution.
    baseline: u32,
    /// The sync's angle in a cycle, in millidegrees.
    angle: u32,
    /// The next sync's angle, on the history's ever-growing scale.
    target: u32,
    /// The number of the tooth before the target, and how far the target is towards the next, as a ratio.
    target_tooth: u32,
    share: u32,
    resolution: Counts,
    history: History,
}

impl Predictor {
    pub fn new(wheel: &Wheel, resolution: Counts, angle: Millidegrees) -> Self {
        let history = History::new(wheel);
        let teeth = history.teeth as u32;
        Self {
            newest: 0,
            index: 0,
            oldest: 1,
            baseline: (teeth * history.cycles_per_turn).div_ceil(6).min(teeth),
            angle: angle.0 % history.cycle(),
            target: 0,
            target_tooth: 0,
            share: 0,
            resolution,
            history,
        }
    }

    /// Records the end of the tooth's pulse, which is the start of the newest tooth.
    #[inline]
    pub fn add(&mut self, tooth: &Tooth) {
        (self.newest, self.index) = (self.newest.wrapping_add(1), tooth.index);
        self.history.set_time(self.newest, tooth.pulse.start + tooth.pulse.length());
    }

    pub fn forget(&mut self) {
        self.oldest = self.newest.wrapping_add(1);
    }

    /// Targets the angle's next passing.
    pub fn target_next(&mut self) {
        self.catch_up();
        let first = self.history.before(self.history.newest, self.history.newest.index as u32);
        let (teeth, past, width) = self.history.locate(first, self.angle);
        self.target = first.cycle_angle.wrapping_add(self.angle);
        (self.target_tooth, self.share) = (first.number.wrapping_add(teeth), ratio(past, width));
        if teeth < self.history.newest.index as u32 {
            self.target_cycle_after();
        }
    }

    #[inline]
    pub fn target_cycle_after(&mut self) {
        self.target = self.target.wrapping_add(self.history.cycle());
        self.target_tooth = self.target_tooth.wrapping_add(self.history.teeth as u32);
    }

    /// Predicts from the time that the rest of the way took a cycle ago, scaled by the latest pace.
    /// `edge` is the newest rising one. `None` if the pace has changed much, or if a tooth is overdue. A cycle's
    /// last prediction must be right to a fraction of a degree, so it is made this way only over a short distance.
    #[inline]
    pub fn if_steady(&self, now: Time, edge: Option<Time>, is_last: bool) -> Option<Prediction> {
        let (history, teeth) = (&self.history, self.history.teeth as u32);
        let newer = edge.filter(|&edge| history.time(self.newest).is_before(edge));
        let (tooth, at) =
            newer.map_or((self.newest, history.time(self.newest)), |at| (self.newest.wrapping_add(1), at));
        let known = self.newest.wrapping_sub(self.oldest).cast_signed();
        if self.target_tooth.wrapping_sub(tooth) >= teeth.saturating_sub(1)
            || known < (teeth + self.baseline).cast_signed()
        {
            return None;
        }
        let a_cycle_before = |tooth: u32| history.time(tooth.wrapping_sub(teeth));
        let (then, from) = (a_cycle_before(tooth), tooth.wrapping_sub(self.baseline));
        let (recent, earlier) = (at.since(history.time(from)).0, then.since(a_cycle_before(from)).0);
        let next_interval = a_cycle_before(tooth.wrapping_add(1)).since(then);
        if recent.abs_diff(earlier) > recent / STEADY_PARTS || now.since(at) > next_interval / 16 * 17 {
            return None;
        }
        let [before, after] = [0, 1].map(|more| a_cycle_before(self.target_tooth.wrapping_add(more)));
        let to_go = before.since(then) + scaled(after.since(before).0, self.share);
        (!is_last || to_go.0 <= recent / 32 * 9).then(|| Prediction {
            at: Some(at + scaled(to_go.0, ratio(recent, earlier))),
            period: at.since(then),
        })
    }

    /// Predicts at any pace. `edge` is the newest rising one. `None` unless a known cycle took at most `longest`.
    #[inline(never)]
    pub fn forecast(
        &mut self,
        hardware: &impl Spend<ControlStep>,
        now: Time,
        edge: Option<Time>,
        longest: Counts,
    ) -> Option<Prediction> {
        self.catch_up();
        let period = self.history.last_cycle().filter(|&period| period <= longest)?;
        let forecast = Forecast::new(&self.history, edge, self.resolution)?;
        let (cycle, ahead) = (self.history.cycle(), self.target.wrapping_sub(forecast.angle()).cast_signed());
        let passed = period * (ahead.min(0).unsigned_abs().min(cycle) >> 10) / (cycle >> 10);
        let at = forecast.time_seen_from(now, ahead.max(0).cast_unsigned()).map(|at| at - passed);
        hardware.spend(ControlStep::Forecast);
        Some(Prediction { at, period: period.min(forecast.cycle_at_latest_pace()) })
    }

    #[inline]
    fn catch_up(&mut self) {
        let known = self.newest.wrapping_sub(self.oldest).cast_signed();
        self.history.move_on(self.newest, self.index.into(), known.max(0).cast_unsigned());
        if known > 0 {
            self.oldest = self.newest.wrapping_sub(self.history.known);
        }
    }
}
