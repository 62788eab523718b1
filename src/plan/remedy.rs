//! Looks for the smallest change to a set that has no schedule, after which it has one.

use super::search::Planner;
use super::unpinned;
use crate::analysis::Budget;
use crate::kernel::Span;
use crate::model::TaskIndex;
use crate::model::tasks::TaskSet;
use crate::schedulers::ticked::{DUAL, TTH};
use crate::schedulers::{Scheduler, priority};

const MOST_TASKS_CHANGED: usize = 6;
const MOST_CHANGES_GIVEN: usize = 3;
/// The first change that is tried is one of so many parts of the value. It grows fourfold until it helps.
const FIRST_PARTS: u64 = 64;
/// A limit is loosened to at most so many times itself, or its task's WCET.
const LOOSEST: u64 = 4096;

#[derive(Clone, Debug, PartialEq)]
pub enum Remedy {
    Change(Change),
    /// Every WCET is cut by so much.
    Speed {
        percent: u64,
    },
    /// The stated offsets, `preempt`s and priorities are chosen anew.
    Unpin,
    /// The stated tick is chosen anew.
    FreeTick,
    Scheduler(Scheduler),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// The name of the task or the chain.
    pub name: String,
    pub key: Key,
    pub from: Span,
    pub to: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Key {
    Wcet,
    Deadline,
    JitterLimit,
    ReactionLimit,
    DataAgeLimit,
}

impl Key {
    pub fn name(self) -> &'static str {
        match self {
            Self::Wcet => "wcet",
            Self::Deadline => "deadline",
            Self::JitterLimit => "jitter_limit",
            Self::ReactionLimit => "reaction_limit",
            Self::DataAgeLimit => "data_age_limit",
        }
    }

    pub fn is_of_a_chain(self) -> bool {
        matches!(self, Self::ReactionLimit | Self::DataAgeLimit)
    }
}

impl Change {
    /// The size of the change, as a share of the larger of its two values.
    fn size(&self) -> f64 {
        self.to.abs_diff(self.from).ratio(self.to.max(self.from))
    }

    /// The set with this change made. In a task that is in several phases, it never makes a value stricter.
    pub(super) fn made_in(&self, set: &TaskSet) -> TaskSet {
        let (mut set, to) = (set.clone(), self.to);
        set.events.retain(|event| !event.is_script());
        let task = set.names.iter().position(|name| *name == self.name);
        for spec in set.specs_mut().filter(|spec| Some(spec.task) == task) {
            match self.key {
                Key::Wcet => spec.set_wcet(spec.wcet.min(to)),
                Key::Deadline => spec.deadline = spec.deadline.max(Some(to)),
                Key::JitterLimit => spec.jitter_limit = spec.jitter_limit.map(|limit| limit.max(to)),
                Key::ReactionLimit | Key::DataAgeLimit => {}
            }
        }
        for chain in set.chains.iter_mut().filter(|chain| chain.name == self.name) {
            match self.key {
                Key::ReactionLimit => chain.reaction_limit = Some(to),
                Key::DataAgeLimit => chain.data_age_limit = Some(to),
                Key::Wcet | Key::Deadline | Key::JitterLimit => {}
            }
        }
        set
    }
}

