//! Tells when a time-triggered scheduler's bounds are just what some run has.
//!
//! With only the tick to interrupt, every job is latest in the run where all take their longest. If
//! no tick's work runs on into the next, ticks are independent too: then the earliest times, and any
//! pair of times in different ticks, are reached as well.

use super::findings::Findings;
use super::interference::Platform;
use crate::analysis::bounds::{Bound, Exact};
use crate::kernel::Span;
use crate::schedulers::Body;

/// Marks as exact those `bounds` that are. Both they and `bodies` are in order of entry, and no event may
/// change the schedule.
pub fn mark<'a>(
    bounds: &mut [Bound],
    bodies: impl Iterator<Item = &'a Body> + Clone,
    found: &Findings,
    platform: &Platform,
) {
    let is_undisturbed = platform.has_only_ticks()
        && (platform.within_tick == Span::ZERO
            || found.responses.iter().all(|&response| response <= platform.timebase.max_wait()));
    let pads_exactly = keeps_to_counts(platform, bodies.clone());
    let is_plain = |body: &Body| {
        let is_watched_for_free = body.guardian.is_none_or(|terms| terms.watch == Span::ZERO);
        body.guard.is_none()
            && body.polls_for.is_none()
            && is_watched_for_free
            && (body.padded_to.is_none() || pads_exactly)
    };
    if !found.is_as_stated || !is_undisturbed || !bodies.into_iter().all(is_plain) {
        return;
    }
    let are_independent = !found.has_overload && !found.are_least_rough;
    for (bound, &least) in bounds.iter_mut().zip(&found.least_responses) {
        bound.exact = Exact {
            best_response: Some(least).filter(|_| are_independent),
            worst_response: bound.response,
            worst_jitter: bound.jitter.filter(|_| are_independent),
        };
    }
}

/// Gives the least time by which each of `bodies` delays the jobs behind it. A sandwich delay is timed from
/// the count in which its job starts, and so can be up to a count short.
pub fn least_time<'a, Bodies: Iterator<Item = &'a Body>>(
    platform: &Platform,
    bodies: Bodies,
) -> impl Fn(&Body) -> Span + use<Bodies> {
    let count = platform.timebase.count;
    let shortfall =
        if keeps_to_counts(platform, bodies) { Span::ZERO } else { count.span(1) + count.rounding() * 3 };
    move |body| body.padded_to.unwrap_or_default().saturating_sub(shortfall).max(body.bcet())
}

/// Whether every job starts on a whole count, when all before it take their least or their most.
fn keeps_to_counts<'a>(platform: &Platform, bodies: impl Iterator<Item = &'a Body>) -> bool {
    let (overheads, count) = (&platform.overheads, platform.timebase.count);
    let steps = [overheads.dispatch, overheads.enter_phase, overheads.check_task, overheads.end_pass];
    let jobs = bodies.filter(|body| body.padded_to.is_none()).map(|body| [body.bcet(), body.wcet()]);
    let times = steps
        .map(|cost| [cost.best, cost.worst])
        .into_iter()
        .chain([[platform.least_at_tick, overheads.handlers.tick]]);
    count.is_exact() && times.chain(jobs).flatten().all(|time| count.fits(time))
}
