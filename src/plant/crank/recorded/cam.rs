//! Aligns a recorded cam signal with the recorded crank, to tell the two revolutions of an engine cycle apart.

use super::glitches::{NarrowPulse, clean};
use super::{Edge, Levels, Recording};
use crate::kernel::Instant;
use crate::plant::crank::{CamProfile, ENGINE_CYCLE_DEG, Motion, Stretch, Wheel};

/// How far an edge may be from its angle, unless the wheel repeats too often for that.
const TOLERANCE_DEG: f64 = 15.0;
/// Recorded edges whose angles are no further apart than this are the same edge of the cam.
const SAME_EDGE_DEG: f64 = 4.0;
/// An edge is the cam's own if it is in this share of the engine cycles.
const LEAST_SHARE: f64 = 0.8;
/// The phase of a long run is judged on so many of its edges.
const MOST_EDGES_WEIGHED: usize = 2000;

#[derive(Debug)]
pub struct RecordedCam {
    pub levels: Levels,
    /// The edges that it has in nearly every engine cycle.
    pub measured: CamProfile,
    /// When cycles of the wheel start, in order, and how many have gone before each in its engine cycle.
    places: Vec<(Instant, u32)>,
}

/// Whole cycles of the wheel, one straight after another.
#[derive(Default)]
struct Segment {
    /// Each cycle's start, and the last one's end.
    bounds: Vec<Instant>,
    /// The cam's edges, by their angle from the segment's start.
    edges: Vec<(f64, Edge)>,
}

impl RecordedCam {
    /// With no `profile`, an engine cycle starts as soon after a rising edge as one can, wherever the capture began.
    pub fn new(levels: Levels, crank: &Recording, profile: Option<&CamProfile>) -> Self {
        let wheel = Wheel::new(crank.pattern);
        let (segments, cycle_deg) = (segments(&levels, crank, &wheel), wheel.cycle_deg());
        let longest = segments.iter().max_by_key(|segment| segment.bounds.len());
        let profile = profile.cloned().unwrap_or_else(|| {
            let from = |place: u32| measure(longest.map(|segment| (segment, place)).as_slice(), cycle_deg);
            let rises = from(0).0.into_iter().filter(|&(_, edge)| edge == Edge::Rising);
            let nearest = rises.max_by(|a, b| (a.0 % cycle_deg).total_cmp(&(b.0 % cycle_deg)));
            from(
                nearest
                    .map_or(0, |(deg, _)| 2 * wheel.cycles_per_revolution() - 1 - (deg / cycle_deg) as u32),
            )
        });
        let placed = Vec::from_iter(
            segments.iter().filter_map(|segment| Some((segment, segment.place(&profile, cycle_deg)?))),
        );
        let places = placed.iter().flat_map(|&(segment, first)| {
            segment
                .bounds
                .iter()
                .copied()
                .zip((first..).map(|place| place % (2 * wheel.cycles_per_revolution())))
        });
        Self { places: places.collect(), measured: measure(&placed, cycle_deg), levels }
    }

    pub fn place_of(&self, start: Instant) -> Option<u32> {
        self.places.binary_search_by_key(&start, |&(at, _)| at).ok().map(|found| self.places[found].1)
    }

    pub fn engine_cycle_starts(&self) -> impl Iterator<Item = Instant> {
        self.places.iter().filter(|&&(_, place)| place == 0).map(|&(at, _)| at)
    }
}

