//! Chapter 5's schedules.

use super::Content::Figure;
use super::Exhibit;
use crate::kernel::{Instant, Span, Window};
use crate::model::Result;
use crate::report::chart::Panel;
use crate::report::trace::gantt;
use crate::study::Study;
use crate::study::tasks::TaskStudy;
use crate::thesis::Lab;

pub const FIGURES: &[Exhibit] = &[
    Exhibit {
        number: "5-2",
        title: "Three tasks under the TTC scheduler",
        caption: "A takes from 2 to 4 ms, and whatever follows it in a tick starts that much earlier or later.",
        recipes: &["table-5-1 schedulers=ttc"],
        content: Figure(|lab, recipes| windows(lab, recipes[0], &[0, 40])),
    },
    Exhibit {
        number: "5-3",
        title: "Three tasks under the table-driven scheduler",
        caption: "Each job has its own start time, so none has jitter. The core sleeps in the gap that A leaves.",
        recipes: &["table-5-1 schedulers=table"],
        content: Figure(|lab, recipes| windows(lab, recipes[0], &[0, 40])),
    },
    Exhibit {
        number: "5-5",
        title: "The phases of a control node",
        caption: "One 20 ms cycle takes 16 ticks of four lengths. A single fixed tick would take 40. The execution times are assumed.",
        recipes: &["control-node"],
        content: Figure(|lab, recipes| windows(lab, recipes[0], &[0, 20])),
    },
    Exhibit {
        number: "5-6",
        title: "A major cycle with tick periods of 12, 10, 8 and 7 ms",
        caption: "The order of jobs never changes. At 7 ms, A and B overload their tick and A's next start is late, but every deadline is still met.",
        recipes: &["varying-tick"],
        content: Figure(|lab, recipes| windows(lab, recipes[0], &[0, 48, 88, 120, 148])),
    },
];

/// A panel from each of some times to the next.
fn windows(lab: &Lab, recipe: &str, bounds_ms: &[u64]) -> Result<Vec<Panel>> {
    let (setup, study) = lab.resolve::<TaskStudy>(recipe)?;
    let at = |millis: u64| Instant::after_start(Span::MILLISECOND * millis);
    bounds_ms
        .windows(2)
        .map(|bounds| {
            let (scheduler, window) = (study.schedulers[0], Window::between(at(bounds[0]), at(bounds[1])));
            Ok(study.replay(&setup, scheduler, window, gantt::recorder(window))?.sink.panel(scheduler.name()))
        })
        .collect()
}
