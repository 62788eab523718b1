//! A web page in one file, with no script and nothing to fetch.

use anyhow::Result;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::TextTable;
use super::chart::Chart;
use crate::model::printable;

const STYLE: &str = "
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 62rem; margin: 0 auto; padding: 0 1rem 3rem }
h1, h2, p, code { overflow-wrap: anywhere }
h1 { font-size: 1.6rem } h2 { font-size: 1.15rem; margin: 2.5rem 0 .3rem } p { margin: .4rem 0 }
nav a { display: inline-block; margin-right: .8rem; color: #0062a3 }
code { background: #f3f3f3; font-size: .85rem } .command { display: block; padding: .4rem .6rem; margin: .5rem 0 }
.wide { overflow-x: auto; margin: .8rem 0 }
svg { display: block; width: 100%; min-width: 34rem; max-width: 50rem; height: auto }
table { border-collapse: collapse; font-size: .88rem; font-variant-numeric: tabular-nums }
th, td { padding: .3rem .6rem; border-bottom: 1px solid #ddd; text-align: left; vertical-align: top }
th { vertical-align: bottom; border-bottom-color: #222 }
.number { text-align: right } .prose { min-width: 8rem }
footer { margin-top: 3rem; color: #555; font-size: .85rem }
";

pub struct Page {
    title: String,
    headings: Vec<String>,
    /// What comes before the first heading.
    introduction: Vec<Markup>,
    body: Vec<Markup>,
}

impl Page {
    pub fn new(title: &str) -> Self {
        Self { title: printable(title), headings: Vec::new(), introduction: Vec::new(), body: Vec::new() }
    }

    pub fn heading(&mut self, text: &str) -> &mut Self {
        self.headings.push(printable(text));
        self.add(html! { h2 id={ "part-" (self.headings.len()) } { (printable(text)) } })
    }

    /// What is between backticks is set as code.
    pub fn paragraph(&mut self, text: &str) -> &mut Self {
        self.add(html! {
            p { @for (index, part) in printable(text).split('`').enumerate() { @if index % 2 == 0 { (part) } @else { code { (part) } } } }
        })
    }

    pub fn command(&mut self, command: &str) -> &mut Self {
        self.add(html! { code.command { (printable(command)) } })
    }

    /// The drawing library escapes a chart's text.
    pub fn chart(&mut self, chart: &Chart) -> Result<&mut Self> {
        Ok(self.add(html! { div.wide role="img" aria-label=(printable(&chart.title)) tabindex="0" { (PreEscaped(chart.svg()?)) } }))
    }

    pub fn table(&mut self, table: &TextTable) -> &mut Self {
        let class = |column: usize| match table.is_numeric(column) {
            true => Some("number"),
            false => table.rows.iter().any(|row| row[column].len() > 30).then_some("prose"),
        };
        let classes: Vec<_> = (0..table.header.len()).map(class).collect();
        self.add(html! {
            div.wide tabindex="0" { table {
                thead { tr { @for (name, class) in table.flat_header().iter().zip(&classes) { th class=[class] { (name) } } } }
                tbody { @for row in &table.rows { tr { @for (cell, class) in row.iter().zip(&classes) { td class=[class] { (cell) } } } } }
            } }
        })
    }

    pub fn html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    link rel="icon" href="data:,";
                    title { (self.title) }
                    style { (PreEscaped(STYLE)) }
                }
                body {
                    h1 { (self.title) }
                    @for part in &self.introduction { (part) }
                    @if self.headings.len() > 3 {
                        nav { @for (index, heading) in self.headings.iter().enumerate() { a href={ "#part-" (index + 1) } { (heading) } } }
                    }
                    @for part in &self.body { (part) }
                    footer { "Simulated by flextt. Nothing here was measured on hardware." }
                }
            }
        };
        page.into_string() + "\n"
    }

    fn add(&mut self, part: Markup) -> &mut Self {
        if self.headings.is_empty() {
            self.introduction.push(part);
        } else {
            self.body.push(part);
        }
        self
    }
}
