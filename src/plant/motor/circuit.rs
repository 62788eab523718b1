//! The bridge and the windings, solved exactly over one step.
//!
//! Every conducting leg has the same resistance, so the star point sits at the mean of their
//! voltages less their EMFs, and each winding is an RL circuit of its own. With the EMF taken as a
//! straight line, its current is a straight line plus a decaying exponential.

use flextt_control::motor::Leg;

use super::{Energy, MotorData};
use crate::kernel::Span;

/// Each winding's EMF for each rad/s, as a line over a step. That is also its torque for each ampere.
pub(super) struct Emf {
    at_start: [f64; 3],
    slope: [f64; 3],
    speed_rad_s: f64,
}

impl Emf {
    /// Winding A's is the sine of the electrical `angle`. The line keeps the sine's mean.
    #[inline]
    pub fn new(data: &MotorData, angle: f64, speed_rad_s: f64, seconds: f64) -> Self {
        let (peak, rate) = (data.peak_emf_v_s(), speed_rad_s * data.pole_pairs);
        let swept = rate * seconds;
        let (sin, cos) = libm::sincos(angle + 0.5 * swept);
        let three = |now: f64, quarter_on: f64| {
            let shift = 0.75f64.sqrt() * quarter_on;
            [now, -0.5 * now - shift, -0.5 * now + shift]
        };
        let (means, slope) = (three(sin, cos), three(cos, -sin).map(|slope| peak * rate * slope));
        let flattening = 1.0 - swept * swept / 24.0;
        Self {
            at_start: std::array::from_fn(|leg| peak * flattening * means[leg] - 0.5 * seconds * slope[leg]),
            slope,
            speed_rad_s,
        }
    }

    fn constant(&self, leg: usize, seconds: f64) -> f64 {
        self.at_start[leg] + self.slope[leg] * seconds
    }
}

/// How a winding's current gets past the bridge.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Path {
    Open,
    LowSwitch,
    HighSwitch,
    /// From ground into the winding.
    LowDiode,
    /// From the winding back into the supply.
    HighDiode,
}

impl Path {
    /// The sign of the only current that it passes, or zero if it has no diode.
    fn diode_sign(self) -> f64 {
        match self {
            Self::LowDiode => 1.0,
            Self::HighDiode => -1.0,
            Self::Open | Self::LowSwitch | Self::HighSwitch => 0.0,
        }
    }

    fn is_on_supply(self) -> bool {
        matches!(self, Self::HighSwitch | Self::HighDiode)
    }
}

/// One winding's current over a step.
#[derive(Clone, Copy, Default)]
struct Current {
    level: f64,
    slope: f64,
    transient: f64,
}

impl Current {
    fn at(&self, seconds: f64, decay: f64) -> f64 {
        self.level + self.slope * seconds + self.transient * decay
    }
}

#[derive(Clone, Debug)]
pub(super) struct Circuit {
    pub currents: [f64; 3],
    supply_v: f64,
    diode_drop_v: f64,
    idle_w: f64,
    leg_ohm: f64,
    switch_ohm: f64,
    inductance_h: f64,
}

impl Circuit {
    pub fn new(data: &MotorData) -> Self {
        Self {
            currents: [0.0; 3],
            supply_v: data.supply_v,
            diode_drop_v: data.diode_drop_v,
            idle_w: 1e-3 * data.bridge_idle_ma * data.supply_v,
            leg_ohm: data.leg_resistance_ohm(),
            switch_ohm: data.switch_resistance_ohm,
            inductance_h: data.winding_inductance_h(),
        }
    }

    pub fn field_energy(&self) -> f64 {
        0.5 * self.inductance_h * self.currents.iter().map(|current| current * current).sum::<f64>()
    }

    /// Advances by `longest`, or until a diode stops conducting. Returns the time that passed, and the mean torque
    /// over it.
    #[inline]
    pub fn step(&mut self, legs: [Leg; 3], emf: &Emf, longest: Span, energy: &mut Energy) -> (Span, f64) {
        let paths = self.paths(legs, emf, 0.5 * longest.seconds());
        let currents = self.solve(paths, emf);
        let rate = self.leg_ohm / self.inductance_h;
        let (mut length, mut half_decay) = (longest, libm::exp(-0.5 * rate * longest.seconds()));
        let mut turned_off = None;
        for leg in (0..3).filter(|&leg| self.currents[leg] != 0.0) {
            if paths[leg].diode_sign() * currents[leg].at(length.seconds(), half_decay * half_decay) < 0.0 {
                length = zero_crossing(&currents[leg], rate, length);
                (half_decay, turned_off) = (libm::exp(-0.5 * rate * length.seconds()), Some(leg));
            }
        }

        let seconds = length.seconds();
        let (mut torque_nm, mut squares, mut supply_a, mut diode_a) = (0.0, 0.0, 0.0, 0.0);
        for leg in (0..3).filter(|&leg| paths[leg] != Path::Open) {
            let start = self.currents[leg];
            let (middle, end) = (
                currents[leg].at(0.5 * seconds, half_decay),
                currents[leg].at(seconds, half_decay * half_decay),
            );
            let mean = simpson(start, middle, end);
            torque_nm += simpson(
                start * emf.constant(leg, 0.0),
                middle * emf.constant(leg, 0.5 * seconds),
                end * emf.constant(leg, seconds),
            );
            squares += simpson(start * start, middle * middle, end * end);
            supply_a += if paths[leg].is_on_supply() { mean } else { 0.0 };
            diode_a += paths[leg].diode_sign() * mean;
            self.currents[leg] = end;
        }
        energy.supply += seconds * (self.supply_v * supply_a + self.idle_w);
        energy.copper += seconds * (self.leg_ohm - self.switch_ohm) * squares;
        energy.bridge += seconds * (self.switch_ohm * squares + self.diode_drop_v * diode_a + self.idle_w);
        self.block_diodes(paths, turned_off);
        (length, torque_nm)
    }

