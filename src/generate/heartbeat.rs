//! The one period that SysTick is given. `skeleton/ports/systick` says why it has only one.

use flextt_sched::Counts;
use flextt_sched::overheads::{MAX_LATENESS, MAX_WAIT};

use super::{Refusal, Runnable};
use crate::kernel::Span;
use crate::model::quote;
use crate::schedulers::ticked::Wiring;
use crate::schedulers::{Body, Level};

/// SysTick counts in 24 bits.
const MOST_CYCLES: u64 = 1 << 24;
/// Its handler would take over a quarter of the core.
const FEWEST_CYCLES: u64 = 1000;

/// The longest period that divides every time at which the scheduler asks for an interrupt.
pub fn choose(schedule: Runnable, names: &[String], cycles_per_count: u64) -> Result<Counts, Refusal> {
    let count = schedule.timebase().count;
    let (grain, longest_wait) = times(schedule);
    // An interrupt that only marks time in a long wait comes at the next beat, which must be soon enough.
    let most = if count.counts(longest_wait) > MAX_WAIT.0.into() { MAX_LATENESS.0 / 2 } else { MAX_WAIT.0 };
    let most = u64::from(most).min(MOST_CYCLES / cycles_per_count);
    // A guardian looks at its countdown once a beat.
    let grace = schedule.guardian().map(|terms| terms.grace).filter(|&grace| grace > Span::ZERO);
    let most = grace.map_or(most, |grace| most.min(count.counts_within(grace)));
    let counts = (1..=most).rfind(|&counts| count.counts(grain).is_multiple_of(counts)).unwrap_or(1);
    let period = count.span(counts);
    if counts * cycles_per_count < FEWEST_CYCLES {
        let cause = format!("SysTick would interrupt every {period}, which is under {FEWEST_CYCLES} cycles");
        return Err((
            cause,
            "give every tick, period and offset a longer common divisor, and lengthen any `overrun_grace`; or set a \
             coarser `timer_resolution`"
                .into(),
        ));
    }
    let bodies = schedule.bodies();
    let masking = |body: &Body| {
        body.longest_hold(|hold| hold.ceiling <= Level::TOP_TASK).max(body.guard.unwrap_or_default())
    };
    let handlers = schedule.handlers().iter().map(|task| (task.body.wcet(), task.body.spec.task));
    let delays = Vec::from_iter(
        bodies.iter().map(|body| (masking(body), body.spec.task)).max().into_iter().chain(handlers),
    );
    let delay = delays.iter().map(|&(delay, _)| delay).fold(Span::ZERO, Span::saturating_add);
    match delays.iter().max().filter(|_| delay >= period) {
        Some(&(_, task)) => Err((
            format!(
                "handlers and masked sections, most of all {}, can hold SysTick off for {delay}, and it loses time after {period}",
                quote(&names[task])
            ),
            "shorten them, or give every tick, period and offset a longer common divisor".into(),
        )),
        None => Ok(Counts(counts as u32)),
    }
}

/// The longest time from one interrupt to the next, on any timer.
pub fn longest_wait(schedule: Runnable) -> Span {
    times(schedule).1
}

/// A common divisor of the times of all interrupts, and the longest time between two on any timer.
fn times(schedule: Runnable) -> (Span, Span) {
    let count = schedule.timebase().count;
    match schedule {
        Runnable::Ticked(ticked) => {
            let limits = ticked.phases.iter().flat_map(|phase| [phase.shortest_tick, phase.longest_tick]);
            let grain = limits.fold(ticked.interrupt_period(), |a, b| count.gcd(a, b));
            let of_tasks = ticked.preempting.iter().map(|task| task.longest_period().max(task.offset)).max();
            let longest = match ticked.wiring() {
                Wiring::Ticker => ticked.tick_range().1,
                Wiring::Tth => ticked.interrupt_period(),
                Wiring::Ttmpvrh => of_tasks.unwrap_or(ticked.base_period()),
                // With no task, the pre-emptive scheduler waits for ever.
                Wiring::Dual => of_tasks.unwrap_or(Span::LONGEST).max(ticked.tick_range().1),
                Wiring::SingleTimerDual => of_tasks.unwrap_or_default().max(ticked.tick_range().1),
            };
            (grain, longest)
        }
        Runnable::Table(table) => {
            let starts =
                Vec::from_iter(table.placements.iter().map(|job| job.start).chain([table.major_cycle]));
            let waits = starts.windows(2).map(|pair| pair[1] - pair[0]).max().unwrap_or_default();
            (starts.iter().fold(Span::ZERO, |a, &b| count.gcd(a, b)), waits + starts[0])
        }
    }
}
