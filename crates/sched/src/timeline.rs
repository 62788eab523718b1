//! The table-driven, or timeline, scheduler (section 3.2.1).

use crate::backlog::Backlog;
use crate::overheads::CooperativeSteps;
use crate::{Cooperative, Counts, Cpu, Step, Word};

/// The steps that a [`Timeline`] spends.
pub const STEPS: CooperativeSteps = CooperativeSteps {
    begin_tick: &[Step::BeginTick],
    dispatch: &[Step::Dispatch],
    enter_phase: &[],
    check_task: &[],
    end_pass: &[Step::EndPass],
};

/// One start of a job in the major cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry<J> {
    /// The start time, from the start of the major cycle.
    pub at: Counts,
    /// What to run.
    pub job: J,
}

/// A table of start times, which repeats. Each distinct time is a tick, as is time zero.
/// An entry that overruns delays the next, and none is lost unless it is [skipped](Self::skip_late_ticks).
#[derive(Debug)]
pub struct Timeline<'a, J> {
    entries: &'a [Entry<J>],
    major_cycle: Counts,
    shadow: Cursor,
    actual: Cursor,
    backlog: Backlog,
}

/// The handler's or the dispatcher's next tick: its time, and the first entry that is no earlier.
#[derive(Debug)]
struct Cursor {
    at: Word,
    entry: Word,
}

impl Cursor {
    const fn new() -> Self {
        Self { at: Word::new(0), entry: Word::new(0) }
    }
}

impl<'a, J: Copy> Timeline<'a, J> {
    /// A scheduler that repeats `entries` every `major_cycle`.
    ///
    /// # Panics
    /// If the cycle is zero, or the entries are out of order or not inside it.
    pub const fn new(entries: &'a [Entry<J>], major_cycle: Counts) -> Self {
        let (mut index, mut latest) = (0, 0);
        while index < entries.len() {
            assert!(latest <= entries[index].at.0, "a table's entries are in order of time");
            latest = entries[index].at.0;
            index += 1;
        }
        assert!(latest < major_cycle.0, "a table's entries are inside its major cycle");
        Self { entries, major_cycle, shadow: Cursor::new(), actual: Cursor::new(), backlog: Backlog::new() }
    }

    /// One pass of the main loop: sleeps until a tick has begun, then runs its entries.
    #[inline]
    pub fn dispatch(&self, cpu: &impl Cpu, mut run: impl FnMut(J)) {
        if self.backlog.await_tick(cpu) {
            let (entries, _) = self.pass_tick(&self.actual);
            cpu.spend(Step::Dispatch);
            entries.iter().for_each(|entry| run(entry.job));
            self.backlog.finish_tick();
        }
        cpu.spend(Step::EndPass);
    }

    /// As [`Ttc::skip_late_ticks`](crate::Ttc::skip_late_ticks), but `lost` is called once for each job.
    #[inline]
    pub fn skip_late_ticks(&self, cpu: &impl Cpu, mut lost: impl FnMut(J)) -> u32 {
        self.backlog.skip_if_behind(|ticks| {
            for _ in 0..ticks {
                let (entries, _) = self.pass_tick(&self.actual);
                cpu.spend(Step::Dispatch);
                entries.iter().for_each(|entry| lost(entry.job));
            }
        })
    }

    /// Moves `cursor` past its tick, and gives that tick's entries and length.
    fn pass_tick(&self, cursor: &Cursor) -> (&'a [Entry<J>], Counts) {
        let (at, first) = (Counts(cursor.at.get()), cursor.entry.get() as usize);
        let end = first + self.entries[first..].iter().take_while(|entry| entry.at == at).count();
        let (next, cycle) =
            if end < self.entries.len() { (end, Counts::ZERO) } else { (0, self.major_cycle) };
        let next_at = self.entries.get(next).map_or(Counts::ZERO, |entry| entry.at);
        cursor.at.set(next_at.0);
        cursor.entry.set(next as u32);
        (&self.entries[first..end], (cycle + next_at).saturating_sub(at))
    }
}

impl<J: Copy> Cooperative for Timeline<'_, J> {
    #[inline]
    fn begin_tick(&self, cpu: &impl Cpu) -> Counts {
        let (_, length) = self.pass_tick(&self.shadow);
        self.backlog.begin_tick();
        cpu.spend(Step::BeginTick);
        length
    }

    #[inline]
    fn backlog(&self) -> &Backlog {
        &self.backlog
    }
}
