//! A task set, as a scenario gives it and whichever scheduler runs it.

mod chain;
mod check;
mod random;
mod rearrange;

use num_integer::Integer;

pub use chain::{Chain, Communication};
pub use random::RandomTasks;

use super::{JobSpec, LateTicks, Locking, TaskIndex};
use crate::kernel::{Clock, Instant, Resolution, Span};

/// The schedulers count ticks in 32 bits.
pub const MOST_TICKS: u64 = i32::MAX as u64;

/// The most interrupts that a Cortex-M3 can have.
pub const MOST_HANDLERS: usize = 240;

#[derive(Clone, Debug)]
pub struct TaskSet {
    pub clock: Clock,
    /// Every task's name. The periodic tasks come first, in their order.
    pub names: Vec<String>,
    pub tasks: Vec<PeriodicTask>,
    /// Whether `tasks` were drawn at random, so that another seed gives other tasks.
    pub is_drawn: bool,
    /// The tick that `tasks` run on, if the scenario gives one.
    pub tick: Option<Span>,
    /// Where there are any, a scheduler that has phases runs them in place of the cooperative `tasks`.
    pub phases: Vec<Phase>,
    /// In the scenario's order, which need not be that of time.
    pub events: Vec<Event>,
    /// One count of the time-triggered schedulers' timers, if the scenario gives it.
    pub resolution: Option<Span>,
    /// How often laxities are compared, if the scenario says.
    pub laxity_quantum: Option<Span>,
    pub locks: Vec<String>,
    pub locking: Locking,
    pub chains: Vec<Chain>,
    /// How far a job may run past its WCET before a guardian stops it.
    pub overrun_grace: Span,
    pub late_ticks: LateTicks,
}

/// A `[[task]]`: one that has a period of its own, even if only as a least gap.
#[derive(Clone, Debug)]
pub struct PeriodicTask {
    pub spec: JobSpec,
    pub period: Span,
    pub offset: Span,
    /// Whether the period or the offset was given as a number of ticks.
    pub is_in_ticks: bool,
    /// Whether a hybrid scheduler runs it in a handler.
    pub preempts: bool,
    pub criticality: Option<u8>,
    /// Set if the period is that of a rate.
    pub rate: Option<Rate>,
    pub arrival: Arrival,
    /// Larger is more urgent.
    pub priority: Option<i32>,
    /// Whether it is an interrupt's handler, and so above every task under every scheduler.
    pub is_handler: bool,
    /// Whether its jobs can be pre-empted. If not, only handlers interrupt a task's jobs, and nothing interrupts a
    /// handler's.
    pub is_preemptible: bool,
    pub pins: Pins,
}

/// Which of a task's settings the scenario states, so that a plan may not change them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pins {
    pub offset: bool,
    pub preempt: bool,
}

impl PeriodicTask {
    /// The unit in which its period is a whole number, for when no scheduler's timer rounds it.
    pub fn resolution(&self, clock: Clock) -> Resolution {
        match self.rate {
            Some(rate) => Resolution::of_rate(rate.hz).or_finest([self.period].into_iter()),
            None if clock.cycle().fits_exactly(self.period) => Resolution::FINEST,
            None => clock.cycle().or_finest([self.period].into_iter()),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    pub hz: f64,
    /// How far its period may be rounded, to fit a tick.
    pub tolerance_percent: f64,
}

/// How a task's jobs stray from the multiples of its period.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Arrival {
    /// Whether the period is only the least gap between arrivals.
    pub is_sporadic: bool,
    pub longest_gap: Option<Span>,
    /// A job is released up to this long after it arrives.
    pub jitter: Span,
}

impl Arrival {
    pub fn is_regular(self) -> bool {
        self == Self::default()
    }
}

#[derive(Clone, Debug)]
pub struct Phase {
    pub name: String,
    pub tick: Span,
    pub shortest_tick: Span,
    pub longest_tick: Span,
    /// How many ticks the phase lasts. With zero, it lasts until another is forced.
    pub ticks: u16,
    pub next: usize,
    /// Whether its overload takes extra interrupts, so that a forced change need not wait.
    pub has_prompt_changes: bool,
    pub tasks: Vec<PhaseTask>,
}

/// A task whose period and offset count its phase's ticks.
#[derive(Clone, Debug)]
pub struct PhaseTask {
    pub spec: JobSpec,
    pub period: u32,
    pub offset: u32,
    pub is_offset_pinned: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub at: Instant,
    pub action: Action,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Force {
        phase: usize,
    },
    /// With no phase, this is the tick of the periodic tasks.
    SetTick {
        phase: Option<usize>,
        tick: Span,
    },
    SetPeriod {
        task: TaskIndex,
        period: Span,
    },
    /// The task's next job runs `extra` beyond its WCET.
    Overrun {
        task: TaskIndex,
        extra: Span,
    },
    /// The task's next job takes exactly `time`, which is from its BCET to its WCET.
    Execute {
        task: TaskIndex,
        time: Span,
    },
}

impl Event {
    /// Whether it changes the tick of the periodic tasks.
    pub fn changes_tick(&self) -> bool {
        matches!(self.action, Action::SetTick { phase: None, .. })
    }

