//! The world outside the chip.

use flextt::rig::{Instant, Usage};

use super::{Injection, Oscillators};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sensor {
    /// On PA0.
    Crank,
    /// On PB10.
    Cam,
}

/// What the board is wired to. Its time starts when the first timer does, or the LED's.
pub trait Wiring {
    /// When it next needs [`Self::advance`], or `None` once it is over.
    fn next_event(&mut self) -> Option<Instant>;

    /// Deals with that event, and gives a sensor's new level if that changes.
    fn advance(&mut self, usage: Usage) -> Option<(Sensor, bool)>;

    /// A port's outputs have been written. Pins that are not outputs read as low.
    fn drive(&mut self, now: Instant, port: usize, pins: u32);

    /// The levels that it puts on a port's pins.
    fn sense(&mut self, now: Instant, port: usize) -> u32;

    /// The pins of a port that it can only pull low, so that the chip must pull them up.
    fn open_collectors(&self, _port: usize) -> u32 {
        0
    }

    /// Whether there is an encoder on PA6 and PA7, which takes TIM3.
    fn has_encoder(&self) -> bool {
        false
    }

    /// The encoder's count.
    fn encoder(&mut self, _now: Instant) -> u16 {
        0
    }

    /// The PWM on PA8 is now high for this many cycles of each period.
    fn set_duty(&mut self, _now: Instant, _counts: u16) {}

    /// Switches the PWM. While it is off, PA8 is low whatever the duty.
    fn switch_pwm(&mut self, _now: Instant, _is_on: bool) {}

    /// The serial port has sent a byte.
    fn receive_byte(&mut self) {}

    fn oscillators(&self) -> Oscillators {
        Oscillators::FASTEST
    }

    /// The next fault to inject. The chip asks after each write to a port, until there is none.
    fn injection(&mut self) -> Option<Injection> {
        None
    }

    /// A watchdog is resetting the chip. The run fails unless that was expected.
    fn expects_reset(&mut self, _now: Instant) -> bool {
        false
    }
}
