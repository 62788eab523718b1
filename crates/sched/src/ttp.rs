//! The time-triggered pre-emptive scheduler (section 8.4.1).
//!
//! Each task has a due time, and the timer's compare is set to the earliest. An interrupt runs that
//! one task and sets the compare again, so the tasks pre-empt the main loop but never each other.
//! Among those due at the same time, the lowest [`TaskId`] goes first.

use crate::ticker::{MAX_WAIT, interrupt_after};
use crate::{Counts, Cpu, Preemptive, Step, Time, Timer, Word};

/// What an interrupt spends before its task.
pub const BEGIN_STEPS: &[Step] = &[Step::BeginPreemption];
/// What setting the timer spends on each slot, at the start and after each interrupt.
pub const SLOT_STEPS: &[Step] = &[Step::CheckDue];
/// What setting the timer spends once it has looked at every slot.
pub const ARM_STEPS: &[Step] = &[Step::ArmPreemption];

/// A pre-empting task's index in the scheduler's slots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TaskId(pub u16);

/// Room for one pre-empting task.
#[derive(Debug, Default)]
pub struct Slot {
    /// Zero while the slot is empty.
    period: Word,
    due: Word,
}

impl Slot {
    /// A slot for a task that will be added later.
    pub const fn empty() -> Self {
        Self { period: Word::new(0), due: Word::new(0) }
    }

    /// A task that is first due `offset` after the timer starts. Both are less than 2³¹ counts.
    ///
    /// # Panics
    /// If `period` is zero.
    pub const fn periodic(period: Counts, offset: Counts) -> Self {
        assert!(period.0 > 0, "a task's period is at least one count");
        Self { period: Word::new(period.0), due: Word::new(offset.0) }
    }

    #[inline]
    fn due(&self) -> Option<Time> {
        (self.period.get() != 0).then(|| Time(self.due.get()))
    }
}

/// Periodic tasks that run in a timer's handler. `S` holds their [`Slot`]s. Naming a slot that is
/// not among them panics.
///
/// Time is kept as long as each task ends within 15 535 counts.
#[derive(Debug)]
pub struct Ttp<S> {
    slots: S,
    /// A recent reading of the clock, from which later ones are extended.
    anchor: Word,
    /// The slot that the compare was set for.
    chosen: Word,
}

impl<S: AsRef<[Slot]>> Ttp<S> {
    /// A scheduler that has not started.
    pub const fn new(slots: S) -> Self {
        Self { slots, anchor: Word::new(0), chosen: Word::new(0) }
    }

    /// Sets the timer for the first task. Call it once, when the timer has just started.
    pub fn start(&self, cpu: &impl Cpu, timer: &impl Timer) {
        cpu.masked(|| self.arm(cpu, timer));
    }

    /// The body of the timer's handler, which runs at most one task.
    #[inline]
    pub fn on_interrupt(&self, cpu: &impl Cpu, timer: &impl Timer, run: impl FnOnce(TaskId)) {
        let (now, task) = (self.read_clock(timer), TaskId(self.chosen.get() as u16));
        let due = self.slots.as_ref().get(usize::from(task.0)).and_then(Slot::due);
        cpu.spend(Step::BeginPreemption);
        if let Some(due) = due.filter(|&due| !now.is_before(due)) {
            run(task);
            // Unless the task removed itself, or added itself afresh.
            let slot = self.slot(task);
            if slot.due() == Some(due) {
                slot.due.set((due + Counts(slot.period.get())).0);
            }
        }
        self.arm(cpu, timer);
    }

    /// Puts a task in a slot, in place of any that was there. It is first due `delay` from now.
    pub fn add(&self, cpu: &impl Cpu, timer: &impl Timer, task: TaskId, period: Counts, delay: Counts) {
        cpu.masked(|| {
            self.slot(task).due.set((self.now(timer) + delay).0);
            self.slot(task).period.set(period.0.max(1));
            self.arm(cpu, timer);
        });
    }

    /// Empties a slot.
    pub fn remove(&self, task: TaskId) {
        self.slot(task).period.set(0);
    }

    /// Sets a task's period, to at least one count. A period runs from when a job was due, and is
    /// read as the job ends: so a task can set its own next release, and from elsewhere the
    /// release that is already awaited keeps its time. An empty slot stays empty.
    #[inline]
    pub fn set_period(&self, cpu: &impl Cpu, task: TaskId, period: Counts) {
        let slot = self.slot(task);
        cpu.masked(|| slot.period.set(if slot.due().is_some() { period.0.max(1) } else { 0 }));
    }

    /// Brings a task's awaited release forward by as many whole `step`s as leave it still to come,
    /// so a task that runs on a grid stays on it. Call it from the main loop.
    pub fn hasten(&self, cpu: &impl Cpu, timer: &impl Timer, task: TaskId, step: Counts) {
        cpu.masked(|| {
            let Some(due) = self.slot(task).due() else { return };
            let steps = self.now(timer).until(due).0.saturating_sub(1).checked_div(step.0).unwrap_or(0);
            if steps > 0 {
                self.slot(task).due.set(due.0.wrapping_sub(steps * step.0));
                self.arm(cpu, timer);
            }
        });
    }

    /// The timer's count, extended to 32 bits.
    #[inline]
    pub fn now(&self, timer: &impl Timer) -> Time {
        Time(self.anchor.get()).extend(timer)
    }

    /// Makes a slot due at time zero, for a task that will set its own period.
    pub(crate) fn fill_from_start(&self, task: TaskId) {
        self.slot(task).due.set(0);
        self.slot(task).period.set(1);
    }

    #[inline]
    fn slot(&self, task: TaskId) -> &Slot {
        &self.slots.as_ref()[usize::from(task.0)]
    }

    #[inline]
    fn read_clock(&self, timer: &impl Timer) -> Time {
        let now = self.now(timer);
        self.anchor.set(now.0);
        now
    }

    /// The slot that is due first, and when.
    #[inline]
    fn earliest(&self, mut checked: impl FnMut()) -> Option<(usize, Time)> {
        let mut earliest: Option<(usize, Time)> = None;
        for (index, slot) in self.slots.as_ref().iter().enumerate() {
            if let Some(due) = slot.due().filter(|due| earliest.is_none_or(|(_, best)| due.is_before(best))) {
                earliest = Some((index, due));
            }
            checked();
        }
        earliest
    }

    #[inline]
    fn arm(&self, cpu: &impl Cpu, timer: &impl Timer) {
        let earliest = self.earliest(|| cpu.spend(Step::CheckDue));
        let now = self.read_clock(timer);
        self.chosen.set(earliest.map_or(0, |(index, _)| index as u32));
        cpu.spend(Step::ArmPreemption);
        interrupt_after(timer, now, earliest.map_or(MAX_WAIT, |(_, due)| now.until(due).min(MAX_WAIT)));
    }
}

impl<S: AsRef<[Slot]>> Preemptive for Ttp<S> {
    fn time_to_next_preemption(&self, timer: &impl Timer) -> Counts {
        self.earliest(|| ()).map_or(Counts(u32::MAX), |(_, due)| self.now(timer).until(due))
    }

    fn guarded<R>(
        &self,
        cpu: &impl Cpu,
        timer: &impl Timer,
        length: Counts,
        section: impl FnOnce() -> R,
    ) -> Option<R> {
        cpu.masked(|| {
            // The section may hold off an interrupt that marks time, so the clock is marked here.
            self.read_clock(timer);
            (self.time_to_next_preemption(timer) > length).then(section)
        })
    }
}
