//! Bounds for the time-triggered schedulers.

mod busiest;
mod coincidence;
mod critical;
mod exact;
mod findings;
mod interference;
mod leads;
mod pass;
mod peak_bounds;
mod peak_loads;
mod queue;
mod sequence;
mod shortest;
mod skipping;
mod walk;

pub use busiest::Busiest;
pub use coincidence::prime_factors;
use findings::{Findings, Waits};
pub use interference::Platform;
pub use leads::leads;
pub use pass::Pass;
use peak_bounds::PeakBounds;
use peak_loads::PeakLoads;
use sequence::{Entry, Pattern, PhaseSequence, TableTicks, steady_phase};
pub use shortest::{ShortestTicks, shortest_ticks};
use skipping::{MAY_SKIP, may_skip};
use walk::Walk;

use super::bounds::{Bound, Bounds};
use super::demand::{Budget, ExtraLoad};
use crate::kernel::Span;
use crate::model::TaskIndex;
use crate::schedulers::table::Table;
use crate::schedulers::ticked::{TickSchedule, TickTask};
use crate::schedulers::{Overheads, Periodic, Timebase};

const OVERLOAD: &str = "work can pile up from one cycle of ticks to the next";
const OVERCOUNTED: &str = "work can pile up, once a task whose period changes or makes the hyperperiod too long is \
                           taken to be due more often than it is";

pub fn bounds(
    schedule: &TickSchedule,
    overheads: Overheads,
    names: &[String],
    extra_load: ExtraLoad,
    budget: &Budget,
) -> Bounds {
    let mut bounds = bounds_of_jobs(schedule, overheads, names, extra_load, budget);
    for task in polls_that_can_lag(schedule) {
        for bound in bounds.tasks.iter_mut().filter(|bound| bound.task == task) {
            (bound.response, bound.jitter) = (None, None);
        }
        bounds.obstacle.get_or_insert(format!(
            "an event can make `{}` poll less often than its work arrives",
            names[task]
        ));
    }
    bounds
}

fn polls_that_can_lag(schedule: &TickSchedule) -> impl Iterator<Item = TaskIndex> {
    let first = &schedule.phases[0];
    let cooperative =
        first.tasks.iter().filter(|task| first.longest_tick > first.tick || !task.changes.is_empty());
    let preempting = schedule.preempting.iter().filter(|task| !task.changes.is_empty());
    let changing = cooperative.map(|task| &task.body).chain(preempting.map(|task| &task.body));
    changing.filter(|body| body.polls_for.is_some()).map(|body| body.spec.task)
}

fn bounds_of_jobs(
    schedule: &TickSchedule,
    overheads: Overheads,
    names: &[String],
    extra_load: ExtraLoad,
    budget: &Budget,
) -> Bounds {
    let platform = Platform::of(schedule, overheads, extra_load);
    match bounds_on(&platform, schedule, names, budget) {
        (_, true) if schedule.can_split_a_tick() => {
            bounds_on(&platform.with_split_ticks(schedule.tick_range().0), schedule, names, budget).0
        }
        (bounds, _) => bounds,
    }
}

/// The bounds, and whether a tick's work may run on into the next.
fn bounds_on(
    platform: &Platform,
    schedule: &TickSchedule,
    names: &[String],
    budget: &Budget,
) -> (Bounds, bool) {
    let patterns = Pattern::of_phases(schedule);
    let handlers_busy = platform.handlers_busy(budget);
    let found = handlers_busy.clone().and_then(|_| find(platform, schedule, &patterns, names, budget));
    let found =
        found.and_then(|it| if may_skip(schedule, platform, &it) { Err(MAY_SKIP.into()) } else { Ok(it) });

    let mut waits =
        found.as_ref().map_or_else(|_| vec![Waits::default(); names.len()], |found| found.waits.clone());
    let in_phases = schedule
        .phases
        .iter()
        .enumerate()
        .flat_map(|(index, phase)| phase.tasks.iter().map(move |task| (index, phase, task)));
    let cooperative = in_phases.enumerate().map(|(entry, (index, phase, task))| {
        let deadline = deadline(task, phase.shortest_tick, schedule.timebase);
        let bound = Bound::new(
            task.body.spec.task,
            deadline,
            found.as_ref().ok().map(|found| found.responses[entry]),
        );
        Bound { phase: Some(index).filter(|_| !phase.name.is_empty()), ..bound }
    });
    let preempting = schedule
        .preempting
        .iter()
        .map(|task| preempting_bound(task, platform, handlers_busy.clone().ok(), &mut waits));
    let mut tasks: Vec<_> = cooperative.chain(preempting).collect();

    let mut is_bounded = vec![true; names.len()];
    tasks.iter().for_each(|bound| is_bounded[bound.task] &= bound.response.is_some());
    // A forced change can come between any two jobs.
    let is_forced = schedule.forced_phases().next().is_some();
    for bound in &mut tasks {
        waits[bound.task].is_irregular |= is_forced;
        bound.jitter = is_bounded[bound.task].then(|| waits[bound.task].jitter());
    }
    let is_fixed = schedule.events.is_empty()
        && schedule.unreachable_phases().next().is_none()
        && schedule.phases.iter().all(|phase| phase.shortest_tick == phase.tick);
    if let Some(found) = found.as_ref().ok().filter(|_| is_fixed) {
        exact::mark(&mut tasks, schedule.bodies(), found, platform);
    }
    let may_overload = found.as_ref().map_or(true, |found| found.has_overload);
    (Bounds { tasks, obstacle: found.err(), ..Bounds::default() }, may_overload)
}

