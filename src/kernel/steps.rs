//! One numbering for every step that a cost table can price.

use flextt_control::Step as ControlStep;
use flextt_sched::Step as SchedulerStep;

flextt_sched::steps! {
    /// The work of a priority scheduler, which only the simulator has.
    pub enum KernelStep {
        /// A timer interrupt puts one job in the ready queue.
        ReleaseJob = "release_job",
        /// The scheduler picks the job to run.
        Schedule = "schedule",
        /// One job's registers are saved, and another's loaded.
        SwitchContext = "switch_context",
        /// A job that has ended leaves the ready queue.
        FinishJob = "finish_job",
    }
}

/// A step's place in the numbering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepId(u8);

impl StepId {
    const FIRST_KERNEL: usize = SchedulerStep::ALL.len();
    const FIRST_CONTROL: usize = Self::FIRST_KERNEL + KernelStep::ALL.len();
    pub const COUNT: usize = Self::FIRST_CONTROL + ControlStep::ALL.len();

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub fn name(self) -> &'static str {
        match self.index() {
            index @ Self::FIRST_CONTROL.. => ControlStep::ALL[index - Self::FIRST_CONTROL].name(),
            index @ Self::FIRST_KERNEL.. => KernelStep::ALL[index - Self::FIRST_KERNEL].name(),
            index => SchedulerStep::ALL[index].name(),
        }
    }

    /// Whether the step only gets work started: Table 7-3's interrupts, critical sections and
    /// scheduler overheads.
    pub fn is_overhead(self) -> bool {
        self.index() < Self::FIRST_CONTROL
            || self == ControlStep::CaptureEdges.into()
            || self == ControlStep::TakeEdges.into()
    }
}

impl From<SchedulerStep> for StepId {
    fn from(step: SchedulerStep) -> Self {
        Self(step as u8)
    }
}

impl From<KernelStep> for StepId {
    fn from(step: KernelStep) -> Self {
        Self(Self::FIRST_KERNEL as u8 + step as u8)
    }
}

impl From<ControlStep> for StepId {
    fn from(step: ControlStep) -> Self {
        Self(Self::FIRST_CONTROL as u8 + step as u8)
    }
}
