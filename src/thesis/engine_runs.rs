//! The engine runs that chapter 7's claims and figures draw on.

use std::ops::Range;
use std::rc::Rc;

use super::lab::{Lab, Recording};
use crate::kernel::Instant;
use crate::model::Result;
use crate::plant::crank::Profile;
use crate::probe::{Cycle, EngineRun, Fold, Spread};
use crate::study::Study;
use crate::study::engine::{Architecture, EVENT_TRIGGERED, EngineStudy};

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
pub const SETTLING_CYCLES: usize = 5;
/// The capture timers of Table 7-4.
pub const RESOLUTIONS_US: [u32; 4] = [1, 5, 10, 20];
/// Table 7-2.
pub const THESIS_CODE_BYTES: [u32; 3] = [20_648, 23_140, 25_268];

/// An image's flash, static RAM and peak stack.
pub fn image_bytes(architecture: Architecture) -> [u32; 3] {
    let sizes = include_str!("../../results/firmware/sizes.csv");
    let row = sizes.lines().find_map(|row| row.strip_prefix(architecture.name())?.strip_prefix(','));
    let mut cells = row.unwrap_or_default().split(',');
    [(); 3].map(|()| cells.next().and_then(|cell| cell.parse().ok()).unwrap_or(0))
}

pub type EngineRecording = Rc<Recording<EngineStudy>>;

impl Lab {
    pub fn engine(&self, recipe: &str, architecture: Architecture) -> Result<EngineRecording> {
        self.record(recipe, architecture)
    }

    /// The lowest speed at which the code measures every cycle's period.
    pub fn lowest_speed(&self, resolution_us: u32, method: &str) -> Result<f64> {
        least_for_which(20.0..1000.0, |rpm| {
            let run = self.timing_run(resolution_us, method, rpm)?;
            Ok(run.first_sync_cycle.is_some() && run.missed_cycles + run.untimed_cycles == 0)
        })
    }

    /// The difference between the speeds that the code measures when the true one is just under `rpm`.
    pub fn speed_step(&self, resolution_us: u32, rpm: f64) -> Result<f64> {
        let periods = self.timing_run(resolution_us, "stamps", rpm - 0.05)?.measured_period_us;
        Ok(periods.map_or(f64::NAN, |period| 30e6 / period.min - 30e6 / period.max))
    }

    fn timing_run(&self, resolution_us: u32, method: &str, rpm: f64) -> Result<EngineRun> {
        let timers = format!("engine.timer_resolution={resolution_us}us engine.generator_resolution=1ns");
        let (setup, study) = self.resolve::<EngineStudy>(&format!(
            "{BASIC} {timers} engine.period_method={method} engine.rpm={rpm} engine.cycles=200"
        ))?;
        study.summarise(&setup, EVENT_TRIGGERED)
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

    /// Equation 7-3: each cycle's final speed less its initial one, in RPM.
    pub fn first_differences(&self) -> Vec<f64> {
        match &self.study.model.crankshaft.profile {
            Profile::Plateaus(plateaus) => {
                plateaus.speeds().map(|(initial, last)| last.0 - initial.0).collect()
            }
            Profile::Trace(trace) => {
                let rpm_at = |at: Instant| trace.rpm_at(at.seconds()).0;
                self.rows
                    .iter()
                    .map(|cycle| rpm_at(cycle.start + cycle.period) - rpm_at(cycle.start))
                    .collect()
            }
            // A recording has no speed at an instant, so cycles' means stand in.
            Profile::Recorded(_) => changes(self.rows.iter().map(|cycle| cycle.rpm.0).collect()),
        }
    }

    /// Equation 7-4: the change in the first difference from one cycle to the next.
    pub fn second_differences(&self) -> Vec<f64> {
        changes(self.first_differences())
    }

    /// The sync ratios of the cycles whose speed is strictly between two limits.
    pub fn ratio_between(&self, low_rpm: f64, high_rpm: f64) -> Spread {
        ratios(self.rows.iter().filter(|cycle| low_rpm < cycle.rpm.0 && cycle.rpm.0 < high_rpm))
    }
}

/// The least value in `range` that `holds`, to four decimal places, by bisection.
pub fn least_for_which(mut range: Range<f64>, holds: impl Fn(f64) -> Result<bool>) -> Result<f64> {
    while range.end - range.start > 1e-4 {
        let middle = range.start.midpoint(range.end);
        if holds(middle)? { range.end = middle } else { range.start = middle }
    }
    Ok(range.end)
}

/// Each value less the one before it. The first is zero.
fn changes(values: Vec<f64>) -> Vec<f64> {
    values
        .iter()
        .zip(values.first().into_iter().chain(&values))
        .map(|(value, before)| value - before)
        .collect()
}

pub fn ratios<'a>(cycles: impl IntoIterator<Item = &'a Cycle>) -> Spread {
    spread(cycles.into_iter().filter_map(|cycle| Some(cycle.sync?.ratio)))
}

/// The spread of `values`. With none it is all NaN, which is within no tolerance.
pub fn spread(values: impl Iterator<Item = f64>) -> Spread {
    let none = Spread { min: f64::NAN, max: f64::NAN, mean: f64::NAN, sd: f64::NAN, p2p: f64::NAN };
    values.collect::<Fold>().spread().unwrap_or(none)
}
