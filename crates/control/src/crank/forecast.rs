//! Says when the crank will reach an angle.
//!
//! The *pace* is the newest teeth's time divided by a reference. It is extrapolated, with half of its trend.
//! The reference is the same teeth's time on the last *lap* of the wheel, so whatever repeats cancels: tooth errors,
//! the sensor's response to a gap, and compression ripple. But an engine that is starting does not repeat.
//! So where the pace against the wheel's plain angles is steadier, those are the reference instead.

use flextt_sched::{Counts, Time};

use super::history::{History, Mark, REVOLUTION, ratio, scaled};

/// A pace is measured over a baseline: this long plus `BASELINE_COUNTS` of the capture timer, to average out noise
/// and the rounding of stamps. A baseline stops growing at `WIDEST_BASELINE` millidegrees.
const BASELINE: Counts = Counts(700);
const BASELINE_COUNTS: u32 = 300;
const WIDEST_BASELINE: u32 = 30_000;
/// A trend is followed this many millidegrees ahead.
const TREND_REACH: u32 = 30_000;
/// The last lap is the reference unless its pace is the less steady by this much: 1.2 %.
const STEADIER: u32 = 786;

pub struct Forecast<'a> {
    history: &'a History,
    /// The newest tooth that can be trusted, and its time.
    anchor: Mark,
    at: Time,
    /// How many intervals up to the anchor are known.
    known: u32,
    /// Whether an edge has come since the anchor, at an unlikely time.
    has_doubtful_edge: bool,
    /// Whether the anchor came well before it was expected.
    pub is_early: bool,
    /// The number of teeth in a lap, if the last lap is the reference.
    lap: Option<u32>,
    /// Time divided by the reference, in the latest baseline and in the one before.
    paces: [u32; 2],
    /// The angles from the start of each baseline to the anchor.
    baselines: [u32; 2],
}

impl<'a> Forecast<'a> {
    /// `edge` is the newest rising one. `None` until a few teeth are known.
    #[inline(never)]
    pub fn new(history: &'a History, edge: Option<Time>, resolution: Counts) -> Option<Self> {
        let known = Some(history.known).filter(|&known| known >= 3)? - 1;
        let (anchor, newest) = (history.before(history.newest, 1), history.time(history.newest.number));
        let mut forecast = Self {
            history,
            anchor,
            at: history.time(anchor.number),
            known,
            has_doubtful_edge: false,
            is_early: false,
            lap: None,
            paces: [0; 2],
            baselines: [0; 2],
        };
        forecast.take_if_likely(newest);
        if let Some(edge) = edge.filter(|&edge| newest.is_before(edge) && !forecast.has_doubtful_edge) {
            forecast.take_if_likely(edge);
        }
        forecast.measure_paces(BASELINE + resolution * BASELINE_COUNTS);
        Some(forecast)
    }

    /// The angle of the anchor, the tooth that the forecast starts from. It only ever grows, wrapping.
    #[inline]
    pub fn angle(&self) -> u32 {
        self.history.angle(self.anchor)
    }

    /// When the crank will be `ahead` millidegrees past the anchor.
    #[inline(never)]
    pub fn time_at(&self, ahead: u32) -> Time {
        let ([latest, earlier], [near, far]) = (self.paces, self.baselines);
        let trend =
            scaled(latest.abs_diff(earlier), ratio(ahead.min(TREND_REACH) + near, far)).0.min(latest / 2) / 2;
        let reference =
            self.lap.map_or(ahead, |lap| self.time_a_lap_before(ahead, lap).since(self.time(lap)).0);
        self.at
            + scaled(reference, if latest > earlier { latest.saturating_add(trend) } else { latest - trend })
    }

    /// As [`Self::time_at`], but later by as much as the next tooth is overdue `now`, if that comes first.
    /// `None` if it is so overdue that the teeth have stopped.
    #[inline]
    pub fn time_seen_from(&self, now: Time, ahead: u32) -> Option<Time> {
        let (width, at) = (self.history.width(self.anchor.index), self.time_at(ahead));
        let interval = self.next_interval();
        let may_be_overdue =
            !self.has_doubtful_edge && ahead >= width && now.since(self.at) > interval / 4 * 3;
        let overdue = if may_be_overdue { self.time_at(width).until(now) } else { Counts::ZERO };
        // One short interval must not make the next look like a stop.
        let usual = || scaled(self.at.since(self.time(2)).0, ratio(width, self.angle_over(2)));
        (now.since(self.at) <= interval * 3 || now.since(self.at) <= usual() * 4).then_some(at + overdue)
    }

