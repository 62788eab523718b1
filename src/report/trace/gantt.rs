//! A Gantt chart of a window, with a panel for each run and a row for each signal.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::kernel::trace::{Declaration, Group, PulseSink, Pulses, Signal};
use crate::kernel::{Instant, Span, Window};
use crate::model::{JobSink, SeenJob};
use crate::report::chart::{Axis, Chart, Colour, Marks, Panel, Point, Series, Symbol};

const MOST_ROWS: usize = 24;
/// Pulses that are closer than this share of the window are drawn as one, which bounds memory.
const FINEST_GAP: f64 = 1.0 / 1500.0;
/// More releases than this would hide a row, so it gets only its misses.
const MOST_JOBS_MARKED: usize = 100;

pub fn chart(window: Window, mut panels: Vec<Panel>) -> Chart {
    // A real board leaves no trace.
    panels.retain(|panel| !panel.y.categories.is_empty());
    Chart {
        name: "gantt".into(),
        title: format!("What ran from {} to {}", window.at.elapsed(), window.end().elapsed()),
        panels,
    }
}

/// Takes one run's trace of `window`.
pub fn recorder(window: Window) -> Pulses<Rows> {
    Pulses::new(Rows { window, finest_gap: window.length.scaled(FINEST_GAP), rows: Vec::new() })
}

pub struct Rows {
    window: Window,
    finest_gap: Span,
    rows: Vec<(Declaration, Vec<Window>)>,
}

impl PulseSink for Rows {
    fn start(&mut self, signals: &[Declaration]) {
        self.rows = signals.iter().map(|signal| (signal.clone(), Vec::new())).collect();
    }

    fn pulse(&mut self, signal: Signal, window: Window) {
        let pulses = &mut self.rows[signal.0].1;
        match pulses.last_mut().filter(|last| window.at - last.end() < self.finest_gap) {
            Some(last) => *last = Window::between(last.at, window.end()),
            None => pulses.push(window),
        }
    }
}

/// Takes one run's jobs, and keeps the releases, deadlines and misses that are in a window.
pub struct Moments {
    window: Window,
    names: Vec<String>,
    by_task: BTreeMap<usize, TaskMoments>,
}

#[derive(Default)]
struct TaskMoments {
    releases: Vec<Instant>,
    deadlines: Vec<Instant>,
    misses: Vec<Instant>,
    /// The largest share of its relative deadline that any of its jobs took.
    urgency: f64,
}

impl Moments {
    pub fn new(window: Window, names: &[String]) -> Self {
        Self { window, names: names.to_vec(), by_task: BTreeMap::new() }
    }
}

impl JobSink for Moments {
    fn see(&mut self, job: SeenJob) {
        let window = self.window;
        if job.end.max(job.deadline) < window.at || job.release >= window.end() {
            return;
        }
        let (task, is_shown) =
            (self.by_task.entry(job.task).or_default(), |at| (window.at..=window.end()).contains(&at));
        task.urgency = task.urgency.max(job.share_of_deadline());
        for (moments, at) in [(&mut task.releases, job.release), (&mut task.deadlines, job.deadline)] {
            moments.extend((is_shown(at) && moments.len() <= MOST_JOBS_MARKED).then_some(at));
        }
        let is_apart =
            task.misses.last().is_none_or(|&last| job.deadline >= last + window.length.scaled(FINEST_GAP));
        task.misses.extend((job.is_missed() && is_shown(job.deadline) && is_apart).then_some(job.deadline));
    }
}

impl Rows {
    pub fn panel(self, run: &str) -> Panel {
        let no_jobs = Moments::new(self.window, &[]);
        self.marked_panel(run, &no_jobs)
    }

    /// With too many rows, it keeps those of the tasks that came nearest to their deadlines.
    pub fn marked_panel(mut self, run: &str, moments: &Moments) -> Panel {
        let by_name: BTreeMap<_, _> =
            moments.by_task.iter().map(|(&task, own)| (&moments.names[task], own)).collect();
        let moments_of =
            |signal: &Declaration| by_name.get(&signal.name).copied().filter(|_| signal.group == Group::Task);
        let is_crowded = self.rows.len() > MOST_ROWS;
        self.rows.retain(|(signal, pulses)| {
            !pulses.is_empty() || moments_of(signal).is_some() || (signal.group == Group::Task && !is_crowded)
        });
        let mut rows: Vec<_> = self.rows.into_iter().enumerate().collect();
        // A share of a deadline is never negative, so its bits are in its own order.
        let urgency = |signal: &Declaration| Reverse(moments_of(signal).map(|task| task.urgency.to_bits()));
        rows.sort_by_key(|(_, (signal, _))| (signal.group, urgency(signal)));
        let label = match rows.len() {
            all if all > MOST_ROWS => format!("{run} ({MOST_ROWS} of {all} rows)"),
            _ => run.into(),
        };
        rows.truncate(MOST_ROWS);
        rows.sort_by_key(|(index, (signal, _))| (signal.group, *index));
        self.rows = rows.into_iter().map(|(_, row)| row).collect();

        let millis = |span: Span| span.ratio(Span::MILLISECOND);
        let colours = [
            (Group::Interrupt, Colour::VERMILION),
            (Group::Overhead, Colour::ORANGE),
            (Group::Task, Colour::BLUE),
            (Group::Phase, Colour::GREEN),
            (Group::Pin, Colour::BLACK),
            (Group::Lock, Colour::PURPLE),
            (Group::Abort, Colour::SKY),
        ];
        let series = colours.into_iter().filter_map(|(group, colour)| {
            let rows = self.rows.iter().rev().enumerate().filter(|(_, (signal, _))| signal.group == group);
            let boxes = rows.flat_map(|(row, (_, pulses))| {
                let corner = move |at: Span, up: f64| Point { x: millis(at), y: row as f64 + up };
                pulses.iter().map(move |pulse| {
                    [corner(pulse.at.elapsed(), -0.32), corner(pulse.end().elapsed(), 0.32)]
                })
            });
            let boxes: Vec<_> = boxes.collect();
            (!boxes.is_empty()).then(|| Series::new(group.name(), colour, Marks::Boxes(boxes)))
        });
        let marks = |name: &str, colour, symbol, pick: fn(&TaskMoments) -> &[Instant]| {
            let rows = self
                .rows
                .iter()
                .rev()
                .enumerate()
                .filter_map(|(row, (signal, _))| Some((row, pick(moments_of(signal)?))));
            let points = rows.flat_map(|(row, moments)| {
                moments.iter().map(move |at| Point { x: millis(at.elapsed()), y: row as f64 })
            });
            let points: Vec<_> = points.collect();
            (!points.is_empty()).then(|| Series::new(name, colour, Marks::Symbols(symbol, points)))
        };
        let marks = [
            marks("release", Colour::BLACK, Symbol::UpArrow, |task| unless_dense(&task.releases)),
            marks("deadline", Colour::PURPLE, Symbol::DownArrow, |task| unless_dense(&task.deadlines)),
            marks("miss", Colour::VERMILION, Symbol::Cross, |task| &task.misses),
        ];
        let time = Axis {
            including: vec![millis(self.window.at.elapsed()), millis(self.window.end().elapsed())],
            .."Time (ms)".into()
        };
        Panel::new(
            time,
            Axis { label, ..Axis::rows(self.rows.iter().map(|(signal, _)| &signal.name)) },
            series.chain(marks.into_iter().flatten()),
        )
    }
}

fn unless_dense(moments: &[Instant]) -> &[Instant] {
    if moments.len() > MOST_JOBS_MARKED { &[] } else { moments }
}
