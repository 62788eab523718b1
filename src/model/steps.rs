//! One numbering for every step that a cost table can price.

use flextt_control::ControlStep;
use flextt_sched::Step as SchedulerStep;

use crate::kernel::{Ledger, Span, StepId};

flextt_sched::steps! {
    /// The work of a priority scheduler, which only the simulator has.
    pub enum PriorityStep {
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

const FIRST_PRIORITY: usize = SchedulerStep::ALL.len();
const FIRST_CONTROL: usize = FIRST_PRIORITY + PriorityStep::ALL.len();
pub const COUNT: usize = FIRST_CONTROL + ControlStep::ALL.len();
const _: () = assert!(COUNT <= StepId::CAPACITY);

pub fn all() -> impl Iterator<Item = StepId> + Clone {
    (0..COUNT).map(StepId::new)
}

pub fn name(step: StepId) -> &'static str {
    match step.index() {
        index @ FIRST_CONTROL.. => ControlStep::ALL[index - FIRST_CONTROL].name(),
        index @ FIRST_PRIORITY.. => PriorityStep::ALL[index - FIRST_PRIORITY].name(),
        index => SchedulerStep::ALL[index].name(),
    }
}

/// The steps that only get work started: Table 7-3's interrupts, critical sections and scheduler overheads.
fn overheads() -> impl Iterator<Item = StepId> {
    use ControlStep::{ArmOutputs, CaptureEdges, CheckOutput, SwitchOutputs, TakeEdges};
    let of_control = [CaptureEdges, TakeEdges, CheckOutput, ArmOutputs, SwitchOutputs];
    (0..FIRST_CONTROL).map(StepId::new).chain(of_control.map(StepId::from))
}

pub fn is_overhead(step: StepId) -> bool {
    overheads().any(|overhead| overhead == step)
}

/// The time that a core has spent on such steps.
pub fn overhead(ledger: &Ledger) -> Span {
    overheads().map(|step| ledger.step(step)).sum()
}

impl From<PriorityStep> for StepId {
    fn from(step: PriorityStep) -> Self {
        Self::new(FIRST_PRIORITY + step as usize)
    }
}

impl From<ControlStep> for StepId {
    fn from(step: ControlStep) -> Self {
        Self::new(FIRST_CONTROL + step as usize)
    }
}
