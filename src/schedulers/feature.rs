//! The parts of a task set that only some schedulers honour.

use super::Scheduler;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    Tick,
    TimerResolution,
    LaxityQuantum,
    Phases,
    Preempt,
    Guarded,
    Criticality,
    Priority,
    Sporadic,
    Jitter,
    Preemptible,
    /// Any locking protocol but ceilings, which every scheduler has.
    Locking,
    LateTicks,
}

impl Feature {
    pub fn key(self) -> &'static str {
        match self {
            Self::Tick => "tick",
            Self::TimerResolution => "timer_resolution",
            Self::LaxityQuantum => "laxity_quantum",
            Self::Phases => "phase",
            Self::Preempt => "preempt",
            Self::Guarded => "guarded",
            Self::Criticality => "criticality",
            Self::Priority => "priority",
            Self::Sporadic => "sporadic",
            Self::Jitter => "jitter",
            Self::Preemptible => "preemptible",
            Self::Locking => "locking",
            Self::LateTicks => "late_ticks",
        }
    }

    pub fn honoured_by(self) -> impl Iterator<Item = Scheduler> {
        Scheduler::ALL.into_iter().filter(move |scheduler| scheduler.honours(self))
    }
}
