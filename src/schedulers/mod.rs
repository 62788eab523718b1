//! One descriptor for each scheduler, which `run` and `analyze` both read.
//!
//! A [`Scheduler`] says which of the model's features it honours, and lowers a task set to a
//! [`Schedule`]: its ticks, order and offsets, with all rounding done. Only that is run or analysed.

mod bench;
mod demand;
mod feature;
mod overheads;
pub mod priority;
pub mod table;
mod task;
pub mod ticked;
mod timer;

pub use demand::{Demand, Workload};
pub use feature::Feature;
pub use overheads::{Handlers, Load, Overheads};
pub use task::{Body, Periodic};
pub use timer::Timebase;

use crate::kernel::{Clock, Core, Span};
use crate::model::tasks::{Action, TaskSet};
use crate::model::{Checked, CostModel, Flaw, JobSpec};
use crate::probe::{Job, JobReport, RowSink};
use priority::{Policy, PrioritySchedule};
use table::Table;
use ticked::{TickDesign, TickSchedule};

#[derive(Clone, Copy, Debug)]
pub struct Scheduler {
    name: &'static str,
    honours: &'static [Feature],
    family: Family,
}

/// Each family has one kind of schedule, and one analysis.
#[derive(Clone, Copy, Debug)]
enum Family {
    Ticked(&'static TickDesign),
    Table,
    Priority(Policy),
}

impl PartialEq for Scheduler {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Scheduler {
    pub const ALL: [Self; 14] = [
        ticked::TTC,
        table::TABLE,
        ticked::TTH,
        ticked::TTMPC,
        ticked::TTMPVRH,
        ticked::DUAL,
        ticked::SINGLE_TIMER_DUAL,
        priority::RM,
        priority::DM,
        priority::EDF,
        priority::LLF,
        priority::MUF,
        priority::NP_FP,
        priority::NP_EDF,
    ];

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn honours(self, feature: Feature) -> bool {
        self.honours.contains(&feature)
    }

    /// Fails if the scheduler cannot run the tasks as they are written.
    pub fn lower(self, set: &Checked<TaskSet>, costs: &CostModel) -> Result<Schedule, Flaw> {
        if set.tasks.is_empty() && !self.runs_phases_of(set) {
            return Err(
                self.refusal("has no phases", "use `ttmpc` or `dual`, or give it `[[task]]`s of its own")
            );
        }
        let changes_tick =
            set.events.iter().any(|event| matches!(event.action, Action::SetTick { phase: None, .. }));
        if changes_tick && !self.honours(Feature::Tick) {
            return Err(self.refusal(
                "has no tick for an event to change",
                "change each task's `period` instead, or leave it out",
            ));
        }
        Ok(match self.family {
            Family::Ticked(design) => Schedule::Ticked(TickSchedule::new(self, design, set)?),
            Family::Table => Schedule::Table(Table::new(set, costs)?),
            Family::Priority(policy) => Schedule::Priority(PrioritySchedule::new(policy, set)),
        })
    }

    /// Why the set, though sound, is too large for it.
    pub fn excess(self, set: &TaskSet) -> Option<Flaw> {
        match self.family {
            Family::Table if !set.tasks.is_empty() => table::hyperperiod(set).err(),
            Family::Table | Family::Ticked(_) | Family::Priority(_) => None,
        }
    }

    pub fn runs_phases_of(self, set: &TaskSet) -> bool {
        self.honours(Feature::Phases) && !set.phases.is_empty()
    }

    fn refusal(self, predicate: &str, fix: &str) -> Flaw {
        Flaw {
            key: "schedulers".into(),
            cause: format!("the scheduler `{}` {predicate}", self.name),
            fix: fix.into(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Schedule {
    Ticked(TickSchedule),
    Table(Table),
    Priority(PrioritySchedule),
}

/// What came of running a schedule.
pub struct Outcome {
    pub jobs: JobReport,
    /// Ticks that began while an earlier one was unfinished.
    pub transient_overloads: u32,
}

impl Schedule {
    /// Runs until `core` stops.
    pub fn run(&self, core: &Core, workload: &Workload, rows: RowSink<Job>) -> Outcome {
        match self {
            Self::Ticked(schedule) => schedule.run(core, workload, rows),
            Self::Table(table) => table.run(core, workload, rows),
            Self::Priority(schedule) => schedule.run(core, workload, rows),
        }
    }

    /// Of the tasks that it runs. One that is in several phases comes once for each.
    pub fn specs(&self) -> Vec<&JobSpec> {
        match self {
            Self::Ticked(schedule) => schedule.specs().collect(),
            Self::Table(Table { tasks, .. }) | Self::Priority(PrioritySchedule { tasks, .. }) => {
                tasks.iter().map(|task| &task.body.spec).collect()
            }
        }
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

    /// How long it takes for its releases to repeat, or to have been through every phase that it
    /// comes to by itself. `None` if that is longer than any run.
    pub fn hyperperiod(&self, clock: Clock) -> Option<Span> {
        match self {
            Self::Ticked(schedule) => schedule.hyperperiod(),
            Self::Table(table) => Some(table.major_cycle),
            Self::Priority(schedule) => clock.common_multiple(schedule.tasks.iter().map(|task| task.period)),
        }
    }

    /// Whether one task's job can run inside another's.
    pub fn preempts(&self) -> bool {
        match self {
            Self::Ticked(schedule) => !schedule.preempting.is_empty(),
            Self::Table(_) => false,
            Self::Priority(schedule) => schedule.policy.preempts(),
        }
    }

    /// The class of sections 6.6 and 8.5, for a time-triggered scheduler.
    pub fn configuration(&self) -> Option<String> {
        match self {
            Self::Ticked(schedule) => Some(schedule.configuration()),
            Self::Table(_) => Some("SCFTC".into()),
            Self::Priority(_) => None,
        }
    }

    /// About how much work it is to simulate a second.
    pub fn steps_per_s(&self) -> f64 {
        match self {
            Self::Ticked(schedule) => schedule.steps_per_s(),
            Self::Table(Table { tasks, .. }) | Self::Priority(PrioritySchedule { tasks, .. }) => {
                tasks.iter().map(|task| 1.0 / task.shortest_period().seconds()).sum()
            }
        }
    }

    /// The same at the worst, with the interrupts that only mark time and every switch between equal laxities.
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
