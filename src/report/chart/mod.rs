//! Plots as data, which can be drawn as SVG, PNG or PDF.

mod axis;
mod canvas;
mod colour;
mod envelope;
mod formats;
mod layout;
mod text;

pub use colour::Colour;
pub use envelope::Envelope;
pub use formats::PrintWidth;

use axis::extremes;

use super::TextTable;
use crate::output::OutputFolder;

/// One or more panels, stacked.
#[derive(Clone, Debug)]
pub struct Chart {
    /// The name of its files, without an extension.
    pub name: String,
    pub title: String,
    pub panels: Vec<Panel>,
}

impl Chart {
    pub fn new(name: &str, title: &str, panel: Panel) -> Self {
        Self { name: name.to_owned(), title: title.to_owned(), panels: vec![panel] }
    }

    /// What is drawn. A point of a line has no `x_to` or `y_to`, and a bar has both.
    pub fn data(&self) -> TextTable {
        let mut table = TextTable::new(&["series", "x_axis", "y_axis", "x", "y", "x_to", "y_to"]);
        for (panel, series) in
            self.panels.iter().flat_map(|panel| panel.series.iter().map(move |series| (panel, series)))
        {
            let number = |value: f64| ((value * 1e6).round() / 1e6).to_string();
            for mark in series.marks.each() {
                let row = |point: &Point| panel.y.categories.get(point.y.round() as usize).cloned();
                let cells = mark
                    .iter()
                    .flat_map(|point| [number(point.x), row(point).unwrap_or_else(|| number(point.y))]);
                let labels = [&series.name, &panel.x.label, &panel.y.label].map(String::clone);
                table.add(labels.into_iter().chain(cells).chain([String::new(), String::new()]).take(7));
            }
        }
        table
    }

    /// Writes the SVG and the PNG.
    pub fn save(&self, folder: &mut OutputFolder) -> anyhow::Result<()> {
        folder.write(&format!("{}.svg", self.name), self.svg()?)?;
        Ok(folder.write(&format!("{}.png", self.name), self.png()?)?)
    }
}

#[derive(Clone, Debug)]
pub struct Panel {
    pub x: Axis,
    pub y: Axis,
    pub series: Vec<Series>,
}

impl Panel {
    pub fn new(x: impl Into<Axis>, y: impl Into<Axis>, series: impl IntoIterator<Item = Series>) -> Self {
        Self { x: x.into(), y: y.into(), series: series.into_iter().collect() }
    }

    /// Makes its series distinct without colour: by lightness, and where no row names them, by markers.
    pub fn suit_greyscale(&mut self) {
        if self.series.len() < 2 {
            return;
        }
        let needs_markers = self.y.categories.is_empty();
        for series in &mut self.series {
            series.marker = needs_markers.then_some(match series.colour {
                Colour::BLUE => Marker::Circle,
                Colour::ORANGE => Marker::Square,
                Colour::GREEN => Marker::Triangle,
                _ => Marker::Diamond,
            });
            series.colour = series.colour.for_greyscale();
        }
    }

    /// Gives each panel axes that cover the data of all, so that they can be compared by eye.
    pub fn share_axes(panels: &mut [Self]) {
        let x = extremes(panels.iter().flat_map(Self::points).map(|point| point.x));
        panels.iter_mut().for_each(|panel| panel.x.covering = x);
        Self::share_y_axis(panels);
    }

    pub fn share_y_axis(panels: &mut [Self]) {
        let y = extremes(panels.iter().flat_map(Self::points).map(|point| point.y));
        panels.iter_mut().for_each(|panel| panel.y.covering = y);
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| series.marks.points())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    /// The quantity and its unit.
    pub label: String,
    /// Values that the axis must reach, besides the data. It ends exactly at one that is outermost.
    pub including: Vec<f64>,
    /// The least and the greatest of other data that it must cover.
    pub covering: Option<[f64; 2]>,
    /// Names for the positions 0, 1, 2 and so on, in place of numbers.
    pub categories: Vec<String>,
}

impl Axis {
    pub fn from_zero(label: &str) -> Self {
        Self { including: vec![0.0], ..label.into() }
    }

    /// Names from the top down, so the last is at position zero.
    pub fn rows(names: impl IntoIterator<Item = impl ToString>) -> Self {
        let mut categories: Vec<_> = names.into_iter().map(|name| name.to_string()).collect();
        categories.reverse();
        Self { categories, ..Self::default() }
    }
}

impl From<&str> for Axis {
    fn from(label: &str) -> Self {
        Self { label: label.to_owned(), ..Self::default() }
    }
}

#[derive(Clone, Debug)]
pub struct Series {
    /// For the legend, which leaves out a series with no name.
    pub name: String,
    pub colour: Colour,
    pub marks: Marks,
    /// A shape that is drawn at intervals along the series, to identify it without colour.
    pub marker: Option<Marker>,
}

impl Series {
    pub fn new(name: &str, colour: Colour, marks: Marks) -> Self {
        Self { name: name.to_owned(), colour, marks, marker: None }
    }
}

#[derive(Clone, Debug)]
pub enum Marks {
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// Each marks a moment in one of [`Axis::rows`].
    Symbols(Symbol, Vec<Point>),
    /// Filled rectangles. One that is too small to see is drawn as a dot.
    Boxes(Vec<[Point; 2]>),
}

#[derive(Clone, Copy, Debug)]
pub enum Symbol {
    UpArrow,
    DownArrow,
    Cross,
}

#[derive(Clone, Copy, Debug)]
pub enum Marker {
    Circle,
    Square,
    Triangle,
    Diamond,
}

impl Marks {
    /// Each mark's points: one, or a box's two corners.
    fn each(&self) -> impl Iterator<Item = &[Point]> {
        self.points().chunks(if matches!(self, Self::Boxes(_)) { 2 } else { 1 })
    }

    fn centres(&self) -> impl Iterator<Item = Point> {
        self.each().map(|mark| {
            let (first, last) = (mark[0], mark[mark.len() - 1]);
            Point { x: first.x.midpoint(last.x), y: first.y.midpoint(last.y) }
        })
    }

    pub fn points(&self) -> &[Point] {
        match self {
            Self::Line(points) | Self::Dots(points) | Self::Symbols(_, points) => points,
            Self::Boxes(boxes) => boxes.as_flattened(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

/// A box across one of `rows` that [`Axis::rows`] names, counting from the top.
pub fn bar(row: usize, rows: usize, from: f64, to: f64) -> [Point; 2] {
    let y = (rows - 1 - row) as f64;
    [Point { x: from, y: y - 0.3 }, Point { x: to, y: y + 0.3 }]
}
