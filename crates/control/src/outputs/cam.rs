//! Tells the phase from where a cam's edges fall. All angles here are in millidegrees.
//!
//! An edge that should not be there may be noise, and counts once against a phase. One that is missing counts
//! twice. A phase is taken only if it has three fewer against it than any other. So no single spurious or lost edge
//! can give the wrong one, and nor can a cam that is silent.

use crate::crank::{Millidegrees, REVOLUTION, Wheel};

const ENGINE_CYCLE: u32 = 2 * REVOLUTION;
const MARGIN: u32 = 3;
/// How far an edge may be from its angle, unless the wheel repeats too often for that.
const TOLERANCE: u32 = 15_000;

/// The angles of a cam's rising edges, or of its falling ones, over the 720° of an engine cycle.
#[derive(Clone, Copy, Debug)]
pub struct Cam<'a>(&'a [Millidegrees]);

/// Edges that have been seen, each by how far the crank has turned since.
#[derive(Clone, Copy)]
pub(super) struct Sighting<'a> {
    pub edges: &'a [u32],
    /// How far back any edge would have been seen.
    pub reach: u32,
    /// The crank's angle in its wheel's cycle, and that of the whole cycle.
    pub angle: u32,
    pub cycle: u32,
}

impl Sighting<'_> {
    /// The longest useful reach: every edge is seen once in it, clear of both ends.
    pub const LONGEST_REACH: u32 = ENGINE_CYCLE + 2 * TOLERANCE;
}

impl<'a> Cam<'a> {
    /// With more, an engine cycle's edges and some noise would overflow the capture buffer.
    pub const MOST_EDGES: usize = 16;

    /// A cam with up to [`Self::MOST_EDGES`] of these edges.
    pub const fn new(edges: &'a [Millidegrees]) -> Self {
        Self(edges)
    }

    /// Whether its edges look different at each of the places in an engine cycle at which `wheel` repeats.
    pub fn can_phase(&self, wheel: &Wheel) -> bool {
        let since = self.0.iter().map(|edge| ENGINE_CYCLE - edge.0 % ENGINE_CYCLE);
        let edges: heapless::Vec<_, { 2 * Cam::MOST_EDGES }> = (since.take(Self::MOST_EDGES))
            .flat_map(|since| [since, since + ENGINE_CYCLE])
            .filter(|&since| since <= Sighting::LONGEST_REACH)
            .collect();
        let cycle = REVOLUTION / u32::from(wheel.cycles_per_turn());
        let sighting = Sighting { edges: &edges, reach: Sighting::LONGEST_REACH, angle: 0, cycle };
        self.0.len() <= Self::MOST_EDGES && self.phase(sighting, || ()) == Some(0)
    }

    /// Which of the wheel's cycles in an engine cycle the crank is in, if one fits clearly best.
    /// `on_each_phase` is called as each is tried, so that the caller can account for the work.
    pub(super) fn phase(&self, sighting: Sighting, on_each_phase: impl Fn()) -> Option<u32> {
        let (mut best, mut runner_up) = ((u32::MAX, false, 0), u32::MAX);
        for phase in 0..ENGINE_CYCLE / sighting.cycle {
            let (misfit, is_likely) = self.misfit(sighting, phase * sighting.cycle + sighting.angle);
            runner_up = runner_up.min(misfit.max(best.0));
            best = best.min((misfit, is_likely, phase));
            on_each_phase();
        }
        let (misfit, is_likely, phase) = best;
        (is_likely && runner_up - misfit >= MARGIN).then_some(phase)
    }

    /// How badly the edges fit if the crank is at `angle`, and whether they are then more signal than noise.
    fn misfit(&self, Sighting { edges, reach, cycle, .. }: Sighting, angle: u32) -> (u32, bool) {
        let tolerance = TOLERANCE.min(cycle * 2 / 5);
        let (mut matched, mut missing) = (0u32, 0);
        for edge in self.0 {
            // An edge that is a little early may have come already.
            let latest =
                ((angle + tolerance + ENGINE_CYCLE - edge.0 % ENGINE_CYCLE) % ENGINE_CYCLE).cast_signed();
            for since in
                [latest, latest + ENGINE_CYCLE.cast_signed()].map(|since| since - tolerance.cast_signed())
            {
                let is_near = |(place, edge): (usize, &u32)| {
                    u32::from(edge.cast_signed().abs_diff(since) <= tolerance) << place
                };
                let near = edges.iter().enumerate().map(is_near).fold(0, |all, one| all | one);
                let is_in_sight =
                    since >= tolerance.cast_signed() && since.cast_unsigned() + tolerance <= reach;
                (matched, missing) = (matched | near, missing + u32::from(near == 0 && is_in_sight));
            }
        }
        let (found, spurious) = (matched.count_ones(), edges.len() as u32 - matched.count_ones());
        (spurious + 2 * missing, found > 0 && spurious <= found && 4 * missing <= found)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE_PULSE: Cam = Cam::new(&[Millidegrees(100_000)]);

    /// At the start of a revolution, with edges so many degrees ago.
    fn phase<const N: usize>(edges: [u32; N], reach: u32) -> Option<u32> {
        let edges = edges.map(|edge| 1000 * edge);
        ONE_PULSE.phase(Sighting { edges: &edges, reach: 1000 * reach, angle: 0, cycle: REVOLUTION }, || ())
    }

    #[test]
    fn a_phase_needs_its_edge_and_none_in_the_other_revolution() {
        assert_eq!(
            [phase([620], 720), phase([260], 720), phase([270, 500], 720)],
            [Some(0), Some(1), Some(1)]
        );
        assert_eq!([phase([260], 400), phase([], 720), phase([260, 620], 720), phase([290], 720)], [None; 4]);
    }

    #[test]
    fn a_cam_that_repeats_with_the_wheel_gives_no_phase() {
        let twice = [100_000, 460_000].map(Millidegrees);
        assert!(
            ONE_PULSE.can_phase(&Wheel::ROVER) && !Cam::new(&twice).can_phase(&Wheel::missing_teeth(60, 2))
        );
        assert!(!Cam::new(&[]).can_phase(&Wheel::ROVER));
    }
}
