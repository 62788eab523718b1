//! Six-step commutation (Tables 9-1 and 9-2).

/// The sensors' levels: A in bit 2, B in bit 1 and C in bit 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halls(pub u8);

/// What one half bridge does with its winding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leg {
    /// Both switches are off.
    Floating,
    /// The winding is connected to ground.
    Low,
    /// The winding is connected to the supply, as far as the PWM allows.
    High,
}

impl Halls {
    /// Whether sound sensors can read like this: never all low or all high.
    pub const fn is_legal(self) -> bool {
        matches!(self.0, 0b001..=0b110)
    }

    /// The legs that turn the motor from here. An illegal state floats them all.
    #[inline]
    pub const fn legs(self, is_clockwise: bool) -> [Leg; 3] {
        use Leg::{Floating, High, Low};
        // Half an electrical turn on, every sensor is inverted and the torque is reversed.
        match if is_clockwise { self.0 } else { self.0 ^ 0b111 } {
            0b101 => [High, Low, Floating],
            0b100 => [High, Floating, Low],
            0b110 => [Floating, High, Low],
            0b010 => [Low, High, Floating],
            0b011 => [Low, Floating, High],
            0b001 => [Floating, Low, High],
            _ => [Floating; 3],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reversing_swaps_high_and_low_and_an_illegal_state_floats() {
        for halls in (0..8).map(Halls) {
            let swapped = halls.legs(true).map(|leg| match leg {
                Leg::High => Leg::Low,
                Leg::Low => Leg::High,
                Leg::Floating => Leg::Floating,
            });
            assert_eq!(halls.legs(false), swapped);
            assert_eq!(halls.legs(true) == [Leg::Floating; 3], !halls.is_legal());
        }
    }
}
