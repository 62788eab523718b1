//! The Hall sensors and the encoder, with their faults.

use flextt_control::motor::{HallSpacing, Halls};
use flextt_sched::Stamp;

use super::MotorData;
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span, Window};

/// The Hall states, in clockwise order (Table 9-2).
const HALL_STATES: [u8; 6] = [0b101, 0b100, 0b110, 0b010, 0b011, 0b001];
/// The Hall states with the sensors 60° apart, where C, B and A change one after another.
const HALL_STATES_AT_60: [u8; 6] = [0b111, 0b110, 0b100, 0b000, 0b001, 0b011];

#[derive(Clone, Debug)]
pub(super) struct Sensors {
    hall_states: [u8; 6],
    counts_per_revolution: f64,
    read_jitter_s: f64,
    jitter: Stream,
    glitches_per_s: f64,
    glitches: Stream,
    /// The present glitch or the next, and the sensor that it inverts.
    glitch: (Window, u8),
}

impl Sensors {
    pub fn new(data: &MotorData, seed: u64) -> Self {
        let mut sensors = Self {
            hall_states: if data.hall_spacing() == HallSpacing::Degrees60 {
                HALL_STATES_AT_60
            } else {
                HALL_STATES
            },
            counts_per_revolution: data.encoder_counts_per_turn,
            read_jitter_s: 1e-6 * data.read_jitter_us,
            jitter: Stream::new(seed, "encoder jitter"),
            glitches_per_s: data.hall_glitches_per_s,
            glitches: Stream::new(seed, "hall glitches"),
            glitch: (Window { at: Instant::NEVER, length: Span::MICROSECOND.scaled(data.hall_glitch_us) }, 0),
        };
        if sensors.glitches_per_s > 0.0 {
            sensors.plan_glitch(Instant::START);
        }
        sensors
    }

    #[inline]
    pub fn advance(&mut self, now: Instant) {
        while self.glitch.0.end() <= now {
            self.plan_glitch(self.glitch.0.end());
        }
    }

    pub fn halls(&self, sector: i64, now: Instant) -> Halls {
        let (glitch, sensor) = self.glitch;
        let inverted = if glitch.at <= now { sensor } else { 0 };
        Halls(self.hall_states[sector.rem_euclid(6) as usize] ^ inverted)
    }

    pub fn next_glitch_edge(&self, now: Instant) -> Instant {
        let (glitch, _) = self.glitch;
        if glitch.at > now { glitch.at } else { glitch.end() }
    }

    pub fn encoder(&mut self, revolutions: f64, revolutions_per_s: f64) -> Stamp {
        let revolutions = revolutions - revolutions_per_s * self.read_jitter_s * self.jitter.fraction();
        Stamp((revolutions * self.counts_per_revolution).floor() as i64 as u16)
    }

    fn plan_glitch(&mut self, after: Instant) {
        self.glitch.0.at = after + self.glitches.wait(self.glitches_per_s);
        self.glitch.1 = 1 << (3.0 * self.glitches.fraction()) as u8;
    }
}
