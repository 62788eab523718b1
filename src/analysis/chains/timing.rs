//! What is known of when each task's jobs arrive, and of the order in which they run.

use std::collections::BTreeMap;

use crate::analysis::bounds::Bound;
use crate::kernel::Span;
use crate::model::tasks::Arrival;
use crate::model::{Locking, TaskIndex};
use crate::schedulers::priority::Policy;
use crate::schedulers::ticked::{TickPhase, TickSchedule, TickTask};
use crate::schedulers::{Body, Level, Periodic, Schedule};

#[derive(Clone, Copy)]
pub struct TaskTiming<'a> {
    body: &'a Body,
    /// Set if its jobs arrive at just these times.
    pub periodic: Option<Periodicity>,
    /// The longest time between two arrivals.
    pub longest_gap: Option<Span>,
    /// The longest relative deadline that it has.
    pub deadline: Span,
    pub response: Span,
    jitter: Span,
}

#[derive(Clone, Copy)]
pub struct Periodicity {
    pub offset: Span,
    pub period: Span,
}

pub struct TaskTimings<'a> {
    schedule: &'a Schedule,
    /// Only a task with a bound on its response is here.
    by_task: BTreeMap<TaskIndex, TaskTiming<'a>>,
}

impl<'a> TaskTimings<'a> {
    pub fn new(schedule: &'a Schedule, bounds: &[Bound]) -> Self {
        let mut by_task = BTreeMap::new();
        if let Schedule::Ticked(ticked) = schedule {
            for (phase, task) in
                ticked.phases.iter().flat_map(|phase| phase.tasks.iter().map(move |task| (phase, task)))
            {
                let timing = TaskTiming::in_phase(ticked, phase, task);
                let known = by_task.entry(task.body.spec.task).or_insert(timing);
                known.deadline = known.deadline.max(timing.deadline);
            }
        }
        for task in schedule.periodic_tasks().iter().chain(schedule.handlers()) {
            // A phase's task of the same name would run both among and inside its jobs.
            if by_task.insert(task.body.spec.task, TaskTiming::of(task)).is_some() {
                by_task.remove(&task.body.spec.task);
            }
        }
        for bound in bounds {
            match (by_task.get_mut(&bound.task), bound.longest_response()) {
                (Some(timing), Some(response)) => timing.response = timing.response.max(response),
                _ => _ = by_task.remove(&bound.task),
            }
        }
        Self { schedule, by_task }
    }

    pub fn of(&self, task: TaskIndex) -> Option<&TaskTiming<'a>> {
        self.by_task.get(&task)
    }

    /// The least time by which a job of `consumer` must arrive after one of `producer`, for the scheduler to
    /// be sure to finish the producer's first. `None` if the scheduler gives no such order.
    pub fn precedence(&self, producer: &TaskTiming, consumer: &TaskTiming) -> Option<Span> {
        let (first, second) = (producer.body, consumer.body);
        if first.spec.task == second.spec.task {
            return Some(Span::QUANTUM);
        }
        let if_more_urgent = (first.level < second.level).then_some(producer.jitter);
        let in_file_order = if first.spec.task > second.spec.task { Span::QUANTUM } else { Span::ZERO };
        match self.schedule {
            _ if first.polls_for.is_some() => None,
            _ if first.level.is_of_handler() => if_more_urgent,
            Schedule::Priority(schedule) if schedule.locking == Locking::None && !first.holds.is_empty() => {
                None
            }
            Schedule::Priority(schedule) => match schedule.policy {
                Policy::Stated | Policy::Rate | Policy::Deadline { .. } => if_more_urgent,
                // Tasks have levels of their own only if their deadlines never move.
                Policy::EarliestDeadline { .. } if first.level > Level::TOP_TASK => {
                    if_more_urgent.or((first.level == second.level).then_some(in_file_order))
                }
                Policy::EarliestDeadline { .. } | Policy::Laxity | Policy::Urgency => None,
            },
            Schedule::Ticked(_) if self.schedule.tick().is_none() => if_more_urgent,
            // The main loop runs jobs in order of release, and then of the file.
            Schedule::Ticked(_) | Schedule::Table(_)
                if [first.level, second.level] == [Body::COOPERATIVE; 2] =>
            {
                Some(in_file_order)
            }
            Schedule::Ticked(_) | Schedule::Table(_) => if_more_urgent,
        }
    }
}

impl<'a> TaskTiming<'a> {
    fn of(task: &'a Periodic) -> Self {
        let periodic =
            task.is_strictly_periodic().then_some(Periodicity { offset: task.offset, period: task.period });
        let longest_period = task.longest_period() + task.count.rounding();
        Self::new(&task.body, task.arrival, periodic, longest_period, Some(longest_period))
    }

    fn in_phase(schedule: &TickSchedule, phase: &TickPhase, task: &'a TickTask) -> Self {
        let ticks = |ticks: u32| schedule.longest_time(phase, ticks);
        let is_steady = phase.name.is_empty()
            && phase.shortest_tick == phase.longest_tick
            && task.changes.is_empty()
            && schedule.timebase.count.is_exact();
        let periodic =
            is_steady.then(|| Periodicity { offset: ticks(task.offset), period: ticks(task.period) });
        let gap = longest_gap(schedule, task.body.spec.task);
        Self::new(&task.body, Arrival::default(), periodic, ticks(task.longest_period()), gap)
    }

    /// `periodic`, `period` and `gap` are given as if the task were not sporadic, and did not poll.
    fn new(
        body: &'a Body,
        arrival: Arrival,
        periodic: Option<Periodicity>,
        period: Span,
        gap: Option<Span>,
    ) -> Self {
        let arrival = body.polls_for.unwrap_or(arrival);
        Self {
            body,
            periodic: periodic.filter(|_| !arrival.is_sporadic),
            longest_gap: if arrival.is_sporadic {
                arrival.longest_gap.zip(gap).map(|(own, gap)| own.max(gap))
            } else {
                gap
            },
            deadline: body.spec.deadline.unwrap_or(period),
            response: Span::ZERO,
            jitter: arrival.jitter,
        }
    }
}

/// The longest time between two releases of a cooperative task, through all the phases. `None` if an event
/// forces a phase, or the task is not in those that repeat.
fn longest_gap(schedule: &TickSchedule, task: TaskIndex) -> Option<Span> {
    let chain = schedule.chain_from(0);
    let last = &schedule.phases[chain[chain.len() - 1]];
    let repeats_from = chain.iter().position(|&phase| phase == last.next).filter(|_| last.ticks > 0);
    let repeating = &chain[repeats_from.unwrap_or(chain.len() - 1)..];
    let entry = |phase: usize| schedule.phases[phase].tasks.iter().find(|own| own.body.spec.task == task);
    if schedule.forced_phases().next().is_some() || repeating.iter().all(|&phase| entry(phase).is_none()) {
        return None;
    }
    let (mut longest, mut since_release) = (Span::ZERO, None::<Span>);
    for &index in chain.iter().chain(repeats_from.map_or(&[][..], |_| repeating)) {
        let phase = &schedule.phases[index];
        let ticks = |ticks: u32| schedule.longest_time(phase, ticks);
        since_release = match entry(index) {
            Some(own) => {
                let across_phases = since_release.map_or(Span::ZERO, |since| since + ticks(own.offset));
                longest = longest.max(across_phases).max(ticks(own.longest_period()));
                Some(ticks(u32::from(phase.ticks).saturating_sub(own.offset + 1) % own.period + 1))
            }
            None => since_release.map(|since| since.saturating_add(ticks(phase.ticks.into()))),
        };
    }
    Some(longest)
}
