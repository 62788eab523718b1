//! Assigns fixed priorities by Audsley's method (1991).
//!
//! A task's bound depends on which tasks are above it, and not on their order. So any task that passes at the
//! lowest level can stay there, and if none does then no order passes.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::search::{Failure, Planner};
use crate::analysis::Budget;
use crate::kernel::Span;
use crate::model::TaskIndex;
use crate::model::tasks::TaskSet;
use crate::schedulers::Scheduler;
use crate::study::tasks::TaskStudy;

/// Tasks that share a priority: all that are pinned to it, or one that is free.
#[derive(Clone)]
struct Group {
    tasks: Vec<TaskIndex>,
    pin: Option<i32>,
}

pub fn assign(
    planner: &Planner,
    set: &TaskSet,
    scheduler: Scheduler,
    budget: &Budget,
) -> Result<TaskStudy, Failure> {
    let deadline = |task: TaskIndex| set.tasks[task].spec.deadline.unwrap_or(set.tasks[task].period);
    let attempt = |key: &dyn Fn(TaskIndex) -> (usize, Reverse<Span>)| {
        let order = lowest_first(planner, set, scheduler, groups(set, key), budget);
        planner.prove(numbered(set, &order), scheduler, budget)
    };
    let failure = match attempt(&|task| (0, Reverse(deadline(task)))) {
        Err(failure) if !set.chains.is_empty() => failure,
        outcome => return outcome,
    };
    // A chain's latency does depend on the order. It is least with the chain on top, in the order of its data.
    let limited = || set.chains.iter().filter(|it| it.reaction_limit.or(it.data_age_limit).is_some());
    let stages_after =
        |task| limited().filter_map(|chain| chain.tasks.iter().rev().position(|&it| it == task)).max();
    attempt(&|task| (stages_after(task).map_or(0, |stages| stages + 1), Reverse(deadline(task))))
        .map_err(|other| Failure::nearer(Some(failure), other))
}

/// The groups, in the order in which they are tried at the lowest level: the least `key` first.
fn groups<K: Ord>(set: &TaskSet, key: impl Fn(TaskIndex) -> K) -> Vec<Group> {
    let (mut groups, mut pinned) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
    for task in set.scheduled() {
        match task.priority {
            Some(pin) => pinned.entry(pin).or_default().push(task.spec.task),
            None => groups.push(Group { tasks: vec![task.spec.task], pin: None }),
        }
    }
    groups.extend(pinned.into_iter().map(|(pin, tasks)| Group { tasks, pin: Some(pin) }));
    groups.sort_by_key(|group| (key(group.tasks[0]), Reverse(group.tasks[0])));
    groups
}

/// Orders the groups from the lowest priority up. If none passes at some level, the rest follow in the order
/// that they had.
fn lowest_first(
    planner: &Planner,
    set: &TaskSet,
    scheduler: Scheduler,
    mut left: Vec<Group>,
    budget: &Budget,
) -> Vec<Group> {
    let (mut order, mut can_pass) = (Vec::new(), left.iter().any(|group| group.pin.is_none()));
    let (own, mut trial) = (Budget::of(planner.steps + Budget::default().left()), set.clone());
    let steps = own.left();
    while !left.is_empty() {
        let level = order.len() as i32;
        let mut passes = |place: &usize| {
            for (other, group) in left.iter().enumerate() {
                let priority = if other == *place { level } else { level + 1 };
                for &task in &group.tasks {
                    trial.tasks[task].priority = Some(priority);
                }
            }
            let all_pass = |study: TaskStudy| {
                left[*place].tasks.iter().all(|&task| planner.examiner(&study).passes(task, &own))
            };
            !own.is_spent() && planner.lower(trial.clone(), scheduler).is_ok_and(all_pass)
        };
        let eligible = eligible(&order, &left);
        let passing = eligible.iter().copied().find(|place| can_pass && passes(place));
        can_pass = passing.is_some();
        let group = left.remove(passing.unwrap_or(eligible[0]));
        group.tasks.iter().for_each(|&task| trial.tasks[task].priority = Some(level));
        order.push(group);
    }
    budget.spend((steps - own.left()) as usize);
    order
}

/// The places in `left` of the groups that can come next. Pins keep their order, and between two of them
/// there are only so many numbers.
fn eligible(order: &[Group], left: &[Group]) -> Vec<usize> {
    let next_pin = left.iter().filter_map(|group| group.pin).min();
    let room_between =
        |low: i64, high: Option<i32>| high.map_or(i64::from(i32::MAX) + 1, i64::from) - low - 1;
    let last_number = numbers(order).last().filter(|_| order.iter().any(|group| group.pin.is_some()));
    let has_room = last_number.is_none_or(|number| room_between(number, next_pin) > 0);
    let can_be_next =
        |&place: &usize| left[place].pin.map_or(has_room || next_pin.is_none(), |pin| Some(pin) == next_pin);
    let mut places = Vec::from_iter((0..left.len()).filter(can_be_next));
    // A free task goes below a pin if it can, where there may be no room for it above.
    let pin_after = left.iter().filter_map(|group| group.pin).filter(|&pin| Some(pin) > next_pin).min();
    if next_pin.is_some_and(|pin| room_between(pin.into(), pin_after) < left.len() as i64) {
        places.sort_by_key(|&place| left[place].pin.is_some());
    }
    places
}

/// Each group's priority: its pin, or one more than the group below. With no pins they count from 1.
fn numbers(order: &[Group]) -> impl Iterator<Item = i64> {
    let first_pin = order.iter().enumerate().find_map(|(below, group)| Some((below, group.pin?)));
    let under_all = first_pin.map_or(0, |(below, pin)| i64::from(pin) - below as i64 - 1);
    order.iter().scan(under_all, |number, group| {
        *number = group.pin.map_or(*number + 1, i64::from);
        Some(*number)
    })
}

fn numbered(set: &TaskSet, order: &[Group]) -> TaskSet {
    let mut set = set.clone();
    for (group, number) in order.iter().zip(numbers(order)) {
        let priority = number.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        group.tasks.iter().for_each(|&task| set.tasks[task].priority = Some(priority));
    }
    set
}
