//! A task set as one scheduler runs it, whatever its family.

use super::priority::PrioritySchedule;
use super::table::Table;
use super::ticked::TickSchedule;
use super::{Body, Deadlock, Periodic, Workload};
use crate::kernel::{Core, Resolution, Span};
use crate::model::{JobSpec, TaskIndex};
use crate::probe::{ChainRun, JobProbe, JobReport, JobRows};

#[derive(Clone, Debug)]
pub enum Schedule {
    Ticked(TickSchedule),
    Table(Table),
    Priority(PrioritySchedule),
}

/// What came of running a schedule.
pub struct Outcome {
    pub jobs: JobReport,
    pub chains: Vec<ChainRun>,
    /// Ticks that began while an earlier one was unfinished.
    pub transient_overloads: u32,
    pub deadlock: Option<Deadlock>,
}

impl Outcome {
    pub fn holds(&self) -> bool {
        self.deadlock.is_none()
            && self.jobs.tasks.iter().all(|task| task.holds)
            && self.chains.iter().all(|chain| chain.holds)
    }
}

/// What a scheduler hands back at the end of a run, from which the [`Outcome`] is made.
pub struct Ending {
    pub probe: JobProbe,
    pub transient_overloads: u32,
    pub deadlock: Option<Deadlock>,
}

impl Schedule {
    /// Runs until `core` stops.
    pub fn run(&self, core: &Core, workload: &Workload, rows: JobRows) -> Outcome {
        let Ending { probe, transient_overloads, deadlock } = match self {
            Self::Ticked(schedule) => schedule.run(core, workload, rows),
            Self::Table(table) => table.run(core, workload, rows),
            Self::Priority(schedule) => schedule.run(core, workload, rows),
        };
        let mut jobs = probe.report(&workload.set.names, self.specs().into_iter());
        for (task, period) in self.periods() {
            if let Ok(place) = jobs.tasks.binary_search_by_key(&task, |task| task.index) {
                jobs.tasks[place].period_us = Some(period.micros());
            }
        }
        Outcome { jobs, chains: probe.chains.report(core.now()), transient_overloads, deadlock }
    }

    /// The set's own interrupt handlers, the most urgent first.
    pub fn handlers(&self) -> &[Periodic] {
        match self {
            Self::Ticked(TickSchedule { handlers, .. })
            | Self::Table(Table { handlers, .. })
            | Self::Priority(PrioritySchedule { handlers, .. }) => handlers,
        }
    }

    /// The tasks that no tick releases, apart from the handlers.
    pub fn periodic_tasks(&self) -> &[Periodic] {
        match self {
            Self::Ticked(TickSchedule { preempting: tasks, .. })
            | Self::Table(Table { tasks, .. })
            | Self::Priority(PrioritySchedule { tasks, .. }) => tasks,
        }
    }

    /// The bodies of its tasks, apart from the handlers. A task that is in several phases comes once for each.
    pub fn task_bodies(&self) -> Vec<&Body> {
        match self {
            Self::Ticked(schedule) => schedule.bodies().collect(),
            Self::Table(_) | Self::Priority(_) => {
                self.periodic_tasks().iter().map(|task| &task.body).collect()
            }
        }
    }

    /// The same schedule, in which any job of the tasks that `overruns` picks can run until its guardian stops it.
    pub fn with_overruns(&self, overruns: impl Fn(TaskIndex) -> bool) -> Self {
        self.with_each_body(|body| {
            if overruns(body.spec.task) {
                body.let_overrun();
            }
        })
    }

    /// The same schedule, on a chip where each task's guardian can be late by up to what `late` gives.
    pub fn with_aborts_late_by(&self, late: impl Fn(&Body) -> Span) -> Self {
        self.with_each_body(|body| {
            let late = late(body);
            if let Some(terms) = &mut body.guardian {
                terms.grace = terms.grace.saturating_add(late);
            }
        })
    }

    fn with_each_body(&self, change: impl FnMut(&mut Body)) -> Self {
        let mut schedule = self.clone();
        match &mut schedule {
            Self::Ticked(schedule) => schedule.bodies_mut().for_each(change),
            Self::Table(Table { tasks, .. }) | Self::Priority(PrioritySchedule { tasks, .. }) => {
                tasks.iter_mut().map(|task| &mut task.body).for_each(change);
            }
        }
        schedule
    }

