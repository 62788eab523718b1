//! The crank's true angle at any recent time, over whole engine cycles.

use std::collections::VecDeque;
use std::ops::Range;

use flextt_control::crank::Millidegrees;

use super::{Crankshaft, Motion, Profile, Rpm, Stretch};
use crate::kernel::Instant;

/// How far back angles are kept: a pulse's length, and the revolution before that.
const KEPT_DEG: f64 = 2160.0;

/// The nearest angle that the control code can hold.
pub fn millidegrees(deg: f64) -> Millidegrees {
    Millidegrees((1e3 * deg).round() as u32)
}

/// The crank's angle, which only ever grows, and is a multiple of the engine cycle at the start of each.
pub struct TrueAngle<'a> {
    crankshaft: &'a Crankshaft,
    motion: Box<dyn Motion + 'a>,
    stretch: Stretch,
    stretches: u64,
    cycles_left: u64,
    marks: VecDeque<Mark>,
    /// The angles that are known. A recording has several such ranges if some of its teeth are wrong.
    known: Vec<Range<f64>>,
}

#[derive(Clone, Copy)]
struct Mark {
    at: Instant,
    deg: f64,
    /// Whether the angle is known between the one before and this.
    follows: bool,
}

impl<'a> TrueAngle<'a> {
    pub fn new(crankshaft: &'a Crankshaft, most_cycles: Option<u64>) -> Self {
        Self {
            crankshaft,
            motion: crankshaft.motion(),
            stretch: Stretch::default(),
            stretches: 0,
            cycles_left: most_cycles.unwrap_or(u64::MAX),
            marks: VecDeque::new(),
            known: Vec::new(),
        }
    }

    /// The angle at a time, if it is known. Between two edges it follows a monotone cubic (Fritsch and Butland,
    /// 1984), since a cranking engine's speed changes much within a gap.
    pub fn deg_at(&mut self, at: Instant) -> Option<f64> {
        let after = self.first_mark_after(at)?;
        let (length_s, mean) = self.interval(after)?;
        let speed_by = |neighbour: Option<(f64, f64)>| {
            neighbour.map_or(mean, |(other_s, other)| {
                3.0 * (length_s + other_s)
                    / ((length_s + 2.0 * other_s) / mean + (2.0 * length_s + other_s) / other)
            })
        };
        let [first, last] = [after - 1, after + 1].map(|mark| speed_by(self.interval(mark)));
        let from = self.marks[after - 1];
        let share = (at - from.at).seconds() / length_s;
        let bend = (1.0 - share) * ((first - mean) * (1.0 - share) - (last - mean) * share);
        Some(from.deg + length_s * share * (mean + bend))
    }

    /// Whether some angle is known after this time.
    pub fn goes_on_after(&mut self, at: Instant) -> bool {
        self.first_mark_after(at).is_some()
    }

    /// The mean speed over the revolution that ends at this time and angle, or over as much of it as is known.
    pub fn rpm_before(&self, at: Instant, deg: f64) -> Rpm {
        let known = self.known.iter().rfind(|known| known.start <= deg).map_or(deg, |known| known.start);
        let from_deg = (deg - 360.0).max(known).max(self.marks[0].deg);
        let after = self.marks.partition_point(|mark| mark.deg <= from_deg).clamp(1, self.marks.len() - 1);
        let (from, to) = (self.marks[after - 1], self.marks[after]);
        let start_s =
            from.at.seconds() + (to.at - from.at).seconds() * (from_deg - from.deg) / (to.deg - from.deg);
        Rpm((deg - from_deg) / 6.0 / (at.seconds() - start_s).max(f64::EPSILON))
    }

    /// The ranges of angle that are known, up to the latest time that has been asked about.
    pub fn known(&self) -> &[Range<f64>] {
        &self.known
    }

