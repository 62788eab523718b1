//! A quantity that depends on the engine's speed.

use super::Rpm;

/// Straight lines between points, which are in order of speed. Beyond either end it is level, and with no
/// points it is zero.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Curve(pub Vec<(Rpm, f64)>);

impl Curve {
    pub fn at(&self, rpm: Rpm) -> f64 {
        let after = self.0.partition_point(|&(own, _)| own <= rpm);
        match (self.0.get(after.wrapping_sub(1)), self.0.get(after)) {
            (Some((from, low)), Some((to, high))) => low + (high - low) * (rpm.0 - from.0) / (to.0 - from.0),
            (only, other) => only.or(other).map_or(0.0, |&(_, value)| value),
        }
    }

    /// The least and the greatest.
    pub fn extremes(&self) -> [f64; 2] {
        [f64::min, f64::max].map(|pick| self.0.iter().map(|&(_, value)| value).reduce(pick).unwrap_or(0.0))
    }
}