    pub fn skips_late_ticks(&self) -> bool {
        match self {
            Self::Ticked(TickSchedule { skips_late_ticks, .. })
            | Self::Table(Table { skips_late_ticks, .. }) => *skips_late_ticks,
            Self::Priority(_) => false,
        }
    }

    /// The specifications of its tasks and its handlers.
    pub fn specs(&self) -> Vec<&JobSpec> {
        let handlers = self.handlers().iter().map(|handler| &handler.body);
        self.task_bodies().into_iter().chain(handlers).map(|body| &body.spec).collect()
    }

    /// The period that each `[[task]]` starts with.
    fn periods(&self) -> impl Iterator<Item = (TaskIndex, Span)> {
        let in_ticks = match (self, self.tick()) {
            (Self::Ticked(TickSchedule { phases, timebase, .. }), Some(tick)) => (phases[0].tasks.iter())
                .map(|task| (task.body.spec.task, timebase.count.times(tick, task.period.into())))
                .collect(),
            _ => Vec::new(),
        };
        let others = self.periodic_tasks().iter().chain(self.handlers());
        others.map(|task| (task.body.spec.task, task.period)).chain(in_ticks)
    }

    /// The tick that its periodic tasks start on, if it has one and runs no phases.
    pub fn tick(&self) -> Option<Span> {
        match self {
            Self::Ticked(schedule) => {
                Some(&schedule.phases[0]).filter(|phase| phase.name.is_empty()).map(|phase| phase.tick)
            }
            Self::Table(_) | Self::Priority(_) => None,
        }
    }

    /// How long it takes for its periodic releases to repeat, or to have been through every phase
    /// that it comes to by itself. `None` if that is longer than any run.
    pub fn hyperperiod(&self) -> Option<Span> {
        let of_ticks = match self {
            Self::Ticked(schedule) => (schedule.timebase.count, schedule.hyperperiod()?),
            Self::Table(_) | Self::Priority(_) => (Resolution::FINEST, Span::ZERO),
        };
        let periodic =
            self.periodic_tasks().iter().chain(self.handlers()).filter(|task| !task.arrival.is_sporadic);
        let mut periods = periodic
            .map(|task| (task.count, task.period))
            .chain([of_ticks])
            .filter(|&(_, period)| period > Span::ZERO)
            .peekable();
        if periods.peek().is_some() { Resolution::common_multiple(periods) } else { Some(Span::ZERO) }
    }

    /// Whether one task's job can run inside another's, if neither is a handler.
    pub fn preempts(&self) -> bool {
        match self {
            Self::Ticked(schedule) => !schedule.preempting.is_empty(),
            Self::Table(_) => false,
            Self::Priority(schedule) => schedule.policy.preempts(),
        }
    }

    /// A time-triggered scheduler's class in the thesis's sections 6.6 and 8.5, such as `SCFTC`.
    pub fn configuration(&self) -> Option<String> {
        match self {
            Self::Ticked(schedule) => Some(schedule.configuration()),
            Self::Table(_) => Some("SCFTC".into()),
            Self::Priority(_) => None,
        }
    }

    /// About how much work it is to simulate a second.
    pub fn steps_per_s(&self) -> f64 {
        let per_s = |tasks: &[Periodic]| {
            let steps =
                |task: &Periodic| (1 + 2 * task.body.holds.len()) as f64 / task.shortest_period().seconds();
            tasks.iter().map(steps).sum::<f64>()
        };
        let of_tasks = match self {
            Self::Ticked(schedule) => schedule.steps_per_s(),
            Self::Table(_) | Self::Priority(_) => per_s(self.periodic_tasks()),
        };
        of_tasks + per_s(self.handlers())
    }

    /// The most work that a simulated second can be, with the interrupts that only mark time and every switch
    /// between equal laxities.
    pub fn most_steps_per_s(&self) -> f64 {
        let shortest_step = match self {
            Self::Ticked(TickSchedule { timebase, .. }) | Self::Table(Table { timebase, .. }) => {
                Some(timebase.max_wait())
            }
            Self::Priority(schedule) => schedule.policy.is_by_laxity().then_some(schedule.laxity_quantum),
        };
        self.steps_per_s() + shortest_step.map_or(0.0, |step| 1.0 / step.seconds())
    }
}
