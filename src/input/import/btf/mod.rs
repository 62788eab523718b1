//! A trace in the Best Trace Format (BTF), as the tasks that it shows.

mod arrivals;
mod event;
mod header;
mod iterations;
mod process;
mod trace;

use arrivals::Fit;
use event::Action;
use header::Header;
pub use header::{INTERRUPT_COMMENT, NAME_COMMENT};
use process::Process;
use trace::Trace;

use super::{Arrivals, Draft, ExecutionTime, Format, Hints, Kind, Notes, Task, choose_core};
use crate::input::text::Lines;
use crate::kernel::{Instant, Span};
use crate::model::{Place, Result};

pub(super) const FORMAT: Format = Format { recognises, largest_mib: 1024, read };

const DAMAGED: &str = "events of these are lost, doubled or out of order, so some of their jobs were not timed in full, or \
    were charged to a task that they pre-empted";
const LONGEST_IS_A_PART: &str =
    "the longest job of these is not whole in the trace, so it took longer than is given";
const PARTS_ONLY: &str = "no job of these is whole in the trace, so they take longer than is given";
const SLICES_ONLY: &str = "the trace does not show where a job of these ends, so each slice on the core is taken \
    for one. That can far overstate how often they come, so check their periods";

fn recognises(lines: &[String]) -> bool {
    let is_event = |line: &str| {
        let fields: Vec<_> = line.split(',').map(str::trim).collect();
        matches!(fields[..], [time, _, _, "T" | "STI", _, _, action, ..]
            if time.parse::<u64>().is_ok() && ["activate", "start", "resume", "trigger"].contains(&action))
    };
    let is_parameter =
        |line: &str| ["#version 2.", "#timescale"].iter().any(|it| line.to_lowercase().starts_with(it));
    lines.iter().any(|line| is_parameter(line) || is_event(line))
}

fn read(lines: Lines, hints: &Hints) -> Result<Draft> {
    let (file, mut notes) = (lines.name().to_owned(), Notes::default());
    notes.add(
        Kind::Assumed,
        "each BCET and WCET is the least and the most that was traced: an observation, not a bound",
    );
    notes.add(Kind::Assumed, "each deadline is the period");
    let (header, trace) = Trace::read(lines, &mut notes)?;
    choose_core(&file, hints.core, &trace.core_names(), &mut notes)?;
    let shows_ends = trace.processes.iter().any(|(.., process)| process.has_terminated);
    let mut reader = Reader { header: &header, trace: &trace, shows_ends, notes: &mut notes };
    let is_wanted = |process: &Process| {
        hints.core.is_none_or(|core| process.cores.is_empty() || process.cores.contains(core))
    };
    let wanted = trace.processes.iter().filter(|(.., process)| is_wanted(process));
    let tasks: Vec<_> =
        wanted.filter_map(|(name, place, process)| reader.task(name, place, process)).collect();
    if tasks.is_empty() {
        return Err(Place::whole(&file).error(
            "the trace shows no task from its start to its end",
            "record for longer, with the events of tasks, whose type is `T`",
        ));
    }
    Ok(Draft::new(&file, "a BTF trace", hints.core, tasks, notes).with_assumed_scheduler())
}

struct Reader<'a> {
    header: &'a Header,
    trace: &'a Trace,
    /// Whether any job in the trace ends.
    shows_ends: bool,
    notes: &'a mut Notes,
}

