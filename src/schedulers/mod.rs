//! One descriptor for each scheduler, which `run` and `analyze` both read.
//!
//! A [`Scheduler`] says which of the model's features it honours, and lowers a task set to a
//! [`Schedule`]: its ticks, order and offsets, with all rounding done. Only that is run or analysed.

mod arrivals;
mod bench;
mod demand;
mod feature;
pub mod guardian;
mod handlers;
mod locks;
mod overheads;
pub mod priority;
mod rates;
mod recording;
mod schedule;
pub mod table;
mod task;
pub mod ticked;
mod timer;

use std::borrow::Cow;

pub use demand::{Demand, Workload};
pub use feature::Feature;
pub use locks::{Deadlock, Hold, Level};
pub use overheads::{Load, Overheads, TimerCosts};
pub use schedule::{Outcome, Schedule};
pub use task::{Body, Periodic};
pub use timer::Timebase;

use crate::kernel::Span;
use crate::model::tasks::{Event, TaskSet};
use crate::model::{Checked, CostModel, Flaw};
use priority::{Policy, PrioritySchedule};
use rates::Grain;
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

/// How far a scheduler pre-empts, from the simplest kind up.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Cooperative,
    Hybrid,
    Priority,
}

impl PartialEq for Scheduler {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Scheduler {
    pub const ALL: [Self; 15] = [
        ticked::TTC,
        table::TABLE,
        ticked::TTH,
        ticked::TTMPC,
        ticked::TTMPVRH,
        ticked::DUAL,
        ticked::SINGLE_TIMER_DUAL,
        priority::FP,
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
        let of_family: &[Feature] = match self.family {
            Family::Priority(_) => priority::HONOURS,
            Family::Ticked(_) | Family::Table => &[Feature::LateTicks],
        };
        self.honours.contains(&feature) || of_family.contains(&feature)
    }

    pub fn class(self) -> Class {
        match self.family {
            Family::Priority(_) => Class::Priority,
            Family::Ticked(_) if self.honours(Feature::Preempt) => Class::Hybrid,
            Family::Ticked(_) | Family::Table => Class::Cooperative,
        }
    }

    /// Whether it can ever run one task's job inside another's.
    pub fn preempts(self) -> bool {
        match self.family {
            Family::Priority(policy) => policy.preempts(),
            Family::Ticked(_) | Family::Table => self.class() == Class::Hybrid,
        }
    }

    /// Makes the set's schedule. Fails if the scheduler cannot run the tasks as they are written.
    pub fn lower(self, set: &Checked<TaskSet>, costs: &CostModel) -> Result<Schedule, Flaw> {
        if set.tasks.is_empty() && !self.runs_phases_of(set) {
            return Err(
                self.refusal("has no phases", "use `ttmpc` or `dual`, or give it `[[task]]`s of its own")
            );
        }
        if set.events.iter().any(Event::changes_tick) && !self.honours(Feature::Tick) {
            return Err(self.refusal(
                "has no tick for an event to change",
                "change each task's `period` instead, or leave it out",
            ));
        }
        let set = &*self.with_rates_rounded(set)?;
        let costs = costs.of_image(self.name);
        Ok(match self.family {
            Family::Ticked(design) => Schedule::Ticked(TickSchedule::new(self, design, set, &costs)?),
            Family::Table => Schedule::Table(Table::new(set, costs)?),
            Family::Priority(policy) => Schedule::Priority(PrioritySchedule::new(policy, set, &costs)),
        })
    }

    /// The set, with the periods that this scheduler gives to the tasks that have rates.
    pub fn with_rates_rounded(self, set: &TaskSet) -> Result<Cow<'_, TaskSet>, Flaw> {
        let mut set = Cow::Borrowed(set);
        match self.family {
            Family::Ticked(design) => design.round_rates(self, &mut set)?,
            Family::Table => rates::round(&mut set, Grain::Dividing(Span::ZERO), |_| true)?,
            Family::Priority(_) => {}
        }
        Ok(set)
    }

    /// Why a valid set is too large for this scheduler, if it is.
    pub fn excess(self, set: &TaskSet) -> Option<Flaw> {
        match self.family {
            Family::Table if set.scheduled().next().is_some() => {
                table::hyperperiod(&*self.with_rates_rounded(set).ok()?).err()
            }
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
