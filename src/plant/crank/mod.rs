//! A crankshaft and its sensor.
//!
//! A [`Crankshaft`] describes the motion once, and gives two independent streams of it: the true
//! cycles for the probe, and the sensor's edges, faults and all, for the chip.

mod angle;
mod cam;
mod curve;
pub mod drive;
mod faults;
mod plateaus;
pub mod recorded;
mod trace;
mod upsets;
mod wheel;

pub use angle::{TrueAngle, millidegrees};
pub use cam::{CamProfile, Camshaft, ENGINE_CYCLE_DEG};
pub use curve::Curve;
pub use faults::{Faults, Mishaps};
pub use plateaus::{Plateau, Plateaus};
use recorded::Recording;
pub use trace::{Sample, SpeedTrace};
pub use upsets::{Ripple, Upsets};
pub use wheel::{Pattern, Run, Wheel};

use std::sync::Arc;

use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span};

/// Revolutions a minute.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Rpm(pub f64);

impl Rpm {
    /// Beyond any piston engine. Higher speeds are taken for mistakes.
    pub const HIGHEST: Self = Self(30_000.0);
}

/// The times at which a sensor's output changes. It starts low, so the first is a rising edge.
pub type Edges<'a> = Box<dyn Iterator<Item = Instant> + 'a>;

/// One cycle as it truly was, or a stretch of time that is not a whole cycle.
#[derive(Clone, Debug, Default)]
pub struct Stretch {
    /// The stretch's start, when each later edge of the wheel passed, and the stretch's end.
    pub marks: Vec<Instant>,
    /// The speed, if the stretch is a whole cycle.
    pub rpm: Option<Rpm>,
}

/// Goes through a crankshaft's motion, one stretch after another with no time between.
pub trait Motion {
    /// Overwrites `stretch` with the next one. False when there is none.
    fn advance(&mut self, stretch: &mut Stretch) -> bool;
}

/// How the speed changes.
#[derive(Clone, Debug)]
pub enum Profile {
    Plateaus(Plateaus),
    Trace(SpeedTrace),
    Recorded(Arc<Recording>),
}

/// The signal generator of section 7.4, or a recording in its place.
#[derive(Clone, Debug)]
pub struct Crankshaft {
    pub wheel: Wheel,
    pub profile: Profile,
    /// The step of the generator's own timer.
    pub resolution: Span,
    pub upsets: Upsets,
    pub faults: Faults,
    pub cam: Option<Camshaft>,
}

impl Crankshaft {
    /// With no fault and no cam.
    pub fn clean(wheel: Wheel, profile: Profile, resolution: Span) -> Self {
        Self { wheel, profile, resolution, upsets: Upsets::default(), faults: Faults::default(), cam: None }
    }

    pub fn replaying(wheel: Wheel, recording: Arc<Recording>) -> Self {
        Self::clean(wheel, Profile::Recorded(recording), Span::NANOSECOND)
    }

