//! One numbering for every step that a cost table can price.

use flextt_control::Step as ControlStep;
use flextt_sched::Step as SchedulerStep;

/// A step's place in the numbering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepId(u8);

impl StepId {
    const FIRST_CONTROL: usize = SchedulerStep::ALL.len();
    pub const COUNT: usize = Self::FIRST_CONTROL + ControlStep::ALL.len();

    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..Self::COUNT as u8).map(Self)
    }

    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub fn name(self) -> &'static str {
        match self.index().checked_sub(Self::FIRST_CONTROL) {
            None => SchedulerStep::ALL[self.index()].name(),
            Some(index) => ControlStep::ALL[index].name(),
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

impl From<ControlStep> for StepId {
    fn from(step: ControlStep) -> Self {
        Self(Self::FIRST_CONTROL as u8 + step as u8)
    }
}