impl Segment {
    /// How many cycles of the wheel come before the segment's first in its engine cycle. `None` unless just one
    /// answer explains most of the edges that there should be.
    fn place(&self, profile: &CamProfile, cycle_deg: f64) -> Option<u32> {
        let (edges, tolerance) =
            (&self.edges[..self.edges.len().min(MOST_EDGES_WEIGHED)], TOLERANCE_DEG.min(0.4 * cycle_deg));
        let matches = |place: u32| {
            let is_known = |&&(deg, edge): &&(f64, Edge)| {
                let off = |own: f64| {
                    (deg + f64::from(place) * cycle_deg - own + tolerance).rem_euclid(ENGINE_CYCLE_DEG)
                };
                profile.0.iter().any(|&(own, kind)| kind == edge && off(own) <= 2.0 * tolerance)
            };
            (edges.iter().filter(is_known).count(), place)
        };
        let mut ranked = Vec::from_iter((0..(ENGINE_CYCLE_DEG / cycle_deg).round() as u32).map(matches));
        ranked.sort_unstable();
        let [.., (runner_up, _), (best, place)] = ranked[..] else { return None };
        // The signal may come late or end early, but a stray pulse or two is no signal.
        let own_deg = (self.bounds.len() - 1) as f64 * cycle_deg;
        let judged_deg = (edges.last()?.0 - edges[0].0).max(own_deg.min(3.0 * ENGINE_CYCLE_DEG));
        let expected = profile.0.len() as f64 * (judged_deg / ENGINE_CYCLE_DEG).floor();
        (best > runner_up + best / 10 && best as f64 >= LEAST_SHARE * expected).then_some(place)
    }
}

fn segments(cam: &Levels, crank: &Recording, wheel: &Wheel) -> Vec<Segment> {
    let of_kind = |edge| {
        clean(cam.starting_at(edge), NarrowPulse::IsGlitch).teeth.into_iter().map(move |at| (at, edge))
    };
    let mut edges = Vec::from_iter([Edge::Rising, Edge::Falling].into_iter().flat_map(of_kind));
    edges.sort_by_key(|&(at, _)| at);
    let (mut edges, mut motion, mut stretch) =
        (edges.into_iter().peekable(), crank.motion(wheel), Stretch::default());
    let mut segments = vec![Segment::default()];
    while motion.advance(&mut stretch) {
        let (start, end) = (stretch.marks[0], stretch.marks[stretch.marks.len() - 1]);
        let within = std::iter::from_fn(|| edges.next_if(|&(at, _)| at < end));
        let (Some(segment), Some(_)) = (segments.last_mut(), stretch.rpm) else {
            within.for_each(drop);
            segments.push(Segment::default());
            continue;
        };
        segment.bounds.pop();
        let start_deg = segment.bounds.len() as f64 * wheel.cycle_deg();
        segment.edges.extend(within.map(|(at, edge)| (start_deg + wheel.angle_deg(&stretch, at), edge)));
        segment.bounds.extend([start, end]);
    }
    segments.retain(|segment| !segment.bounds.is_empty());
    segments
}

/// The cam's profile, measured from segments that each come with the place of their first cycle.
fn measure(segments: &[(&Segment, u32)], cycle_deg: f64) -> CamProfile {
    let engine_cycles = |(segment, _): &(&Segment, u32)| {
        ((segment.bounds.len() - 1) as f64 * cycle_deg / ENGINE_CYCLE_DEG).floor()
    };
    let (fewest, mut profile) = (LEAST_SHARE * segments.iter().map(engine_cycles).sum::<f64>(), Vec::new());
    for edge in [Edge::Rising, Edge::Falling] {
        let mut angles = Vec::from_iter(segments.iter().flat_map(|&(segment, place)| {
            let own = segment.edges.iter().filter(move |&&(_, kind)| kind == edge);
            own.map(move |(deg, _)| (deg + f64::from(place) * cycle_deg) % ENGINE_CYCLE_DEG)
        }));
        angles.sort_by(f64::total_cmp);
        // The recorded angles of one edge may lie on both sides of zero.
        let first_apart = angles.chunk_by(|a, b| b - a <= SAME_EDGE_DEG).next().map_or(0, <[f64]>::len);
        angles[..first_apart].iter_mut().for_each(|deg| *deg += ENGINE_CYCLE_DEG);
        angles.rotate_left(first_apart);
        let clusters = angles.chunk_by(|a, b| b - a <= SAME_EDGE_DEG).filter(|it| it.len() as f64 >= fewest);
        profile.extend(
            clusters.map(|it| ((10.0 * it[it.len() / 2]).round() % (10.0 * ENGINE_CYCLE_DEG) / 10.0, edge)),
        );
    }
    profile.sort_by(|a, b| a.0.total_cmp(&b.0));
    CamProfile(profile)
}
