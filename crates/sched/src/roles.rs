//! What the schedulers have in common.

use crate::{Backlog, Counts, Cpu, Timer};

/// The handler's half of a scheduler whose tasks run in the main loop.
pub trait Cooperative {
    /// Begins a tick, or goes on with one that is taken in parts. Gives the time until the next call.
    fn begin_tick(&self, cpu: &impl Cpu) -> Counts;

    /// The counts of ticks and overloads.
    fn backlog(&self) -> &Backlog;
}

/// A scheduler that runs tasks in its handler, and always knows when it next will (section 8.5).
pub trait Preemptive {
    /// Counts until a pre-empting task may next be released, or zero if one is due. Part of the
    /// current count has already gone, so up to one count less remains.
    fn time_to_next_preemption(&self, timer: &impl Timer) -> Counts;

    /// Runs `section`, which takes at most `length`, only if it will end before the next
    /// pre-emption. So it can share data with a pre-empting task and never delay that task.
    ///
    /// This is our reading of the timed resource access protocol, TRAP, which the thesis only
    /// cites. Interrupts are masked too, so a `length` that is too short costs time and not data.
    /// A masked timer can wrap unseen, so keep a section within 50 000 counts.
    #[inline]
    fn guarded<R>(
        &self,
        cpu: &impl Cpu,
        timer: &impl Timer,
        length: Counts,
        section: impl FnOnce() -> R,
    ) -> Option<R> {
        cpu.masked(|| (self.time_to_next_preemption(timer) > length).then(section))
    }
}