    pub fn motion(&self) -> Box<dyn Motion + '_> {
        let motion: Box<dyn Motion> = match &self.profile {
            Profile::Plateaus(plateaus) => Box::new(plateaus.motion(&self.wheel, self.resolution)),
            Profile::Trace(trace) => Box::new(trace.motion(&self.wheel, self.resolution)),
            Profile::Recorded(recording) => Box::new(recording.motion(&self.wheel)),
        };
        self.upsets.disturb(motion, &self.wheel, self.resolution)
    }

    /// A recording is turned over if need be, so that its teeth are rising edges.
    pub fn edges(&self, seed: u64) -> Edges<'_> {
        let edges: Edges = match &self.profile {
            Profile::Recorded(recording) => {
                Box::new(recording.levels.starting_at(recording.edge).iter().copied())
            }
            _ => Box::new(Generator {
                crankshaft: self,
                motion: self.motion(),
                stretch: Stretch::default(),
                next: 0,
                jitter: (self.faults.edge_jitter_deg > 0.0)
                    .then(|| (Box::new(Stream::new(seed, "edge jitter")), Instant::START)),
            }),
        };
        self.faults.spoil(edges, seed)
    }

    /// Whether the motion and the signal have no fault of any kind.
    pub fn is_clean(&self) -> bool {
        let Faults { edge_jitter_deg, lost_teeth, extra_teeth, glitches_per_s, glitch_width: _, dropouts } =
            &self.faults;
        let Upsets { ripple, misfires, stalls } = &self.upsets;
        let rates = [*edge_jitter_deg, *glitches_per_s, lost_teeth.per_s, extra_teeth.per_s];
        let counts =
            [lost_teeth.times.len(), extra_teeth.times.len(), dropouts.len(), misfires.len(), stalls.len()];
        rates == [0.0; 4]
            && counts == [0; 5]
            && ripple.is_none()
            && self.cam.iter().all(|cam| cam.faults.glitches_per_s == 0.0 && cam.faults.dropouts.is_empty())
    }

    /// About how long the motion lasts, in seconds.
    pub fn duration_s(&self) -> f64 {
        let at_rest_s: f64 = self.upsets.stalls.iter().map(|stall| stall.length.seconds()).sum();
        match &self.profile {
            Profile::Plateaus(plateaus) => plateaus.duration_s(&self.wheel) + at_rest_s,
            Profile::Trace(trace) => trace.duration_s() + at_rest_s,
            Profile::Recorded(recording) => recording.end.seconds(),
        }
    }

    pub fn highest_rpm(&self) -> Rpm {
        let speeds: Vec<_> = match &self.profile {
            Profile::Plateaus(plateaus) => plateaus.plateaus.iter().map(|plateau| plateau.rpm.0).collect(),
            Profile::Trace(trace) => trace.samples().iter().map(|sample| sample.rpm.0).collect(),
            Profile::Recorded(recording) => {
                recording.revolutions().map(|(_, length)| 60.0 / length.seconds()).collect()
            }
        };
        Rpm(speeds.into_iter().fold(0.0, f64::max))
    }

    /// The lowest plateau. A log or a capture may start from rest, so only its highest speed counts.
    pub fn lowest_held_rpm(&self) -> Rpm {
        let Profile::Plateaus(Plateaus { plateaus, .. }) = &self.profile else { return self.highest_rpm() };
        Rpm(plateaus.iter().map(|plateau| plateau.rpm.0).fold(f64::INFINITY, f64::min))
    }

    /// The briefest time for which the signal is truly high or low.
    pub fn briefest_level(&self) -> Span {
        if let Profile::Recorded(recording) = &self.profile {
            return recording.briefest_level();
        }
        let cycle_s = 60.0 / self.highest_rpm().0.max(1.0) / f64::from(self.wheel.cycles_per_turn());
        Span::from_seconds(cycle_s * self.wheel.shortest_level_share())
    }
}

/// The sensor's edges, from the motion's marks.
struct Generator<'a> {
    crankshaft: &'a Crankshaft,
    motion: Box<dyn Motion + 'a>,
    stretch: Stretch,
    next: usize,
    /// Its stream, and the latest edge, which the next may not come before.
    jitter: Option<(Box<Stream>, Instant)>,
}

impl Iterator for Generator<'_> {
    type Item = Instant;

    fn next(&mut self) -> Option<Instant> {
        // A stretch's last mark is the next one's first.
        while self.next + 1 >= self.stretch.marks.len() {
            if !self.motion.advance(&mut self.stretch) {
                return None;
            }
            self.next = 0;
        }
        let (edge, at) = (self.next, self.stretch.marks[self.next]);
        self.next += 1;
        let Some((stream, latest)) = &mut self.jitter else { return Some(at) };
        let Crankshaft { wheel, faults, .. } = self.crankshaft;
        let most = (self.stretch.marks[edge + 1] - at)
            .scaled((faults.edge_jitter_deg / (wheel.edge_deg(edge + 1) - wheel.edge_deg(edge))).min(0.5));
        *latest =
            Instant::after_start(stream.between(at.elapsed(), at.elapsed() + most * 2).saturating_sub(most))
                .max(*latest);
        Some(*latest)
    }
}
