//! Measuring the speed (section 9.2.2), and controlling it (sections 9.2.3 and 10.4.3).

use flextt_sched::Stamp;

use super::{Config, TICK};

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

const TICKS_A_MINUTE: i32 = (60_000_000 / TICK.0) as i32;

#[derive(Debug)]
pub(super) struct Tachometer {
    count: Option<Stamp>,
    speed: Rpm,
}

impl Tachometer {
    pub const fn new() -> Self {
        Self { count: None, speed: Rpm(0) }
    }

    /// The counter runs free, since clearing it would lose an edge that came just then.
    #[inline]
    pub fn measure(&mut self, count: Stamp, config: &Config) {
        let moved = count.0.wrapping_sub(self.count.replace(count).unwrap_or(count).0).cast_signed();
        self.speed = Rpm(i32::from(moved) * TICKS_A_MINUTE / config.counts_per_turn.max(1).cast_signed());
    }

    pub fn speed(&self) -> Rpm {
        self.speed
    }

    /// The speed that one count in a tick stands for, in RPM.
    #[inline]
    pub fn resolution(config: &Config) -> u32 {
        TICKS_A_MINUTE.cast_unsigned().div_ceil(config.counts_per_turn.max(1))
    }
}

/// The controller works out each tick's *change* of duty. So limiting the duty cannot wind an
/// integral up, and a switch from open loop makes no bump.
#[derive(Debug)]
pub(super) struct Controller {
    command: Command,
    /// In counts, times [`Gains::ONE`].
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
                (i64::from(config.gains.integral) * error)
                    .saturating_sub(i64::from(config.gains.proportional).saturating_mul(gained))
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
    fn speed_is_signed_and_survives_the_counter_s_wrap() {
        let mut tachometer = Tachometer::new();
        let speeds = [65_000, 136, 65_535].map(|count| {
            tachometer.measure(Stamp(count), &Config::new(2000, 1));
            tachometer.speed().0
        });
        assert_eq!(speeds, [0, 20_160, -4110]);
    }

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
