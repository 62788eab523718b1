//! Chapter 9: ways to commutate a brushless motor.

mod bench;
mod meter;

pub use flextt_control::motor::Driver;
use flextt_control::motor::{MotorControl, MotorScheduler, SpeedSensing};
use schemars::JsonSchema;
use serde::Serialize;

use bench::{MotorBench, MotorMcu, PREEMPTION_LINE, TICK_LINE};
pub use meter::{Averages, Sample, Scope, Stage};

use super::Study;
use crate::kernel::{Core, Instant, Mcu, Span, Window};
use crate::model::motor::MotorModel;
use crate::model::{Checked, Result, Setup};
use crate::plant::motor::Energy;
use crate::probe::{RowSink, Spread};

/// Each driver, its run's name, and the name of its rows in a cost table. There `et` is the engine's.
const DESIGNS: [(Driver, &str, &str); 4] = [
    (Driver::EventTriggered, "et", "motor-et"),
    (Driver::HighRate, "high-rate", "high-rate"),
    (Driver::LowRate, "low-rate", "low-rate"),
    (Driver::MultiRate, "multi-rate", "multi-rate"),
];

/// The rows of a cost table that stand in for a driver's own when the speed is timed.
pub const TIMED_SPEED: &str = "timed-speed";

pub const DRIVERS: [Driver; 4] = [DESIGNS[0].0, DESIGNS[1].0, DESIGNS[2].0, DESIGNS[3].0];

fn names(driver: Driver) -> (&'static str, &'static str) {
    let (_, run, image) =
        DESIGNS.into_iter().find(|design| design.0 == driver).expect("every driver is listed");
    (run, image)
}

#[derive(Clone, Debug)]
pub struct MotorStudy {
    pub model: Checked<MotorModel>,
    pub drivers: Vec<Driver>,
}

#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct MotorRun {
    pub name: &'static str,
    /// The speed's readings, as telemetry gave them.
    pub rpm: Option<Spread>,
    #[serde(flatten)]
    pub averages: Averages,
    /// Speed for each ampere, which is the measure of efficiency in the thesis's Table 9-3.
    pub rpm_per_a: Option<f64>,
    /// `rpm_per_a`, as a share of that of the driver `et`.
    pub relative_efficiency_percent: Option<f64>,
    /// The time from a Hall edge to the bridge's change.
    pub commutation_delay_us: Option<Spread>,
    /// Hall states that passed with no commutation.
    pub missed_commutations: u64,
    pub illegal_hall_states: u32,
    pub peak_phase_current_a: f64,
    /// The peak over the whole run from rest, and not only while measuring.
    pub peak_phase_current_from_rest_a: f64,
    pub exceeds_bridge_rating: bool,
    pub transient_overloads: u32,
    pub energy_j: Energy,
    /// The second half of the time under each set of conditions, if there are several.
    pub stages: Vec<Stage>,
    /// As `stages`, but kept even if there is only one.
    #[serde(skip)]
    pub every_stage: Vec<Stage>,
    #[serde(skip)]
    pub scope: Scope,
}

impl MotorStudy {
    fn core(&self, setup: &Setup, driver: Driver) -> Core {
        let image = Self::image(driver);
        match self.model.config.speed_sensing {
            SpeedSensing::Count => setup.core(image),
            _ => Setup { costs: setup.costs.overlaid(image, TIMED_SPEED), ..setup.clone() }.core(image),
        }
    }
}

impl Study for MotorStudy {
    const KIND: &'static str = "motor";
    type Design = Driver;
    type Row = Sample;
    type Run = MotorRun;

    fn designs(&self) -> &[Driver] {
        &self.drivers
    }

    fn name(driver: Driver) -> &'static str {
        names(driver).0
    }

    fn image(driver: Driver) -> &'static str {
        names(driver).1
    }

    fn subject(&self) -> String {
        format!(
            "`{}` at {} V, measured for {} after {}",
            self.model.motor_name, self.model.motor.supply_v, self.model.duration, self.model.settle
        )
    }

    fn duration_s(&self) -> f64 {
        self.model.end().seconds()
    }

    fn time_of(sample: &Sample) -> Instant {
        sample.at
    }

    fn default_window(&self, _: &[MotorRun]) -> Window {
        let length = (Span::MILLISECOND * 2).min(self.model.duration);
        Window {
            at: Instant::after_start(
                self.model.settle.max(Span::MILLISECOND * 20).min(self.model.end().elapsed() - length),
            ),
            length,
        }
    }

    fn run(&self, setup: &Setup, driver: Driver, rows: RowSink<Sample>) -> Result<MotorRun> {
        let core = self.core(setup, driver);
        core.end_at(self.model.end());
        let bench = MotorBench::new(&self.model, driver, &core, setup.seed, &mut *rows);
        let scheduler = MotorScheduler::with_hall_spacing(self.model.motor.hall_spacing());
        let vectors = |mcu: &MotorMcu, line| {
            mcu.bench.count_interrupt(line);
            match line {
                TICK_LINE => scheduler.on_tick_interrupt(mcu, &mcu.timer(line)),
                PREEMPTION_LINE => scheduler.on_preemption_interrupt(mcu, &mcu.timer(line)),
                _ => scheduler.on_timed_hall_interrupt(mcu, &mcu.timer(PREEMPTION_LINE)),
            }
        };
        let mcu = Mcu::new(&core, &bench, &vectors);
        let mut application = MotorControl::new(&scheduler, self.model.config);
        scheduler.start(&mcu, driver, &mcu.timer(TICK_LINE), &mcu.timer(PREEMPTION_LINE));
        mcu.run(|mcu| {
            application.command(bench.command());
            if self.model.caps_waits {
                application.pass(mcu);
            } else {
                application.pass_uncapped(mcu, &mcu.timer(PREEMPTION_LINE));
            }
        });
        setup.check_priced(&core, Self::name(driver))?;
        let transient_overloads = scheduler.overloads();
        Ok(MotorRun {
            name: Self::name(driver),
            illegal_hall_states: scheduler.illegal_halls(),
            transient_overloads,
            ..bench.finish(&core)
        })
    }

    fn compare(&self, runs: &mut [MotorRun]) {
        let reference = runs
            .iter()
            .find(|run| run.name == Self::name(Driver::EventTriggered))
            .and_then(|run| run.rpm_per_a);
        for run in runs {
            let pair = run.rpm_per_a.zip(reference.filter(|&reference| reference > 0.0));
            run.relative_efficiency_percent = pair.map(|(own, reference)| 100.0 * own / reference);
        }
    }
}
