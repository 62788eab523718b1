//! The work in each tick around the busiest, before a plan and after it.

use num_integer::Integer;

use crate::analysis::Busiest;
use crate::model::quote;
use crate::plan::{Design, Peak};
use crate::report::chart::{Axis, Chart, Colour, Marks, Panel, Point, Series};
use crate::schedulers::ticked::TickPhase;

const MOST_TICKS: u64 = 80;
const FEWEST_TICKS: u64 = 8;

/// A chart for each phase that has tasks.
pub fn charts(design: &Design) -> Vec<Chart> {
    let chart = |(index, peak): (usize, &Peak)| {
        let mut panels = [("before", Colour::ORANGE, &peak.before), ("after", Colour::BLUE, &peak.after)]
            .map(|(name, colour, (phase, busiest))| panel(name, colour, phase, *busiest, peak));
        Panel::share_y_axis(&mut panels);
        let (name, title) = match peak.after.0.name.as_str() {
            "" => ("busiest-tick".into(), "Work in each tick, around the busiest".into()),
            phase => (
                format!("busiest-tick-{}", index + 1),
                format!("Work in each tick of {}, around the busiest", quote(phase)),
            ),
        };
        Chart { name, title, panels: panels.into() }
    };
    design.peaks.iter().enumerate().filter(|(_, peak)| !peak.after.0.tasks.is_empty()).map(chart).collect()
}

fn panel(name: &str, colour: Colour, phase: &TickPhase, busiest: Option<Busiest>, peak: &Peak) -> Panel {
    let (shown, end) = match u64::from(phase.ticks) {
        0 => {
            let cycle =
                phase.tasks.iter().fold(1, |cycle, task| u64::from(task.period).lcm(&cycle).min(MOST_TICKS));
            (cycle * FEWEST_TICKS.div_ceil(cycle), u64::MAX)
        }
        ticks => (ticks.min(MOST_TICKS), ticks),
    };
    // Beyond this, ticks' numbers could not be told apart on an axis.
    let centre = busiest.and_then(|busiest| busiest.tick).filter(|&tick| tick < 1 << 40).unwrap_or(0);
    let first = if centre < shown { 0 } else { (centre - shown / 2).min(end - shown) };
    let bar = |tick: u64| {
        [
            Point { x: tick as f64 - 0.4, y: 0.0 },
            Point { x: tick as f64 + 0.4, y: phase.work_in(tick).micros() },
        ]
    };
    let bars = (first..first + shown).map(bar).filter(|[_, top]| top.y > 0.0).collect();
    let across = [first as f64 - 0.5, (first + shown) as f64 - 0.5];
    let label = busiest.map_or(name.to_owned(), |busiest| format!("{name}: at most {}", busiest.work));
    let room = Marks::Line(across.map(|x| Point { x, y: peak.room.micros() }).into());
    Panel::new(
        Axis { including: across.into(), ..format!("Tick of {}", phase.tick).as_str().into() },
        Axis::from_zero("Sum of WCETs (µs)"),
        [Series::new(&label, colour, Marks::Boxes(bars)), Series::new("room in a tick", Colour::BLACK, room)],
    )
}
