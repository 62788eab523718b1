//! A motor, and what it is asked to do.

use flextt_control::motor::{Command, Config};

use super::{Checks, Flaw, Model};
use crate::kernel::{Instant, Span};
use crate::plant::motor::MotorData;

#[derive(Clone, Debug)]
pub struct MotorModel {
    pub motor: MotorData,
    pub motor_name: String,
    pub config: Config,
    /// Whether the multi-rate driver keeps to `config`'s longest wait, in place of being woken.
    pub caps_waits: bool,
    /// The commands and loads, in order of time. The first is at the start.
    pub conditions: Vec<Conditions>,
    /// Whether the conditions are a grid of speeds and loads.
    pub is_map: bool,
    /// The time before measuring begins.
    pub settle: Span,
    pub duration: Span,
    pub sample_period: Span,
}

/// What the motor is asked to do, from some time on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Conditions {
    pub from: Instant,
    pub command: Command,
    pub load_mnm: f64,
}

impl MotorModel {
    pub fn end(&self) -> Instant {
        Instant::after_start(self.settle + self.duration)
    }
}

impl Model for MotorModel {
    fn check(&self) -> Checks {
        for (index, pair) in self.conditions.windows(2).enumerate() {
            let (before, from) = (pair[0].from, pair[1].from);
            if from < before + Span::MILLISECOND || from + Span::MILLISECOND > self.end() {
                let end = self.end().elapsed();
                return Err(Flaw::new(
                    format!("motor.event[{index}].at"),
                    format!("cannot be {}", from.elapsed()),
                    format!(
                        "put events in order, at least 1ms apart, between the start and the end at {end}"
                    ),
                ));
            }
        }
        Ok(())
    }
}
