//! Checks that a scheduler's timer and tick can express a task set's times.

use super::TickSchedule;
use crate::kernel::Span;
use crate::model::tasks::{Action, MOST_TICKS, TaskSet};
use crate::model::{Checks, Flaw, quote};
use crate::schedulers::{Periodic, Timebase};

pub fn phases(set: &TaskSet, timebase: Timebase) -> Checks {
    for (index, phase) in set.phases.iter().enumerate() {
        for (key, span) in
            [("tick", phase.tick), ("tick_min", phase.shortest_tick), ("tick_max", phase.longest_tick)]
        {
            timebase.check(format_args!("phase[{index}].{key}"), span)?;
        }
    }
    Ok(())
}

pub fn events(set: &TaskSet, timebase: Timebase) -> Checks {
    set.events.iter().enumerate().try_for_each(|(index, event)| match event.action {
        Action::SetTick { tick, .. } => timebase.check(format_args!("event[{index}].tick"), tick),
        Action::SetPeriod { task, .. } if set.tasks[task].is_handler => Ok(()),
        Action::SetPeriod { period, .. } => timebase.check(format_args!("event[{index}].period"), period),
        Action::Force { .. } | Action::Overrun { .. } | Action::Execute { .. } => Ok(()),
    })
}

pub fn preempting_tasks(tasks: &[Periodic], timebase: Timebase) -> Checks {
    tasks.iter().flat_map(times).try_for_each(|(key, span)| timebase.check(key, span))
}

pub fn cooperative_tasks(set: &TaskSet, tasks: &[Periodic], tick: Span, timebase: Timebase) -> Checks {
    set.tick.map_or(Ok(()), |tick| timebase.check("tick", tick))?;
    let longest = set.tick.map_or(timebase.longest(), |tick| tick * MOST_TICKS.min(Span::LONGEST / tick));
    let check_multiple = |key: String, task: usize, span: Span| {
        timebase.check_up_to(longest, &key, span)?;
        if timebase.count.quotient(span, tick).is_some() {
            return Ok(());
        }
        let below = span.floor_to(tick).max(tick);
        let finest =
            Periodic::timed(set, false).map(|task| task.grain()).fold(tick, |a, b| timebase.count.gcd(a, b));
        Err(Flaw::new(
            key,
            format!(
                "of task {} is {span}, which is not a multiple of the {tick} tick",
                quote(&set.names[task])
            ),
            format!("set it to {below} or {}, or set `tick` to {finest}", below + tick),
        ))
    };
    for task in tasks {
        times(task).into_iter().try_for_each(|(key, span)| check_multiple(key, task.body.spec.task, span))?;
    }
    for (index, event) in set.events.iter().enumerate() {
        if let Action::SetPeriod { task, period } = event.action
            && tasks.binary_search_by_key(&task, |task| task.body.spec.task).is_ok()
        {
            check_multiple(format!("event[{index}].period"), task, period)?;
        }
    }
    Ok(())
}

/// Checks that no guarded section masks interrupts for so long that the timer wraps unseen.
pub fn masking(schedule: &TickSchedule, set: &TaskSet) -> Checks {
    let (longest, name) = (schedule.timebase.max_wait(), schedule.timebase.scheduler.name());
    for (phase_index, phase) in schedule.phases.iter().enumerate() {
        if let Some(index) = phase.tasks.iter().position(|task| schedule.delay_by_guard(task) > longest) {
            let spec = &phase.tasks[index].body.spec;
            let (task, length) = (quote(&set.names[spec.task]), spec.guarded.unwrap_or_default());
            return Err(Flaw::new(
                match phase.name.is_empty() {
                    true => format!("task[{}].guarded", spec.task),
                    false => format!("phase[{phase_index}].task[{index}].guarded"),
                },
                format!(
                    "of task {task} masks interrupts for {length}, and `{name}` can lose count of time after {longest}"
                ),
                "guard only the part that shares data, or set a coarser `timer_resolution`",
            ));
        }
    }
    Ok(())
}

/// A task's period and offset, each with its scenario key.
fn times(task: &Periodic) -> [(String, Span); 2] {
    [("period", task.period), ("offset", task.offset)]
        .map(|(key, span)| (format!("task[{}].{key}", task.body.spec.task), span))
}
