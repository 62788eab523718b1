//! How long an imported task set should run.

use num_integer::Integer;

use super::{Arrivals, Task};
use crate::kernel::Span;

/// A run of this many jobs takes about a second, with its files.
const MOST_JOBS: f64 = 500_000.0;
/// How often the rarest task should come, so that chains settle and sporadic arrivals vary.
const FEWEST_JOBS_EACH: u64 = 10;

/// A whole number of hyperperiods if that is quick to run, and otherwise a round time that is.
pub fn choose(tasks: &[Task]) -> Span {
    let gaps = || tasks.iter().map(|task| task.arrivals.least_gap().max(Span::NANOSECOND));
    let jobs_per_second: f64 = gaps().map(|gap| 1.0 / gap.seconds()).sum();
    let affordable = Span::from_seconds(MOST_JOBS / jobs_per_second).min(Span::LONGEST);
    let last_offset = tasks.iter().map(|task| task.offset).max().unwrap_or_default();
    let enough = gaps().max().unwrap_or(Span::SECOND).saturating_mul(FEWEST_JOBS_EACH) + last_offset;
    match hyperperiod(tasks).filter(|&hyperperiod| hyperperiod <= affordable) {
        Some(hyperperiod) => enough.ceil_to(hyperperiod).min(affordable.floor_to(hyperperiod)),
        None => to_one_figure(enough.max(Span::SECOND).min(affordable)),
    }
}

fn hyperperiod(tasks: &[Task]) -> Option<Span> {
    let repeats_after = |task: &Task| match task.arrivals {
        Arrivals::Rate { hz } => whole_periods(hz),
        arrivals => arrivals.least_gap().max(Span::NANOSECOND),
    };
    tasks.iter().map(repeats_after).try_fold(Span::NANOSECOND, Span::lcm)
}

/// The fewest nanoseconds that hold a whole number of periods, with the rate taken to a millihertz.
fn whole_periods(hz: f64) -> Span {
    const KILOSECOND_NS: u64 = 1_000_000_000_000;
    Span::NANOSECOND * (KILOSECOND_NS / KILOSECOND_NS.gcd(&((hz * 1e3).round() as u64).max(1)))
}

/// Rounds down to one significant figure.
fn to_one_figure(span: Span) -> Span {
    span.floor_to(Span::NANOSECOND * 10u64.pow((span / Span::NANOSECOND).max(1).ilog10()))
}