impl Reader<'_> {
    /// `None` if the process is left out, with a note of why.
    fn task(&mut self, traced_name: &str, place: &Place, process: &Process) -> Option<Task> {
        let name = self.header.own_names.get(traced_name).map_or(traced_name, String::as_str);
        if self.header.own_interrupts.contains(traced_name) {
            self.notes.add_about(
                name,
                Kind::LeftOut,
                "the scheduler's own interrupts, which `core.costs` stands for",
            );
            return None;
        }
        let fit = arrivals::fit(&process.arrivals, process.numbers_its_jobs(), self.resolution());
        if process.faults + fit.as_ref().map_or(0, |fit| fit.faults) > 0 {
            self.notes.add_about(name, Kind::Doubt, DAMAGED);
        }
        let (bcet, wcet) = self.execution(name, process)?;
        let Fit { arrivals, first, jitter, .. } = fit.unwrap_or_else(|| self.fit_single_arrival(name));
        let mut note = |kind, text| self.notes.add_about(name, kind, text);
        if process.cores.len() > 1 {
            note(Kind::Doubt, "these ran on several cores, and here every job runs on one");
        }
        if process.has_terminated && wcet > arrivals.least_gap() && !process.numbers_its_jobs() {
            note(Kind::Doubt, "a job of these outlasts the period, and may be two with events lost between");
        }
        if process.loops {
            note(Kind::Assumed, "these never end, so a job runs from each waking to the next wait");
        } else if process.arrives_by == Some(Action::Start) {
            note(Kind::Assumed, "the trace has no activations of these, so each arrives when it starts");
        }
        if matches!(arrivals, Arrivals::Sporadic { .. }) {
            note(
                Kind::Assumed,
                "these arrive irregularly, so they are sporadic, with the gaps that were traced",
            );
        }
        Some(Task {
            offset: self.offset(arrivals, first),
            jitter,
            bcet: Some(ExecutionTime::Time(bcet)),
            priority: process.priority,
            is_handler: process.is_handler,
            ..Task::new(name, place.clone(), arrivals, ExecutionTime::Time(wcet))
        })
    }

    /// The BCET and the WCET. A job too short to measure takes up to one count of the trace's time.
    fn execution(&mut self, name: &str, process: &Process) -> Option<(Span, Span)> {
        let is_a_thread =
            process.has_waited || process.arrives_by == Some(Action::Resume) || !self.shows_ends;
        let letters = name.to_lowercase().replace(|c: char| !c.is_alphabetic(), "");
        let is_idle = ["idle", "idletask", "taskidle"].contains(&letters.as_str());
        let (part, slices) = (process.longest_part, process.slices.0.filter(|_| is_a_thread));
        let (kind, why, extremes) = match process.whole_jobs.0 {
            Some((least, most)) if part > most => (Kind::Doubt, LONGEST_IS_A_PART, Some((least, part))),
            Some((least, most)) => return Some((least, most.max(self.resolution()))),
            None if is_idle => (Kind::LeftOut, "the idle task", None),
            None if slices.is_some() && !process.has_terminated => (Kind::Doubt, SLICES_ONLY, slices),
            None if part > Span::ZERO => (Kind::Doubt, PARTS_ONLY, Some((part, part))),
            None => (Kind::Doubt, "no job of these ends in the trace, so they are left out", None),
        };
        self.notes.add_about(name, kind, why);
        extremes.map(|(least, most)| (least, most.max(self.resolution())))
    }

    fn fit_single_arrival(&mut self, name: &str) -> Fit {
        self.notes.add_about(
            name,
            Kind::Doubt,
            "these arrive only once, so the trace's length is their least gap",
        );
        let least_gap = self.trace.end.elapsed().max(self.resolution());
        let arrivals = Arrivals::Sporadic { least_gap, longest_gap: None };
        Fit { arrivals, first: Instant::START, jitter: Span::ZERO, faults: 0 }
    }

    /// A periodic task's offset. It counts from the trace's time zero if the trace begins near that, and otherwise
    /// from its first line.
    fn offset(&self, arrivals: Arrivals, first: Instant) -> Span {
        let lead_in = self.header.scale.zip(self.trace.origin).and_then(|(scale, origin)| scale.span(origin));
        match arrivals {
            Arrivals::Period(_) => {
                first.elapsed() + lead_in.filter(|&it| it < self.trace.end.elapsed()).unwrap_or_default()
            }
            Arrivals::Rate { .. } | Arrivals::Sporadic { .. } => Span::ZERO,
        }
    }

    fn resolution(&self) -> Span {
        self.header.scale.and_then(|scale| scale.span(1)).unwrap_or_default().max(Span::NANOSECOND)
    }
}
