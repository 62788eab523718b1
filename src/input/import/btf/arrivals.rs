//! Finds a task's period, or else its least gap, in the times at which it arrived.

use crate::input::import::Arrivals;
use crate::kernel::{Instant, Span};

/// How far from a whole number of periods a gap may be, as a share of one. A few gaps that are only
/// roughly alike could be chance, so they must be closer.
const TOLERANCE: f64 = 0.25;
const TOLERANCE_OF_FEW: f64 = 0.01;
const FEW_GAPS: usize = 20;
/// If more than this share of the arrivals are missing or duplicated, the task is not periodic.
const MOST_FAULTS: f64 = 0.2;
/// How far arrivals may be from their grid, as a multiple of how much their gaps differ.
const MOST_WANDER: f64 = 1.25;
/// An arrival within this share of a period after another may be a duplicate of it.
const DUPLICATE: f64 = 0.1;
/// That limit for a sporadic task, as a share of its median gap. It is smaller, since such a task may come in
/// bursts.
const SPORADIC_DUPLICATE: f64 = 0.01;

#[derive(Clone, Copy)]
pub struct Arrival {
    pub at: Instant,
    pub instance: i64,
    /// Whether a job has ended since the previous arrival, in which case this is no duplicate.
    pub follows_a_job: bool,
}

pub struct Fit {
    pub arrivals: Arrivals,
    /// When the first of a periodic task's arrivals was due.
    pub first: Instant,
    pub jitter: Span,
    /// How often an arrival was missing or doubled.
    pub faults: u64,
}

/// The time between two traced arrivals, and how many gaps it spans by their instance numbers.
#[derive(Clone, Copy)]
struct Interval {
    length: Span,
    gaps: u64,
    /// Whether nothing shows that the later arrival is a job of its own.
    may_be_a_duplicate: bool,
}

impl Interval {
    fn mean_gap(self) -> Span {
        Span::from_quanta(self.length.quanta() / self.gaps)
    }
}

/// `None` if there are not two arrivals. `resolution` is that of their times.
pub fn fit(seen: &[Arrival], is_numbered: bool, resolution: Span) -> Option<Fit> {
    let first = seen.first()?.at;
    let fit_with = |is_numbered| {
        let intervals = intervals(seen, is_numbered);
        let faults = (seen.len() - 1 - intervals.iter().filter(|interval| interval.gaps == 1).count()) as u64;
        let fit = periodic(first, &intervals, is_numbered, resolution)
            .or_else(|| sporadic(&intervals, resolution))?;
        Some(Fit { faults: fit.faults + faults, ..fit })
    };
    // Some tracers number the jobs of all tasks together. The times are then even, and the numbers are not.
    let is_periodic = |fit: &Fit| matches!(fit.arrivals, Arrivals::Period(_));
    let by_time_alone = || fit_with(false).filter(|fit| is_periodic(fit) && fit.faults == 0);
    match fit_with(is_numbered) {
        Some(fit) if is_periodic(&fit) => Some(fit),
        irregular => by_time_alone().or(irregular),
    }
}

/// An arrival that repeats the time or the number of the one before is passed over.
fn intervals(seen: &[Arrival], is_numbered: bool) -> Vec<Interval> {
    let (mut previous, mut intervals) = (seen[0], Vec::new());
    for &arrival in &seen[1..] {
        let advance = if is_numbered { arrival.instance.saturating_sub(previous.instance) } else { 1 };
        if arrival.at > previous.at && advance != 0 {
            intervals.push(Interval {
                length: arrival.at - previous.at,
                gaps: advance.max(1).unsigned_abs(),
                may_be_a_duplicate: !is_numbered && !arrival.follows_a_job,
            });
            previous = arrival;
        }
    }
    intervals
}

fn median_gap(intervals: &[Interval]) -> Option<Span> {
    let mut gaps: Vec<_> = intervals.iter().map(|interval| interval.mean_gap()).collect();
    gaps.sort_unstable();
    gaps.get(gaps.len().saturating_sub(1) / 2).copied()
}

fn sporadic(intervals: &[Interval], resolution: Span) -> Option<Fit> {
    let duplicate = median_gap(intervals)?.scaled(SPORADIC_DUPLICATE);
    let gaps = || {
        intervals
            .iter()
            .filter(|interval| !interval.may_be_a_duplicate || interval.length >= duplicate)
            .map(|interval| interval.mean_gap())
    };
    let least_gap = gaps().min()?.max(resolution);
    let arrivals = Arrivals::Sporadic { least_gap, longest_gap: gaps().max().filter(|&gap| gap > least_gap) };
    Some(Fit {
        arrivals,
        first: Instant::START,
        jitter: Span::ZERO,
        faults: (intervals.len() - gaps().count()) as u64,
    })
}

/// Periodic arrivals stay near a grid however many there are. Sporadic ones wander from it by more
/// than their gaps differ, even if those differ little.
fn periodic(first: Instant, intervals: &[Interval], is_numbered: bool, resolution: Span) -> Option<Fit> {
    let (intervals, faults) = in_whole_periods(intervals, is_numbered, resolution)?;
    let periods: f64 = intervals.iter().map(|interval| interval.gaps as f64).sum();
    let mean_s = intervals.iter().map(|interval| interval.length).sum::<Span>().seconds() / periods;
    let errors_s = |period_s: f64| {
        intervals.iter().map(move |interval| interval.length.seconds() - period_s * interval.gaps as f64)
    };
    let lateness = |period_s| {
        Scatter::of(errors_s(period_s).scan(0.0, |late_s, error_s| {
            *late_s += error_s;
            Some(*late_s)
        }))
    };
    let unevenness = Scatter::of(errors_s(mean_s)).width;
    let period = roundest(Span::from_seconds(mean_s), unevenness.scaled(1.0 / periods));
    // Use the rounded period if it fits better. Some periods, such as a third of a second, are not round.
    let Scatter { width: jitter, below_zero } = lateness(period.seconds()).min(lateness(mean_s));
    (jitter <= unevenness.scaled(MOST_WANDER) + resolution * 2).then(|| Fit {
        arrivals: Arrivals::Period(period),
        first: Instant::after_start(first.elapsed().saturating_sub(below_zero)),
        jitter: if jitter > resolution * 2 { jitter } else { Span::ZERO },
        faults,
    })
}

