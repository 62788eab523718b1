//! The time-triggered multi-phase cooperative scheduler (sections 6.1 to 6.4).
//!
//! The handler and the dispatcher each walk the chain of phases. The handler's position, the
//! *shadow* state, is always on time and picks each tick's length. The dispatcher's, the *actual*
//! state, picks the tasks. Under overload it falls behind, by whole phases if need be, and since
//! both follow the same chain it catches up with no task lost and no log kept.
//!
//! A forced change leaves the chain, so it waits until the two states agree: the dispatcher
//! finishes its tick and drops any behind it, and the next interrupt begins the new phase.
//!
//! A dropped tick can be far longer than the one that overran, and the core must not idle through
//! it. So while the dispatcher is behind, the handler waits no longer than the shortest tick of
//! the overload, and gets through a longer one in parts.

use crate::backlog::Backlog;
use crate::overheads::{CooperativeSteps, EACH_TASK};
use crate::task::{run_due, skip_due};
use crate::{Cooperative, Counts, Cpu, Step, Task, Word};

/// The steps that a [`Ttmpc`] spends.
pub const STEPS: CooperativeSteps = CooperativeSteps {
    begin_tick: &[Step::BeginPhasedTick],
    dispatch: &[Step::Dispatch],
    enter_phase: &[Step::EnterPhase],
    check_task: EACH_TASK,
    end_pass: &[Step::EndPass],
};

/// A phase's index in the scheduler's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PhaseId(pub u8);

/// A tick's place in the chain of phases.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The phase that the tick belongs to.
    pub phase: PhaseId,
    /// How many ticks of this visit to the phase came before it, saturating.
    pub tick: u16,
}

impl Position {
    const fn start_of(phase: PhaseId) -> Self {
        Self { phase, tick: 0 }
    }

    const fn pack(self) -> u32 {
        (self.phase.0 as u32) << 16 | self.tick as u32
    }

    const fn unpack(word: u32) -> Self {
        Self { phase: PhaseId((word >> 16) as u8), tick: word as u16 }
    }
}

/// A phase's timing (Figure 6-1). Its tasks belong to the [`Dispatcher`].
#[derive(Debug)]
pub struct Phase {
    tick: Word,
    shortest_tick: Counts,
    longest_tick: Counts,
    /// How many ticks the phase lasts. Zero is indefinite.
    ticks: u16,
    next: PhaseId,
    has_prompt_changes: bool,
}

impl Phase {
    /// A phase with a fixed tick, which lasts until a change is forced.
    ///
    /// # Panics
    /// If `tick` is zero.
    pub const fn new(tick: Counts) -> Self {
        assert!(tick.0 > 0, "a tick lasts at least one count");
        Self {
            tick: Word::new(tick.0),
            shortest_tick: tick,
            longest_tick: tick,
            ticks: 0,
            next: PhaseId(0),
            has_prompt_changes: true,
        }
    }

    /// Ends the phase after `ticks` ticks, and goes on to `next`. Zero ticks is indefinite.
    #[must_use]
    pub const fn lasting(self, ticks: u16, next: PhaseId) -> Self {
        Self { ticks, next, ..self }
    }

    /// Lets [`Ttmpc::set_tick`] vary the tick between two limits.
    ///
    /// # Panics
    /// If `shortest` is zero, or the limits exclude the phase's tick.
    #[must_use]
    pub const fn varying(self, shortest: Counts, longest: Counts) -> Self {
        assert!(
            0 < shortest.0 && shortest.0 <= self.shortest_tick.0 && self.longest_tick.0 <= longest.0,
            "a phase's tick lies within its limits"
        );
        Self { shortest_tick: shortest, longest_tick: longest, ..self }
    }

    /// Spends no extra interrupts when this phase overruns into a longer tick. A change that is
    /// forced during the overrun then waits for that tick's end.
    #[must_use]
    pub const fn without_prompt_changes(self) -> Self {
        Self { has_prompt_changes: false, ..self }
    }

    /// The phase that follows it unforced, if one does.
    pub(crate) fn next(&self) -> Option<PhaseId> {
        (self.ticks > 0).then_some(self.next)
    }

