//! The thesis's motor by Euler's method with a fixed step: a plain reference for the integrator,
//! which shares none of its code. The tests and the benchmark both use it.

use std::f64::consts::{PI, TAU};

/// The values of `profiles/thesis-motor.toml` that are fitted, given to both sides.
pub const SUPPLY_V: f64 = 28.8;
pub const FRICTION_MNM: f64 = 1.7;
pub const HALL_LAG_DEG: f64 = 11.5;

pub struct Drive {
    pub poll_us: f64,
    pub duty: f64,
    pub load_mnm: f64,
}

/// The mean RPM and supply current over the last `measured_s`, after `settle_s`.
pub fn run(drive: &Drive, step_us: f64, settle_s: f64, measured_s: f64) -> (f64, f64) {
    const HIGH_AND_LOW: [(usize, usize); 6] = [(0, 1), (0, 2), (1, 2), (1, 0), (2, 0), (2, 1)];
    let (ohm, henry, diode_v, inertia) = (0.5 + 0.3, 73.5e-6, 1.0, 4.2e-7);
    let peak_emf = 13.6e-3 * PI / 3.0 / 3f64.sqrt();
    let (dt, lag) = (1e-6 * step_us, HALL_LAG_DEG.to_radians());
    let (mut angle, mut speed, mut currents, mut sector) = (PI / 3.0 + lag, 0.0, [0.0f64; 3], 0);
    let (mut revolved, mut charge) = (0.0, 0.0);
    let steps_a_poll = (drive.poll_us / step_us).round() as u64;
    for step in 0..((settle_s + measured_s) / dt).round() as u64 {
        if step % steps_a_poll == 0 {
            sector = ((angle - lag - PI / 6.0) / (PI / 3.0)).rem_euclid(6.0) as usize;
        }
        let (high, low) = HIGH_AND_LOW[sector];
        let open = 3 - high - low;
        let (sin, cos) = libm::sincos(angle);
        let shapes = [sin, -0.5 * sin - 0.75f64.sqrt() * cos, -0.5 * sin + 0.75f64.sqrt() * cos]
            .map(|shape| peak_emf * shape);
        let mut volts = [0.0; 3];
        volts[high] = if ((step as f64 + 0.5) * dt * 30e3).fract() < drive.duty { SUPPLY_V } else { 0.0 };
        let unconnected_v = (volts[high] - speed * (shapes[high] + shapes[low])) / 2.0 + speed * shapes[open];
        volts[open] = match currents[open] {
            0.0 => unconnected_v.clamp(-diode_v, SUPPLY_V + diode_v),
            current if current > 0.0 => -diode_v,
            _ => SUPPLY_V + diode_v,
        };
        let star_v = volts.iter().sum::<f64>() / 3.0;
        let mut next: [f64; 3] = std::array::from_fn(|leg| {
            currents[leg] + dt * (volts[leg] - star_v - speed * shapes[leg] - ohm * currents[leg]) / henry
        });
        if next[open] * currents[open] < 0.0 || volts[open] == unconnected_v {
            let stray = std::mem::take(&mut next[open]);
            [high, low].into_iter().for_each(|leg| next[leg] += stray / 2.0);
        }
        let means: [f64; 3] = std::array::from_fn(|leg| currents[leg].midpoint(next[leg]));
        let drag = 1e-3 * (drive.load_mnm + FRICTION_MNM * (0.5 + 0.5 * speed / (20_148.0 * TAU / 60.0)));
        let torque: f64 = (0..3).map(|leg| shapes[leg] * means[leg]).sum();
        if step as f64 * dt >= settle_s {
            revolved += speed * dt;
            charge += dt
                * (6.5e-3 + (0..3).filter(|&leg| volts[leg] >= SUPPLY_V).map(|leg| means[leg]).sum::<f64>());
        }
        (angle, speed, currents) =
            ((angle + speed * dt) % TAU, (speed + dt * (torque - drag) / inertia).max(0.0), next);
    }
    (revolved / measured_s * 60.0 / TAU, charge / measured_s)
}