/// The intervals with their gaps counted in periods, and how many arrivals that makes missing or duplicated. `None`
/// if they are not whole periods.
fn in_whole_periods(
    intervals: &[Interval],
    is_numbered: bool,
    resolution: Span,
) -> Option<(Vec<Interval>, u64)> {
    let typical = median_gap(intervals).filter(|&gap| gap > Span::ZERO)?;
    let tolerance = if intervals.len() < FEW_GAPS { TOLERANCE_OF_FEW } else { TOLERANCE };
    let tolerance = tolerance.max(resolution.ratio(typical).min(TOLERANCE));
    let (mut whole, mut faults, mut duplicate) = (Vec::new(), 0, Span::ZERO);
    for interval in intervals {
        let length = std::mem::take(&mut duplicate) + interval.length;
        let (periods, nearest) = (length.ratio(typical), length.ratio(typical).round());
        let is_as_numbered = nearest == interval.gaps as f64;
        if periods < DUPLICATE && interval.may_be_a_duplicate {
            duplicate = length;
        } else if nearest >= 1.0 && (periods - nearest).abs() <= tolerance && (is_as_numbered || !is_numbered)
        {
            whole.push(Interval { length, gaps: nearest as u64, ..*interval });
        } else {
            return None;
        }
        faults += u64::from(!is_as_numbered);
    }
    (!whole.is_empty() && faults as f64 <= (MOST_FAULTS * intervals.len() as f64).ceil())
        .then_some((whole, faults))
}

/// The range of some errors, widened to include zero. It is ordered by width first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Scatter {
    width: Span,
    below_zero: Span,
}

impl Scatter {
    fn of(errors_s: impl Iterator<Item = f64>) -> Self {
        let (least_s, most_s) =
            errors_s.fold((0.0, 0.0), |(least, most), error| (error.min(least), error.max(most)));
        Self { width: Span::from_seconds(most_s - least_s), below_zero: Span::from_seconds(-least_s) }
    }
}

/// The time with the fewest significant figures that is within `uncertainty` of `measured`.
fn roundest(measured: Span, uncertainty: Span) -> Span {
    let grains = (0..12).rev().map(|power| Span::NANOSECOND * 10u64.pow(power));
    let mut rounded = grains.map(|grain| (measured + grain.scaled(0.5)).floor_to(grain));
    rounded.find(|&round| round > Span::ZERO && round.abs_diff(measured) <= uncertainty).unwrap_or(measured)
}

#[cfg(test)]
mod tests {
    use super::*;

    const US: Span = Span::MICROSECOND;

    /// Fits arrivals that are given as an instance and a time in microseconds.
    fn fit_of(seen: impl Iterator<Item = (u64, u64)>) -> (Arrivals, Span, u64) {
        let arrival = |(instance, at_us)| Arrival {
            at: Instant::after_start(US * at_us),
            instance: instance as i64,
            follows_a_job: false,
        };
        let seen: Vec<_> = seen.map(arrival).collect();
        let fit = fit(&seen, seen.iter().any(|arrival| arrival.instance > 0), US).unwrap();
        (fit.arrivals, fit.jitter, fit.faults)
    }

    #[test]
    fn lost_and_doubled_arrivals_leave_the_period_whether_or_not_they_are_numbered() {
        for numbering in [0, 1] {
            let kept = (0..40).filter(|job| ![7, 8, 20].contains(job));
            let doubled = kept.flat_map(|job| {
                let arrival = |late_us| (job * numbering, job * 1000 + late_us);
                [Some(arrival(0)), (job == 3).then(|| arrival(0)), (job == 30).then(|| arrival(4))]
            });
            assert_eq!(fit_of(doubled.flatten()), (Arrivals::Period(US * 1000), Span::ZERO, 4));
        }
    }

    #[test]
    fn numbers_that_skip_while_the_times_do_not_are_no_holes() {
        let fit = fit_of((0..40).map(|job| (job + job / 5, job * 1000)));
        assert_eq!(fit, (Arrivals::Period(US * 1000), Span::ZERO, 0));
    }

    #[test]
    fn noise_about_a_grid_is_jitter() {
        let (arrivals, jitter, faults) = fit_of((0..100).map(|job| (job, job * 1000 + job * 37 % 51)));
        assert_eq!((arrivals, jitter, faults), (Arrivals::Period(US * 1000), US * 50, 0));
    }

    #[test]
    fn gaps_that_wander_are_sporadic_however_alike() {
        let at_us = |job: u64| job * 1000 + job.saturating_sub(50) * 20;
        let sporadic = Arrivals::Sporadic { least_gap: US * 1000, longest_gap: Some(US * 1020) };
        assert_eq!(fit_of((0..100).map(|job| (job, at_us(job)))), (sporadic, Span::ZERO, 0));
    }
}
