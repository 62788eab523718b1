//! Lowers a task set to a [`TickSchedule`]: chooses the tick, and counts each period and offset in ticks.

use super::schedule::later_ticks;
use super::{TickCommand, TickDesign, TickEvent, TickPhase, TickSchedule, TickTask, check};
use crate::kernel::{Resolution, Span};
use crate::model::tasks::{Action, Event, Phase, PhaseTask, TaskSet};
use crate::model::{Flaw, ImageCosts, LateTicks};
use crate::schedulers::guardian::GuardianTerms;
use crate::schedulers::locks::set_ceilings;
use crate::schedulers::{Body, Feature, Level, Periodic, Scheduler, Timebase, handlers};

impl TickSchedule {
    pub(in crate::schedulers) fn new(
        scheduler: Scheduler,
        design: &'static TickDesign,
        set: &TaskSet,
        costs: &ImageCosts,
    ) -> Result<Self, Flaw> {
        let timebase = Timebase { count: set.count(), scheduler };
        let (has_phases, is_guarded) = (scheduler.runs_phases_of(set), scheduler.honours(Feature::Guarded));
        let (mut preempting, cooperative): (Vec<_>, Vec<_>) = Periodic::timed(set, is_guarded)
            .partition(|task| set.tasks[task.body.spec.task].preempts && scheduler.honours(Feature::Preempt));
        let mut events: Vec<_> =
            set.events.iter().filter_map(|event| TickEvent::new(event, has_phases)).collect();
        events.sort_by_key(|event| event.at);

        let mut phases: Vec<_> = if has_phases {
            check::phases(set, timebase)?;
            set.phases.iter().map(|phase| TickPhase::named(phase, timebase.count, is_guarded)).collect()
        } else {
            let longest_that_fits =
                cooperative.iter().map(Periodic::grain).reduce(|a, b| timebase.count.gcd(a, b));
            let idle =
                preempting.first().map_or(timebase.count.round_up(Span::MILLISECOND), |task| task.period);
            let tick = set.tick.or(longest_that_fits).unwrap_or(idle);
            check::cooperative_tasks(set, &cooperative, tick, timebase)?;
            vec![TickPhase::only(tick, timebase.count, cooperative, &events)]
        };
        check::events(set, timebase)?;
        check::preempting_tasks(&preempting, timebase)?;
        let is_phased = has_phases || design.is_always_phased;
        let mut handlers = handlers::lower(set);
        preempting.iter_mut().for_each(|task| task.body.level = Level::TOP_TASK);
        let in_phases = phases.iter_mut().flat_map(|phase| &mut phase.tasks).map(|task| &mut task.body);
        set_ceilings(preempting.iter_mut().chain(&mut handlers).map(|task| &mut task.body).chain(in_phases));
        let skips_late_ticks = set.late_ticks == LateTicks::Skip;
        let mut schedule =
            Self { design, timebase, is_phased, phases, preempting, handlers, events, skips_late_ticks };
        GuardianTerms::time_triggered(set, costs).assign_to(schedule.bodies_mut(), timebase.count);
        schedule.checked(set)
    }

    /// The same schedule, with one phase on another fixed tick and with no events. Each period
    /// keeps its number of ticks. `None` if the scheduler would refuse it.
    pub fn with_tick(&self, set: &TaskSet, phase: usize, tick: Span) -> Option<Self> {
        let mut schedule = Self { events: Vec::new(), ..self.clone() };
        let phase = &mut schedule.phases[phase];
        (phase.tick, phase.shortest_tick, phase.longest_tick) = (tick, tick, tick);
        schedule.checked(set).ok()
    }

    fn checked(self, set: &TaskSet) -> Result<Self, Flaw> {
        (self.design.check)(&self)?;
        check::masking(&self, set).map(|()| self)
    }
}

impl TickEvent {
    /// `None` if the event is for tasks, or for the phases or the tick that this schedule lacks.
    fn new(&Event { at, action }: &Event, has_phases: bool) -> Option<Self> {
        let command = match action {
            Action::Force { phase } if has_phases => TickCommand::Force { phase },
            Action::SetTick { phase, tick } if phase.is_some() == has_phases => {
                TickCommand::SetTick { phase: phase.unwrap_or(0), tick }
            }
            Action::Force { .. }
            | Action::SetTick { .. }
            | Action::SetPeriod { .. }
            | Action::Overrun { .. }
            | Action::Execute { .. } => {
                return None;
            }
        };
        Some(Self { at, command })
    }
}

impl TickPhase {
    fn named(phase: &Phase, count: Resolution, is_guarded: bool) -> Self {
        let task = |&PhaseTask { ref spec, period, offset, .. }: &PhaseTask| TickTask {
            body: Body::new(spec, count, is_guarded),
            period,
            offset,
            changes: Vec::new(),
        };
        let Phase { ref name, tick, shortest_tick, longest_tick, ticks, next, has_prompt_changes, ref tasks } =
            *phase;
        Self {
            name: name.clone(),
            tick,
            shortest_tick,
            longest_tick,
            ticks,
            next,
            has_prompt_changes,
            tasks: tasks.iter().map(task).collect(),
        }
    }

    fn only(tick: Span, count: Resolution, tasks: Vec<Periodic>, events: &[TickEvent]) -> Self {
        let ticks = |span: Span| (count.counts(span) / count.counts(tick)) as u32;
        let task = |Periodic { body, period, offset, changes, .. }| TickTask {
            body,
            period: ticks(period),
            offset: ticks(offset),
            changes: changes.into_iter().map(|(at, period)| (at, ticks(period))).collect(),
        };
        Self {
            name: String::new(),
            tick,
            shortest_tick: later_ticks(events).fold(tick, Span::min),
            longest_tick: later_ticks(events).fold(tick, Span::max),
            ticks: 0,
            next: 0,
            has_prompt_changes: true,
            tasks: tasks.into_iter().map(task).collect(),
        }
    }
}
