//! A chart as SVG, PNG and PDF. The font is embedded, so the same bytes come out on any machine.

use std::ops::RangeInclusive;
use std::str::FromStr;

use anyhow::Result;
use plotters::prelude::*;
use svg2pdf::{ConversionOptions, PageOptions, usvg};

use super::Chart;
use super::canvas::{Canvas, failed};
use super::layout::{Layout, Page};
use super::text::TEXT_SIZE;

/// The size of a printed chart's text, whatever its width. Journals ask for 8 pt or near it.
const PRINTED_TEXT_PT: f64 = 8.0;
const PT_PER_MM: f64 = 72.0 / 25.4;

/// How wide a chart is on paper.
#[derive(Clone, Copy, Debug)]
pub struct PrintWidth {
    mm: f64,
}

impl FromStr for PrintWidth {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Any narrower, and the labels leave no room for the data.
        const WIDTHS_MM: RangeInclusive<f64> = 60.0..=500.0;
        let mm = text.trim_end_matches("mm").trim().parse().ok().filter(|mm| WIDTHS_MM.contains(mm));
        mm.map(|mm| Self { mm })
            .ok_or_else(|| format!("give from {} to {} millimetres", WIDTHS_MM.start(), WIDTHS_MM.end()))
    }
}

impl Chart {
    pub fn svg(&self) -> Result<String> {
        self.svg_on(Page::SCREEN, 1.0)
    }

    pub fn pdf(&self, width: PrintWidth) -> Result<Vec<u8>> {
        let pt_per_unit = PRINTED_TEXT_PT / TEXT_SIZE;
        let svg = self.svg_on(Page::paper(width.mm * PT_PER_MM / pt_per_unit), pt_per_unit)?;
        let mut options = usvg::Options::default();
        options.fontdb_mut().load_font_data(dejavu::sans::regular().to_vec());
        let tree = usvg::Tree::from_str(&svg, &options)?;
        svg2pdf::to_pdf(&tree, ConversionOptions::default(), PageOptions::default()).map_err(failed)
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        let layout = Layout::of(self, Page::SCREEN);
        let (width, height) = layout.pixels();
        let (mut pixels, mut png) = (vec![0; width as usize * height as usize * 3], Vec::new());
        let area = BitMapBackend::with_buffer(&mut pixels, (width, height)).into_drawing_area();
        layout.draw(self, &Canvas { area, is_bitmap: true })?;
        let mut encoder = png::Encoder::new(&mut png, width, height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        encoder.write_header()?.write_image_data(&pixels)?;
        Ok(png)
    }

    fn svg_on(&self, page: Page, scale: f64) -> Result<String> {
        let (layout, mut svg) = (Layout::of(self, page), String::new());
        let (width, height) = layout.pixels();
        let area = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
        layout.draw(self, &Canvas { area, is_bitmap: false })?;
        let size = format!("width=\"{}\" height=\"{}\"", scale * page.width, scale * layout.height);
        Ok(svg
            .replacen(&format!("width=\"{width}\" height=\"{height}\""), &size, 1)
            .replace(" opacity=\"1\"", ""))
    }
}
