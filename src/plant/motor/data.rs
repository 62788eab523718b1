//! A motor and its bridge, in the units of a data sheet.

use std::f64::consts::{FRAC_PI_3, TAU};

use flextt_control::motor::HallSpacing;

use crate::kernel::Span;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct MotorData {
    /// The resistance between two terminals. The inductance is measured in the same way.
    pub resistance_ohm: f64,
    pub inductance_mh: f64,
    /// Averaged over a Hall state, as makers give it for block commutation.
    pub torque_constant_mnm_per_a: f64,
    pub inertia_gcm2: f64,
    pub pole_pairs: f64,
    /// The friction torque at `friction_rpm`.
    pub friction_mnm: f64,
    pub friction_rpm: f64,
    /// How much of that friction is in proportion to speed. The rest is constant.
    pub viscous_percent: f64,
    /// In electrical degrees: 60 or 120.
    pub hall_spacing_deg: f64,
    /// How late the Hall edges come, in electrical degrees, when turning clockwise.
    pub hall_lag_deg: f64,
    pub hall_glitches_per_s: f64,
    pub hall_glitch_us: f64,
    /// Zero if there is no encoder.
    pub encoder_counts_per_turn: f64,
    /// The encoder is read up to this early, evenly at random.
    pub read_jitter_us: f64,
    pub supply_v: f64,
    /// The resistance of a closed switch, and also the slope of a conducting diode.
    pub switch_resistance_ohm: f64,
    pub diode_drop_v: f64,
    pub bridge_idle_ma: f64,
    pub bridge_rating_a: f64,
}

impl MotorData {
    pub fn hall_spacing(&self) -> HallSpacing {
        if self.hall_spacing_deg == 60.0 { HallSpacing::Degrees60 } else { HallSpacing::Degrees120 }
    }

    pub fn inertia_kg_m2(&self) -> f64 {
        self.inertia_gcm2 * 1e-7
    }

    /// The resistance of one winding and its switch.
    pub fn leg_resistance_ohm(&self) -> f64 {
        0.5 * self.resistance_ohm + self.switch_resistance_ohm
    }

    pub fn winding_inductance_h(&self) -> f64 {
        0.5e-3 * self.inductance_mh
    }

    /// One winding's peak EMF for each rad/s. Between terminals the peak is √3 times that, and its
    /// mean over a Hall state is 3/π of the peak.
    pub fn peak_emf_v_s(&self) -> f64 {
        1e-3 * self.torque_constant_mnm_per_a * FRAC_PI_3 / 3f64.sqrt()
    }

    /// The constant part in N·m, and the viscous part in N·m for each rad/s.
    pub fn friction(&self) -> (f64, f64) {
        let (total_nm, share) = (1e-3 * self.friction_mnm, 0.01 * self.viscous_percent);
        (total_nm * (1.0 - share), total_nm * share / (self.friction_rpm * TAU / 60.0))
    }

    /// The no-load speed, with no losses.
    pub fn top_rpm(&self) -> f64 {
        self.supply_v / (1e-3 * self.torque_constant_mnm_per_a) * 60.0 / TAU
    }

    pub fn mechanical_time_constant_s(&self) -> f64 {
        let constant = 1e-3 * self.torque_constant_mnm_per_a;
        self.inertia_kg_m2() * 2.0 * self.leg_resistance_ohm() / (constant * constant)
    }

    /// The longest step of the simulation, which is short beside both of the motor's time constants.
    pub fn longest_step(&self) -> Span {
        let electrical_s = self.winding_inductance_h() / self.leg_resistance_ohm();
        Span::from_seconds((0.5 * electrical_s).min(0.02 * self.mechanical_time_constant_s()).min(25e-6))
    }
}
