//! A trigger wheel's edges, laid out for the generator and the probe.

pub use flextt_control::crank::{Run, Wheel as Pattern};

use super::Stretch;
use crate::kernel::Instant;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wheel {
    pub pattern: Pattern,
    /// Each edge's place in the cycle, in the wheel's own units, and last the cycle's length.
    edges: Vec<u32>,
}

impl Wheel {
    pub fn new(pattern: Pattern) -> Self {
        Self { edges: (0..=2 * pattern.teeth()).map(|edge| pattern.edge(edge)).collect(), pattern }
    }

    pub fn teeth(&self) -> usize {
        self.pattern.teeth().into()
    }

    pub fn cycles_per_revolution(&self) -> u32 {
        self.pattern.cycles_per_turn().into()
    }

    pub fn cycle_deg(&self) -> f64 {
        360.0 / f64::from(self.cycles_per_revolution())
    }

    /// Each edge's place in the cycle, and last the cycle's length.
    pub fn edge_units(&self) -> &[u32] {
        &self.edges
    }

    pub fn cycle_units(&self) -> u32 {
        self.edges[self.edges.len() - 1]
    }

    pub fn revolution_units(&self) -> u32 {
        self.cycle_units() * self.cycles_per_revolution()
    }

    /// The shortest high or low time, as a share of the cycle.
    pub fn shortest_level_share(&self) -> f64 {
        let shortest = self.edges.windows(2).map(|edges| edges[1] - edges[0]).min();
        f64::from(shortest.unwrap_or(0)) / f64::from(self.cycle_units())
    }

    /// The crank angle from the cycle's start to an edge. Even edges rise.
    pub fn edge_deg(&self, edge: usize) -> f64 {
        360.0 * f64::from(self.edges[edge]) / f64::from(self.revolution_units())
    }

    /// The crank's angle at `at`, in degrees from the start of `cycle`, which holds that instant.
    pub fn angle_deg(&self, cycle: &Stretch, at: Instant) -> f64 {
        let after = cycle.marks.iter().position(|&mark| mark > at).unwrap_or(cycle.marks.len() - 1);
        let (from, to) = (cycle.marks[after - 1], cycle.marks[after]);
        let share = if to > from { (at - from).ratio(to - from) } else { 0.0 };
        let (from_deg, to_deg) = (self.edge_deg(after - 1), self.edge_deg(after));
        from_deg + share * (to_deg - from_deg)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rover_wheel_rounds_to_the_ratios_of_table_7_1() {
        let wheel = Wheel::new(Pattern::ROVER);
        let ratio = |level: usize| {
            let width = wheel.edges[level + 1] - wheel.edges[level];
            format!("{:.4}", f64::from(width) / f64::from(wheel.cycle_units()))
        };
        assert_eq!((wheel.teeth(), wheel.cycle_units()), (17, 269));
        assert_eq!([0, 1, 4, 33].map(ratio), ["0.0335", "0.0297", "0.0260", "0.0781"]);
    }
}