    /// The rough time from the anchor to the next tooth.
    #[inline]
    pub fn next_interval(&self) -> Counts {
        let before = self.history.before(self.anchor, 1);
        let widths = [self.anchor, before].map(|tooth| self.history.width(tooth.index));
        scaled(self.at.since(self.time(1)).0, ratio(widths[0], widths[1]))
    }

    #[inline]
    pub fn cycle_at_latest_pace(&self) -> Counts {
        let width = self.history.width(self.anchor.index);
        scaled(self.next_interval().0, ratio(self.history.cycle(), width))
    }

    /// The period of the revolution that ends `ahead` of the anchor, at the time `at`. If that is far off,
    /// the latest revolution is a better guess than the latest pace.
    #[inline]
    pub fn turn_ending(&self, ahead: u32, at: Time) -> Counts {
        match self.history.teeth as u32 * self.history.cycles_per_turn {
            teeth if teeth > self.known => {
                scaled(self.at.since(self.time(self.known)).0, ratio(REVOLUTION, self.angle_over(self.known)))
            }
            teeth if ahead > REVOLUTION / 2 => self.at.since(self.time(teeth)),
            teeth => self.time_a_lap_before(ahead, teeth).until(at),
        }
    }

    /// Makes `edge` the anchor if it came about when expected; otherwise it may be a glitch, or hide a lost tooth.
    /// The tolerance is wider for a slower crank, whose speed can really change more.
    #[inline]
    fn take_if_likely(&mut self, edge: Time) {
        let expected = self.next_interval().0;
        let tolerance = expected / 8 + scaled(expected, 3 * expected.min(12_500)).0;
        let interval = edge.since(self.at).0;
        if interval.abs_diff(expected) <= tolerance {
            self.is_early = interval < expected - expected / 16;
            (self.anchor, self.at, self.known) = (self.history.after(self.anchor), edge, self.known + 1);
        } else {
            self.has_doubtful_edge = true;
        }
    }

    #[inline]
    fn measure_paces(&mut self, baseline: Counts) {
        let mut teeth = 1;
        while 2 * (teeth + 1) <= self.known
            && self.at.since(self.time(teeth)) < baseline
            && self.angle_over(teeth) < WIDEST_BASELINE
        {
            teeth += 1;
        }
        let spans =
            |back: u32| [0, teeth].map(|more| self.time(back + more).since(self.time(back + more + teeth)).0);
        let [near, far] = [teeth, 2 * teeth].map(|teeth| self.angle_over(teeth));
        let recent = spans(0);
        let paces = |reference: [u32; 2]| [0, 1].map(|which| ratio(recent[which], reference[which]));
        let unsteadiness = |[latest, earlier]: [u32; 2]| ratio(latest.abs_diff(earlier), earlier);
        let by_angle = paces([near, far - near]);
        // A cycle that is a small part of a revolution does not hold a whole ripple.
        let cycles = Some(self.history.cycles_per_turn).filter(|&cycles| cycles > 2).unwrap_or(1);
        let lap = Some(self.history.teeth as u32 * cycles).filter(|lap| lap + 2 * teeth <= self.known);
        let by_lap = lap.map(|lap| paces(spans(lap))).filter(|&it| {
            // The more the speed has changed since, the less a lap is to be trusted.
            let change = it[0].abs_diff(ratio(1, 1)) / 8;
            unsteadiness(it).saturating_add(change) <= unsteadiness(by_angle).saturating_add(STEADIER)
        });
        (self.lap, self.paces, self.baselines) = (by_lap.and(lap), by_lap.unwrap_or(by_angle), [near, far]);
    }

    /// When the crank was so far `ahead` of the anchor, a `lap` of teeth ago. Laps that are yet to come are like the last.
    #[inline]
    fn time_a_lap_before(&self, ahead: u32, lap: u32) -> Time {
        let (teeth, past, width) = self.history.locate(self.anchor, ahead);
        let (from, to) = (self.time(lap - teeth % lap), self.time(lap - teeth % lap - 1));
        from + scaled(to.since(from).0, ratio(past, width)) + self.at.since(self.time(lap)) * (teeth / lap)
    }

    #[inline]
    fn time(&self, teeth_back: u32) -> Time {
        if teeth_back == 0 { self.at } else { self.history.time(self.anchor.number.wrapping_sub(teeth_back)) }
    }

    #[inline]
    fn angle_over(&self, teeth_back: u32) -> u32 {
        self.angle().wrapping_sub(self.history.angle(self.history.before(self.anchor, teeth_back)))
    }
}
