//! The shortest tick under each criterion of section 5.4.2.
//!
//! The order of jobs does not depend on the tick, and a longer one is seldom worse, so it is found
//! by bisection. Each candidate is lowered and bounded as a stated tick would be.

use schemars::JsonSchema;
use serde::Serialize;

use super::critical::CriticalTick;
use super::findings::Findings;
use super::interference::Platform;
use super::peak_bounds::PeakBounds;
use super::peak_loads::PeakLoads;
use super::sequence::{Pattern, PhaseSequence};
use super::skipping::may_skip;
use super::walk::Walk;
use super::{deadline, preempting_bound, queue};
use crate::analysis::demand::{Budget, ExtraLoad, total};
use crate::kernel::Span;
use crate::model::tasks::TaskSet;
use crate::model::{ImageCosts, JobSpec};
use crate::schedulers::ticked::TickSchedule;

/// The most ticks of a busy period that are followed. Bisection closes in on a full core, where they are
/// longest and take the most work.
const MOST_BUSY_TICKS: u64 = 300;

/// The shortest tick under each criterion, in microseconds, or null if none was long enough. Each period
/// keeps its number of ticks.
#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct ShortestTicks {
    pub deadlines: Option<f64>,
    pub low_jitter: Option<f64>,
    pub no_overload: Option<f64>,
    #[serde(flatten)]
    pub critical: CriticalTick,
}

impl ShortestTicks {
    /// What two phases need, if they share a tick.
    pub fn longer(self, other: Self) -> Self {
        let longer = |a: Option<f64>, b: Option<f64>| Some(a?.max(b?));
        let (deadlines, low_jitter) =
            (longer(self.deadlines, other.deadlines), longer(self.low_jitter, other.low_jitter));
        let heavier =
            if longer(self.no_overload, other.no_overload) == self.no_overload { self } else { other };
        Self { deadlines, low_jitter, ..heavier }
    }
}

/// The criteria that one tick meets.
#[derive(Clone, Copy, Default)]
struct Met {
    deadlines: bool,
    low_jitter: bool,
    no_overload: bool,
}

struct TickSearch<'a> {
    schedule: &'a TickSchedule,
    phase: usize,
    set: &'a TaskSet,
    costs: &'a ImageCosts<'a>,
    extra_load: ExtraLoad<'a>,
    budget: &'a Budget,
    /// Set if the phase's cycle is too long to walk.
    peaks: Option<&'a PeakLoads<'a>>,
}

/// The shortest ticks of each phase, taken on its own and leaving no work over for the next.
pub fn shortest_ticks(
    schedule: &TickSchedule,
    set: &TaskSet,
    costs: &ImageCosts,
    extra_load: ExtraLoad,
) -> Vec<ShortestTicks> {
    let [for_deadlines, for_jitter, for_overload, for_peaks] = <[Budget; 4]>::default();
    let patterns = Pattern::of_phases(schedule);
    let platform = Platform::of(schedule, schedule.overheads(costs), extra_load);
    let peaks = (!patterns[0].is_certain()).then(|| PeakLoads::of(schedule, &platform, &for_peaks)).flatten();
    let of_phase = |(phase, pattern): (usize, &Pattern)| {
        let search =
            |budget| TickSearch { schedule, phase, set, costs, extra_load, budget, peaks: peaks.as_ref() };
        // These share the peak loads, which are found on demand. The last can use up the budget for them.
        ShortestTicks {
            critical: CriticalTick::of(pattern, peaks.as_ref(), &set.names),
            no_overload: search(&for_overload).shortest_us(|met| met.no_overload),
            low_jitter: search(&for_jitter).shortest_us(|met| met.low_jitter),
            deadlines: search(&for_deadlines).shortest_us(|met| met.deadlines),
        }
    };
    patterns.iter().enumerate().map(of_phase).collect()
}