    fn volts(&self, path: Path) -> f64 {
        (if path.is_on_supply() { self.supply_v } else { 0.0 }) - path.diode_sign() * self.diode_drop_v
    }

    /// An open leg's diode starts to conduct once its winding, at `seconds`, is beyond a rail.
    #[inline]
    fn paths(&self, legs: [Leg; 3], emf: &Emf, seconds: f64) -> [Path; 3] {
        let mut paths: [Path; 3] = std::array::from_fn(|leg| match legs[leg] {
            Leg::High => Path::HighSwitch,
            Leg::Low => Path::LowSwitch,
            Leg::Floating if self.currents[leg] > 0.0 => Path::LowDiode,
            Leg::Floating if self.currents[leg] < 0.0 => Path::HighDiode,
            Leg::Floating => Path::Open,
        });
        let emf_v: [f64; 3] = std::array::from_fn(|leg| emf.speed_rad_s * emf.constant(leg, seconds));
        let star_v =
            mean_of_conducting(paths, |leg| self.volts(paths[leg]) - emf_v[leg]).unwrap_or_else(|| {
                // With nothing to hold it, the star point floats to where both rails are equally far.
                0.5 * (self.supply_v
                    - emf_v.into_iter().fold(f64::MIN, f64::max)
                    - emf_v.into_iter().fold(f64::MAX, f64::min))
            });
        for (path, emf_v) in paths.iter_mut().zip(emf_v).filter(|(path, _)| **path == Path::Open) {
            if star_v + emf_v > self.volts(Path::HighDiode) {
                *path = Path::HighDiode;
            } else if star_v + emf_v < self.volts(Path::LowDiode) {
                *path = Path::LowDiode;
            }
        }
        paths
    }

    #[inline]
    fn solve(&self, paths: [Path; 3], emf: &Emf) -> [Current; 3] {
        let drive_v = |leg: usize| self.volts(paths[leg]) - emf.speed_rad_s * emf.at_start[leg];
        let drive_slope = |leg: usize| -emf.speed_rad_s * emf.slope[leg];
        let [star_v, star_slope] =
            [mean_of_conducting(paths, drive_v), mean_of_conducting(paths, drive_slope)]
                .map(Option::unwrap_or_default);
        let siemens = 1.0 / self.leg_ohm;
        std::array::from_fn(|leg| {
            let slope = (drive_slope(leg) - star_slope) * siemens;
            let level = (drive_v(leg) - star_v - slope * self.inductance_h) * siemens;
            Current { level, slope, transient: self.currents[leg] - level }
        })
    }

    /// Zeroes each current that its diode no longer passes, and keeps the three adding up to zero.
    fn block_diodes(&mut self, mut paths: [Path; 3], turned_off: Option<usize>) {
        for (leg, path) in paths.iter_mut().enumerate() {
            if turned_off == Some(leg) || path.diode_sign() * self.currents[leg] < 0.0 {
                (*path, self.currents[leg]) = (Path::Open, 0.0);
            }
        }
        let excess = mean_of_conducting(paths, |leg| self.currents[leg]).unwrap_or(0.0);
        (0..3).filter(|&leg| paths[leg] != Path::Open).for_each(|leg| self.currents[leg] -= excess);
    }
}

#[inline]
fn mean_of_conducting(paths: [Path; 3], value: impl Fn(usize) -> f64) -> Option<f64> {
    let conducting = (0..3).filter(|&leg| paths[leg] != Path::Open);
    let (sum, count) = conducting.fold((0.0, 0), |(sum, count), leg| (sum + value(leg), count + 1));
    (count > 0).then(|| sum * [0.0, 1.0, 0.5, 1.0 / 3.0][count])
}

fn simpson(start: f64, middle: f64, end: f64) -> f64 {
    (start + 4.0 * middle + end) * (1.0 / 6.0)
}

/// The current is all but straight over a step, so a few chords find where it changes sign.
#[cold]
fn zero_crossing(current: &Current, rate: f64, within: Span) -> Span {
    let point = |seconds: f64| (seconds, current.at(seconds, libm::exp(-rate * seconds)));
    let (mut before, mut after) = (point(0.0), point(within.seconds()));
    let mut crossing = after;
    for _ in 0..3 {
        if before.1 * after.1 < 0.0 {
            crossing = point(before.0 + (after.0 - before.0) * before.1 / (before.1 - after.1));
            if crossing.1 * before.1 > 0.0 { before = crossing } else { after = crossing }
        }
    }
    Span::from_seconds(crossing.0).clamp(Span::from_quanta(1), within)
}
