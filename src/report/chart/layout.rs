//! Where each part of a chart goes.

use std::ops::Range;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::axis::Scale;
use super::canvas::{Canvas, INK, failed, pixel, reach, rgb};
use super::text::{TEXT_SIZE, short, style, text_width, wrapped};
use super::{Chart, Marks, Panel, Point, Series};

const GRID: RGBColor = RGBColor(226, 226, 226);
/// From one line of text to the next, as a multiple of its size.
const LEADING: f64 = 1.25;
const LEGEND_ROW: f64 = 20.0;
const BELOW_FRAME: f64 = 50.0;
const RIGHT_MARGIN: f64 = 24.0;
const BETWEEN_MARKERS: f64 = 75.0;

/// What a chart is laid out for. Its text is the same size on each.
#[derive(Clone, Copy)]
pub struct Page {
    pub width: f64,
    title_size: f64,
    /// The height of one of [`super::Axis::rows`].
    row_height: f64,
}

impl Page {
    pub const SCREEN: Self = Self { width: 800.0, title_size: 1.2 * TEXT_SIZE, row_height: 24.0 };

    pub fn paper(width: f64) -> Self {
        Self { width, title_size: TEXT_SIZE, row_height: 16.0 }
    }

    fn frame_height(self, panel: &Panel, panels: usize) -> f64 {
        let share_of_screen = self.width / Self::SCREEN.width;
        match (panel.y.categories.len(), panels) {
            (0, 1) => (340.0 * share_of_screen).max(190.0),
            (0, _) => (190.0 * share_of_screen).max(100.0),
            (rows, _) => 16.0 + self.row_height * rows as f64,
        }
    }
}

pub struct Layout {
    page: Page,
    title: Vec<String>,
    frames: Vec<Frame>,
    pub height: f64,
}

struct Frame {
    x: Scale,
    y: Scale,
    y_label: Vec<String>,
    left: f64,
    right: f64,
    top: f64,
    bottom: f64,
    /// Where each series that has a name is listed, by its index.
    legend: Vec<(Point, usize)>,
}

impl Layout {
    pub fn of(chart: &Chart, page: Page) -> Self {
        let y_axis = |panel: &Panel| {
            let height = page.frame_height(panel, chart.panels.len());
            let scale =
                Scale::fit(&panel.y, panel.points().map(|point| point.y), (height as u32 / 20).min(7));
            // Beside a few rows there is never room, and a name is better whole.
            let room = if panel.y.categories.is_empty() { height + BELOW_FRAME } else { f64::INFINITY };
            (height, scale, wrapped(&panel.y.label, room))
        };
        let y_axes: Vec<_> = chart.panels.iter().map(y_axis).collect();
        let beside_frame = |(_, scale, label): &(f64, Scale, Vec<String>)| {
            let ticks = scale.ticks.iter().map(|(_, label)| text_width(&short(label)));
            ticks.fold(0.0, f64::max) + LEADING * TEXT_SIZE * label.len() as f64
        };
        let (left, right) =
            (28.0 + y_axes.iter().map(beside_frame).fold(0.0, f64::max), page.width - RIGHT_MARGIN);

        let title = wrapped(&chart.title, (page.width - 16.0) * TEXT_SIZE / page.title_size);
        let mut height = match title.len() {
            0 => 4.0,
            lines => (LEADING * page.title_size * (lines as f64 + 0.8)).round(),
        };
        let mut frames = Vec::new();
        for (panel, (frame_height, y, y_label)) in chart.panels.iter().zip(y_axes) {
            let legend = legend(panel, left..page.width, height);
            let top = legend.last().map_or(height, |(last, ..)| last.y + LEGEND_ROW / 2.0) + 6.0;
            let (x, bottom) = (x_scale(panel, right - left), (top + frame_height).round());
            frames.push(Frame { x, y, y_label, left, right, top, bottom, legend });
            height = bottom + BELOW_FRAME;
        }
        Self { page, title, frames, height }
    }

    pub fn pixels(&self) -> (u32, u32) {
        let (width, height) = pixel(Point { x: self.page.width, y: self.height });
        (width.cast_unsigned(), height.cast_unsigned())
    }

    pub fn draw(&self, chart: &Chart, canvas: &Canvas<impl DrawingBackend>) -> Result<()> {
        canvas.area.fill(&WHITE).map_err(failed)?;
        let Page { width, title_size, .. } = self.page;
        for (index, line) in self.title.iter().enumerate() {
            let middle = Point { x: width / 2.0, y: LEADING * title_size * (index as f64 + 0.9) };
            canvas.text(line, middle, style(title_size, HPos::Center))?;
        }
        for (panel, frame) in chart.panels.iter().zip(&self.frames) {
            frame.draw_axes(panel, canvas)?;
            // The broadest series goes underneath, where it hides nothing.
            let mut series: Vec<_> = panel.series.iter().collect();
            series.sort_by(|a, b| breadth(b).total_cmp(&breadth(a)));
            series.into_iter().try_for_each(|series| frame.draw_series(series, canvas))?;
            frame.draw_markers(panel, canvas)?;
        }
        canvas.area.present().map_err(failed)
    }
}

/// As many ticks as their labels leave room for.
fn x_scale(panel: &Panel, width: f64) -> Scale {
    let with_ticks = |most| Scale::fit(&panel.x, panel.points().map(|point| point.x), most);
    let has_room = |scale: &Scale| {
        scale.ticks.windows(2).all(|pair| {
            (scale.share(pair[1].0) - scale.share(pair[0].0)) * width >= text_width(&pair[1].1) + TEXT_SIZE
        })
    };
    (3..=10).rev().map(with_ticks).find(has_room).unwrap_or_else(|| with_ticks(2))
}

