//! Six-step commutation (Tables 9-1 and 9-2).

/// The sensors' levels: A in bit 2, B in bit 1 and C in bit 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Halls(pub u8);

/// How far apart the Hall sensors are, in electrical degrees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HallSpacing {
    /// They are never all low or all high.
    #[default]
    Degrees120,
    /// B lies between A and C, half an electrical revolution from its place at 120°, and so reads inverted.
    Degrees60,
}

impl HallSpacing {
    /// What sensors that are 120° apart would read here.
    #[inline]
    pub const fn standardise(self, halls: Halls) -> Halls {
        match self {
            Self::Degrees120 => halls,
            Self::Degrees60 => Halls(halls.0 ^ 0b010),
        }
    }
}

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
    /// Whether sound sensors that are 120° apart can read like this: never all low or all high.
    pub const fn is_legal(self) -> bool {
        matches!(self.0, 0b001..=0b110)
    }

    /// Which sixth of an electrical revolution this is, counting clockwise.
    pub(super) const fn sector(self) -> Option<u32> {
        match self.0 {
            0b101 => Some(0),
            0b100 => Some(1),
            0b110 => Some(2),
            0b010 => Some(3),
            0b011 => Some(4),
            0b001 => Some(5),
            _ => None,
        }
    }

    /// The legs that drive the motor from here. An illegal state floats them all.
    #[inline]
    pub const fn legs(self, is_clockwise: bool) -> [Leg; 3] {
        use Leg::{Floating, High, Low};
        // Half an electrical revolution on, every sensor is inverted and the torque is reversed.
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
