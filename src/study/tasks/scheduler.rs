//! The schedulers that a task set can run under.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scheduler(&'static str, Family);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Ticked(TickScheduler),
    Table,
    Priority(Policy),
}

/// Those of `flextt-sched` that release cooperative tasks by counting ticks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TickScheduler {
    Ttc,
    Tth,
    Ttmpc,
    Ttmpvrh,
    Dual,
    SingleTimerDual,
}

impl TickScheduler {
    pub fn has_phases(self) -> bool {
        !matches!(self, Self::Ttc | Self::Tth)
    }

    pub fn preempts(self) -> bool {
        !matches!(self, Self::Ttc | Self::Ttmpc)
    }
}

/// The baselines of chapter 2. Ties that remain go to the task that is first in the file.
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
    pub fn preempts(self) -> bool {
        !matches!(self, Self::Deadline { preempts: false } | Self::EarliestDeadline { preempts: false })
    }
}

impl Scheduler {
    pub const ALL: [Self; 14] = [
        Self("ttc", Family::Ticked(TickScheduler::Ttc)),
        Self("table", Family::Table),
        Self("tth", Family::Ticked(TickScheduler::Tth)),
        Self("ttmpc", Family::Ticked(TickScheduler::Ttmpc)),
        Self("ttmpvrh", Family::Ticked(TickScheduler::Ttmpvrh)),
        Self("dual", Family::Ticked(TickScheduler::Dual)),
        Self("dual-single-timer", Family::Ticked(TickScheduler::SingleTimerDual)),
        Self("rm", Family::Priority(Policy::Rate)),
        Self("dm", Family::Priority(Policy::Deadline { preempts: true })),
        Self("edf", Family::Priority(Policy::EarliestDeadline { preempts: true })),
        Self("llf", Family::Priority(Policy::Laxity)),
        Self("muf", Family::Priority(Policy::Urgency)),
        Self("np-fp", Family::Priority(Policy::Deadline { preempts: false })),
        Self("np-edf", Family::Priority(Policy::EarliestDeadline { preempts: false })),
    ];

    pub fn name(self) -> &'static str {
        self.0
    }

    pub fn family(self) -> Family {
        self.1
    }
}
