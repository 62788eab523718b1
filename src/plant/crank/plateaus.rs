//! Speeds given cycle by cycle, as the thesis's generator takes them (sections 7.4 and 7.5).

use super::{Motion, Pattern, Rpm, Stretch, Wheel};
use crate::kernel::{Instant, Span};

/// Some cycles at one speed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plateau {
    pub rpm: Rpm,
    pub cycles: u64,
}

/// Constant speeds, one after another.
#[derive(Clone, Debug, PartialEq)]
pub struct Plateaus {
    pub plateaus: Vec<Plateau>,
    /// The change of speed in each cycle between two plateaus. With none, the speed jumps.
    pub ramp_per_cycle: Option<Rpm>,
}

impl Plateaus {
    /// The basic profile of section 7.5.
    pub fn basic() -> Self {
        let warm_up = Plateau { rpm: Rpm(600.0), cycles: 600 };
        let stairs = [500, 1000, 2000, 3000, 4000, 5000, 6000]
            .map(|rpm| Plateau { rpm: Rpm(rpm.into()), cycles: 200 });
        Self { plateaus: [warm_up].into_iter().chain(stairs).collect(), ramp_per_cycle: Some(Rpm(25.0)) }
    }

    /// Each cycle's initial and final speed.
    pub fn speeds(&self) -> impl Iterator<Item = (Rpm, Rpm)> + '_ {
        self.repeated_speeds().flat_map(|(speeds, cycles)| (0..cycles).map(move |_| speeds))
    }

    /// Those speeds, each pair with how many cycles in a row have it.
    fn repeated_speeds(&self) -> impl Iterator<Item = ((Rpm, Rpm), u64)> + '_ {
        let previous = [None].into_iter().chain(self.plateaus.iter().map(Some));
        self.plateaus.iter().zip(previous).flat_map(|(plateau, previous)| {
            let ramp = previous.into_iter().flat_map(|previous| self.ramp(previous.rpm, plateau.rpm));
            ramp.map(|speeds| (speeds, 1)).chain([((plateau.rpm, plateau.rpm), plateau.cycles)])
        })
    }

    pub(super) fn duration_s(&self, wheel: &Wheel) -> f64 {
        let plateaus = self.plateaus.iter().map(|plateau| plateau.cycles as f64 / plateau.rpm.0);
        let ramps = self.plateaus.windows(2).flat_map(|pair| self.ramp(pair[0].rpm, pair[1].rpm));
        let minutes: f64 = plateaus.chain(ramps.map(|(from, to)| 2.0 / (from.0 + to.0))).sum();
        60.0 * minutes / f64::from(wheel.cycles_per_revolution())
    }

    pub(super) fn motion<'a>(&'a self, wheel: &'a Wheel, resolution: Span) -> impl Motion + 'a {
        let (speeds, now) = (self.repeated_speeds(), Instant::START);
        CycleByCycle { wheel, resolution, speeds, now, edges: Vec::new(), rpm: Rpm(0.0), cycles_left: 0 }
    }

    fn ramp(&self, Rpm(from): Rpm, Rpm(to): Rpm) -> impl Iterator<Item = (Rpm, Rpm)> + use<> {
        let step = self.ramp_per_cycle.map_or(f64::INFINITY, |step| step.0);
        let after = move |cycles: u32| {
            Rpm(from + (step * f64::from(cycles)).min((to - from).abs()).copysign(to - from))
        };
        (0..((to - from).abs() / step).ceil() as u32).map(move |cycle| (after(cycle), after(cycle + 1)))
    }
}

/// The thesis's generator cuts each level down to the resolution, and so runs a little fast. With
/// more teeth that would be a lot, so on any other wheel what is cut off goes to the next level.
fn cuts_each_level(wheel: &Wheel) -> bool {
    wheel.pattern == Pattern::ROVER
}

struct CycleByCycle<'a, S> {
    wheel: &'a Wheel,
    resolution: Span,
    speeds: S,
    now: Instant,
    /// The latest cycle's edges and its end, from its start. They serve for a whole plateau.
    edges: Vec<Span>,
    /// That cycle's mean speed, and how many more are like it.
    rpm: Rpm,
    cycles_left: u64,
}

impl<S> CycleByCycle<'_, S> {
    /// Equation 7-1: each pulse has its own speed, evenly spaced from the initial to the final.
    fn place_edges(&mut self, Rpm(initial): Rpm, Rpm(last): Rpm) {
        let steps_a_minute = (Span::SECOND * 60).ratio(self.resolution);
        let rpm_per_pulse = (last - initial) / (self.wheel.teeth() - 1).max(1) as f64;
        let (carries, mut cut_off) = (!cuts_each_level(self.wheel), 0.0);
        self.edges.clear();
        self.edges.push(Span::ZERO);
        for (level, edges) in self.wheel.edge_units().windows(2).enumerate() {
            let rpm = initial + (level / 2) as f64 * rpm_per_pulse;
            let steps = cut_off
                + f64::from(edges[1] - edges[0]) * steps_a_minute
                    / (f64::from(self.wheel.revolution_units()) * rpm);
            cut_off = if carries { steps.fract() } else { 0.0 };
            self.edges.push(self.edges[level] + self.resolution * (steps as u64).max(1));
        }
    }
}

impl<S: Iterator<Item = ((Rpm, Rpm), u64)>> Motion for CycleByCycle<'_, S> {
    fn advance(&mut self, stretch: &mut Stretch) -> bool {
        while self.cycles_left == 0 {
            let Some(((initial, last), cycles)) = self.speeds.next() else { return false };
            self.place_edges(initial, last);
            (self.rpm, self.cycles_left) = (Rpm(initial.0.midpoint(last.0)), cycles);
        }
        self.cycles_left -= 1;
        stretch.rpm = Some(self.rpm);
        stretch.marks.clear();
        let start = self.now;
        stretch.marks.extend(self.edges.iter().map(|&edge| start + edge));
        self.now = stretch.marks[self.edges.len() - 1];
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretches(plateaus: &Plateaus, resolution: Span) -> Vec<Stretch> {
        let (wheel, mut stretch) = (Wheel::new(crate::plant::crank::Pattern::ROVER), Stretch::default());
        let mut motion = plateaus.motion(&wheel, resolution);
        std::iter::from_fn(|| motion.advance(&mut stretch).then(|| stretch.clone())).collect()
    }

    #[test]
    fn the_basic_profile_has_2224_cycles_in_a_minute() {
        let cycles = stretches(&Plateaus::basic(), Span::MICROSECOND);
        let last = &cycles[cycles.len() - 1];
        assert_eq!(cycles.len(), 2224);
        assert!((last.marks[34].seconds() - 59.9).abs() < 0.05);
        assert_eq!(last.marks[34] - last.marks[0], Span::MICROSECOND * 4987);
    }

    #[test]
    fn a_ramp_scales_each_pulse_by_equation_7_1() {
        let plateaus = [1000.0, 2600.0].map(|rpm| Plateau { rpm: Rpm(rpm), cycles: 1 }).to_vec();
        let ramp =
            &stretches(&Plateaus { plateaus, ramp_per_cycle: Some(Rpm(2000.0)) }, Span::MICROSECOND)[1];
        let high_us = |pulse: usize| (ramp.marks[2 * pulse + 1] - ramp.marks[2 * pulse]) / Span::MICROSECOND;
        // Widths of 9, 8 and 7 in 269, at 1000, 1100 and 2600 RPM.
        assert_eq!([0, 1, 16].map(high_us), [1003, 811, 300]);
    }
}
