//! An AMALTHEA model, as Eclipse APP4MC saves it, one core at a time.
//!
//! Versions have renamed and moved much, and changed the meaning of little. So each reader here looks
//! wherever any version keeps a thing, and none asks which version it has.

mod bounds;
mod callers;
mod chains;
mod constraints;
mod demand;
mod hardware;
mod mapping;
mod selection;
mod stimulus;
mod xmi;

use std::ops::RangeInclusive;

use callers::Callers;
use constraints::{Limits, Measure};
use demand::{Demand, DemandReader};
use hardware::Core;
use mapping::Process;
use stimulus::Activation;
use xmi::{Element, Model};

use super::{Draft, ExecutionTime, Format, Hints, Kind, MOST_TASKS, NO_CLOCK, Notes, Task, too_many_tasks};
use crate::input::document::{Source, xml};
use crate::input::text::Lines;
use crate::model::{Place, Result, quote};

pub(super) const FORMAT: Format = Format {
    recognises: |lines| lines.first().is_some_and(|line| line.starts_with('<')),
    largest_mib: 64,
    read,
};

/// The releases that we read, as a major number, minor ones and patches.
const VERSIONS: [(u32, RangeInclusive<u32>, RangeInclusive<u32>); 6] = [
    (0, 7..=7, 2..=2),
    (0, 8..=8, 0..=3),
    (0, 9..=9, 0..=9),
    (1, 0..=2, 0..=0),
    (2, 0..=2, 0..=0),
    (3, 0..=3, 0..=0),
];
const COOPERATIVE_LOCK: &str = "cooperative";

fn read(lines: Lines, hints: &Hints) -> Result<Draft> {
    let file = lines.name().to_owned();
    let source = Source::built_in(&file, &lines.into_string()?);
    let document = xml::parse(&source, "save it again from APP4MC")?;
    let model = Model::new(&source, &document);
    let (root, mut notes) = (model.root(), Notes::default());
    let version = version(root)?;
    if let Some(one_too_many) = root.members("swModel", "tasks isrs").nth(MOST_TASKS) {
        return Err(too_many_tasks(one_too_many.place()));
    }
    let (core, processes) =
        selection::select(&file, hints.core, Core::all(root)?, Process::all(root)?, &mut notes)?;
    let (callers, limits) = (Callers::new(root)?, Limits::new(root, &mut notes)?);
    let mut tasks = tasks(&processes, core, &callers, &limits, &mut notes)?;
    if tasks.is_empty() {
        return Err(Place::whole(&file).error(
            "no task here has both an execution time and a stimulus that recurs",
            "give the tasks runnables with ticks, and periodic or sporadic stimuli, all in one file",
        ));
    }
    let scheduler = scheduler(&processes, &mut tasks, &mut notes);
    let clock_hz = core.map(Core::clock_hz).transpose()?.flatten();
    if clock_hz.is_none() {
        notes.add(Kind::Doubt, NO_CLOCK);
    }
    notes.add(Kind::LeftOut, "the time of memory accesses, and the operating system's overheads");
    let chains = chains::read(root, &tasks, &callers, &limits, &mut notes)?;
    let mut draft =
        Draft::new(&file, &format!("an AMALTHEA {version} model"), core.map(Core::name), tasks, notes);
    (draft.schedulers, draft.clock_hz, draft.chains) = (vec![scheduler], clock_hz, chains);
    Ok(draft)
}

fn version(root: Element<'_>) -> Result<&str> {
    if !root.namespace().contains("amalthea") {
        let fix = "give a model whose root is <am:Amalthea>; a SimSo file needs no import, and runs as it is";
        return Err(root.error("this is XML, but not an AMALTHEA model", fix));
    }
    let version =
        root.namespace().strip_prefix("http://app4mc.eclipse.org/amalthea/").unwrap_or(root.namespace());
    let numbers: Vec<_> = version.split('.').map(|number| number.parse().ok()).collect();
    if let [Some(major), Some(minor), Some(patch)] = numbers[..]
        && VERSIONS.iter().any(|(known, minors, patches)| {
            *known == major && minors.contains(&minor) && patches.contains(&patch)
        })
    {
        return Ok(version);
    }
    Err(root.error(
        format!("this model is of version {} of AMALTHEA, which flextt does not know", quote(version)),
        "save it as a version from 0.7.2 to 3.3.0; APP4MC can migrate an older one",
    ))
}

