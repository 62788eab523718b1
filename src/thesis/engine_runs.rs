//! The engine runs that chapter 7's claims and figures draw on.

use std::rc::Rc;

use super::lab::{Lab, Recording};
use crate::input::Result;
use crate::study::engine::{Architecture, Cycle, EngineStudy};
use crate::study::{Fold, Spread};

pub const BASIC: &str = "engine-basic";
pub const BASIC_AT_1_US: &str = "engine-basic engine.timer_resolution=1us";
/// The method that Table 7-3 was measured with.
pub const BASIC_BY_STAMPS: &str = "engine-basic engine.period_method=stamps";
pub const BASIC_IDEAL: &str = "engine-basic core.costs=ideal";
pub const DRIVE: &str = "engine-drive-cycle";
pub const DRIVE_IDEAL: &str = "engine-drive-cycle core.costs=ideal";

/// The basic profile's plateaus, in RPM.
pub const PLATEAUS: [f64; 8] = [500.0, 600.0, 1000.0, 2000.0, 3000.0, 4000.0, 5000.0, 6000.0];
/// How many of a plateau's first cycles do not count as steady.
const SETTLING_CYCLES: usize = 5;

pub type EngineRecording = Rc<Recording<EngineStudy>>;

impl Lab {
    pub fn engine(&self, recipe: &str, architecture: Architecture) -> Result<EngineRecording> {
        self.record(recipe, architecture)
    }
}

impl Recording<EngineStudy> {
    pub fn steady(&self, rpm: f64) -> impl Iterator<Item = &Cycle> {
        self.rows.iter().filter(move |cycle| cycle.rpm.0 == rpm).skip(SETTLING_CYCLES)
    }

    pub fn steady_ratio(&self, rpm: f64) -> Spread {
        ratios(self.steady(rpm))
    }

    pub fn steady_cpu_us(&self, rpm: f64) -> f64 {
        spread(self.steady(rpm).map(|cycle| cycle.usage.cpu.micros())).mean
    }

    pub fn ratio(&self) -> Spread {
        ratios(&self.rows)
    }

    /// Over the cycles whose speed is strictly between two limits.
    pub fn ratio_between(&self, low_rpm: f64, high_rpm: f64) -> Spread {
        ratios(self.rows.iter().filter(|cycle| low_rpm < cycle.rpm.0 && cycle.rpm.0 < high_rpm))
    }
}

pub fn ratios<'a>(cycles: impl IntoIterator<Item = &'a Cycle>) -> Spread {
    spread(cycles.into_iter().filter_map(|cycle| Some(cycle.sync?.ratio)))
}

/// With no values it is all NaN, which is within no tolerance.
pub fn spread(values: impl Iterator<Item = f64>) -> Spread {
    let none = Spread { min: f64::NAN, max: f64::NAN, mean: f64::NAN, sd: f64::NAN, p2p: f64::NAN };
    values.collect::<Fold>().spread().unwrap_or(none)
}
