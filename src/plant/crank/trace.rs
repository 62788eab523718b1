//! Speed against time, with straight lines between samples.
//!
//! Equation 7-1 needs a cycle's final speed before it knows the cycle's length, and cannot pass
//! through rest. So a trace is integrated instead: each edge comes when the angle reaches it.

use std::sync::Arc;

use super::{Motion, Rpm, Stretch, Wheel};
use crate::kernel::{Instant, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub time_s: f64,
    pub rpm: Rpm,
}

/// At least two samples, in order of time from zero. Two at one time make a step.
#[derive(Clone, Debug, PartialEq)]
pub struct SpeedTrace(Arc<Vec<Sample>>);

impl SpeedTrace {
    pub fn new(samples: Vec<Sample>) -> Self {
        debug_assert!(samples.len() >= 2 && samples[0].time_s == 0.0);
        Self(Arc::new(samples))
    }

    pub fn samples(&self) -> &[Sample] {
        &self.0
    }

    pub fn duration_s(&self) -> f64 {
        self.0[self.0.len() - 1].time_s
    }

    pub fn rpm_at(&self, time_s: f64) -> Rpm {
        let next = self.0.partition_point(|sample| sample.time_s <= time_s).max(1);
        let (from, Some(to)) = (self.0[next - 1], self.0.get(next)) else { return self.0[next - 1].rpm };
        Rpm(from.rpm.0 + (to.rpm.0 - from.rpm.0) * (time_s - from.time_s) / (to.time_s - from.time_s))
    }

    pub(super) fn motion<'a>(&'a self, wheel: &'a Wheel, resolution: Span) -> impl Motion + 'a {
        Integration {
            wheel,
            resolution,
            ahead: &self.0,
            revolutions_behind: 0.0,
            cycles: 0,
            now: Instant::START,
        }
    }
}

struct Integration<'a> {
    wheel: &'a Wheel,
    resolution: Span,
    /// The samples from the start of the current line.
    ahead: &'a [Sample],
    /// The angle at the first of them.
    revolutions_behind: f64,
    cycles: u64,
    now: Instant,
}

impl Integration<'_> {
    /// When the crank reaches an angle, which is no less than the last one asked for.
    fn time_of(&mut self, revolutions: f64) -> Option<f64> {
        while let [from, to, ..] = self.ahead {
            let length_s = to.time_s - from.time_s;
            let (speed, end_speed) = (from.rpm.0 / 60.0, to.rpm.0 / 60.0);
            let (left, line_revolutions) =
                (revolutions - self.revolutions_behind, speed.midpoint(end_speed) * length_s);
            if left < line_revolutions {
                let speed_there =
                    (speed * speed + 2.0 * left * (end_speed - speed) / length_s).max(0.0).sqrt();
                return Some(from.time_s + if left > 0.0 { left / speed.midpoint(speed_there) } else { 0.0 });
            }
            self.revolutions_behind += line_revolutions;
            self.ahead = &self.ahead[1..];
        }
        None
    }

    fn move_to(&mut self, time_s: f64) -> Instant {
        self.now = self.now.max(Instant::after_start(Span::from_seconds(time_s).floor_to(self.resolution)));
        self.now
    }
}

impl Motion for Integration<'_> {
    fn advance(&mut self, stretch: &mut Stretch) -> bool {
        if self.ahead.len() < 2 {
            return false;
        }
        let start = self.now;
        let units_behind = self.cycles * u64::from(self.wheel.cycle_units());
        let revolutions_per_unit = 1.0 / f64::from(self.wheel.revolution_units());
        self.cycles += 1;
        stretch.rpm = None;
        stretch.marks.clear();
        stretch.marks.push(start);
        for &edge in &self.wheel.edge_units()[1..] {
            let Some(time_s) = self.time_of((units_behind + u64::from(edge)) as f64 * revolutions_per_unit)
            else {
                stretch.marks.push(self.move_to(self.ahead[0].time_s));
                return true;
            };
            stretch.marks.push(self.move_to(time_s));
        }
        stretch.rpm =
            Some(Rpm(60.0 / f64::from(self.wheel.cycles_per_revolution()) / (self.now - start).seconds()));
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The end of each stretch in seconds, and whether it is a whole cycle.
    fn ends(samples: &[(f64, f64)]) -> Vec<(f64, bool)> {
        let trace =
            SpeedTrace::new(samples.iter().map(|&(time_s, rpm)| Sample { time_s, rpm: Rpm(rpm) }).collect());
        let (wheel, mut stretch) = (Wheel::new(crate::plant::crank::Pattern::ROVER), Stretch::default());
        let mut motion = trace.motion(&wheel, Span::NANOSECOND);
        std::iter::from_fn(|| {
            motion
                .advance(&mut stretch)
                .then(|| (stretch.marks.last().unwrap().seconds(), stretch.rpm.is_some()))
        })
        .collect()
    }

    #[test]
    fn steady_acceleration_from_rest_gives_the_square_root_law() {
        // At 1 revolution/s², half revolution n ends at √n s.
        let ends = ends(&[(0.0, 0.0), (3.1, 186.0)]);
        assert_eq!(ends.len(), 10);
        for (index, &(end_s, whole)) in ends[..9].iter().enumerate() {
            assert!(whole && (end_s - ((index + 1) as f64).sqrt()).abs() < 1e-8);
        }
        assert_eq!(ends[9], (3.1, false));
    }

    #[test]
    fn a_rest_and_a_step_only_lengthen_their_cycle() {
        let ends = ends(&[(0.0, 60.0), (0.75, 60.0), (0.75, 0.0), (10.75, 0.0), (10.75, 60.0), (11.1, 60.0)]);
        assert_eq!(ends, [(0.5, true), (11.0, true), (11.1, false)]);
    }
}