fn tasks<'a>(
    processes: &[Process<'a>],
    core: Option<Core<'a>>,
    callers: &Callers<'a>,
    limits: &Limits,
    notes: &mut Notes,
) -> Result<Vec<Task>> {
    let mut reader = DemandReader::new(core, notes);
    let demands =
        processes.iter().map(|process| reader.sequence(process.element)).collect::<Result<Vec<_>>>()?;
    let mut tasks = Vec::new();
    for (process, demand) in processes.iter().zip(demands) {
        let why_not = match Activation::of(process.element, callers, notes)? {
            None => "these have no stimulus with a least gap, and are left out",
            Some(_) if demand.cycles.most == 0.0 => "these take no time, and are left out",
            Some(activation) => {
                let deadline = limits.on(process.element, Measure::Response);
                tasks.push(Task { deadline, ..task(process, activation, demand) });
                continue;
            }
        };
        notes.add_about(process.name(), Kind::Doubt, why_not);
    }
    note_assumptions(&tasks, notes);
    Ok(tasks)
}

fn task(process: &Process, Activation { arrivals, offset, jitter }: Activation, demand: Demand) -> Task {
    let at_most = |cycles: f64| ExecutionTime::Cycles(cycles.ceil() as u64);
    let preemption = process.element.attribute("preemption");
    Task {
        offset,
        jitter,
        bcet: Some(ExecutionTime::Cycles(demand.cycles.least as u64)),
        priority: process.priority,
        is_handler: process.is_handler(),
        is_preemptible: preemption != Some("non_preemptive"),
        section: (preemption == Some("cooperative"))
            .then(|| (COOPERATIVE_LOCK, at_most(demand.longest_stretch()))),
        ..Task::new(process.name(), process.element.place(), arrivals, at_most(demand.cycles.most))
    }
}

fn note_assumptions(tasks: &[Task], notes: &mut Notes) {
    const COOPERATION: &str = "a cooperative task gives way to another only between runnables. Here each holds \
        one lock for as long as its longest runnable, which blocks the others as long. \
        But a run has that stretch only at the start of a job, and pre-empts the rest anywhere. They are";
    notes.add(Kind::Assumed, "a task's BCET and WCET are the sums of its runnables' lower and upper bounds");
    const BETWEEN: &str = "these are pre-emptive, and ranked among cooperative tasks. Their lock holds these off too, so \
        a cooperative task's bound leaves out any of their jobs that come while it is blocked";
    let cooperative = || tasks.iter().filter(|task| task.section.is_some()).map(|task| task.priority);
    let (least, most) = (cooperative().min().flatten(), cooperative().max().flatten());
    for task in tasks {
        if task.section.is_none() && !task.is_handler && least < task.priority && task.priority <= most {
            notes.add_about(&task.name, Kind::Doubt, BETWEEN);
        }
        if task.section.is_some() {
            notes.add_about(&task.name, Kind::Assumed, COOPERATION);
        }
        if task.deadline.is_none() {
            notes.add_about(&task.name, Kind::Assumed, "these state no deadline, and have their period");
        }
    }
}

/// The flextt scheduler that is nearest to the model's. Any task that needs a priority and has none is given one.
fn scheduler(processes: &[Process], tasks: &mut [Task], notes: &mut Notes) -> &'static str {
    let mut algorithms =
        processes.iter().filter(|it| !it.is_handler()).filter_map(|process| process.algorithm);
    match algorithms.next() {
        Some("EarliestDeadlineFirst") => return "edf",
        Some("RateMonotonic") => return "rm",
        Some("DeadlineMonotonic") => return "dm",
        Some("OSEK" | "FixedPriorityPreemptive") | None => {}
        Some(other) => notes.add_about(other, Kind::Doubt, "fixed priorities stand in for this scheduler"),
    }
    let Some(least) = tasks.iter().filter(|task| !task.is_handler).filter_map(|task| task.priority).min()
    else {
        notes.add(Kind::Doubt, "no task has a priority, so the scheduler is `rm`");
        return "rm";
    };
    for task in tasks.iter_mut().filter(|task| !task.is_handler && task.priority.is_none()) {
        task.priority = Some(least.min(0));
        notes.add_about(&task.name, Kind::Doubt, "these state no priority, and are given the lowest");
    }
    "fp"
}
