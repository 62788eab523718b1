//! A chart's text: its font, and how it is made to fit.

use std::sync::{LazyLock, Once};

use ab_glyph::{Font, FontRef};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::canvas::{INK, PIXELS_PER_UNIT};
use crate::model::printable;

const FONT: &str = "DejaVu Sans, Verdana, sans-serif";
pub const TEXT_SIZE: f64 = 13.0;
const LONGEST_NAME: usize = 28;
const KEPT_AT_END: usize = 10;

pub fn style(size: f64, align: HPos) -> TextStyle<'static> {
    static REGISTER_FONT: Once = Once::new();
    // If this failed, the first text drawn would say so.
    REGISTER_FONT
        .call_once(|| _ = plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular()));
    // Plotters sizes a font by its line height, which is 1.24 times its size in SVG.
    (FONT, 1.24 * size * PIXELS_PER_UNIT).into_font().color(&INK).pos(Pos::new(align, VPos::Center))
}

pub fn text_width(text: &str) -> f64 {
    let size = style(TEXT_SIZE, HPos::Left).font.box_size(&drawable(text));
    size.map_or(0.0, |(width, _)| f64::from(width) / PIXELS_PER_UNIT)
}

/// `text` with each character that the embedded font lacks spelt in Latin letters, and not left as a box.
pub fn drawable(text: &str) -> String {
    static FACE: LazyLock<FontRef> = LazyLock::new(|| {
        FontRef::try_from_slice(dejavu::sans::regular()).expect("the embedded font is sound")
    });
    let spell = |c: char| match (FACE.glyph_id(c).0, deunicode::deunicode_char(c)) {
        (0, Some(latin)) if !latin.is_empty() => latin.trim().to_owned(),
        (0, _) => c.escape_unicode().to_string(),
        _ => c.to_string(),
    };
    printable(text).chars().map(spell).collect()
}

/// Shortens a long name. Such names often differ only at the end, so the middle goes.
pub fn short(name: &str) -> String {
    let letters: Vec<_> = name.chars().collect();
    if letters.len() <= LONGEST_NAME {
        return name.to_owned();
    }
    let (start, end) = (&letters[..LONGEST_NAME - KEPT_AT_END], &letters[letters.len() - KEPT_AT_END..]);
    start.iter().chain(&['…']).chain(end).collect()
}

/// Lines that are no wider than `width`. A word is broken only if it is too long for a line.
pub fn wrapped(text: &str, width: f64) -> Vec<String> {
    let (mut lines, mut line) = (Vec::new(), String::new());
    for letter in text.chars() {
        line.push(letter);
        if letter != ' ' && text_width(&line) > width {
            let rest =
                line.split_off(line.rfind(' ').map_or(line.len() - letter.len_utf8(), |space| space + 1));
            lines.push(std::mem::replace(&mut line, rest).trim_end().to_owned());
        }
    }
    lines.extend((!line.is_empty()).then_some(line));
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_broken_between_words_unless_one_is_too_long() {
        let width = text_width("Sync ratio");
        assert_eq!(wrapped("Sync ratio (share of it)", width), ["Sync ratio", "(share of", "it)"]);
        let lines = wrapped(&"µ".repeat(40), width);
        assert!(lines.concat() == "µ".repeat(40) && lines.iter().all(|line| text_width(line) <= width));
        assert!(wrapped("", width).is_empty());
    }
}
