//! Whether the speed that was measured still says when the next Hall edge will come.

use super::{Duty, Rpm};

/// The speed may stray by one part in this many. Two such strays fit in Listing 9.1's spare tenth.
const SPEED_PARTS: u32 = 32;
/// A smaller change of duty does too little in the ticks that the tachometer takes to see it.
const DUTY_STEP: u16 = Duty::FULL.0 as u16 / 64;

/// The speed and the duty as they were when either last changed by much.
#[derive(Debug)]
pub(super) struct Steadiness {
    speed: Rpm,
    duty: Duty,
}

impl Steadiness {
    pub const fn new() -> Self {
        Self { speed: Rpm(0), duty: Duty(0) }
    }

    /// The fastest that the shaft can be turning, if it is turning and steady. `resolution` is the
    /// speed that one count of the encoder stands for.
    #[inline]
    pub fn top_speed(&mut self, speed: Rpm, resolution: u32, duty: Duty) -> Option<u32> {
        let is_steady = speed.0.abs_diff(self.speed.0)
            <= self.speed.0.unsigned_abs() / SPEED_PARTS + resolution
            && duty.0.abs_diff(self.duty.0) <= DUTY_STEP
            && (duty.0 < 0) == (self.duty.0 < 0);
        if !is_steady {
            *self = Self { speed, duty };
        }
        (is_steady && speed.0 != 0).then(|| speed.0.unsigned_abs() + resolution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn top_speeds<const N: usize>(ticks: [(i32, i16); N]) -> [Option<u32>; N] {
        let mut steadiness = Steadiness::new();
        ticks.map(|(speed, duty)| steadiness.top_speed(Rpm(speed), 30, Duty(duty)))
    }

    #[test]
    fn a_creeping_speed_is_unsteady_once_it_adds_up() {
        let speeds = top_speeds([(3000, 360), (3060, 360), (3120, 360), (3180, 360), (3180, 360)]);
        assert_eq!(speeds, [None, Some(3090), Some(3150), None, Some(3210)]);
    }

    #[test]
    fn a_step_or_a_reversal_of_the_duty_is_unsteady_before_the_speed_shows_it() {
        assert_eq!(top_speeds([(3000, 360), (3000, 370), (3000, 2400)]), [None, Some(3030), None]);
        assert_eq!(top_speeds([(300, 1), (300, 0), (300, -1)]), [None, Some(330), None]);
    }

    #[test]
    fn a_shaft_at_rest_has_no_next_edge_to_plan_for() {
        assert_eq!(top_speeds([(0, 0), (0, 0)]), [None, None]);
    }
}
