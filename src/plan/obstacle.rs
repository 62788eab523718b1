//! Quick proofs that no tick, offsets or order can work. Each holds even with no overheads.

use crate::kernel::Span;
use crate::model::quote;
use crate::model::tasks::{PeriodicTask, Phase, TaskSet};
use crate::schedulers::{Class, Scheduler};

pub fn to(set: &TaskSet, scheduler: Scheduler) -> Option<String> {
    let has_phases = scheduler.runs_phases_of(set);
    let of_phases = || set.phases.iter().filter(|_| has_phases).find_map(|phase| in_phase(set, phase));
    let of_tasks = || {
        let tasks = set.tasks.iter().filter(|task| !has_phases || task.preempts || task.is_handler);
        let late =
            |task: &PeriodicTask| too_long(set, task.spec.task, task.spec.wcet, deadline(task, scheduler));
        let load = tasks.clone().map(|task| task.spec.wcet.ratio(longest_period(task, scheduler))).sum();
        tasks.clone().find_map(late).or_else(|| overload("the tasks", load))
    };
    let blocked = || {
        among_cooperative(set, scheduler, set.scheduled().filter(|_| !has_phases && !scheduler.preempts()))
    };
    if set.is_steady() { of_phases().or_else(of_tasks).or_else(blocked) } else { None }
}

/// Where none of `tasks` pre-empts another, each one's job must fit between two jobs of every other.
pub fn among_cooperative<'a>(
    set: &TaskSet,
    scheduler: Scheduler,
    tasks: impl Iterator<Item = &'a PeriodicTask> + Clone,
) -> Option<String> {
    let long = tasks.clone().max_by_key(|task| task.spec.wcet).filter(|_| set.is_steady())?;
    let gap = |task: &PeriodicTask| {
        let slack = deadline(task, scheduler).saturating_sub(task.spec.wcet);
        let drift = task.spec.jitter_limit.map_or(slack, |limit| limit.min(slack));
        ((longest_period(task, scheduler) + drift).saturating_sub(task.spec.wcet), task.spec.task)
    };
    let (gap, short) = tasks.filter(|task| task.spec.task != long.spec.task).map(gap).min()?;
    (long.spec.wcet > gap).then(|| {
        format!(
            "a job of {} takes {}, and the jobs of {} can leave at most {gap} between them",
            quote(&set.names[long.spec.task]),
            long.spec.wcet,
            quote(&set.names[short])
        )
    })
}

fn in_phase(set: &TaskSet, phase: &Phase) -> Option<String> {
    let period = |ticks: u32| set.count().times(phase.tick, ticks.into());
    let late = phase.tasks.iter().find_map(|task| {
        too_long(set, task.spec.task, task.spec.wcet, task.spec.deadline.unwrap_or(period(task.period)))
    });
    // A phase that ends can leave its work to the next, so only one that does not can be overloaded.
    let load =
        phase.tasks.iter().filter(|_| phase.ticks == 0).map(|task| task.spec.wcet.ratio(period(task.period)));
    late.or_else(|| overload(&format!("the tasks of the phase {}", quote(&phase.name)), load.sum()))
}

fn too_long(set: &TaskSet, task: usize, wcet: Span, deadline: Span) -> Option<String> {
    (wcet > deadline)
        .then(|| format!("a job of {} takes {wcet}, and its deadline is {deadline}", quote(&set.names[task])))
}

fn overload(whose: &str, load: f64) -> Option<String> {
    (load > 1.0 + 1e-9)
        .then(|| format!("{whose} need {:.1} % of the processor", (1000.0 * load - 1e-6).ceil() / 10.0))
}

fn deadline(task: &PeriodicTask, scheduler: Scheduler) -> Span {
    task.spec.deadline.unwrap_or(longest_period(task, scheduler))
}

/// A time-triggered scheduler may round a rate.
fn longest_period(task: &PeriodicTask, scheduler: Scheduler) -> Span {
    let rounded = task.rate.filter(|_| scheduler.class() != Class::Priority && !task.is_handler);
    rounded.map_or(task.period, |rate| task.period.scaled(1.0 + rate.tolerance_percent / 100.0))
}
