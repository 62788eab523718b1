//! Wraps an engine or a motor, injects one fault while the outputs are on, and watches what the pins then do.

use flextt::rig::{Instant, Span, Usage};

use crate::chip::{Injection, Oscillators, Sensor, Wiring};

const LED_PORT: usize = 0;
const LED_PIN: u32 = 1 << 5;
const BUTTON_PORT: usize = 2;
const BUTTON_PIN: u32 = 1 << 13;
/// Every fault ends in a reset well within this, and the LED then goes through its longest code.
const WATCHING: Span = Span::MILLISECOND.times(7000);
const MAX_WAIT_FOR_RESET: Span = Span::MILLISECOND.times(600);
/// A longer time between two blinks is the pause after a code.
const MAX_BLINK_PERIOD: Span = Span::MILLISECOND.times(1000);
/// Nobody could count quicker blinks.
const MIN_BLINK_PERIOD: Span = Span::MILLISECOND.times(300);

/// Some pins of each port.
pub type Pins = [u32; 3];

/// What sets the fault off.
#[derive(Clone, Copy)]
pub struct Trigger {
    /// The fault comes when one of these pins rises.
    pub pins: Pins,
    /// A rise counts only once the application has run this long.
    pub after: Span,
}

#[derive(Clone, Default)]
pub struct Timeline {
    pub fault: Option<Instant>,
    /// Since when every output has been low, and how many bytes had been sent by then.
    pub pins_low: Option<(Instant, usize)>,
    /// When the PWM was switched off for good, which an image does on stopping even if it has no motor.
    pub pwm_off: Option<Instant>,
    pub has_pwm_been_on: bool,
    /// Whether it was on, with some duty, at the fault.
    pub was_pwm_driving: bool,
    pub resets: Vec<Instant>,
    blinks: Vec<Instant>,
}

impl Timeline {
    /// How many times the LED blinked before its first pause, if it then began again.
    pub fn blink_code(&self) -> Option<usize> {
        let periods = || self.blinks.windows(2).map(|pair| pair[1] - pair[0]);
        let pause = periods().position(|period| period > MAX_BLINK_PERIOD)?;
        periods().all(|period| period > MIN_BLINK_PERIOD).then_some(pause + 1)
    }
}

pub struct FaultBench<'a> {
    plant: &'a mut dyn Wiring,
    outputs: Pins,
    trigger: Trigger,
    pub injections: Vec<Injection>,
    pub presses_button: bool,
    pub oscillators: Oscillators,
    pub timeline: Timeline,
    levels: Pins,
    duty_counts: u16,
    bytes_sent: usize,
    is_over: bool,
}

impl<'a> FaultBench<'a> {
    pub fn new(plant: &'a mut dyn Wiring, outputs: Pins, trigger: Trigger) -> Self {
        Self {
            plant,
            outputs,
            trigger,
            injections: Vec::new(),
            presses_button: false,
            oscillators: Oscillators::SLOWEST,
            timeline: Timeline::default(),
            levels: [0; 3],
            duty_counts: 0,
            bytes_sent: 0,
            is_over: false,
        }
    }

    /// Whether the application has stopped. The plant is then left alone, and PA5 is the LED and no output.
    fn is_stopped(&self) -> bool {
        !self.timeline.resets.is_empty() || self.oscillators.external.is_none()
    }

    fn end(&self) -> Instant {
        match (self.is_stopped(), self.timeline.fault) {
            (true, fault) => fault.unwrap_or(Instant::START) + WATCHING,
            (false, Some(fault)) => fault + MAX_WAIT_FOR_RESET,
            (false, None) => Instant::NEVER,
        }
    }
}

impl Wiring for FaultBench<'_> {
    fn next_event(&mut self) -> Option<Instant> {
        let plant = if self.is_stopped() { Instant::NEVER } else { self.plant.next_event()? };
        (!self.is_over).then(|| plant.min(self.end()))
    }

    fn advance(&mut self, usage: Usage) -> Option<(Sensor, bool)> {
        self.is_over = self.next_event() == Some(self.end());
        if self.is_over { None } else { self.plant.advance(usage) }
    }

    fn drive(&mut self, now: Instant, port: usize, mut pins: u32) {
        let risen = pins & !std::mem::replace(&mut self.levels[port], pins);
        if !self.is_stopped() {
            self.plant.drive(now, port, pins);
        } else if port == LED_PORT {
            self.timeline.blinks.extend((risen & LED_PIN != 0).then_some(now));
            pins &= !LED_PIN;
        }
        if self.timeline.fault.is_none()
            && risen & self.trigger.pins[port] != 0
            && now.elapsed() >= self.trigger.after
        {
            self.timeline.fault = Some(now);
            self.timeline.was_pwm_driving =
                self.timeline.has_pwm_been_on && self.timeline.pwm_off.is_none() && self.duty_counts > 0;
        }
        if pins & self.outputs[port] != 0 {
            self.timeline.pins_low = None;
        } else if self.levels.iter().zip(self.outputs).all(|(levels, outputs)| levels & outputs == 0) {
            self.timeline.pins_low.get_or_insert((now, self.bytes_sent));
        }
    }

    fn sense(&mut self, now: Instant, port: usize) -> u32 {
        let is_pressed = self.presses_button && self.timeline.fault.is_some() && port == BUTTON_PORT;
        self.plant.sense(now, port) & if is_pressed { !BUTTON_PIN } else { u32::MAX }
    }

    fn open_collectors(&self, port: usize) -> u32 {
        self.plant.open_collectors(port)
    }

    fn has_encoder(&self) -> bool {
        self.plant.has_encoder()
    }

    fn encoder(&mut self, now: Instant) -> u16 {
        self.plant.encoder(now)
    }

    fn set_duty(&mut self, now: Instant, counts: u16) {
        self.duty_counts = counts;
        self.plant.set_duty(now, counts);
    }

    fn switch_pwm(&mut self, now: Instant, is_on: bool) {
        self.timeline.has_pwm_been_on |= is_on;
        self.timeline.pwm_off = (!is_on).then(|| self.timeline.pwm_off.unwrap_or(now));
    }

    fn receive_byte(&mut self) {
        self.bytes_sent += 1;
    }

    fn oscillators(&self) -> Oscillators {
        self.oscillators
    }

    fn injection(&mut self) -> Option<Injection> {
        self.timeline.fault.and_then(|_| self.injections.pop())
    }

    fn expects_reset(&mut self, now: Instant) -> bool {
        self.timeline.resets.push(now);
        self.timeline.fault.is_some()
    }
}
