//! A camshaft's sensor, whose signal repeats in an engine cycle of two revolutions.

use std::fmt;
use std::sync::Arc;

use flextt_control::crank::{Edge, Millidegrees};

use super::recorded::RecordedCam;
use super::{Crankshaft, Edges, Faults, Pattern, Profile, Stretch, millidegrees};

pub const ENGINE_CYCLE_DEG: f64 = 720.0;

/// A cam's edges in order, each with its angle from the engine cycle's first tooth.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CamProfile(pub Vec<(f64, Edge)>);

#[derive(Clone, Debug)]
pub struct Camshaft {
    pub profile: CamProfile,
    /// The kind of edge that the chip captures.
    pub edge: Edge,
    /// The cam's recorded signal. If the crank is recorded and this is not, the cam is silent.
    pub recorded: Option<Arc<RecordedCam>>,
    pub faults: Faults,
}

impl CamProfile {
    pub fn angles(&self, edge: Edge) -> Vec<Millidegrees> {
        let angles = self.0.iter().filter(|&&(_, own)| own == edge);
        angles.map(|&(deg, _)| millidegrees(deg)).collect()
    }

    /// The kind of edge from which a controller can tell the phase on this wheel, if there is one.
    pub fn phase_edge(&self, wheel: &Pattern) -> Option<Edge> {
        let can_tell = |&edge: &Edge| flextt_control::outputs::Cam::new(&self.angles(edge)).can_phase(wheel);
        [Edge::Rising, Edge::Falling].into_iter().find(can_tell)
    }
}

/// As a scenario writes it.
impl fmt::Display for CamProfile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word =
            |&(deg, edge): &(f64, Edge)| format!("{deg}{}", if edge == Edge::Rising { 'r' } else { 'f' });
        f.write_str(&Vec::from_iter(self.0.iter().map(word)).join(","))
    }
}

impl Crankshaft {
    /// Two revolutions with a cam, and otherwise one.
    pub fn engine_cycle_deg(&self) -> f64 {
        if self.cam.is_some() { ENGINE_CYCLE_DEG } else { 360.0 }
    }

    /// The cam's signal, inverted if need be so that the edges that the chip captures are rising ones.
    pub fn cam_edges(&self, seed: u64) -> Edges<'_> {
        let Some(cam) = &self.cam else { return Box::new(std::iter::empty()) };
        let edges: Edges = match &self.profile {
            Profile::Recorded(_) => {
                Box::new(cam.recorded.iter().flat_map(|it| it.levels.starting_at(cam.edge)).copied())
            }
            _ => self.generate_cam(cam),
        };
        // Its noise is not the crank's.
        cam.faults.inject(edges, !seed)
    }

    /// Where a stretch starts in its engine cycle, if that is known. `earlier` stretches have gone before it.
    pub fn place_deg(&self, stretch: &Stretch, earlier: u64) -> Option<f64> {
        let cycle_deg = self.wheel.cycle_deg();
        let place = match (&self.profile, &self.cam) {
            (Profile::Recorded(_), Some(cam)) => cam.recorded.as_ref()?.place_of(stretch.marks[0])?,
            (Profile::Recorded(_), None) => (self.wheel.cycles_per_revolution() == 1).then_some(0)?,
            _ => (earlier % (self.engine_cycle_deg() / cycle_deg).round() as u64) as u32,
        };
        Some(f64::from(place) * cycle_deg)
    }

    fn generate_cam<'a>(&'a self, cam: &'a Camshaft) -> Edges<'a> {
        let (mut motion, mut stretch, wheel) = (self.motion(), Stretch::default(), &self.wheel);
        let in_each_stretch = (0..).map_while(move |earlier| {
            let start_deg = motion.advance(&mut stretch).then(|| self.place_deg(&stretch, earlier))??;
            // One that is cut short ends between two edges.
            let marks = &stretch.marks[..stretch.marks.len() - usize::from(stretch.rpm.is_none())];
            let passing = |&(deg, edge): &(f64, Edge)| {
                let after = (0..marks.len()).find(|&mark| start_deg + wheel.edge_deg(mark) > deg)?;
                let [from, to] = [after.checked_sub(1)?, after].map(|mark| start_deg + wheel.edge_deg(mark));
                let time = (marks[after] - marks[after - 1]).scaled((deg - from) / (to - from));
                Some((marks[after - 1] + time, edge))
            };
            Some(Vec::from_iter(cam.profile.0.iter().filter_map(passing)))
        });
        Box::new(in_each_stretch.flatten().skip_while(|&(_, edge)| edge != cam.edge).map(|(at, _)| at))
    }
}