    /// Whether it only picks one of the behaviours that the set has without it.
    pub fn is_script(&self) -> bool {
        matches!(self.action, Action::Execute { .. })
    }
}

/// How long an event makes one job.
#[derive(Clone, Copy, Debug)]
pub enum JobTime {
    BeyondWcet(Span),
    Exactly(Span),
}

/// A length of time that an event gives, and the time of that event.
pub type Timed = (Instant, Span);

impl TaskSet {
    /// One count of the time-triggered schedulers' timers. Unless the scenario gives it, it is a
    /// microsecond, or if no prescaler makes that, the longest under it that fits the stated times.
    pub fn count(&self) -> Resolution {
        let (clock, cycle) = (self.clock, self.clock.cycle());
        clock.resolution(self.resolution.unwrap_or(Span::MICROSECOND)).unwrap_or_else(|| {
            let ticks = self.phases.iter().map(|phase| phase.tick).chain(self.tick);
            let times = self.tasks.iter().flat_map(|task| [task.period, task.offset]).chain(ticks);
            let common =
                times.filter(|&span| cycle.fits(span)).fold(0, |all, span| cycle.counts(span).gcd(&all));
            let cycles =
                (1..=cycle.counts_within(Span::MICROSECOND)).rfind(|&cycles| common.is_multiple_of(cycles));
            clock.prescaled(cycles.unwrap_or(1))
        })
    }

    /// Each task's new periods, in order of time.
    pub fn period_changes(&self) -> Vec<Vec<Timed>> {
        self.by_task(|action| {
            if let Action::SetPeriod { task, period } = action { Some((task, period)) } else { None }
        })
    }

    /// Each task's overruns, in order of time.
    pub fn overruns(&self) -> Vec<Vec<Timed>> {
        self.by_task(
            |action| if let Action::Overrun { task, extra } = action { Some((task, extra)) } else { None },
        )
    }

    /// The execution times that events give each task's jobs, in order of time.
    pub fn job_times(&self) -> Vec<Vec<(Instant, JobTime)>> {
        self.by_task(|action| match action {
            Action::Overrun { task, extra } => Some((task, JobTime::BeyondWcet(extra))),
            Action::Execute { task, time } => Some((task, JobTime::Exactly(time))),
            Action::Force { .. } | Action::SetTick { .. } | Action::SetPeriod { .. } => None,
        })
    }

    /// Whether no event changes the set's possible behaviours.
    pub fn is_steady(&self) -> bool {
        self.events.iter().all(Event::is_script)
    }

    /// Every task's job spec. A task that is in several phases has one for each.
    pub fn specs(&self) -> impl Iterator<Item = &JobSpec> {
        let in_phases = self.phases.iter().flat_map(|phase| &phase.tasks).map(|task| &task.spec);
        self.tasks.iter().map(|task| &task.spec).chain(in_phases)
    }

    pub fn specs_mut(&mut self) -> impl Iterator<Item = &mut JobSpec> {
        let in_phases = self.phases.iter_mut().flat_map(|phase| &mut phase.tasks).map(|task| &mut task.spec);
        self.tasks.iter_mut().map(|task| &mut task.spec).chain(in_phases)
    }

    /// The hyperperiod of the periodic tasks, or of the least gaps if all are sporadic. `None` if there are no such
    /// tasks, or if it is longer than any run.
    pub fn hyperperiod(&self) -> Option<Span> {
        let are_all_sporadic = self.tasks.iter().all(|task| task.arrival.is_sporadic);
        let periodic = self.tasks.iter().filter(|task| are_all_sporadic || !task.arrival.is_sporadic);
        Resolution::common_multiple(periodic.map(|task| (task.resolution(self.clock), task.period)))
    }

    /// The `[[task]]`s that a scheduler schedules: all but the handlers.
    pub fn scheduled(&self) -> impl Iterator<Item = &PeriodicTask> + Clone {
        self.tasks.iter().filter(|task| !task.is_handler)
    }

    fn by_task<T: Clone>(&self, pick: impl Fn(Action) -> Option<(TaskIndex, T)>) -> Vec<Vec<(Instant, T)>> {
        let mut lists = vec![Vec::new(); self.names.len()];
        for event in &self.events {
            if let Some((task, value)) = pick(event.action) {
                lists[task].push((event.at, value));
            }
        }
        lists.iter_mut().for_each(|list| list.sort_by_key(|&(at, _)| at));
        lists
    }
}
