//! What guardians add to the priority kernel, which pays the same steps as `flextt-sched`'s do.
//!
//! A job that will overrun is given only its budget to execute. A recovery is then more of the same job, and so
//! has its priority.

use flextt_sched::Step;
use flextt_sched::overheads::{GUARDIAN_ABORT, GUARDIAN_EACH_HANDLER, GUARDIAN_EACH_JOB};

use super::kernel::Kernel;
use crate::kernel::trace::Signal;
use crate::kernel::{ENTRY_STEPS, EXIT_STEPS};

/// How a job stands with its guardian.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fate {
    Finishes,
    /// It needs more than its budget.
    Overruns,
    /// It has been stopped, and whatever is left to execute is its recovery.
    Aborted,
}

impl<const IS_CONTENDED: bool> Kernel<'_, '_, IS_CONTENDED> {
    /// Pays for pausing the guardian, in the interrupt that releases a job.
    pub fn pause_guardian(&mut self) {
        if self.has_guardian {
            self.pay_all(GUARDIAN_EACH_HANDLER);
        }
    }

    /// Pays for starting a job's guardian, on a switch to that job.
    pub fn watch(&mut self, rank: usize) {
        if self.threads[rank].body.guardian.is_some() {
            self.pay_all(GUARDIAN_EACH_JOB);
        }
    }

    /// Gives the signal of what the job is about to execute.
    pub fn show_running(&self, rank: usize) -> Signal {
        let thread = &self.threads[rank];
        let signals = self.abort_signals[thread.task];
        if thread.fate == Fate::Aborted {
            return signals.recovery;
        }
        if thread.body.guardian.is_some() {
            self.core.trace().set(self.core.now(), signals.mark, false);
        }
        thread.signal
    }

    /// Aborts a job that has used up its budget. By then it holds no lock, since no section outlasts a WCET.
    pub fn abort_if_spent(&mut self, rank: usize) {
        let (core, thread) = (self.core, &mut self.threads[rank]);
        if thread.fate == Fate::Overruns && thread.progress.is_done() {
            let spec = &thread.body.spec;
            [ENTRY_STEPS, GUARDIAN_ABORT, EXIT_STEPS].into_iter().flatten().for_each(|&step| core.pay(step));
            core.trace().set(core.now(), self.abort_signals[spec.task].mark, true);
            thread.progress.needs += spec.recovery.as_ref().map(|recovery| recovery.wcet).unwrap_or_default();
            thread.fate = Fate::Aborted;
            self.serve_handlers();
        }
    }

    fn pay_all(&mut self, steps: &[Step]) {
        steps.iter().for_each(|&step| self.core.pay(step));
        self.serve_handlers();
    }
}
