//! The priority schedulers of chapter 2. Ties that remain go to the task that is first in the file.

mod kernel;
mod queue;

use std::cmp::Reverse;

pub use kernel::KernelOverheads;

use super::{Family, Feature, Periodic, Scheduler};
use crate::kernel::{Resolution, Span};
use crate::model::tasks::TaskSet;

pub const RM: Scheduler = scheduler("rm", Policy::Rate, &[]);
pub const DM: Scheduler = scheduler("dm", Policy::Deadline { preempts: true }, &[]);
pub const EDF: Scheduler = scheduler("edf", Policy::EarliestDeadline { preempts: true }, &[]);
pub const LLF: Scheduler = scheduler("llf", Policy::Laxity, &[Feature::LaxityQuantum]);
pub const MUF: Scheduler = scheduler("muf", Policy::Urgency, &[Feature::LaxityQuantum, Feature::Criticality]);
pub const NP_FP: Scheduler = scheduler("np-fp", Policy::Deadline { preempts: false }, &[]);
pub const NP_EDF: Scheduler = scheduler("np-edf", Policy::EarliestDeadline { preempts: false }, &[]);

const fn scheduler(name: &'static str, policy: Policy, honours: &'static [Feature]) -> Scheduler {
    Scheduler { name, honours, family: Family::Priority(policy) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Policy {
    /// The shortest period first.
    Rate,
    /// The shortest relative deadline first.
    Deadline { preempts: bool },
    /// The earliest absolute deadline first, and then the earliest release.
    EarliestDeadline { preempts: bool },
    /// The least laxity first. On a tie the running job goes on.
    Laxity,
    /// The highest criticality first, and then as by laxity.
    Urgency,
}

impl Policy {
    pub fn is_by_laxity(self) -> bool {
        matches!(self, Self::Laxity | Self::Urgency)
    }

    pub fn preempts(self) -> bool {
        match self {
            Self::Deadline { preempts } | Self::EarliestDeadline { preempts } => preempts,
            Self::Rate | Self::Laxity | Self::Urgency => true,
        }
    }
}

#[derive(Clone, Debug)]
pub struct PrioritySchedule {
    pub policy: Policy,
    /// In order of fixed priority, or else in the order that breaks ties.
    pub tasks: Vec<Periodic>,
    /// By the task's place in the scenario. All are zero unless the policy reads them.
    pub criticalities: Vec<u8>,
    /// How often laxities are compared.
    pub laxity_quantum: Span,
}

impl PrioritySchedule {
    pub(super) fn new(policy: Policy, set: &TaskSet) -> Self {
        let mut tasks: Vec<_> =
            Periodic::all(set, Resolution::FINEST, false).map(|task| task.in_cycles_of(set.clock)).collect();
        match policy {
            Policy::Rate => tasks.sort_by_key(|task| task.period),
            Policy::Deadline { .. } => tasks.sort_by_key(Periodic::deadline),
            // Of two jobs with one deadline, the one that had longer was released first.
            Policy::EarliestDeadline { .. } => tasks.sort_by_key(|task| Reverse(task.deadline())),
            Policy::Laxity | Policy::Urgency => {}
        }
        Self {
            policy,
            criticalities: if policy == Policy::Urgency { criticalities(set) } else { vec![0; tasks.len()] },
            laxity_quantum: set
                .laxity_quantum
                .unwrap_or_else(|| common_divisor(&tasks).max(Span::MICROSECOND)),
            tasks,
        }
    }
}

/// Laxities that are compared this often are compared whenever their order could matter, if every
/// job takes its WCET.
pub fn common_divisor(tasks: &[Periodic]) -> Span {
    let spans = tasks.iter().flat_map(|task| [task.period, task.offset, task.body.wcet(), task.deadline()]);
    spans.fold(Span::ZERO, Span::gcd)
}

/// Unless the scenario gives any, it is 1 for the fastest tasks that together fit in the processor
/// and 0 for the rest, after Stewart and Khosla (1991).
fn criticalities(set: &TaskSet) -> Vec<u8> {
    if set.tasks.iter().any(|task| task.criticality.is_some()) {
        return set.tasks.iter().map(|task| task.criticality.unwrap_or(0)).collect();
    }
    let mut by_rate: Vec<_> = set.tasks.iter().collect();
    by_rate.sort_by_key(|task| task.period);
    let (mut criticalities, mut load) = (vec![0; set.tasks.len()], 0.0);
    for task in by_rate {
        load += task.spec.wcet.ratio(task.period);
        criticalities[task.spec.task] = u8::from(load <= 1.0 + 1e-12);
    }
    criticalities
}
