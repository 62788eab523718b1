//! Narrows a set that has no schedule down to a few tasks that have none.

use std::collections::BTreeSet;

use super::arrangement::Arrangement;
use super::cycle::has_no_layout;
use super::search::{Failure, Planner};
use crate::analysis::Budget;
use crate::model::tasks::TaskSet;
use crate::model::{TaskIndex, quote_all};
use crate::schedulers::{Body, Feature, Scheduler};

/// Gives the tasks that conflict, the likeliest causes first. If they prove that a scheduler cannot work, its
/// entry in `failures` is changed to say so.
pub fn narrow(
    planner: &Planner,
    set: &TaskSet,
    schedulers: &[Scheduler],
    failures: &mut [(Scheduler, Failure)],
) -> Vec<TaskIndex> {
    let breached = BTreeSet::from_iter(
        failures.iter().flat_map(|(_, failure)| &failure.shortfall.breaches).map(|it| &it.name),
    );
    let mut wcets = vec![Default::default(); set.names.len()];
    set.specs().for_each(|spec| wcets[spec.task] = spec.wcet.max(wcets[spec.task]));
    let mut kept = Vec::from_iter(0..set.names.len());
    kept.sort_by_key(|&task| (breached.contains(&set.names[task]), wcets[task]));

    // Ever smaller chunks of them are dropped, for as long as the rest still have no schedule.
    let (budget, mut chunk) = (Budget::of(2 * planner.steps), kept.len().next_power_of_two() / 2);
    while chunk > 0 {
        let mut start = 0;
        while start < kept.len() {
            let rest = [&kept[..start], &kept[(start + chunk).min(kept.len())..]].concat();
            let subset = set.with_only(BTreeSet::from_iter(rest.iter().copied()));
            let can_run = |scheduler: &Scheduler| planner.lower(subset.clone(), *scheduler).is_ok();
            match schedulers
                .iter()
                .any(can_run)
                .then(|| planner.probe(&subset, schedulers, &budget))
                .flatten()
            {
                Some(false) => kept = rest,
                Some(true) | None => start += chunk,
            }
        }
        chunk = if budget.is_spent() { 0 } else { chunk / 2 };
    }
    for (scheduler, failure) in failures.iter_mut().filter(|(_, failure)| !failure.is_impossible) {
        if let Some(why) = exhausted(planner, set, *scheduler, &kept) {
            *failure = Failure { is_impossible: true, ..Failure::because(why) };
        }
    }
    kept.reverse();
    kept
}

/// Words for the proof, if every order and offset of the `tasks` fails on a tick that cannot change.
fn exhausted(planner: &Planner, set: &TaskSet, scheduler: Scheduler, tasks: &[TaskIndex]) -> Option<String> {
    let has_fixed_tick = set.tick.is_some() || scheduler.runs_phases_of(set);
    if !has_fixed_tick || !set.is_steady() || scheduler.preempts() || !scheduler.honours(Feature::Tick) {
        return None;
    }
    let Arrangement { schedule, parts, .. } = Arrangement::new(planner, set.clone(), scheduler).ok()?;
    let is_plain = |body: &Body| body.padded_to.is_none() && body.polls_for.is_none();
    schedule.phases.iter().zip(&parts).find_map(|(phase, part)| {
        let task = |member: &usize| phase.tasks[*member].body.spec.task;
        let members = Vec::from_iter((0..phase.tasks.len()).filter(|member| tasks.contains(&task(member))));
        let is_sure = phase.shortest_tick == phase.tick
            && members.iter().all(|&member| is_plain(&phase.tasks[member].body))
            && has_no_layout(&part.timing, &members, &Budget::of(planner.steps / 2));
        let names = quote_all(members.iter().map(|member| &set.names[task(member)]));
        is_sure.then(|| {
            format!("on the {} tick, every order and offset that {names} may have breaks a limit", phase.tick)
        })
    })
}
