//! A brushless motor on a three-phase bridge, with its sensors and a brake.
//!
//! The windings are in star and their back-EMF is a sine. Between switchings each current has a
//! closed form (see `circuit`), so the steps can be long: they end at a PWM edge, when a diode
//! stops conducting, or when the model is asked for its state.

mod circuit;
mod data;
mod sensors;

use std::f64::consts::{FRAC_PI_3, FRAC_PI_6, TAU};
use std::ops::Sub;

use flextt_control::motor::{Duty, Halls, Leg};
use flextt_sched::Stamp;

use circuit::{Circuit, Emf};
pub use data::MotorData;
use sensors::Sensors;

use crate::kernel::{Instant, Span};

const PWM_PERIOD: Span = Span::CYCLE.times(Duty::FULL.0 as u64);
const RPM_PER_RAD_S: f64 = 60.0 / TAU;

/// Where the supply's energy has gone, in joules.
#[derive(Clone, Copy, Debug, Default, PartialEq, schemars::JsonSchema, serde::Serialize)]
pub struct Energy {
    pub supply: f64,
    pub copper: f64,
    pub bridge: f64,
    pub friction: f64,
    pub shaft: f64,
    /// The energy in the rotor's motion and the windings' fields.
    pub stored: f64,
}

impl Sub for Energy {
    type Output = Self;
    fn sub(self, earlier: Self) -> Self {
        Self {
            supply: self.supply - earlier.supply,
            copper: self.copper - earlier.copper,
            bridge: self.bridge - earlier.bridge,
            friction: self.friction - earlier.friction,
            shaft: self.shaft - earlier.shaft,
            stored: self.stored - earlier.stored,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Motor {
    data: MotorData,
    longest_step: Span,
    circuit: Circuit,
    sensors: Sensors,
    now: Instant,
    legs: [Leg; 3],
    pwm_high: Span,
    load_nm: f64,
    /// How many Hall states the rotor has moved on, and its electrical angle into the latest.
    sector: i64,
    angle_in_sector: f64,
    hall_edge: Instant,
    speed_rad_s: f64,
    acceleration: f64,
    energy: Energy,
}

impl Motor {
    /// At rest in the middle of a Hall state, with the bridge floating.
    pub fn new(data: &MotorData, seed: u64) -> Self {
        Self {
            data: data.clone(),
            longest_step: data.longest_step(),
            circuit: Circuit::new(data),
            sensors: Sensors::new(data, seed),
            now: Instant::START,
            legs: [Leg::Floating; 3],
            pwm_high: Span::ZERO,
            load_nm: 0.0,
            sector: 0,
            angle_in_sector: FRAC_PI_6,
            hall_edge: Instant::START,
            speed_rad_s: 0.0,
            acceleration: 0.0,
            energy: Energy::default(),
        }
    }

    pub fn now(&self) -> Instant {
        self.now
    }

    pub fn rpm(&self) -> f64 {
        self.speed_rad_s * RPM_PER_RAD_S
    }

    /// The shaft's revolutions since the start.
    pub fn turns(&self) -> f64 {
        (self.sector as f64 * FRAC_PI_3 + self.angle_in_sector - FRAC_PI_6) / (TAU * self.data.pole_pairs)
    }

    /// The current into each winding from its leg.
    pub fn currents_a(&self) -> [f64; 3] {
        self.circuit.currents
    }

    pub fn energy(&self) -> Energy {
        let kinetic = 0.5 * self.data.inertia_kg_m2() * self.speed_rad_s * self.speed_rad_s;
        Energy { stored: kinetic + self.circuit.field_energy(), ..self.energy }
    }

    /// What the Hall sensors read, glitches and all.
    pub fn halls(&self) -> Halls {
        self.sensors.halls(self.sector, self.now)
    }

    /// How many Hall states the rotor has truly moved on, and when it entered the latest.
    pub fn hall_state(&self) -> (i64, Instant) {
        (self.sector, self.hall_edge)
    }

    /// A time to look again for a change in the Hall sensors. It is at most a step away, and if
    /// an edge comes before that, just after the edge.
    pub fn next_hall_change(&self) -> Instant {
        let electrical_speed = self.speed_rad_s * self.data.pole_pairs;
        let to_go =
            if electrical_speed > 0.0 { FRAC_PI_3 - self.angle_in_sector } else { self.angle_in_sector };
        let wait = Span::from_seconds((to_go / electrical_speed.abs()).min(1.0)) + Span::CYCLE;
        (self.now + wait.min(self.step_limit())).min(self.sensors.next_glitch_edge(self.now))
    }

    pub fn read_encoder(&mut self) -> Stamp {
        self.sensors.encoder(self.turns(), self.speed_rad_s / TAU)
    }

    pub fn legs(&self) -> [Leg; 3] {
        self.legs
    }

    pub fn drive(&mut self, legs: [Leg; 3]) {
        self.legs = legs;
    }

    pub fn set_duty(&mut self, counts: u16) {
        self.pwm_high = Span::CYCLE * counts.into();
    }

    /// A brake, which opposes motion either way and can hold the shaft still.
    pub fn set_load(&mut self, load_mnm: f64) {
        self.load_nm = load_mnm / 1e3;
    }

    /// Brings the motor up to `until`, and shows it to `stepped` on the way.
    #[inline]
    pub fn advance(&mut self, until: Instant, mut stepped: impl FnMut(&Self)) {
        while self.now < until {
            let (is_high, until_pwm_edge) = self.pwm();
            let left = (until - self.now).min(until_pwm_edge);
            // Equal steps leave no sliver at the end.
            self.step(Span::from_quanta(left.quanta().div_ceil(left.div_ceil(self.step_limit()))), is_high);
            self.sensors.advance(self.now);
            stepped(self);
        }
    }

    /// Whether the PWM is high, and for how long it stays as it is.
    fn pwm(&self) -> (bool, Span) {
        if self.pwm_high == Span::ZERO || self.pwm_high >= PWM_PERIOD {
            return (self.pwm_high > Span::ZERO, Span::LONGEST);
        }
        let phase = self.now.elapsed() % PWM_PERIOD;
        if phase < self.pwm_high { (true, self.pwm_high - phase) } else { (false, PWM_PERIOD - phase) }
    }

    /// The longest step at this speed. Over more than a few degrees the EMF would not be a straight line.
    fn step_limit(&self) -> Span {
        const MOST_RADIANS: f64 = 0.08;
        let electrical_speed = (self.speed_rad_s * self.data.pole_pairs).abs();
        match electrical_speed * self.longest_step.seconds() > MOST_RADIANS {
            true => Span::from_seconds(MOST_RADIANS / electrical_speed).max(Span::CYCLE),
            false => self.longest_step,
        }
    }

    fn step(&mut self, longest: Span, is_pwm_high: bool) {
        let (data, longest_s) = (&self.data, longest.seconds());
        let speed = self.speed_rad_s + 0.5 * longest_s * self.acceleration;
        let sector_start =
            FRAC_PI_6 + data.hall_lag_deg.to_radians() + FRAC_PI_3 * self.sector.rem_euclid(6) as f64;
        let emf = Emf::new(data, sector_start + self.angle_in_sector, speed, longest_s);
        let legs = self.legs.map(|leg| if leg == Leg::High && !is_pwm_high { Leg::Low } else { leg });
        let (length, torque_nm) = self.circuit.step(legs, &emf, longest, &mut self.energy);
        self.move_rotor(length, torque_nm);
        self.now += length;
    }

    fn move_rotor(&mut self, length: Span, torque_nm: f64) {
        let (data, seconds, before) = (&self.data, length.seconds(), self.speed_rad_s);
        let (dry_nm, viscous_nm_s) = data.friction();
        let direction = if before == 0.0 { torque_nm.signum() } else { before.signum() };
        // The viscous part is taken at the mean speed, which is stable however heavy it is.
        let inertia = data.inertia_kg_m2() + 0.5 * seconds * viscous_nm_s;
        let gain =
            seconds * (torque_nm - direction * (dry_nm + self.load_nm) - viscous_nm_s * before) / inertia;
        // Friction can stop the shaft, but never turns it back.
        let after = if (before + gain) * direction > 0.0 { before + gain } else { 0.0 };
        (self.speed_rad_s, self.acceleration) = (after, (after - before) / seconds);

        let mean_speed = before.midpoint(after);
        let moved = mean_speed.abs() * seconds;
        self.energy.shaft += self.load_nm * moved;
        self.energy.friction += (dry_nm + viscous_nm_s * mean_speed.abs()) * moved;

        let electrical = mean_speed * seconds * data.pole_pairs;
        self.angle_in_sector += electrical;
        if !(0.0..FRAC_PI_3).contains(&self.angle_in_sector) {
            let sectors = (self.angle_in_sector / FRAC_PI_3).floor();
            self.sector += sectors as i64;
            self.angle_in_sector -= sectors * FRAC_PI_3;
            let past_edge =
                if electrical > 0.0 { self.angle_in_sector } else { FRAC_PI_3 - self.angle_in_sector };
            self.hall_edge = self.now + length.scaled((1.0 - past_edge / electrical.abs()).clamp(0.0, 1.0));
        }
    }
}
