//! Reads a task-set scenario.

use std::collections::BTreeMap;

use super::job::{Names, read_execution, read_locking_spec};
use super::{periodic, random};
use crate::input::document::{Field, Section};
use crate::input::keys::tasks as keys;
use crate::kernel::Instant;
use crate::model::tasks::{Action, Chain, Communication, Event, MOST_TICKS, Phase, PhaseTask, TaskSet};
use crate::model::{CostModel, Flaw, LateTicks, Locking, Model, Result};
use crate::schedulers::Scheduler;
use crate::study::tasks::TaskStudy;

pub fn read(root: &Section, costs: &CostModel, seed: u64) -> Result<TaskStudy> {
    let tasks = root.sections("task", &keys::task())?;
    let located = |flaw: Flaw| match root.get(random::KEY).filter(|_| flaw.key.starts_with("task[")) {
        Some(random) => {
            let fix = format!("{}; `period_step` rounds the periods that are drawn", flaw.fix);
            random.place().error(format!("in the set that seed {seed} draws, {}", flaw.cause), fix)
        }
        None => root.field.locate(flaw),
    };
    let set = read_set(root, &tasks, seed)?.checked().map_err(located)?;
    let mut schedulers =
        root.require("schedulers", "[\"ttc\", \"rm\"]")?.choices(&Scheduler::ALL, Scheduler::name)?;
    let excess = |(index, scheduler): (usize, &Scheduler)| Some((index, scheduler.excess(&set)?));
    let too_large = schedulers.iter().enumerate().find_map(excess).filter(|_| schedulers.len() > 1);
    let refusal = too_large.map(|(index, flaw)| {
        schedulers.remove(index);
        located(flaw)
    });
    let mut aborting = BTreeMap::new();
    for (task, name) in tasks.iter().zip(&set.names) {
        if let Some(field) = task.get("abort_on_miss")
            && field.boolean()?
        {
            aborting.insert(name.clone(), field.place());
        }
    }
    let (duration, execution) = (root.require("duration", "\"2s\"")?.span()?, read_execution(root)?);
    let study = TaskStudy::new(set, schedulers, costs, duration, execution).map_err(located)?;
    Ok(TaskStudy { aborting, refusal, ..study })
}

fn read_set(root: &Section, tasks: &[Section], seed: u64) -> Result<TaskSet> {
    let (phases, events) = (root.sections("phase", keys::PHASE)?, root.sections("event", keys::EVENT)?);
    let (mut names, mut phase_names, mut locks): (Names, Names, Names) = Default::default();
    let defaults = periodic::Defaults::read(root)?;
    let random = random::read(root, &defaults)?;
    let tasks = match &random {
        Some(random) => {
            random.names().for_each(|name| _ = names.index_of(name));
            random.draw(seed)
        }
        None => tasks
            .iter()
            .map(|task| defaults.read_task(task, &mut names, &mut locks))
            .collect::<Result<_>>()?,
    };
    for phase in &phases {
        phase_names.add(&phase.require("name", "\"sample\"")?)?;
    }
    let successors = (1..phases.len()).chain([0]);
    let phases = phases
        .iter()
        .zip(successors)
        .map(|(phase, next)| read_phase(phase, next, &phase_names, &mut names, &mut locks));
    Ok(TaskSet {
        clock: root.field.clock(),
        tasks,
        is_drawn: random.is_some(),
        tick: defaults.tick,
        phases: phases.collect::<Result<_>>()?,
        events: events.iter().map(|event| read_event(event, &names, &phase_names)).collect::<Result<_>>()?,
        chains: root
            .sections("chain", keys::CHAIN)?
            .iter()
            .map(|chain| read_chain(chain, &names))
            .collect::<Result<_>>()?,
        resolution: root.optional("timer_resolution", Field::span)?,
        laxity_quantum: root.optional("laxity_quantum", Field::span)?,
        locking: root
            .optional("locking", |field| field.choice(&Locking::ALL, Locking::name))?
            .unwrap_or_default(),
        overrun_grace: root.optional("overrun_grace", Field::span)?.unwrap_or_default(),
        late_ticks: root
            .optional("late_ticks", |field| field.choice(&LateTicks::ALL, LateTicks::name))?
            .unwrap_or_default(),
        names: names.in_order,
        locks: locks.in_order,
    })
}

/// `following` is the phase after it in the file.
fn read_phase(
    phase: &Section,
    following: usize,
    phases: &Names,
    tasks: &mut Names,
    locks: &mut Names,
) -> Result<Phase> {
    let tick = phase.require("tick", "\"1ms\"")?.span()?;
    let read_task = |task: &Section| {
        Ok(PhaseTask {
            spec: read_locking_spec(task, tasks, locks)?,
            period: task.optional("every", |every| every.count(1..=MOST_TICKS))?.unwrap_or(1) as u32,
            offset: task.optional("delay", |delay| delay.count(0..=MOST_TICKS))?.unwrap_or(0) as u32,
            is_offset_pinned: task.get("delay").is_some(),
        })
    };
    Ok(Phase {
        name: phase.require("name", "")?.label()?,
        tick,
        shortest_tick: phase.optional("tick_min", Field::span)?.unwrap_or(tick),
        longest_tick: phase.optional("tick_max", Field::span)?.unwrap_or(tick),
        ticks: phase.optional("ticks", |ticks| ticks.count(0..=u16::MAX.into()))?.unwrap_or(0) as u16,
        next: phase.optional("next", |next| phases.find(next, "phase"))?.unwrap_or(following),
        has_prompt_changes: phase.optional("prompt_changes", Field::boolean)?.unwrap_or(true),
        tasks: (phase.sections("task", &keys::phase_task())?.iter()).map(read_task).collect::<Result<_>>()?,
    })
}

fn read_chain(chain: &Section, tasks: &Names) -> Result<Chain> {
    let name = chain.require("name", "\"pedal-to-brake\"")?.label()?;
    let members = chain.require("tasks", "[\"sample\", \"control\", \"drive\"]")?.items();
    let communication =
        chain.optional("communication", |field| field.choice(&Communication::ALL, Communication::name))?;
    Ok(Chain {
        name,
        tasks: members.iter().map(|task| tasks.find(task, "task")).collect::<Result<_>>()?,
        communication: communication.unwrap_or_default(),
        reaction_limit: chain.optional("reaction_limit", Field::span)?,
        data_age_limit: chain.optional("data_age_limit", Field::span)?,
    })
}

fn read_event(event: &Section, tasks: &Names, phases: &Names) -> Result<Event> {
    let at = Instant::after_start(event.require("at", "\"35ms\"")?.span()?);
    let Some((key, field)) = event.one_of(&["force_phase", "tick", "period", "overrun", "execution"])? else {
        return Err(event
            .field
            .error("does nothing", "add one of `force_phase`, `tick`, `period`, `overrun` and `execution`"));
    };
    let task = || tasks.find(&event.require("task", "\"sample\"")?, "task");
    let (action, subject) = match key {
        "force_phase" => (Action::Force { phase: phases.find(&field, "phase")? }, key),
        "tick" => {
            let phase = event.optional("phase", |phase| phases.find(phase, "phase"))?;
            (Action::SetTick { phase, tick: field.span()? }, "phase")
        }
        "period" => (Action::SetPeriod { task: task()?, period: field.span()? }, "task"),
        "execution" => (Action::Execute { task: task()?, time: field.span()? }, "task"),
        _ => (Action::Overrun { task: task()?, extra: field.span()? }, "task"),
    };
    event.field.section(&["at", key, subject])?;
    Ok(Event { at, action })
}
