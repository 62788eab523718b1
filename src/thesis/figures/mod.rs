//! The thesis's figures and tables that hold data.

mod effects;
mod engine;
mod engine_tables;
mod motor;
mod schedules;

use effects::SettingEffects;

use super::Lab;
use crate::model::{Place, Result, suggest};
use crate::output::OutputFolder;
use crate::report::chart::{Chart, Panel, PrintWidth};
use crate::report::{Page, TextTable, shell_word};
use crate::study::engine::EngineStudy;

/// In the thesis's order.
pub const EXHIBITS: [&[Exhibit]; 4] =
    [schedules::FIGURES, engine::FIGURES, engine_tables::TABLES, motor::EXHIBITS];

pub const NOT_MADE: &str = "Figure 7-3 cannot be made: it is an analogue recording of the original engine. \
    The other figures that are left out are diagrams and photographs.";

/// In a title, it stands for the capture timer's resolution in the first recipe.
const RESOLUTION: &str = "{resolution}";

/// How figures are made ready for a paper.
pub struct Printing {
    pub width: PrintWidth,
    pub has_titles: bool,
}

pub struct Exhibit {
    number: &'static str,
    title: &'static str,
    caption: &'static str,
    /// The runs that it draws on, as [`Lab::record`] takes them.
    recipes: &'static [&'static str],
    content: Content,
}

/// The function that makes an exhibit, from its recipes.
enum Content {
    Figure(fn(&Lab, &[&str]) -> Result<Vec<Panel>>),
    Table(fn(&Lab, &[&str]) -> Result<TextTable>),
}

impl Exhibit {
    fn label(&self) -> String {
        format!(
            "{} {}",
            if matches!(self.content, Content::Figure(_)) { "Figure" } else { "Table" },
            self.number
        )
    }

    fn id(&self) -> String {
        self.label().to_lowercase().replace(' ', "-")
    }

    /// Writes the exhibit's files and adds it to `page`. If the lab has settings, it gives words for what
    /// they changed.
    pub fn make(
        &self,
        lab: &Lab,
        printing: &Printing,
        folder: &mut OutputFolder,
        page: &mut Page,
    ) -> anyhow::Result<Option<String>> {
        let name = self.id();
        let (data, chart) = self.data_and_chart(lab)?;
        let effects = SettingEffects::of(lab.settings(), |lab| {
            self.data_and_chart(lab).is_ok_and(|(other, _)| other.rows == data.rows)
        });
        let title =
            [Some(self.title(lab)?), effects.note()].into_iter().flatten().collect::<Vec<_>>().join(". ");
        page.heading(&self.label());
        if let Some(mut chart) = chart {
            chart.title = format!("{}. {title}", self.label());
            chart.panels.iter_mut().for_each(Panel::suit_greyscale);
            page.chart(&chart)?;
            if !printing.has_titles {
                chart.title.clear();
            }
            chart.save(folder)?;
            folder.write(&format!("{name}.pdf"), chart.pdf(printing.width)?)?;
        } else {
            page.paragraph(&title).table(&data);
        }
        folder.write(&format!("{name}.csv"), data.csv()?)?;

        let preface = if effects.changing.is_empty() { "" } else { "With nothing changed: " };
        page.paragraph(&format!("{preface}{}", self.caption));
        let flags = |settings: &[&str]| {
            settings.iter().map(|it| format!(" --set {}", shell_word(it))).collect::<String>()
        };
        for recipe in self.recipes {
            let words: Vec<_> = recipe.split(' ').collect();
            page.command(&format!(
                "flextt run {}{}{}",
                words[0],
                flags(&effects.changing),
                flags(&words[1..])
            ));
        }
        page.command(&format!("flextt figures {name}{}", flags(&effects.changing)));
        Ok(effects.note().map(|note| format!("{}. {note}", self.label())))
    }

    fn title(&self, lab: &Lab) -> Result<String> {
        if !self.title.contains(RESOLUTION) {
            return Ok(self.title.to_owned());
        }
        let resolution = lab.resolve::<EngineStudy>(self.recipes[0])?.1.model.capture_count();
        Ok(self.title.replace(RESOLUTION, &format!("{} µs", resolution.micros())))
    }

    /// Only a figure has a chart, which has no title yet.
    fn data_and_chart(&self, lab: &Lab) -> Result<(TextTable, Option<Chart>)> {
        match self.content {
            Content::Figure(panels) => {
                let chart =
                    Chart { name: self.id(), title: String::new(), panels: panels(lab, self.recipes)? };
                Ok((chart.data(), Some(chart)))
            }
            Content::Table(table) => Ok((table(lab, self.recipes)?, None)),
        }
    }
}

/// The exhibit that the user named. A bare number is a figure's, or failing that a table's.
pub fn find(given: &str) -> Result<&'static Exhibit> {
    let id = given.to_lowercase().replace([' ', '.'], "-");
    let all = || EXHIBITS.iter().flat_map(|chapter| *chapter);
    if ["7-3", "figure-7-3"].contains(&id.as_str()) {
        return Err(Place::whole(given).error(NOT_MADE, "make `7-4`, a generated signal, or `table-7-3`"));
    }
    let named = |prefix: &str| all().find(|exhibit| exhibit.id() == format!("{prefix}{id}"));
    ["", "figure-", "table-"].into_iter().find_map(named).ok_or_else(|| {
        Place::whole(given).error(
            "no figure or table of that number holds data",
            suggest(&id, &all().map(Exhibit::id).collect::<Vec<_>>()),
        )
    })
}
