//! Rounds the periods of tasks that are given by a rate, to what a time-triggered scheduler can count.

use std::borrow::Cow;

use crate::kernel::{Resolution, Span};
use crate::model::tasks::{PeriodicTask, TaskSet};
use crate::model::{Checks, Flaw, quote};

const MOST_DIVISORS_TRIED: u64 = 1_000_000;

/// What the periods of some of a set's tasks must be multiples of.
#[derive(Clone, Copy)]
pub enum Grain {
    /// A tick that the scenario states.
    Stated(Span),
    /// One count of the timer.
    Count,
    /// The longest divisor of this span that suits the tasks. Every span divides zero.
    Dividing(Span),
}

/// Gives each of the tasks that `is_meant` picks the nearest period that is a multiple of the grain.
pub fn round(set: &mut Cow<TaskSet>, grain: Grain, is_meant: impl Fn(&PeriodicTask) -> bool) -> Checks {
    let (count, tasks): (_, Vec<_>) = (set.count(), set.scheduled().filter(|task| is_meant(task)).collect());
    if tasks.iter().all(|task| task.rate.is_none()) {
        return Ok(());
    }
    let counts = match grain {
        // A tick that the timer cannot count has an error of its own.
        Grain::Stated(tick) if !count.fits(tick) => return Ok(()),
        Grain::Stated(tick) => count.counts(tick),
        Grain::Count => 1,
        Grain::Dividing(span) => longest_grain(&tasks, count, count.counts(span)),
    };
    let rounded = |task: &&PeriodicTask| {
        let period = fitted(task, count, counts).ok_or_else(|| misfit(set, task, grain, counts))?;
        Ok((task.spec.task, period))
    };
    let periods: Vec<_> =
        tasks.iter().filter(|task| task.rate.is_some()).map(rounded).collect::<Result<_, _>>()?;
    periods.into_iter().for_each(|(task, period)| set.to_mut().tasks[task].period = period);
    Ok(())
}

/// The longest grain that suits `tasks` and divides `multiple`, in counts. A rate that the timer can count exactly
/// is never rounded for the sake of a longer tick.
fn longest_grain(tasks: &[&PeriodicTask], count: Resolution, multiple: u64) -> u64 {
    let exact = tasks.iter().flat_map(|task| [task.period, task.offset]).filter(|&span| count.fits(span));
    let common = match exact.fold(multiple, |common, span| num_integer::gcd(common, count.counts(span))) {
        0 => tasks.iter().map(|task| count.counts(task.period)).min().unwrap_or_default().max(1),
        common => common,
    };
    let small: Vec<_> = (1..=common.isqrt().min(MOST_DIVISORS_TRIED))
        .filter(|&divisor| common.is_multiple_of(divisor))
        .collect();
    let mut divisors = small.iter().map(|divisor| common / divisor).chain(small.iter().rev().copied());
    divisors.find(|&grain| tasks.iter().all(|task| fitted(task, count, grain).is_some())).unwrap_or(1)
}

/// The task's period on this grain, or `None` if that is beyond its tolerance.
fn fitted(task: &PeriodicTask, count: Resolution, grain: u64) -> Option<Span> {
    let Some(rate) = task.rate else { return Some(task.period) };
    let period = nearest(task, count, grain);
    // The margin lets an error of just the tolerance pass, however its division rounds.
    let is_near = error_percent(task, period) <= rate.tolerance_percent * (1.0 + 1e-6);
    (is_near && (task.arrival.is_regular() || period <= task.period)).then_some(period)
}

/// The multiple of `grain` that is nearest to the task's period. A task that polls must keep up with its arrivals,
/// so its period is never lengthened.
fn nearest(task: &PeriodicTask, count: Resolution, grain: u64) -> Span {
    let multiple = count.counts_within(task.period) / grain;
    let [below, above] = [multiple.max(1), multiple + 1].map(|multiple| count.span(multiple * grain));
    let is_below_nearer = below.abs_diff(task.period) <= above.abs_diff(task.period);
    if is_below_nearer || !task.arrival.is_regular() { below } else { above }
}

fn error_percent(task: &PeriodicTask, period: Span) -> f64 {
    100.0 * period.abs_diff(task.period).ratio(task.period)
}

fn misfit(set: &TaskSet, task: &PeriodicTask, grain: Grain, counts: u64) -> Flaw {
    let (count, name) = (set.count(), quote(&set.names[task.spec.task]));
    let period = nearest(task, count, counts);
    let (what, remedy) = match grain {
        Grain::Stated(tick) => {
            let finer = count.span(longest_grain(&Vec::from_iter(set.scheduled()), count, counts));
            (format!("the {tick} tick does not fit"), format!("set `tick` to {finer}"))
        }
        Grain::Count | Grain::Dividing(_) => {
            (format!("no tick fits, in counts of {count}"), "set a finer `timer_resolution`".into())
        }
    };
    let (hz, error) = (task.rate.map_or(0.0, |rate| rate.hz), error_percent(task, period));
    Flaw::new(
        format!("task[{}].rate", task.spec.task),
        format!(
            "of task {name} is {hz} Hz, which {what}: the nearest period is {period}, {error:.3} % from {}",
            task.period
        ),
        format!("give a `period` of {period}, raise `period_tolerance_percent`, or {remedy}"),
    )
}