impl TickSearch<'_> {
    fn shortest_us(&self, criterion: fn(Met) -> bool) -> Option<f64> {
        let count = self.schedule.timebase.count;
        let in_steps_of = |step: Span| {
            let holds = |steps: u64| criterion(self.try_tick(count.times(step, steps)).unwrap_or_default());
            let most = count.counts(self.schedule.timebase.longest().min(Span::LONGEST)) / count.counts(step);
            let mut enough =
                (0..=most.ilog2() + 1).map(|power| most.min(1 << power)).find(|&steps| holds(steps))?;
            let mut too_short = enough / 2;
            while enough - too_short > 1 {
                let middle = enough.midpoint(too_short);
                if holds(middle) { enough = middle } else { too_short = middle }
            }
            Some(count.times(step, enough))
        };
        self.schedule.tick_steps().into_iter().rev().filter_map(in_steps_of).min().map(Span::micros)
    }

    /// The criteria that `tick` meets, or `None` if it gives no bounds.
    fn try_tick(&self, tick: Span) -> Option<Met> {
        self.budget.spend(10 * self.set.names.len())?;
        let schedule = self.schedule.with_tick(self.set, self.phase, tick)?;
        let platform = Platform::of(&schedule, schedule.overheads(self.costs), self.extra_load);
        let handlers_busy = platform.handlers_busy(self.budget).ok()?;
        let pattern = Pattern::of_phases(&schedule).swap_remove(self.phase).alone();
        let found = self.findings(&pattern, &platform).filter(|found| !may_skip(&schedule, &platform, found));
        let Findings { responses, mut waits, has_overload, .. } = found?;
        let phase = pattern.phase;

        let is_on_time =
            |task| preempting_bound(task, &platform, Some(handlers_busy), &mut waits).meets_deadline();
        let deadlines = schedule.preempting.iter().all(is_on_time)
            && phase
                .tasks
                .iter()
                .zip(responses)
                .all(|(task, response)| response <= deadline(task, tick, schedule.timebase));
        let is_steady = |spec: &JobSpec, limit: Span| waits[spec.task].jitter() <= limit;
        let mut bodies = phase
            .tasks
            .iter()
            .map(|task| &task.body)
            .chain(schedule.preempting.iter().map(|task| &task.body));
        let within_limits =
            bodies.all(|body| body.spec.jitter_limit.is_none_or(|limit| is_steady(&body.spec, limit)));
        // With no limit given, the criterion is the thesis's example: the first task has no jitter
        // but the scheduler's own.
        let has_limits = phase.tasks.iter().any(|task| task.body.spec.jitter_limit.is_some());
        let first_is_steady = phase
            .tasks
            .first()
            .is_none_or(|task| is_steady(&task.body.spec, own_jitter(&platform, self.extra_load)));
        let low_jitter = deadlines && within_limits && (has_limits || first_is_steady);
        Some(Met { deadlines, low_jitter, no_overload: !has_overload })
    }

    fn findings(&self, pattern: &Pattern, platform: &Platform) -> Option<Findings> {
        let (names, budget) = (self.set.names.len(), self.budget);
        let by_peaks = |peaks| PeakBounds::new(peaks, pattern, platform, budget)?.findings(names);
        let by_walking = || {
            let mut walk = Walk::new(platform, pattern.entries(), names, budget).ok()?;
            walk.most_busy_periods = MOST_BUSY_TICKS;
            walk.follow(&PhaseSequence::new([pattern], 0), Span::ZERO)?;
            (pattern.phase.ticks == 0 || !walk.spills_from_cycle).then_some(walk.found)
        };
        let Some(peaks) = self.peaks else { return by_walking() };
        by_peaks(peaks)
            .or_else(|| queue::beside(|| by_walking().ok_or(()), pattern, platform, names, budget).ok())
    }
}

/// The spread of all that a scheduler and the handlers spend before a tick's first task.
fn own_jitter(platform: &Platform, extra_load: ExtraLoad) -> Span {
    let (overheads, handlers) = (&platform.overheads, &platform.overheads.handlers);
    let before = overheads.dispatch + overheads.check_task;
    let interrupts = total(handlers.others.iter().chain(&extra_load.handlers.loads).map(|load| load.cost))
        + handlers.tick
        + platform.blocking();
    (interrupts + before.worst + overheads.enter_phase.worst)
        .saturating_sub(handlers.least_at_tick + before.best)
}
