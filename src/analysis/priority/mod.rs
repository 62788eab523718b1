//! Response-time bounds and the demand test, for the priority schedulers and for handlers.
//!
//! Offsets are ignored, so a bound holds for any phasing. The methods are those of Lehoczky (1990)
//! and Tindell and others (1994) for fixed priorities, Davis and others (2007) without pre-emption,
//! Spuri (1996) and George and others (1996) for EDF, Zhang and Burns (2009) for the demand test, and
//! Sha and others (1990) and Baker (1991) for blocking.

mod blocking;
mod deadlines;
mod system;

use blocking::Blocking;
use system::System;

use super::bounds::{Bound, Bounds};
use super::demand::{Budget, ExtraLoad, HandlerLoad};
use crate::kernel::{ENTRY_STEPS, EXIT_STEPS, Span};
use crate::model::{ImageCosts, TaskIndex, some_names};
use crate::schedulers::priority::{KernelOverheads, Policy, PrioritySchedule};
use crate::schedulers::{Periodic, Schedule};

/// The bounds of the interrupt handlers, and their load on the tasks. `overruns` has how far each task's jobs
/// run beyond its WCET, in all. The scheduler masks handlers for up to `masking` at a time, apart from its
/// tasks' locks.
pub fn handler_bounds(
    schedule: &Schedule,
    costs: &ImageCosts,
    masking: Span,
    overruns: &[Span],
    budget: &Budget,
) -> (Vec<Bound>, HandlerLoad) {
    let handlers = schedule.handlers();
    let [entry, exit] =
        [ENTRY_STEPS, EXIT_STEPS].map(|steps| costs.times(handlers.len().min(1), steps).worst);
    let overheads =
        KernelOverheads { job: entry + exit, blocking: masking.max(entry).max(exit), ..Default::default() };
    let blocking = Blocking::by_ceilings_of(schedule.task_bodies());
    let system = System::new(
        handlers,
        overheads,
        blocking,
        ExtraLoad { handlers: &HandlerLoad::default(), overruns },
        budget,
    );
    let bounds =
        handlers.iter().enumerate().map(|(rank, task)| system.fixed_priority_bound(rank, task)).collect();
    (bounds, system.as_load())
}

/// The bounds of every task. Without `wants_responses`, a deadline that is known to be met may stand as its
/// task's bound.
pub fn bounds(
    schedule: &PrioritySchedule,
    overheads: KernelOverheads,
    extra_load: ExtraLoad,
    locks: &[String],
    wants_responses: bool,
    budget: &Budget,
) -> Bounds {
    let blocking = Blocking::new(schedule.locking, &schedule.tasks);
    if let Some(cycle) = blocking.lock_cycle() {
        let names = some_names(cycle.iter().map(|&lock| locks[lock].as_str())).unwrap_or_default();
        let obstacle =
            format!("the locks {names} are taken in more than one order, so a deadlock is possible");
        let tasks = schedule.tasks.iter().map(|task| bound(task, None)).collect();
        return Bounds { tasks, obstacle: Some(obstacle), ..Bounds::default() };
    }
    let system = System::new(&schedule.tasks, overheads, blocking, extra_load, budget);
    let ranked = schedule.tasks.iter().enumerate();
    let tasks = match schedule.policy {
        Policy::Stated | Policy::Rate | Policy::Deadline { .. } => {
            ranked.map(|(rank, task)| system.fixed_priority_bound(rank, task)).collect()
        }
        Policy::EarliestDeadline { .. } if !system.follows_deadlines() => {
            ranked.map(|(rank, task)| bound(task, system.response_behind_all(rank))).collect()
        }
        Policy::EarliestDeadline { .. } | Policy::Laxity | Policy::Urgency => {
            return deadline_bounds(schedule, &system, wants_responses);
        }
    };
    Bounds { tasks, obstacle: system.overload(), ..Bounds::default() }
}

/// The bound of one task alone, under fixed priorities.
pub fn bound_of(
    task: TaskIndex,
    schedule: &PrioritySchedule,
    overheads: KernelOverheads,
    extra_load: ExtraLoad,
    budget: &Budget,
) -> Option<Bound> {
    let rank = schedule.tasks.iter().position(|own| own.body.spec.task == task)?;
    let blocking = Blocking::new(schedule.locking, &schedule.tasks);
    let system = System::new(&schedule.tasks, overheads, blocking, extra_load, budget);
    Some(system.fixed_priority_bound(rank, &schedule.tasks[rank]))
}

fn deadline_bounds(schedule: &PrioritySchedule, system: &System, wants_responses: bool) -> Bounds {
    let is_edf = matches!(schedule.policy, Policy::EarliestDeadline { .. });
    let test = if is_edf { system.demand_test(Span::ZERO) } else { system.laxity_test(schedule) };
    // Where a deadline follows a changing period, each job is known only to meet its own.
    let longest_deadline = |task: &Periodic| task.body.spec.deadline.unwrap_or(task.longest_period());
    let has_fixed_deadlines =
        schedule.tasks.iter().all(|task| longest_deadline(task) == shortest_deadline(task));
    let can_tighten = is_edf && has_fixed_deadlines && (wants_responses || test.is_err());
    let busy_period = can_tighten.then(|| system.busy_period()).flatten();
    let task_bound = |(rank, task): (usize, &Periodic)| {
        let (tight, deadline) =
            (busy_period.and_then(|busy| system.deadline_response(rank, busy)), longest_deadline(task));
        Bound { deadline, ..bound(task, tight.into_iter().chain(test.is_ok().then_some(deadline)).min()) }
    };
    Bounds {
        tasks: schedule.tasks.iter().enumerate().map(task_bound).collect(),
        // Without pre-emption the demand test is pessimistic, and the bounds say more.
        obstacle: test.clone().err().filter(|_| schedule.policy.preempts()).or_else(|| system.overload()),
        passed: test.ok(),
        ..Bounds::default()
    }
}

fn shortest_deadline(task: &Periodic) -> Span {
    task.body.spec.deadline.unwrap_or(task.shortest_period())
}

fn bound(task: &Periodic, response: Option<Span>) -> Bound {
    // A job waits no longer than its response, less the time that it may need.
    let jitter = response.map(|response| response.saturating_sub(task.body.wcet()));
    Bound { jitter, ..Bound::new(task.body.spec.task, shortest_deadline(task), response) }
}
