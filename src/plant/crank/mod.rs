//! A crankshaft and its sensor.
//!
//! A [`Crankshaft`] describes the motion once, and gives two independent streams of it: the true
//! cycles for the probe, and the sensor's edges, faults and all, for the chip.

pub mod drive;
mod faults;
mod plateaus;
mod trace;
mod wheel;

pub use faults::Faults;
pub use plateaus::{Plateau, Plateaus};
pub use trace::{Sample, SpeedTrace};
pub use wheel::Wheel;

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
}

/// The signal generator of section 7.4.
#[derive(Clone, Debug)]
pub struct Crankshaft {
    pub wheel: Wheel,
    pub profile: Profile,
    /// The step of the generator's own timer.
    pub resolution: Span,
    pub faults: Faults,
}

impl Crankshaft {
    pub fn motion(&self) -> Box<dyn Motion + '_> {
        match &self.profile {
            Profile::Plateaus(plateaus) => Box::new(plateaus.motion(&self.wheel, self.resolution)),
            Profile::Trace(trace) => Box::new(trace.motion(&self.wheel, self.resolution)),
        }
    }

    pub fn edges(&self, seed: u64) -> Edges<'_> {
        let clean = CleanEdges { motion: self.motion(), stretch: Stretch::default(), next: 0 };
        self.faults.spoil(Box::new(clean), seed)
    }

    /// About how long the motion lasts, in seconds.
    pub fn duration_s(&self) -> f64 {
        match &self.profile {
            Profile::Plateaus(plateaus) => plateaus.duration_s(&self.wheel),
            Profile::Trace(trace) => trace.duration_s(),
        }
    }

    pub fn highest_rpm(&self) -> Rpm {
        let speeds: Vec<_> = match &self.profile {
            Profile::Plateaus(plateaus) => plateaus.plateaus.iter().map(|plateau| plateau.rpm.0).collect(),
            Profile::Trace(trace) => trace.samples().iter().map(|sample| sample.rpm.0).collect(),
        };
        Rpm(speeds.into_iter().fold(0.0, f64::max))
    }

    /// The crank's angle at `at`, in degrees from the start of `cycle`, which holds that instant.
    pub fn angle_deg(&self, cycle: &Stretch, at: Instant) -> f64 {
        let after = cycle.marks.partition_point(|&mark| mark <= at).min(cycle.marks.len() - 1);
        let (from, to) = (cycle.marks[after - 1], cycle.marks[after]);
        let share = if to > from { (at - from).ratio(to - from) } else { 0.0 };
        let (from_deg, to_deg) = (self.wheel.edge_deg(after - 1), self.wheel.edge_deg(after));
        from_deg + share * (to_deg - from_deg)
    }
}

struct CleanEdges<'a> {
    motion: Box<dyn Motion + 'a>,
    stretch: Stretch,
    next: usize,
}

impl Iterator for CleanEdges<'_> {
    type Item = Instant;

    fn next(&mut self) -> Option<Instant> {
        // A stretch's last mark is the next one's first.
        while self.next + 1 >= self.stretch.marks.len() {
            if !self.motion.advance(&mut self.stretch) {
                return None;
            }
            self.next = 0;
        }
        self.next += 1;
        Some(self.stretch.marks[self.next - 1])
    }
}
