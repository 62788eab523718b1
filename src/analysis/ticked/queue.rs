//! The main loop as a first-come, first-served queue, whatever the offsets.
//!
//! This serves where the cycle is too long to walk, and a busy period too long for the peak loads. No job
//! waits longer than the longest backlog, which is that of all the tasks released together.

use super::findings::{Findings, Waits};
use super::interference::Platform;
use super::sequence::{Pattern, PhaseSequence};
use crate::analysis::demand::{Budget, busy_window, is_overload, released, total, utilisation};
use crate::kernel::Span;
use crate::schedulers::Load;
use crate::schedulers::ticked::TickTask;

/// The tighter of the queue's findings and those of a `walk` that takes tasks to be due too often.
pub fn beside<E>(
    walk: impl FnOnce() -> Result<Findings, E>,
    pattern: &Pattern,
    platform: &Platform,
    task_count: usize,
    budget: &Budget,
) -> Result<Findings, E> {
    match (budget.with_half(|half| findings(pattern, platform, task_count, half)), walk()) {
        (Some(queued), Ok(walked)) => Ok(walked.tightened_by(&queued)),
        (queued, walked) => queued.map_or(walked, Ok),
    }
}

/// The queue's bounds for a steady phase, in a set that has `task_count` tasks.
pub fn findings(
    pattern: &Pattern,
    platform: &Platform,
    task_count: usize,
    budget: &Budget,
) -> Option<Findings> {
    let (tasks, backlog) = (&pattern.phase.tasks, longest_backlog(pattern, platform, budget)?);
    let mut findings = Findings { has_overload: true, ..Findings::new(tasks.len(), task_count) };
    for (place, TickTask { body, .. }) in tasks.iter().enumerate() {
        let response = backlog + pattern.polling_delay(place);
        findings.responses[place] = response;
        findings.waits[body.spec.task] = Waits::between(Span::ZERO, response - body.wcet(), Span::ZERO, true);
    }
    Some(findings)
}

fn longest_backlog(pattern: &Pattern, platform: &Platform, budget: &Budget) -> Option<Span> {
    let (tasks, tick) = (&pattern.phase.tasks, platform.least_length(&PhaseSequence::new([pattern], 0), 0));
    let job = |task: &TickTask| Load::new(task.body.wcet(), tick.saturating_mul(task.period.into()));
    // A tick's own overhead is taken to interrupt, as a handler's work does.
    let own = [
        Load::new(platform.pass(tasks.len()) + platform.overheads.handlers.tick, tick),
        Load::new(platform.within_tick, platform.timebase.max_wait()),
    ];
    let (jobs, interrupts) = (Vec::from_iter(tasks.iter().map(job)), [&own[..], &platform.sporadic].concat());
    if is_overload(utilisation(jobs.iter().chain(&interrupts))) {
        return None;
    }
    let (mut release, mut done, mut longest) = (Span::ZERO, Span::ZERO, Span::ZERO);
    while release <= done {
        budget.spend(2 * jobs.len())?;
        let work =
            platform.once_in_a_phase() + total(jobs.iter().map(|job| released(job, release + Span::QUANTUM)));
        // An interrupt at the very instant comes first.
        let demand =
            |window| Some(work + Span::QUANTUM + total(interrupts.iter().map(|load| released(load, window))));
        done = busy_window(done, budget, interrupts.len(), demand)? - Span::QUANTUM;
        longest = longest.max(done - release);
        release = jobs.iter().map(|job| (release + Span::QUANTUM).ceil_to(job.period)).min()?;
    }
    Some(longest)
}
