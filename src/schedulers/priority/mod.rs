//! The priority schedulers, most of them from chapter 2. Ties that remain go to the task that is first in the file.

mod contention;
mod guardian;
mod kernel;
mod overheads;
mod queue;
mod thread;

use std::cmp::Reverse;

pub use overheads::KernelOverheads;
pub use queue::Entry;

use super::guardian::GuardianTerms;
use super::locks::set_ceilings;
use super::{Family, Feature, Level, Periodic, Scheduler, handlers};
use crate::kernel::{Instant, Resolution, Span};
use crate::model::tasks::TaskSet;
use crate::model::{ImageCosts, Locking};

/// The features that the kernel honours under any policy.
pub(super) const HONOURS: &[Feature] =
    &[Feature::Sporadic, Feature::Jitter, Feature::Preemptible, Feature::Locking];

pub const FP: Scheduler = scheduler("fp", Policy::Stated, &[Feature::Priority]);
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
    /// The highest `priority` first, and then the earliest release.
    Stated,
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

    /// The time that orders the jobs of one class, if there is one and it never changes.
    #[inline]
    pub fn orders_by(self, release: Instant, deadline: Instant) -> Option<Instant> {
        match self {
            Self::Stated => Some(release),
            Self::EarliestDeadline { .. } => Some(deadline),
            Self::Rate | Self::Deadline { .. } | Self::Laxity | Self::Urgency => None,
        }
    }

    pub fn preempts(self) -> bool {
        match self {
            Self::Deadline { preempts } | Self::EarliestDeadline { preempts } => preempts,
            Self::Stated | Self::Rate | Self::Laxity | Self::Urgency => true,
        }
    }
}

#[derive(Clone, Debug)]
pub struct PrioritySchedule {
    pub policy: Policy,
    /// The tasks in order of fixed priority, or else in the order that breaks ties. A task's index here is its
    /// *rank*.
    pub tasks: Vec<Periodic>,
    /// Each task's class, by rank. A job of a lesser class comes first, whatever its deadline or laxity.
    pub classes: Vec<u32>,
    pub handlers: Vec<Periodic>,
    pub locking: Locking,
    /// How often laxities are compared.
    pub laxity_quantum: Span,
}

impl PrioritySchedule {
    pub(super) fn new(policy: Policy, set: &TaskSet, costs: &ImageCosts) -> Self {
        let (mut tasks, mut handlers): (Vec<_>, _) =
            (Periodic::unrounded(set, false).collect(), handlers::lower(set));
        match policy {
            Policy::Stated => tasks.sort_by_key(|task| Reverse(priority(set, task))),
            Policy::Rate => tasks.sort_by_key(|task| task.period),
            Policy::Deadline { .. } => tasks.sort_by_key(Periodic::deadline),
            // Of two jobs with one deadline, the one that had longer was released first.
            Policy::EarliestDeadline { .. } => tasks.sort_by_key(|task| Reverse(task.deadline())),
            Policy::Laxity | Policy::Urgency => {}
        }
        let classes = classes(policy, set, &tasks);
        // A job pre-empts only those with longer relative deadlines, unless releases or deadlines move.
        let is_steady = tasks.iter().all(|task| task.arrival.jitter == Span::ZERO && task.changes.is_empty());
        for (task, &class) in tasks.iter_mut().zip(&classes) {
            task.body.is_preemptible &= policy.preempts();
            task.body.level = match policy {
                Policy::Stated | Policy::Rate | Policy::Deadline { .. } => Level::of_task(class.into()),
                Policy::EarliestDeadline { .. } if is_steady => Level::of_deadline(task.deadline()),
                Policy::EarliestDeadline { .. } | Policy::Laxity | Policy::Urgency => Level::TOP_TASK,
            };
        }
        set_ceilings(tasks.iter_mut().chain(&mut handlers).map(|task| &mut task.body));
        GuardianTerms::in_a_kernel(set, costs)
            .assign_to(tasks.iter_mut().map(|task| &mut task.body), Resolution::FINEST);
        let laxity_quantum =
            set.laxity_quantum.unwrap_or_else(|| common_divisor(&tasks).max(Span::MICROSECOND));
        Self { policy, tasks, classes, handlers, locking: set.locking, laxity_quantum }
    }

    pub fn guardian(&self) -> Option<GuardianTerms> {
        GuardianTerms::of(self.tasks.iter().map(|task| &task.body))
    }
}

fn priority(set: &TaskSet, task: &Periodic) -> i32 {
    set.tasks[task.body.spec.task].priority.unwrap_or(0)
}

fn classes(policy: Policy, set: &TaskSet, tasks: &[Periodic]) -> Vec<u32> {
    match policy {
        Policy::Stated => tasks.iter().map(|task| i32::MAX.abs_diff(priority(set, task))).collect(),
        Policy::Rate | Policy::Deadline { .. } => (0..tasks.len() as u32).collect(),
        Policy::EarliestDeadline { .. } | Policy::Laxity => vec![0; tasks.len()],
        Policy::Urgency => {
            let criticalities = criticalities(set);
            tasks.iter().map(|task| (u8::MAX - criticalities[task.body.spec.task]).into()).collect()
        }
    }
}

/// The greatest common divisor of the tasks' times. If every job takes its WCET, laxities need be compared no more
/// often.
pub fn common_divisor(tasks: &[Periodic]) -> Span {
    let spans = tasks.iter().flat_map(|task| [task.period, task.offset, task.body.wcet(), task.deadline()]);
    spans.fold(Span::ZERO, Span::gcd)
}

/// Each task's criticality. Unless the scenario gives any, it is 1 for the fastest tasks that together fit in the
/// processor and 0 for the rest, after Stewart and Khosla (1991).
fn criticalities(set: &TaskSet) -> Vec<u8> {
    if set.scheduled().any(|task| task.criticality.is_some()) {
        return set.tasks.iter().map(|task| task.criticality.unwrap_or(0)).collect();
    }
    let mut by_rate: Vec<_> = set.scheduled().collect();
    by_rate.sort_by_key(|task| task.period);
    let handlers = set.tasks.iter().filter(|task| task.is_handler);
    let mut load: f64 = handlers.map(|task| task.spec.wcet.ratio(task.period)).sum();
    let mut criticalities = vec![0; set.tasks.len()];
    for task in by_rate {
        load += task.spec.wcet.ratio(task.period);
        criticalities[task.spec.task] = u8::from(load <= 1.0 + 1e-12);
    }
    criticalities
}
