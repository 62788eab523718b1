//! The geometry of a trigger wheel.

/// Table 7-1, as the whole numbers out of 269 that its four-digit ratios round from.
const ROVER_HIGH: [u32; 17] = [9, 8, 7, 8, 7, 7, 7, 7, 7, 8, 7, 7, 7, 7, 7, 7, 7];
const ROVER_LOW: [u32; 17] = [8, 8, 8, 8, 8, 8, 8, 8, 7, 7, 8, 8, 7, 8, 7, 8, 21];

/// A pattern of teeth, which repeats a whole number of times in a turn. One repeat is a cycle.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wheel {
    /// Each edge's place in the cycle, in the wheel's own units, and last the cycle's length.
    edges: Vec<u32>,
    cycles_per_turn: u32,
}

impl Wheel {
    /// The thesis's engine, with the pulse widths that were measured on it.
    pub fn rover() -> Self {
        Self::from_levels(ROVER_HIGH.into_iter().zip(ROVER_LOW).flat_map(<[u32; 2]>::from), 2)
    }

    fn from_levels(widths: impl Iterator<Item = u32>, cycles_per_turn: u32) -> Self {
        let mut edges = vec![0];
        for width in widths {
            edges.push(edges[edges.len() - 1] + width);
        }
        Self { edges, cycles_per_turn }
    }

    pub fn teeth(&self) -> usize {
        self.edges.len() / 2
    }

    pub fn cycles_per_turn(&self) -> u32 {
        self.cycles_per_turn
    }

    /// Each edge's place in the cycle, and last the cycle's length.
    pub fn edge_units(&self) -> &[u32] {
        &self.edges
    }

    pub fn cycle_units(&self) -> u32 {
        self.edges[self.edges.len() - 1]
    }

    pub fn turn_units(&self) -> u32 {
        self.cycle_units() * self.cycles_per_turn
    }

    /// The shortest high or low time, as a share of the cycle.
    pub fn shortest_level_share(&self) -> f64 {
        self.shortest_share(1)
    }

    /// The shortest time from an edge to the next like it.
    pub fn shortest_pulse_share(&self) -> f64 {
        self.shortest_share(2)
    }

    fn shortest_share(&self, levels: usize) -> f64 {
        let shortest = self.edges.windows(levels + 1).map(|edges| edges[levels] - edges[0]).min();
        f64::from(shortest.unwrap_or(0)) / f64::from(self.cycle_units())
    }

    /// The crank angle from the cycle's start to an edge. Even edges rise.
    pub fn edge_deg(&self, edge: usize) -> f64 {
        360.0 * f64::from(self.edges[edge]) / f64::from(self.turn_units())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rover_wheel_rounds_to_the_ratios_of_table_7_1() {
        let wheel = Wheel::rover();
        let ratio = |level: usize| {
            let width = wheel.edges[level + 1] - wheel.edges[level];
            format!("{:.4}", f64::from(width) / f64::from(wheel.cycle_units()))
        };
        assert_eq!((wheel.teeth(), wheel.cycle_units()), (17, 269));
        assert_eq!([0, 1, 4, 33].map(ratio), ["0.0335", "0.0297", "0.0260", "0.0781"]);
    }
}
