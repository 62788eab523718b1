//! Controlling the speed (sections 9.2.3 and 10.4.3).

use super::{Config, SpeedSensing, TICKS_A_MINUTE};

/// Revolutions a minute, clockwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rpm(pub i32);

/// Counts of a PWM period for which the high side is on. Below zero it drives anticlockwise.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Duty(pub i16);

impl Duty {
    /// The whole period: 30 kHz from a 72 MHz clock.
    pub const FULL: Self = Self(2400);
}

/// What the motor should do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// Run open loop.
    Duty(Duty),
    /// Hold a speed.
    Speed(Rpm),
}

/// A PI controller's gains, in counts of duty for each RPM of error, times [`Gains::ONE`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Gains {
    /// Applied to the present error.
    pub proportional: u32,
    /// Added up once a tick.
    pub integral: u32,
}

impl Gains {
    /// A gain of one count for each RPM.
    pub const ONE: u32 = 1 << 20;
}

/// The gains that are safe at this set point and speed. Once edges come more seldom than a timed
/// speed's shortest window, the reading lags by the time between them, and the gains fall in step.
#[inline]
fn scheduled_gains(wanted: Rpm, speed: Rpm, config: &Config) -> Gains {
    if config.speed_sensing == SpeedSensing::Count {
        return config.gains;
    }
    // Near the set point the gains must not follow the reading, or its noise would bias the speed.
    let rpm = wanted.0.unsigned_abs().max(speed.0.unsigned_abs() / 2);
    let counts_a_minute = rpm.saturating_mul(config.counts_per_turn);
    let share = counts_a_minute.saturating_mul(config.speed_sensing.window_ticks()).min(TICKS_A_MINUTE);
    let share = (share << 16) / TICKS_A_MINUTE;
    let scaled = |gain: u32| ((u64::from(gain) * u64::from(share)) >> 16) as u32;
    Gains { proportional: scaled(config.gains.proportional), integral: scaled(config.gains.integral) }
}

/// The controller works out each tick's *change* of duty. So limiting the duty cannot wind an
/// integral up, and a switch from open loop makes no bump.
#[derive(Debug)]
pub(super) struct Controller {
    command: Command,
    /// The duty in counts, times [`Gains::ONE`].
    duty: i64,
    last_speed: Rpm,
}

const ONE: i64 = Gains::ONE as i64;

impl Controller {
    pub const fn new() -> Self {
        Self { command: Command::Duty(Duty(0)), duty: 0, last_speed: Rpm(0) }
    }

    pub fn command(&mut self, command: Command) {
        self.command = command;
    }

    #[inline]
    pub fn update(&mut self, speed: Rpm, config: &Config) -> Duty {
        const FULL: u32 = Duty::FULL.0 as u32 * Gains::ONE;
        let gained = i64::from(speed.0) - i64::from(core::mem::replace(&mut self.last_speed, speed).0);
        let change = match self.command {
            Command::Duty(duty) => i64::from(duty.0) * ONE - self.duty,
            // The proportional part acts on the speed alone, so a new set point causes no surge.
            Command::Speed(wanted) => {
                let error = i64::from(wanted.0.saturating_sub(speed.0));
                let gains = scheduled_gains(wanted, speed, config);
                (i64::from(gains.integral) * error)
                    .saturating_sub(i64::from(gains.proportional).saturating_mul(gained))
            }
        };
        let steepest = FULL.checked_div(config.ramp_ticks).map_or(2 * i64::from(FULL), i64::from);
        self.duty = (self.duty + change.clamp(-steepest, steepest)).clamp(-i64::from(FULL), FULL.into());
        self.duty()
    }

    pub fn duty(&self) -> Duty {
        Duty((self.duty / ONE) as i16)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_stall_does_not_wind_the_controller_up() {
        let config = Config {
            gains: Gains { proportional: 0, integral: Gains::ONE },
            ramp_ticks: 24,
            ..Config::new(2000, 1)
        };
        let mut controller = Controller::new();
        controller.command(Command::Speed(Rpm(1000)));
        assert_eq!(controller.update(Rpm(0), &config), Duty(100));
        assert_eq!((0..10_000).map(|_| controller.update(Rpm(0), &config)).last(), Some(Duty::FULL));
        assert_eq!(controller.update(Rpm(1030), &config), Duty(2370));
    }
}
