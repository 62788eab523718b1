//! What the priority kernel spends besides its tasks.

use super::PrioritySchedule;
use crate::kernel::Span;
use crate::model::ImageCosts;
use crate::model::steps::PriorityStep;

/// The most that the kernel spends. A decision follows each release and each finish.
#[derive(Clone, Copy, Debug, Default)]
pub struct KernelOverheads {
    /// For each release, which interrupts even a job that is more urgent.
    pub release: Span,
    /// For each job: the switch to it, its finish, and the switch to whatever runs next.
    pub job: Span,
    /// For each critical section: a decision and a switch at each end.
    pub section: Span,
    /// The longest that the kernel's own work can put off a release.
    pub blocking: Span,
    /// The longest single step, which is the most that a handler waits for the kernel.
    pub longest_step: Span,
}

impl PrioritySchedule {
    pub fn overheads(&self, costs: &ImageCosts) -> KernelOverheads {
        use PriorityStep::{FinishJob, ReleaseJob, Schedule, SwitchContext};
        let after_job = costs.of(&[FinishJob, Schedule, SwitchContext]).worst;
        let abort = self.guardian().map_or(Span::ZERO, |terms| terms.abort);
        KernelOverheads {
            release: costs.of(&[ReleaseJob, Schedule]).worst,
            job: costs.of(&[SwitchContext]).worst + after_job,
            section: costs.times(2, &[Schedule, SwitchContext]).worst,
            blocking: abort + after_job,
            longest_step: PriorityStep::ALL
                .iter()
                .map(|&step| costs.of(&[step]).worst)
                .fold(abort, Span::max),
        }
    }
}