    /// The last known angle up to this time, and when the crank was there.
    pub fn last_by(&mut self, at: Instant) -> Option<(Instant, f64)> {
        let after = self.first_mark_after(at).unwrap_or(self.marks.len());
        self.marks.get(after.checked_sub(1)?).map(|mark| (mark.at, mark.deg))
    }

    /// The length in seconds, and the mean speed in degrees a second, of the interval that ends at a mark.
    fn interval(&self, mark: usize) -> Option<(f64, f64)> {
        let (from, to) = (self.marks.get(mark.checked_sub(1)?)?, self.marks.get(mark)?);
        let length_s = (to.at - from.at).seconds();
        (to.follows && length_s > 0.0).then(|| (length_s, (to.deg - from.deg) / length_s))
    }

    fn first_mark_after(&mut self, at: Instant) -> Option<usize> {
        while self.marks.iter().nth_back(1).is_none_or(|mark| mark.at <= at) && self.advance() {}
        Some(self.marks.partition_point(|mark| mark.at <= at)).filter(|&after| after < self.marks.len())
    }

    fn advance(&mut self) -> bool {
        if self.cycles_left == 0 || !self.motion.advance(&mut self.stretch) {
            self.cycles_left = 0;
            return false;
        }
        let (crankshaft, marks, last) = (self.crankshaft, &self.stretch.marks, self.marks.back().copied());
        let place_deg = self.stretch.rpm.and_then(|_| crankshaft.place_deg(&self.stretch, self.stretches));
        self.stretches += 1;
        self.cycles_left -= u64::from(self.stretch.rpm.is_some());
        let Some(place_deg) = place_deg else { return true };
        let start_deg = last.filter(|last| last.at == marks[0]).map(|last| last.deg).unwrap_or_else(|| {
            let cycle_deg = crankshaft.engine_cycle_deg();
            let deg = place_deg + last.map_or(0.0, |last| (last.deg / cycle_deg + 2.0).floor() * cycle_deg);
            self.marks.push_back(Mark { at: marks[0], deg, follows: false });
            self.known.push(deg..deg);
            deg
        });
        // In a recording, only the teeth's own edges say where the crank is.
        let step = if matches!(crankshaft.profile, Profile::Recorded(_)) { 2 } else { 1 };
        let mark =
            |edge| Mark { at: marks[edge], deg: start_deg + crankshaft.wheel.edge_deg(edge), follows: true };
        self.marks.extend((step..marks.len()).step_by(step).map(mark));
        if let Some(known) = self.known.last_mut() {
            known.end = start_deg + crankshaft.wheel.cycle_deg();
        }
        let stale = last.map_or(0, |last| self.marks.partition_point(|mark| mark.deg < last.deg - KEPT_DEG));
        self.marks.drain(..stale);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Span;
    use crate::plant::crank::{Pattern, Sample, SpeedTrace, Wheel};

    #[test]
    fn steady_acceleration_gives_the_square_law_between_the_teeth() {
        let samples = [(0.0, 0.0), (4.0, 240.0)].map(|(time_s, rpm)| Sample { time_s, rpm: Rpm(rpm) });
        let profile = Profile::Trace(SpeedTrace::new(samples.into()));
        let crankshaft =
            Crankshaft::clean(Wheel::new(Pattern::missing_teeth(12, 2)), profile, Span::NANOSECOND);
        let mut angle = TrueAngle::new(&crankshaft, None);
        for time_s in (150..370).map(|step| 0.01 * f64::from(step)) {
            let at = Instant::after_start(Span::from_seconds(time_s));
            let deg = angle.deg_at(at).unwrap();
            assert!((deg - 180.0 * time_s * time_s).abs() < 0.2, "{time_s} s: {deg}");
            let revolution_s = time_s - (time_s * time_s - 2.0).sqrt();
            assert!(time_s < 2.0 || (angle.rpm_before(at, deg).0 * revolution_s / 60.0 - 1.0).abs() < 0.01);
        }
        assert!(!angle.goes_on_after(Instant::after_start(Span::from_seconds(4.0))));
    }
}
