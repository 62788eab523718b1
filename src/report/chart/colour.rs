//! The colours of series.

/// Okabe and Ito's palette, whose colours stay distinct with every common colour blindness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Colour(pub(super) u8, pub(super) u8, pub(super) u8);

impl Colour {
    pub const BLUE: Self = Self(0, 114, 178);
    pub const ORANGE: Self = Self(230, 159, 0);
    pub const GREEN: Self = Self(0, 158, 115);
    pub const VERMILION: Self = Self(213, 94, 0);
    pub const PURPLE: Self = Self(204, 121, 167);
    pub const SKY: Self = Self(86, 180, 233);
    pub const BLACK: Self = Self(0, 0, 0);

    /// The colour for the `index`th of several series.
    pub fn nth(index: usize) -> Self {
        let palette =
            [Self::BLUE, Self::ORANGE, Self::GREEN, Self::PURPLE, Self::VERMILION, Self::SKY, Self::BLACK];
        palette[index % palette.len()]
    }

    /// The same hue, so changed that black, blue, vermilion, green and orange are each a different grey.
    pub(super) fn for_greyscale(self) -> Self {
        match self {
            Self::BLUE => Self(0, 68, 136),
            Self::VERMILION => Self(190, 70, 0),
            Self::GREEN => Self(60, 180, 130),
            Self::ORANGE => Self(245, 185, 60),
            other => other,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The grey of ITU-R BT.601, from 0 to 255.
    fn lightness(Colour(red, green, blue): Colour) -> f64 {
        0.299 * f64::from(red) + 0.587 * f64::from(green) + 0.114 * f64::from(blue)
    }

    #[test]
    fn colours_for_greyscale_differ_in_lightness() {
        let ladder = [Colour::BLACK, Colour::BLUE, Colour::VERMILION, Colour::GREEN, Colour::ORANGE]
            .map(|colour| lightness(colour.for_greyscale()));
        assert!(ladder.windows(2).all(|pair| pair[1] - pair[0] > 40.0), "{ladder:?}");
    }
}