/// Walks the cycle if it is short enough. Otherwise it uses the peak loads, or failing that the queue's
/// bound.
fn find(
    platform: &Platform,
    schedule: &TickSchedule,
    patterns: &[Pattern],
    names: &[String],
    budget: &Budget,
) -> Result<Findings, String> {
    let walked = || walk(platform, schedule, patterns, names, budget);
    if patterns[0].is_certain() || steady_phase(schedule).is_none() {
        return walked();
    }
    let peak_bounds = |budget: &Budget| {
        PeakBounds::new(&PeakLoads::of(schedule, platform, budget)?, &patterns[0], platform, budget)?
            .findings(names.len())
    };
    match budget.with_half(peak_bounds) {
        Some(found) => Ok(found),
        None => queue::beside(walked, &patterns[0], platform, names.len(), budget),
    }
}

fn walk(
    platform: &Platform,
    schedule: &TickSchedule,
    patterns: &[Pattern],
    names: &[String],
    budget: &Budget,
) -> Result<Findings, String> {
    let mut walk = Walk::new(platform, patterns.iter().flat_map(Pattern::entries), names.len(), budget)
        .map_err(|entry| {
            format!(
                "the guarded section of `{}` may never fit between interrupts",
                names[entry.body.spec.task]
            )
        })?;
    follow_every_sequence(schedule, patterns, platform.overheads.end_pass.worst, &mut walk)
        .ok_or(if patterns.iter().all(Pattern::is_certain) { OVERLOAD } else { OVERCOUNTED })?;
    Ok(walk.found)
}

/// Walks the phases from the first, from each that an event forces, and from any that neither of those leads
/// to. A forced phase can begin while the one before it still spends `end_pass` on its last pass.
fn follow_every_sequence(
    schedule: &TickSchedule,
    patterns: &[Pattern],
    end_pass: Span,
    walk: &mut Walk,
) -> Option<()> {
    let (mut is_forced, mut is_reached) = (vec![false; patterns.len()], vec![false; patterns.len()]);
    schedule.forced_phases().for_each(|phase| is_forced[phase] = true);
    for first in 0..patterns.len() {
        if is_forced[first] || !is_reached[first] {
            let phases = schedule.chain_from(first);
            let next = schedule.phases[phases[phases.len() - 1]].next;
            let repeats_from = phases.iter().position(|&phase| phase == next).unwrap_or(0);
            phases.iter().for_each(|&phase| is_reached[phase] = true);
            let sequence = PhaseSequence::new(phases.iter().map(|&phase| &patterns[phase]), repeats_from);
            walk.follow(&sequence, if is_forced[first] { end_pass } else { Span::ZERO })?;
        }
    }
    Some(())
}

/// A task's deadline, which is its shortest period if it states none.
pub fn deadline(task: &TickTask, tick: Span, timebase: Timebase) -> Span {
    let period = task.changes.iter().fold(task.period, |shortest, &(_, period)| shortest.min(period));
    task.body.spec.deadline.unwrap_or(timebase.count.times(tick, period.into()))
}

/// The bound of a pre-empting task. It adds to the task's `waits`, since a phase can have a task of the same
/// name.
fn preempting_bound(
    task: &Periodic,
    platform: &Platform,
    handlers_busy: Option<Span>,
    waits: &mut [Waits],
) -> Bound {
    let (handlers, spec) = (&platform.overheads.handlers, &task.body.spec);
    let polling = task.body.polling_delay(|| task.longest_period() + task.count.rounding());
    let response = handlers_busy.map(|busy| busy - handlers.after_job + polling);
    let waits = &mut waits[spec.task];
    waits.is_irregular = true;
    waits.add(handlers.least_before_job, response.unwrap_or_default().saturating_sub(task.body.wcet()));
    let deadline = spec.deadline.unwrap_or(task.shortest_period());
    Bound { jitter: Some(waits.jitter()), ..Bound::new(spec.task, deadline, response) }
}

pub fn table_bounds(table: &Table, overheads: Overheads, extra_load: ExtraLoad, budget: &Budget) -> Bounds {
    let (ticks, bodies) = (TableTicks::new(table), Vec::from_iter(table.tasks.iter().map(|task| &task.body)));
    let lengths = ticks.lengths().map(|length| (length, length));
    let platform = Platform::new(table.timebase, overheads, lengths, Vec::new(), &bodies, extra_load);
    let follow = || {
        if !table.handlers.is_empty() {
            platform.handlers_busy(budget)?;
        }
        let entries = bodies.iter().map(|&body| Entry { body, is_uncertain: false });
        let mut walk =
            Walk::new(&platform, entries, extra_load.overruns.len(), budget).map_err(|_| OVERLOAD)?;
        walk.follow(&ticks, Span::ZERO).ok_or(OVERLOAD)?;
        if table.skips_late_ticks && walk.found.has_overload { Err(MAY_SKIP.into()) } else { Ok(walk.found) }
    };
    let found: Result<_, String> = follow();
    let bound = |(entry, task): (usize, &Periodic)| {
        let (index, found) = (task.body.spec.task, found.as_ref().ok());
        let bound = Bound::new(index, task.deadline(), found.map(|found| found.responses[entry]));
        Bound { jitter: found.map(|found| found.waits[index].jitter()), ..bound }
    };
    let mut tasks: Vec<_> = table.tasks.iter().enumerate().map(bound).collect();
    if let Ok(found) = &found {
        exact::mark(&mut tasks, bodies.iter().copied(), found, &platform);
    }
    Bounds { tasks, obstacle: found.err(), ..Bounds::default() }
}