    pub(crate) fn fixed_tick(&self) -> Option<Counts> {
        (self.shortest_tick == self.longest_tick).then_some(self.shortest_tick)
    }
}

/// Passes a phase between the handler and the main loop.
#[derive(Debug)]
struct Mailbox(Word);

impl Mailbox {
    const fn empty() -> Self {
        Self(Word::new(0))
    }

    fn post(&self, phase: PhaseId) {
        self.0.set(u32::from(phase.0) + 1);
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.0.get() != 0
    }

    #[inline]
    fn take(&self) -> Option<PhaseId> {
        let phase = self.0.get().checked_sub(1)?;
        self.0.set(0);
        Some(PhaseId(phase as u8))
    }
}

/// The shared half of the scheduler. `P` holds its [`Phase`]s, and the first is where it starts.
#[derive(Debug)]
pub struct Ttmpc<P> {
    phases: P,
    /// The position of the next tick to begin.
    shadow: Word,
    /// How much of the latest tick comes after the next interrupt.
    left_of_tick: Word,
    /// The longest wait for an interrupt while the dispatcher is behind.
    longest_wait: Word,
    backlog: Backlog,
    /// A forced change that the handler has yet to make.
    requested: Mailbox,
    /// A forced change that the handler has made and the dispatcher has yet to follow.
    forced: Mailbox,
}

impl<P: AsRef<[Phase]>> Ttmpc<P> {
    /// A scheduler for `phases`. Naming a phase that is not among them panics when it is used.
    pub const fn new(phases: P) -> Self {
        Self {
            phases,
            shadow: Word::new(0),
            left_of_tick: Word::new(0),
            longest_wait: Word::new(0),
            backlog: Backlog::new(),
            requested: Mailbox::empty(),
            forced: Mailbox::empty(),
        }
    }

    /// Changes to `phase` once the executing tick is complete, overriding an automatic change or
    /// an earlier request. Ticks that are waiting behind the executing one are dropped, and `phase`
    /// begins within one tick of the phase that was executing.
    ///
    /// Call it from a task, or from a handler that cannot interrupt the scheduler's own.
    pub fn force(&self, phase: PhaseId) {
        self.requested.post(phase);
    }

    /// Sets the length of `phase`'s later ticks, as near to `tick` as its limits allow. A running
    /// tick keeps its length.
    pub fn set_tick(&self, phase: PhaseId, tick: Counts) {
        let phase = self.phase(phase);
        phase.tick.set(tick.max(phase.shortest_tick).min(phase.longest_tick).0);
    }

    /// The length that `phase`'s next tick will have.
    #[inline]
    pub fn tick(&self, phase: PhaseId) -> Counts {
        Counts(self.phase(phase).tick.get())
    }

    pub(crate) fn phases(&self) -> &[Phase] {
        self.phases.as_ref()
    }

    #[inline]
    fn phase(&self, id: PhaseId) -> &Phase {
        &self.phases.as_ref()[usize::from(id.0)]
    }

    /// The tick that follows the one at `position`, unless a change is forced.
    #[inline]
    pub fn after(&self, position: Position) -> Position {
        self.later(position, 1)
    }

    /// The position `ticks` after `position`. Its phase must have at least that many left.
    #[inline]
    fn later(&self, position: Position, ticks: u16) -> Position {
        let phase = self.phase(position.phase);
        let tick = position.tick.saturating_add(ticks);
        if tick == phase.ticks { Position::start_of(phase.next) } else { Position { tick, ..position } }
    }

    /// Moves the shadow state on, and gives the length of the tick that begins.
    #[inline]
    fn begin_whole_tick(&self) -> Counts {
        let mut position = Position::unpack(self.shadow.get());
        if self.backlog.is_empty() {
            self.longest_wait.set(u32::MAX);
            if let Some(phase) = self.requested.take() {
                position = Position::start_of(phase);
                self.forced.post(phase);
            }
        }
        self.shadow.set(self.after(position).pack());
        self.backlog.begin_tick();
        let tick = self.tick(position.phase);
        if self.phase(position.phase).has_prompt_changes {
            self.longest_wait.set(self.longest_wait.get().min(tick.0));
        }
        tick
    }

