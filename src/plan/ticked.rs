//! Chooses a time-triggered scheduler's tick and its pre-empting tasks.

use super::arrangement::Arrangement;
use super::obstacle;
use super::search::{Failure, Found, Planner};
use crate::analysis::Budget;
use crate::kernel::Span;
use crate::model::TaskIndex;
use crate::model::tasks::{Event, PeriodicTask, TaskSet};
use crate::schedulers::{Class, Feature, Scheduler};

/// The longest tick is cut into at most so many parts.
const MOST_PARTS: u64 = 1000;
/// How many single tasks are tried as the pre-empting one, and how many groups.
const MOST_CHOICES: usize = 4;
const MOST_TASKS_CONSIDERED: usize = 32;
/// However many have gone before it, each search of offsets gets one of so many shares of the work.
const LEAST_SHARE: u64 = 60;

/// Tries the fewest pre-empting tasks first, and with them the longest tick, which has the least overhead.
pub fn search(
    planner: &Planner,
    set: &TaskSet,
    scheduler: Scheduler,
    candidates: &[Scheduler],
    budget: &Budget,
) -> Result<Found, Failure> {
    let (mut nearest, own) = (None, Budget::of(planner.steps));
    for preempting in preempting_choices(set, scheduler, candidates) {
        let mut set = set.clone();
        preempting.iter().for_each(|&task| set.tasks[task].preempts = true);
        for (place, tick) in ticks(planner, &set, scheduler).into_iter().enumerate() {
            let steps = (own.left() / 2).max(planner.steps / LEAST_SHARE);
            let arrange = |share: &Budget| {
                let arrangement = Arrangement::new(planner, TaskSet { tick, ..set.clone() }, scheduler)?;
                arrangement.settle(planner, place == 0, share, budget)
            };
            let (outcome, spent) = own.lend(steps, |share| (arrange(share), steps - share.left()));
            budget.spend(spent as usize);
            match outcome {
                Ok(found) => return Ok(found),
                Err(failure) => nearest = Some(Failure::nearer(nearest, failure)),
            }
        }
    }
    Err(nearest.unwrap_or_else(|| Failure::because("no task that it could make pre-empt would help".into())))
}

/// The tasks to make pre-empt, beside any that are pinned so.
fn preempting_choices(set: &TaskSet, scheduler: Scheduler, candidates: &[Scheduler]) -> Vec<Vec<TaskIndex>> {
    if scheduler.class() != Class::Hybrid || scheduler.runs_phases_of(set) {
        return vec![Vec::new()];
    }
    let mut free =
        Vec::from_iter(set.scheduled().filter(|task| !task.pins.preempt && task.spec.guarded.is_none()));
    free.sort_by_key(|task| longest_wait(task));
    let free = Vec::from_iter(free.iter().take(MOST_TASKS_CONSIDERED).map(|task| task.spec.task));
    let can_work = |choice: &Vec<TaskIndex>| {
        let cooperative = set.scheduled().filter(|task| !task.preempts && !choice.contains(&task.spec.task));
        obstacle::among_cooperative(set, scheduler, cooperative).is_none()
    };
    let singles = free.iter().map(|&task| vec![task]).filter(can_work).take(MOST_CHOICES);
    let groups = (2..=free.len()).map(|count| free[..count].to_vec()).filter(can_work).take(MOST_CHOICES);
    // With none, it would only repeat a cooperative scheduler's search.
    let is_new = set.tasks.iter().any(|task| task.preempts)
        || candidates.iter().all(|it| it.class() != Class::Cooperative);
    is_new.then(Vec::new).into_iter().chain(singles).chain(groups).collect()
}

/// How long one of its jobs can be kept waiting.
fn longest_wait(task: &PeriodicTask) -> Span {
    let slack = task.spec.deadline.unwrap_or(task.period).saturating_sub(task.spec.wcet);
    task.spec.jitter_limit.map_or(slack, |limit| limit.min(slack))
}

/// The ticks to try: the longest that fits the periods, and then some of its divisors, down to about the
/// shortest job.
fn ticks(planner: &Planner, set: &TaskSet, scheduler: Scheduler) -> Vec<Option<Span>> {
    let stated = set.tick.filter(|_| scheduler.honours(Feature::Tick));
    let longest = planner
        .lower(TaskSet { tick: stated, ..set.clone() }, Arrangement::stand_in(scheduler))
        .ok()
        .and_then(|it| it.schedules[0].tick());
    let Some(longest) = longest.filter(|_| stated.is_none() && !set.events.iter().any(Event::changes_tick))
    else {
        return vec![stated];
    };
    let (count, shortest_job) =
        (set.count(), set.scheduled().map(|task| task.spec.wcet).min().unwrap_or(longest));
    let (counts, mut ticks, mut least_parts) = (count.counts(longest), Vec::new(), 1);
    for parts in (1..=MOST_PARTS).filter(|&parts| counts.is_multiple_of(parts)) {
        if parts >= least_parts {
            ticks.push(count.span(counts / parts));
            least_parts = parts + parts.div_ceil(4);
        }
    }
    let is_worthwhile = |&(place, tick): &(usize, Span)| place < 2 || tick * 2 > shortest_job;
    ticks.into_iter().enumerate().take_while(is_worthwhile).map(|(_, tick)| Some(tick)).collect()
}
