//! A crankshaft and its sensor.
//!
//! A [`Crankshaft`] describes the motion once, and gives two independent streams of it: the true
//! cycles for the probe, and the sensor's edges, faults and all, for the chip.

mod angle;
mod cam;
mod curve;
mod disturbances;
pub mod drive;
mod edges;
mod faults;
mod plateaus;
pub mod recorded;
mod trace;
mod wheel;

pub use angle::{TrueAngle, millidegrees};
pub use cam::{CamProfile, Camshaft, ENGINE_CYCLE_DEG};
pub use curve::Curve;
pub use disturbances::{Disturbances, Ripple};
pub use edges::{EdgeBatches, Edges};
pub use faults::{Faults, ToothFaults};
pub use plateaus::{Plateau, Plateaus};
use recorded::Recording;
pub use trace::{Sample, SpeedTrace};
pub use wheel::{Pattern, Run, Wheel};

use std::sync::Arc;

use crate::kernel::{Instant, Span};

/// Revolutions a minute.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Rpm(pub f64);

impl Rpm {
    /// Beyond any piston engine. Higher speeds are taken for mistakes.
    pub const HIGHEST: Self = Self(30_000.0);
}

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
    pub disturbances: Disturbances,
    pub faults: Faults,
    pub cam: Option<Camshaft>,
}

impl Crankshaft {
    /// A crankshaft with no fault and no cam.
    pub fn clean(wheel: Wheel, profile: Profile, resolution: Span) -> Self {
        Self {
            wheel,
            profile,
            resolution,
            disturbances: Disturbances::default(),
            faults: Faults::default(),
            cam: None,
        }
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
        self.disturbances.disturb(motion, &self.wheel, self.resolution)
    }

    /// Whether the motion and the signal have no fault of any kind.
    pub fn is_clean(&self) -> bool {
        let Disturbances { ripple, misfires, stalls } = &self.disturbances;
        self.faults.is_empty()
            && ripple.is_none()
            && misfires.is_empty()
            && stalls.is_empty()
            && self.cam.iter().all(|cam| cam.faults.is_empty())
    }

    /// About how long the motion lasts, in seconds.
    pub fn duration_s(&self) -> f64 {
        let at_rest_s: f64 = self.disturbances.stalls.iter().map(|stall| stall.length.seconds()).sum();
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
        let cycle_s = 60.0 / self.highest_rpm().0.max(1.0) / f64::from(self.wheel.cycles_per_revolution());
        Span::from_seconds(cycle_s * self.wheel.shortest_level_share())
    }
}