impl Frame {
    fn place(&self, Point { x, y }: Point) -> Point {
        Point {
            x: self.left + self.x.share(x) * (self.right - self.left),
            y: self.bottom - self.y.share(y) * (self.bottom - self.top),
        }
    }

    fn draw_axes(&self, panel: &Panel, canvas: &Canvas<impl DrawingBackend>) -> Result<()> {
        let &Self { left, right, top, bottom, .. } = self;
        let at = |x, y| Point { x, y };
        for (tick, label) in &self.x.ticks {
            let x = self.place(at(*tick, 0.0)).x;
            canvas.line(&[at(x, top), at(x, bottom + 4.0)], GRID.stroke_width(2))?;
            canvas.text(&short(label), at(x, bottom + 14.0), style(TEXT_SIZE, HPos::Center))?;
        }
        for (tick, label) in &self.y.ticks {
            let y = self.place(at(0.0, *tick)).y;
            canvas.line(&[at(left - 4.0, y), at(right, y)], GRID.stroke_width(2))?;
            canvas.text(&short(label), at(left - 8.0, y), style(TEXT_SIZE, HPos::Right))?;
        }
        canvas.line(&[at(left, top), at(left, bottom)], INK.stroke_width(2))?;
        canvas.line(&[at(left, bottom), at(right, bottom)], INK.stroke_width(2))?;
        canvas.text(
            &panel.x.label,
            at(left.midpoint(right), bottom + 35.0),
            style(TEXT_SIZE, HPos::Center),
        )?;
        for (index, line) in self.y_label.iter().enumerate() {
            let upright = style(TEXT_SIZE, HPos::Center).transform(FontTransform::Rotate270);
            // One that is longer than the frame hangs down from its top.
            let middle = top.midpoint(bottom).max(top + text_width(line) / 2.0 - 6.0);
            canvas.text(line, at(14.0 + LEADING * TEXT_SIZE * index as f64, middle), upright)?;
        }
        self.legend.iter().try_for_each(|&(Point { x, y }, index)| {
            let Series { name, colour, marks, marker } = &panel.series[index];
            match (marks, marker) {
                (_, &Some(marker)) => {
                    canvas.fill([at(x - 3.0, y - 1.5), at(x + 17.0, y + 1.5)], *colour)?;
                    canvas.marker(marker, at(x + 7.0, y), *colour)
                }
                (&Marks::Symbols(symbol, _), _) => {
                    canvas.symbol(symbol, at(x + 8.0, y - 0.5 * reach(symbol)), *colour)
                }
                _ => canvas.fill([at(x, y - 5.0), at(x + 14.0, y + 5.0)], *colour),
            }?;
            canvas.text(&short(name), at(x + 20.0, y), style(TEXT_SIZE, HPos::Left))
        })
    }

    /// The series' markers are staggered along the x axis, so that none hides another.
    fn draw_markers(&self, panel: &Panel, canvas: &Canvas<impl DrawingBackend>) -> Result<()> {
        let count = ((self.right - self.left) / BETWEEN_MARKERS).ceil();
        for (series_index, series) in panel.series.iter().enumerate() {
            let Some(marker) = series.marker else { continue };
            let centres: Vec<_> = series.marks.centres().map(|centre| self.place(centre)).collect();
            for index in 0..count as usize {
                let share = (index as f64 + (series_index as f64 + 0.5) / panel.series.len() as f64) / count;
                let distance =
                    |centre: &&Point| (centre.x - self.left - share * (self.right - self.left)).abs();
                let nearest = centres.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
                nearest.map_or(Ok(()), |&centre| canvas.marker(marker, centre, series.colour))?;
            }
        }
        Ok(())
    }

    fn draw_series(&self, series: &Series, canvas: &Canvas<impl DrawingBackend>) -> Result<()> {
        match &series.marks {
            Marks::Line(points) if points.len() > 1 => {
                let points: Vec<_> = points.iter().map(|&point| self.place(point)).collect();
                canvas.line(&points, rgb(series.colour).stroke_width(3))
            }
            Marks::Line(points) => {
                points.iter().try_for_each(|&point| canvas.fill([self.place(point); 2], series.colour))
            }
            Marks::Dots(points) => {
                points.iter().try_for_each(|&point| canvas.dot(self.place(point), series.colour))
            }
            Marks::Symbols(symbol, points) => {
                points.iter().try_for_each(|&point| canvas.symbol(*symbol, self.place(point), series.colour))
            }
            Marks::Boxes(boxes) => boxes
                .iter()
                .try_for_each(|corners| canvas.fill(corners.map(|corner| self.place(corner)), series.colour)),
        }
    }
}

/// Flows the names of a panel's series into rows, starting at `top`.
fn legend(panel: &Panel, Range { start: left, end: right }: Range<f64>, top: f64) -> Vec<(Point, usize)> {
    let mut next = Point { x: left, y: top + LEGEND_ROW / 2.0 };
    let entry = |(index, series): (usize, &Series)| {
        let width = 40.0 + text_width(&short(&series.name));
        if next.x + width > right && next.x > left {
            next = Point { x: left, y: next.y + LEGEND_ROW };
        }
        next.x += width;
        (Point { x: next.x - width, ..next }, index)
    };
    panel.series.iter().enumerate().filter(|(_, series)| !series.name.is_empty()).map(entry).collect()
}

fn breadth(series: &Series) -> f64 {
    match &series.marks {
        Marks::Line(_) | Marks::Dots(_) | Marks::Symbols(..) => 0.0,
        Marks::Boxes(boxes) => boxes.iter().map(|[low, high]| (high.y - low.y).abs()).sum(),
    }
}