    /// Finishes the running tick, and drops those behind it with all that is left of them.
    fn drop_backlog(&self, cpu: &impl Cpu) {
        cpu.masked(|| {
            if self.backlog.is_behind() {
                self.left_of_tick.set(0);
            }
            self.backlog.clear();
        });
    }
}

impl<P: AsRef<[Phase]>> Cooperative for Ttmpc<P> {
    /// Under overload it may give only a part of the tick. The next call then goes on with the
    /// rest, and begins no tick.
    #[inline]
    fn begin_tick(&self, cpu: &impl Cpu) -> Counts {
        let left = match Counts(self.left_of_tick.get()) {
            Counts::ZERO => self.begin_whole_tick(),
            left => left,
        };
        let wait = if self.backlog.is_behind() { left.min(Counts(self.longest_wait.get())) } else { left };
        self.left_of_tick.set(left.0 - wait.0);
        cpu.spend(Step::BeginPhasedTick);
        wait
    }

    #[inline]
    fn backlog(&self) -> &Backlog {
        &self.backlog
    }
}

/// The main loop's half of a [`Ttmpc`], which holds the actual state.
#[derive(Debug)]
pub struct Dispatcher {
    next: Position,
}

impl Dispatcher {
    /// A dispatcher at the start of the first phase.
    pub const fn new() -> Self {
        Self { next: Position::start_of(PhaseId(0)) }
    }

    /// One pass of the main loop: sleeps until a tick has begun, then runs its tasks.
    /// `task_sets` holds a task array for each phase, in the order of the phases. Gives the tick
    /// that ran, or `None` if some other interrupt ended the sleep.
    #[inline]
    pub fn dispatch<J: Copy>(
        &mut self,
        cpu: &impl Cpu,
        scheduler: &Ttmpc<impl AsRef<[Phase]>>,
        task_sets: &mut [impl AsMut<[Task<J>]>],
        mut run: impl FnMut(J, Position),
    ) -> Option<Position> {
        let tick = scheduler.backlog.await_tick(cpu).then(|| {
            let position = scheduler.forced.take().map_or(self.next, Position::start_of);
            self.next = scheduler.after(position);
            cpu.spend(Step::Dispatch);

            let tasks = task_sets[usize::from(position.phase.0)].as_mut();
            if position.tick == 0 {
                tasks.iter_mut().for_each(Task::restore_offset);
                cpu.spend(Step::EnterPhase);
            }
            run_due(cpu, tasks, |job| run(job, position));

            if scheduler.requested.is_full() {
                scheduler.drop_backlog(cpu);
            } else {
                scheduler.backlog.finish_tick();
            }
            position
        });
        cpu.spend(Step::EndPass);
        tick
    }

    /// As [`Ttc::skip_late_ticks`](crate::Ttc::skip_late_ticks), through whichever phases the ticks were in. It
    /// gives the first that it dropped, and how many.
    #[inline]
    pub fn skip_late_ticks<J: Copy>(
        &mut self,
        cpu: &impl Cpu,
        scheduler: &Ttmpc<impl AsRef<[Phase]>>,
        task_sets: &mut [impl AsMut<[Task<J>]>],
        mut lost: impl FnMut(J, u32),
    ) -> Option<(Position, u32)> {
        let mut first = None;
        let ticks = scheduler.backlog.skip_if_behind(|mut left| {
            // A change can be forced whenever the backlog is empty, and so between two rounds of this.
            self.next = scheduler.forced.take().map_or(self.next, Position::start_of);
            first.get_or_insert(self.next);
            while left > 0 {
                let Position { phase, tick } = self.next;
                let tasks = task_sets[usize::from(phase.0)].as_mut();
                if tick == 0 {
                    tasks.iter_mut().for_each(Task::restore_offset);
                    cpu.spend(Step::EnterPhase);
                }
                let in_phase = match scheduler.phase(phase).ticks {
                    0 => left,
                    ticks => left.min((ticks - tick).into()),
                };
                skip_due(cpu, tasks, in_phase, &mut lost);
                self.next = scheduler.later(self.next, in_phase.try_into().unwrap_or(u16::MAX));
                left -= in_phase;
            }
        });
        first.map(|first| (first, ticks))
    }
}

impl Default for Dispatcher {
    fn default() -> Self {
        Self::new()
    }
}
