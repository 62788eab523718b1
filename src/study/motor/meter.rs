//! The instruments on the motor's bench.

use flextt_control::ControlStep;
use flextt_control::motor::{Command, Duty};
use flextt_sched::Step;
use schemars::JsonSchema;
use serde::Serialize;

use crate::kernel::{Core, Instant, Span, StepId};
use crate::model::motor::{Conditions, MotorModel};
use crate::plant::motor::{Energy, Motor};
use crate::probe::Spread;

/// The state at one moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub at: Instant,
    pub shaft_rpm: f64,
    /// The measured speed, if one has come by telemetry since the last sample.
    pub rpm: Option<f64>,
    /// The mean from the supply since the last sample.
    pub current_a: f64,
    pub phase_currents_a: [f64; 3],
}

/// The phase currents after each of the model's steps, over the end of the run.
pub type Scope = Vec<(Instant, [f64; 3])>;

/// Means over a stretch of the run.
#[derive(Clone, Copy, Debug, Default, JsonSchema, Serialize)]
pub struct Averages {
    pub shaft_rpm: f64,
    pub current_a: f64,
    /// Work on the load over the energy that was used: the supply's, less what the motor has stored.
    pub efficiency_percent: Option<f64>,
    /// Pre-emptions a second by the commutation driver alone.
    pub preemptions_per_s: f64,
    /// The CPU load of the commutation driver alone.
    pub cpu_percent: f64,
    pub total_cpu_percent: f64,
}

/// One set of conditions, and the results over the second half of its time.
#[derive(Clone, Copy, Debug, JsonSchema, Serialize)]
pub struct Stage {
    pub from_s: f64,
    pub load_mnm: f64,
    pub speed_rpm: Option<i32>,
    pub duty_percent: Option<f64>,
    #[serde(flatten)]
    pub averages: Averages,
    /// The spread of the speed, over the samples that were taken while measuring.
    #[serde(skip)]
    pub shaft_rpm: Option<Spread>,
}

impl Stage {
    pub(super) fn new(conditions: &Conditions, averages: Averages, shaft_rpm: Option<Spread>) -> Self {
        let (speed_rpm, duty_percent) = match conditions.command {
            Command::Speed(speed) => (Some(speed.0), None),
            Command::Duty(duty) => (None, Some(100.0 * f64::from(duty.0) / f64::from(Duty::FULL.0))),
            _ => (None, None),
        };
        Self {
            from_s: conditions.from.seconds(),
            load_mnm: conditions.load_mnm,
            speed_rpm,
            duty_percent,
            averages,
            shaft_rpm,
        }
    }
}

/// Running totals. The difference between two of them gives [`Averages`].
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Totals {
    pub at: Instant,
    revolutions: f64,
    pub energy: Energy,
    busy: Span,
    in_driver: Span,
    entering_and_leaving: Span,
    interrupts: u64,
    driver_calls: u64,
}

impl Totals {
    pub fn new(core: &Core, motor: &Motor, interrupts: u64, driver_calls: u64) -> Self {
        let ledger = core.ledger();
        let total = |steps: &[StepId]| steps.iter().map(|&step| ledger.step(step)).sum::<Span>();
        let scheduling = [Step::BeginPreemption, Step::CheckDue, Step::ArmPreemption].map(StepId::from);
        Self {
            at: core.now(),
            revolutions: motor.turns(),
            energy: motor.energy(),
            busy: ledger.busy(),
            in_driver: total(&scheduling)
                + total(
                    &[ControlStep::PollHalls, ControlStep::PlanPoll, ControlStep::HallEdge].map(StepId::from),
                ),
            entering_and_leaving: total(&[Step::InterruptEntry, Step::InterruptExit].map(StepId::from)),
            interrupts,
            driver_calls,
        }
    }

    pub fn since(&self, earlier: &Self, model: &MotorModel) -> Averages {
        let (length, energy) = ((self.at - earlier.at).max(Span::NANOSECOND), self.energy - earlier.energy);
        let (calls, interrupts) =
            (self.driver_calls - earlier.driver_calls, self.interrupts - earlier.interrupts);
        let share_of_interrupts = calls as f64 / interrupts.max(1) as f64;
        let in_driver = self.in_driver - earlier.in_driver
            + (self.entering_and_leaving - earlier.entering_and_leaving).scaled(share_of_interrupts);
        // The supply's less the stored would be a small difference of large figures while the speed changes.
        let used = energy.shaft + energy.copper + energy.bridge + energy.friction;
        Averages {
            shaft_rpm: 60.0 * (self.revolutions - earlier.revolutions) / length.seconds(),
            current_a: energy.supply / model.motor.supply_v / length.seconds(),
            efficiency_percent: (used > 0.0).then(|| 100.0 * energy.shaft / used),
            preemptions_per_s: calls as f64 / length.seconds(),
            cpu_percent: 100.0 * in_driver.ratio(length),
            total_cpu_percent: 100.0 * (self.busy - earlier.busy).ratio(length),
        }
    }
}
