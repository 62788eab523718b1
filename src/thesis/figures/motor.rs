//! Chapter 9's figures and table.

use super::Content::{Figure, Table};
use super::Exhibit;
use crate::model::Result;
use crate::report::chart::{Marks, Panel, Point};
use crate::report::motor::{SPEED, bars, comparison, series};
use crate::study::motor::DRIVERS;
use crate::thesis::Lab;
use crate::thesis::motor_runs::NO_LOAD;

pub const EXHIBITS: &[Exhibit] = &[
    Exhibit {
        number: "9-1",
        title: "Open-loop maximum speed under each driver",
        caption: "Readings come in steps of 30 RPM. The low-rate driver's polls beat against the Hall edges, and that shakes the shaft.",
        recipes: &[NO_LOAD],
        content: Figure(speeds),
    },
    Exhibit {
        number: "9-2",
        title: "Efficiency of each driver, relative to the event-triggered one",
        caption: "Speed for each ampere. The low-rate bar is a fit: the Hall lag was chosen to give its current.",
        recipes: &[NO_LOAD],
        content: Figure(|lab, recipes| {
            let runs = lab.motor_runs(recipes[0])?;
            Ok(vec![bars(
                "Relative efficiency (%)",
                &DRIVERS,
                runs.iter().map(|run| run.relative_efficiency_percent),
            )])
        }),
    },
    Exhibit {
        number: "9-3",
        title: "The four drivers at full duty with no load",
        caption: "The event-triggered speed, sd and current, and the low-rate current, are fitted. The scorecard sets each row against the thesis's.",
        recipes: &[NO_LOAD],
        content: Table(|lab, recipes| Ok(comparison(&lab.motor_runs(recipes[0])?))),
    },
];

fn speeds(lab: &Lab, recipes: &[&str]) -> Result<Vec<Panel>> {
    let panel = |driver| {
        let recording = lab.motor(recipes[0], driver)?;
        let measured =
            recording.rows.iter().filter(|sample| sample.at.elapsed() > recording.study.model.settle);
        let points = measured.filter_map(|sample| Some(Point { x: sample.at.seconds(), y: sample.rpm? }));
        Ok(Panel::new("Time (s)", SPEED, [series(driver, Marks::Line(points.collect()))]))
    };
    let mut panels = DRIVERS.map(panel).into_iter().collect::<Result<Vec<_>>>()?;
    Panel::share_axes(&mut panels);
    Ok(panels)
}
