//! The shapes that a chart is made of. A unit of length is a pixel of the SVG at its natural size.

use anyhow::{Result, anyhow};
use plotters::coord::Shift;
use plotters::prelude::*;

use super::text::drawable;
use super::{Colour, Marker, Point, Symbol};
use crate::model::printable;

pub const INK: RGBColor = RGBColor(34, 34, 34);
/// Plotters works in whole pixels, so each unit gets two.
pub const PIXELS_PER_UNIT: f64 = 2.0;
const SMALLEST_MARK: f64 = 2.0;

pub struct Canvas<B: DrawingBackend> {
    pub area: DrawingArea<B, Shift>,
    pub is_bitmap: bool,
}

impl<B: DrawingBackend> Canvas<B> {
    pub fn text(&self, text: &str, at: Point, style: TextStyle) -> Result<()> {
        let text = if self.is_bitmap { drawable(text) } else { printable(text) };
        self.area.draw_text(&text, &style, pixel(at)).map_err(failed)
    }

    pub fn line(&self, points: &[Point], style: ShapeStyle) -> Result<()> {
        let mut pixels: Vec<_> = points.iter().copied().map(pixel).collect();
        pixels.dedup();
        // Plotters' bitmaps mitre a sharp corner into a long spike, so there each segment stands alone.
        let mut paths = pixels.windows(if self.is_bitmap { 2 } else { pixels.len().max(2) });
        paths.try_for_each(|path| self.area.draw(&PathElement::new(path, style))).map_err(failed)
    }

    pub fn dot(&self, at: Point, colour: Colour) -> Result<()> {
        self.area.draw(&Circle::new(pixel(at), 6, rgb(colour).filled())).map_err(failed)
    }

    /// Draws a hollow marker, so that it shows on its own series.
    pub fn marker(&self, marker: Marker, at: Point, colour: Colour) -> Result<()> {
        let corners: &[(f64, f64)] = match marker {
            Marker::Circle => &[],
            Marker::Square => &[(-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)],
            Marker::Triangle => &[(0.0, -1.5), (1.3, 0.75), (-1.3, 0.75)],
            Marker::Diamond => &[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)],
        };
        [(5.0, rgb(colour)), (3.3, WHITE)].into_iter().try_for_each(|(radius, fill)| {
            let corner = |&(right, down): &(f64, f64)| {
                pixel(Point { x: at.x + radius * right, y: at.y + radius * down })
            };
            let outline: Vec<_> = corners.iter().map(corner).collect();
            match outline.is_empty() {
                true => {
                    self.area.draw(&Circle::new(pixel(at), (radius * PIXELS_PER_UNIT).round(), fill.filled()))
                }
                false => self.area.draw(&Polygon::new(outline, fill.filled())),
            }
            .map_err(failed)
        })
    }

    pub fn symbol(&self, symbol: Symbol, at: Point, colour: Colour) -> Result<()> {
        let near = |right: f64, down: f64| Point { x: at.x + right, y: at.y + down };
        let arrow = |tip: f64| {
            self.line(&[near(0.0, 0.0), near(0.0, tip)], rgb(colour).stroke_width(2))?;
            let head = [near(-3.0, 0.5 * tip), near(0.0, tip), near(3.0, 0.5 * tip)].map(pixel);
            self.area.draw(&Polygon::new(head, rgb(colour).filled())).map_err(failed)
        };
        // The white edge keeps it clear of the bar beneath.
        let cross = [(WHITE.stroke_width(9), 5.8), (rgb(colour).stroke_width(5), 5.0)];
        match symbol {
            Symbol::UpArrow | Symbol::DownArrow => arrow(reach(symbol)),
            Symbol::Cross => cross.into_iter().try_for_each(|(style, arm)| {
                [arm, -arm]
                    .into_iter()
                    .try_for_each(|rise| self.line(&[near(-arm, rise), near(arm, -rise)], style))
            }),
        }
    }

    pub fn fill(&self, [a, b]: [Point; 2], colour: Colour) -> Result<()> {
        let widened = |a: f64, b: f64| {
            let half = (a - b).abs().max(SMALLEST_MARK) / 2.0;
            (a.midpoint(b) - half, a.midpoint(b) + half)
        };
        let ((left, right), (top, bottom)) = (widened(a.x, b.x), widened(a.y, b.y));
        let corners = [Point { x: left, y: top }, Point { x: right, y: bottom }].map(pixel);
        self.area.draw(&Rectangle::new(corners, rgb(colour).filled())).map_err(failed)
    }
}

/// How far below its point a symbol's tip is.
pub fn reach(symbol: Symbol) -> f64 {
    match symbol {
        Symbol::UpArrow => -11.0,
        Symbol::DownArrow => 11.0,
        Symbol::Cross => 0.0,
    }
}

pub fn pixel(Point { x, y }: Point) -> (i32, i32) {
    ((x * PIXELS_PER_UNIT).round() as i32, (y * PIXELS_PER_UNIT).round() as i32)
}

pub fn rgb(Colour(red, green, blue): Colour) -> RGBColor {
    RGBColor(red, green, blue)
}

pub fn failed(error: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("cannot draw a plot: {error}")
}
