//! A brushless motor as a plant for a user's own code.

use std::time::Duration;

use flextt_control::motor::{Config, HallSpacing, Halls, Leg, MotorHardware};
use flextt_sched::Stamp;

use super::{Chip, Plant, Scenario};
use crate::kernel::{Instant, Span};
use crate::model::InputError as Error;
use crate::plant::motor;
use crate::study::AnyStudy;

/// A motor scenario's motor, with its bridge, sensors and brake.
///
/// A [`Chip`] that is wired to it is [`MotorHardware`], with no interrupt from the Hall sensors.
#[derive(Debug)]
pub struct Motor {
    model: motor::Motor,
    config: Config,
    hall_spacing: HallSpacing,
    sent: Vec<u8>,
}

impl Motor {
    /// The motor of `scenario` at rest, under its first load. Its later events are left to you.
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let AnyStudy::Motor(study) = &scenario.0.study else { return Err(scenario.is_not("motor")) };
        let mut model = motor::Motor::new(&study.model.motor, scenario.0.setup.seed);
        model.set_load(study.model.conditions[0].load_mnm);
        Ok(Self {
            model,
            config: study.model.config,
            hall_spacing: study.model.motor.hall_spacing(),
            sent: Vec::new(),
        })
    }

    /// What [`MotorControl`](flextt_control::motor::MotorControl) needs to know of it.
    pub fn config(&self) -> Config {
        self.config
    }

    /// What [`MotorScheduler`](flextt_control::motor::MotorScheduler) needs to know of it.
    pub fn hall_spacing(&self) -> HallSpacing {
        self.hall_spacing
    }

    /// The shaft's true speed.
    pub fn rpm(&self) -> f64 {
        self.model.rpm()
    }

    /// The current into each winding.
    pub fn currents_a(&self) -> [f64; 3] {
        self.model.currents_a()
    }

    /// Sets the brake's torque, which opposes motion either way.
    ///
    /// # Panics
    /// If it is negative or not finite.
    pub fn set_load_mnm(&mut self, load_mnm: f64) {
        assert!(load_mnm.is_finite() && load_mnm >= 0.0, "a brake's torque is finite and not negative");
        self.model.set_load(load_mnm);
    }

    /// Every byte that the chip has sent on its serial port.
    pub fn sent(&self) -> &[u8] {
        &self.sent
    }
}

impl Plant for Motor {
    fn advance(&mut self, _: Duration, to: Duration) {
        self.model.advance(Instant::after_start(Span::from_duration(to)), |_| {});
    }
}

impl MotorHardware for Chip<'_, Motor> {
    fn halls(&self) -> Halls {
        self.plant().model.halls()
    }

    fn drive(&self, legs: [Leg; 3]) {
        self.plant().model.drive(legs);
    }

    fn set_duty(&self, counts: u16) {
        self.plant().model.set_duty(counts);
    }

    fn encoder(&self) -> Stamp {
        self.plant().model.read_encoder()
    }

    fn send(&self, byte: u8) {
        self.plant().sent.push(byte);
    }
}
