//! The exact latencies of a system that has only one behaviour.
//!
//! If nothing varies, a run is that behaviour. Once the core is found idle at two instants that are a
//! hyperperiod apart, and after every offset, all that follows is a repeat, so the run is a proof.

use std::ops::ControlFlow;

use super::Latencies;
use crate::analysis::bounds::Bounds;
use crate::kernel::{Instant, Span};
use crate::model::tasks::TaskSet;
use crate::model::{Execution, Setup};
use crate::probe::Job;
use crate::schedulers::{Schedule, Workload};

/// Some tenths of a second of computing, and 80 MB.
const MOST_STEPS: f64 = 5e6;

/// Each chain's exact latencies. `None` unless every step is free, every job always takes the same time, and
/// the run is seen to repeat. `safe` must bound every task and chain, to say how long a run is enough.
pub fn exact_latencies(
    set: &TaskSet,
    run: &str,
    schedule: &Schedule,
    setup: &Setup,
    safe: &Bounds,
) -> Option<Vec<Latencies>> {
    if set.chains.is_empty() || !setup.costs.is_free(run) || !has_one_behaviour(set, schedule) {
        return None;
    }
    let latencies = safe.chains.iter().map(|chain| Some(Span::MICROSECOND.scaled(chain.reaction_us?)));
    let tail = latencies
        .chain(safe.tasks.iter().map(|task| task.longest_response()))
        .try_fold(Span::ZERO, |a, b| Some(a.max(b?)))?;
    let (last_offset, hyperperiod) =
        (set.tasks.iter().map(|task| task.offset).max()?, schedule.hyperperiod()?);
    let latest_repeat = Instant::after_start(last_offset + hyperperiod * 3);
    let end = latest_repeat + tail * 3;
    if end.elapsed() > Span::LONGEST || schedule.most_steps_per_s() * end.seconds() > MOST_STEPS {
        return None;
    }
    let (core, mut jobs) = (setup.core(run), Vec::new());
    core.end_at(end);
    let mut keep = |job: &Job| {
        jobs.push((job.release, job.finish));
        ControlFlow::Continue(())
    };
    let chains = schedule.run(&core, &Workload::new(set, Execution::Wcet, setup), Some(&mut keep)).chains;
    let mut idle = releases_that_find_it_idle(jobs);
    idle.retain(|&at| last_offset <= at.elapsed() && at <= latest_repeat);
    let repeats = idle.iter().any(|&at| idle.binary_search(&(at + hyperperiod)).is_ok());
    let found: Vec<_> = chains.iter().map(Latencies::of_run).collect();
    let is_whole = core.unpriced_step().is_none() && found.iter().all(|latencies| !latencies.is_empty());
    (repeats && is_whole).then_some(found)
}

fn has_one_behaviour(set: &TaskSet, schedule: &Schedule) -> bool {
    let mut by_clock = schedule.periodic_tasks().iter().chain(schedule.handlers());
    let has_steady_ticks = match schedule {
        Schedule::Ticked(ticked) => schedule.tick().is_some() && ticked.timebase.count.is_exact(),
        Schedule::Table(_) | Schedule::Priority(_) => true,
    };
    set.is_steady()
        && has_steady_ticks
        && by_clock.all(|task| task.is_strictly_periodic())
        && set.tasks.iter().all(|task| {
            task.arrival.is_regular() && task.spec.bcet == task.spec.wcet && task.spec.guarded.is_none()
        })
}

/// The releases that find the core idle, in order of time. Each of `jobs` is a release and a finish.
fn releases_that_find_it_idle(mut jobs: Vec<(Instant, Instant)>) -> Vec<Instant> {
    jobs.sort_unstable();
    let mut busy_until = Instant::START;
    let finds_it_idle = |(release, finish): (Instant, Instant)| {
        let was_idle = busy_until <= release;
        busy_until = busy_until.max(finish);
        was_idle.then_some(release)
    };
    jobs.into_iter().filter_map(finds_it_idle).collect()
}