/// The remedies, the smallest first. Those that leave the tasks as they are come last, as they have no size
/// to compare.
pub fn search(
    planner: &Planner,
    set: &TaskSet,
    schedulers: &[Scheduler],
    conflict: &[TaskIndex],
) -> Vec<Remedy> {
    let helps = |set: &TaskSet, budget: &Budget| planner.probe(set, schedulers, budget) == Some(true);
    let (budget, mut changes, parameters) =
        (Budget::of(3 * planner.steps), Vec::new(), parameters(set, conflict));
    for (done, (parameter, range)) in parameters.iter().enumerate() {
        let changed = |by: Span| Change {
            to: if parameter.key == Key::Wcet { parameter.from - by } else { parameter.from + by },
            ..parameter.clone()
        };
        let grain = if *range > Span::MICROSECOND * 20 { Span::MICROSECOND } else { Span::NANOSECOND };
        let least = budget.with_share((parameters.len() - done).div_ceil(2) as u64, |share| {
            let first = parameter.from / grain / FIRST_PARTS;
            least_that_helps(first, *range / grain, |grains| {
                helps(&changed(grain * grains).made_in(set), share)
            })
        });
        changes.extend(least.map(|grains| changed(grain * grains)));
    }
    changes.sort_by(|a, b| a.size().total_cmp(&b.size()));
    let mut remedies = Vec::from_iter(changes.into_iter().take(MOST_CHANGES_GIVEN).map(Remedy::Change));

    let budget = &Budget::of(2 * planner.steps);
    let has_pins = set.scheduled().any(|task| task.pins != Default::default() || task.priority.is_some())
        || set.phases.iter().flat_map(|phase| &phase.tasks).any(|task| task.is_offset_pinned);
    let can_free_tick = set.tick.is_some() && set.tasks.iter().all(|task| !task.is_in_ticks);
    let others = [TTH, DUAL, priority::FP, priority::EDF].into_iter().filter(|other| {
        !schedulers.contains(other)
            && schedulers.iter().any(|own| own.runs_phases_of(set) == other.runs_phases_of(set))
    });
    let unpin = (has_pins && helps(&unpinned(set), budget)).then_some(Remedy::Unpin);
    let free_tick =
        (can_free_tick && helps(&TaskSet { tick: None, ..set.clone() }, budget)).then_some(Remedy::FreeTick);
    let other = others.into_iter().find(|&other| planner.probe(set, &[other], budget) == Some(true));
    if remedies.is_empty() {
        let percent = least_that_helps(2, 99, |percent| helps(&faster(set, percent), budget));
        remedies.extend(percent.map(|percent| Remedy::Speed { percent }));
    }
    remedies.extend([unpin, free_tick, other.map(Remedy::Scheduler)].into_iter().flatten());
    remedies
}

/// The values that could be changed, each with how far it may be.
fn parameters(set: &TaskSet, conflict: &[TaskIndex]) -> Vec<(Change, Span)> {
    let mut parameters = Vec::new();
    let mut add = |name: &String, key, from: Option<Span>, least_scale: Span| {
        let Some(from) = from else { return };
        let range = match key {
            Key::Wcet => from - Span::NANOSECOND,
            _ => from.max(least_scale).saturating_mul(LOOSEST).min(Span::LONGEST.saturating_sub(from)),
        };
        parameters.push((Change { name: name.clone(), key, from, to: from }, range));
    };
    for chain in set.chains.iter().filter(|chain| chain.tasks.iter().all(|task| conflict.contains(task))) {
        add(&chain.name, Key::ReactionLimit, chain.reaction_limit, Span::ZERO);
        add(&chain.name, Key::DataAgeLimit, chain.data_age_limit, Span::ZERO);
    }
    for &task in conflict.iter().take(MOST_TASKS_CHANGED) {
        let (name, specs) = (&set.names[task], || set.specs().filter(|spec| spec.task == task));
        let (wcet, period) =
            (specs().map(|spec| spec.wcet).max(), set.tasks.get(task).map(|task| task.period));
        add(name, Key::Wcet, wcet, Span::ZERO);
        add(name, Key::Deadline, specs().filter_map(|spec| spec.deadline).min().or(period), Span::ZERO);
        add(
            name,
            Key::JitterLimit,
            specs().filter_map(|spec| spec.jitter_limit).min(),
            wcet.unwrap_or_default(),
        );
    }
    parameters
}

/// The least value from 1 to `most` that `helps`, to within a part in a few thousand, or `None` if `most`
/// does not. The search starts near `first`.
fn least_that_helps(first: u64, most: u64, helps: impl Fn(u64) -> bool) -> Option<u64> {
    let (mut fails, mut enough) = (0, Some(most).filter(|&most| most > 0 && helps(most))?);
    while enough - fails > 1 + enough / 4000 {
        let next = fails.midpoint(enough).min((4 * fails).max(first).max(1));
        if helps(next) { enough = next } else { fails = next }
    }
    Some(enough)
}

fn faster(set: &TaskSet, percent: u64) -> TaskSet {
    let mut set = set.clone();
    set.events.retain(|event| !event.is_script());
    set.specs_mut()
        .for_each(|spec| spec.set_wcet(spec.wcet.scaled(1.0 - percent as f64 / 100.0).max(Span::NANOSECOND)));
    set
}
