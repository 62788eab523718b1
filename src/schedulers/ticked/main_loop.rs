//! The main loop, and the probe that knows when each of its ticks was due.

use std::cell::Cell;
use std::collections::VecDeque;
use std::hint::cold_path;
use std::iter::successors;

use flextt_sched::overheads::TTC;
use flextt_sched::{
    Backlog, Cooperative, Counts, Cpu, Dispatcher, Phase, PhaseId, Position, Task, Ttc, Ttmpc,
};

use super::{TickSchedule, TickTask};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, FreeOfCharge, Instant, Span};
use crate::schedulers::bench::{Guard, Runnable, TaskBench, TaskMcu};

/// The scheduler of the cooperative tasks.
#[derive(Clone, Copy)]
pub enum Ticks<'a> {
    Ttc(&'a Ttc),
    Ttmpc(&'a Ttmpc<Vec<Phase>>, &'a Waits),
}

/// Adds up the waits that the handler asks for, in counts. A forced change can cut a dropped tick
/// short, and then only they say when the next one begins.
#[derive(Default)]
pub struct Waits {
    next_interrupt: Cell<u64>,
    latest_with_no_backlog: Cell<u64>,
}

impl Waits {
    fn add(&self, backlog: &Backlog, begin_tick: impl FnOnce() -> Counts) -> Counts {
        let due = self.next_interrupt.get();
        if backlog.is_empty() {
            self.latest_with_no_backlog.set(due);
        }
        let wait = begin_tick();
        self.next_interrupt.set(due + u64::from(wait.0));
        wait
    }

    /// The first interrupt since the backlog was dropped, which may be still to come.
    fn first_after_drop(&self, backlog: &Backlog) -> u64 {
        if backlog.is_empty() { &self.next_interrupt } else { &self.latest_with_no_backlog }.get()
    }
}

impl Ticks<'_> {
    pub fn set_tick(self, phase: PhaseId, tick: Counts) {
        match self {
            Self::Ttc(ttc) => ttc.set_tick(tick),
            Self::Ttmpc(ttmpc, _) => ttmpc.set_tick(phase, tick),
        }
    }
}

impl Cooperative for Ticks<'_> {
    #[inline]
    fn begin_tick(&self, cpu: &impl Cpu) -> Counts {
        match self {
            Self::Ttc(ttc) => ttc.begin_tick(cpu),
            Self::Ttmpc(ttmpc, waits) => waits.add(ttmpc.backlog(), || ttmpc.begin_tick(cpu)),
        }
    }

    #[inline]
    fn backlog(&self) -> &Backlog {
        match self {
            Self::Ttc(ttc) => ttc.backlog(),
            Self::Ttmpc(ttmpc, _) => ttmpc.backlog(),
        }
    }
}

/// A phase's ticks have a new length, from the tick with this number on.
pub struct TickChange {
    pub from_tick: u32,
    pub phase: PhaseId,
    pub tick: Span,
}

pub struct MainLoop<'a> {
    ticks: Ticks<'a>,
    dispatcher: Dispatcher,
    /// A task's job is its index in `runnables`.
    task_sets: Vec<Vec<Task<usize>>>,
    /// The changes of period that are still to come, the latest first: time, task and ticks.
    period_changes: Vec<(Instant, usize, u32)>,
    /// The tasks of one phase after another.
    runnables: Vec<Dispatched<'a>>,
    due: DueTimes,
    phase_signals: Vec<Signal>,
    skips_late_ticks: bool,
    /// Whether the cost table charges nothing for a pass of `Ttc`, as the default table does not.
    is_dispatch_free: bool,
}

struct Dispatched<'a> {
    runnable: Runnable<'a>,
    ticks: u32,
    /// How long that many ticks take, until some tick's length changes.
    period: Span,
}

/// Follows the dispatcher along the ticks by adding up their lengths. So however far behind the
/// dispatcher falls, no log of ticks is needed.
struct DueTimes {
    /// The number and due time of the tick that the dispatcher takes up next.
    number: u32,
    at: Instant,
    lengths: Vec<Span>,
}

impl DueTimes {
    /// The current tick's length. Call it only once the tick has begun, when that is settled.
    #[inline]
    fn length(&mut self, mcu: &TaskMcu, phase: PhaseId) -> Span {
        if mcu.bench.has_changed_a_tick.get() {
            self.take_changes(&mut mcu.bench.tick_changes.borrow_mut());
        }
        self.lengths[usize::from(phase.0)]
    }

    #[inline(always)]
    fn finish_tick(&mut self, mcu: &TaskMcu, phase: PhaseId) {
        let length = self.length(mcu, phase);
        self.number = self.number.wrapping_add(1);
        self.at = Instant::after_start(mcu.bench.timebase.count.add(self.at.elapsed(), length));
    }

    /// A task's period, in ticks of the current one's length.
    #[inline(always)]
    fn period(&mut self, mcu: &TaskMcu, phase: PhaseId, task: &Dispatched) -> Span {
        if !mcu.bench.has_changed_a_tick.get() {
            return task.period;
        }
        cold_path();
        mcu.bench.timebase.count.times(self.length(mcu, phase), task.ticks.into())
    }

    fn skip_to(&mut self, mcu: &TaskMcu, number: u32, counts: u64) {
        while self.number != number {
            self.take_changes(&mut mcu.bench.tick_changes.borrow_mut());
            self.number = self.number.wrapping_add(1);
        }
        self.at = Instant::after_start(mcu.bench.timebase.count.span(counts));
    }

    #[cold]
    fn take_changes(&mut self, changes: &mut VecDeque<TickChange>) {
        while let Some(change) = changes.pop_front_if(|change| change.from_tick == self.number) {
            self.lengths[usize::from(change.phase.0)] = change.tick;
        }
    }
}

impl<'a> MainLoop<'a> {
    pub fn new(core: &Core, bench: &'a TaskBench, schedule: &'a TickSchedule, ticks: Ticks<'a>) -> Self {
        let phases = &schedule.phases;
        let mut runnables = Vec::new();
        let mut add = |task: &'a TickTask, tick: Span| {
            let period = schedule.timebase.count.times(tick, task.period.into());
            runnables.push(Dispatched { runnable: bench.runnable(&task.body), ticks: task.period, period });
            Task::new(runnables.len() - 1).period(task.period).offset(task.offset)
        };
        let task_sets = phases
            .iter()
            .map(|phase| phase.tasks.iter().map(|task| add(task, phase.tick)).collect())
            .collect();
        let mut period_changes: Vec<_> = (phases[0].tasks.iter().enumerate())
            .flat_map(|(index, task)| task.changes.iter().map(move |&(at, period)| (at, index, period)))
            .collect();
        period_changes.sort_by_key(|&(at, ..)| at);
        period_changes.reverse();
        let named = phases.iter().filter(|phase| !phase.name.is_empty());
        Self {
            ticks,
            dispatcher: Dispatcher::new(),
            task_sets,
            period_changes,
            runnables,
            due: DueTimes {
                number: 0,
                at: Instant::START,
                lengths: phases.iter().map(|phase| phase.tick).collect(),
            },
            phase_signals: named.map(|phase| core.trace().signal(Group::Phase, &phase.name)).collect(),
            skips_late_ticks: schedule.skips_late_ticks,
            is_dispatch_free: [TTC.dispatch, TTC.check_task, TTC.end_pass]
                .concat()
                .into_iter()
                .all(|step| core.is_free(step.into())),
        }
    }

    /// Runs to the end, and gives the count of transient overloads.
    pub fn run(mut self, mcu: &TaskMcu, guard: impl Guard) -> u32 {
        let (core, ticks) = (mcu.core, self.ticks);
        let mut overloads_at_end = None;
        loop {
            // With the clock stopped, going on through every tick that was due finds the overdue jobs.
            if !core.is_running() {
                mcu.take_pending();
                let overloads = *overloads_at_end.get_or_insert(ticks.backlog().overloads());
                if self.due.at >= core.now() || core.unpriced_step().is_some() {
                    return overloads;
                }
                if ticks.backlog().is_empty() {
                    ticks.begin_tick(mcu);
                }
            }
            self.pass(mcu, &guard);
        }
    }

    fn pass(&mut self, mcu: &TaskMcu, guard: &impl Guard) {
        while let Some((_, task, period)) = self.period_changes.pop_if(|(at, ..)| *at <= self.due.at) {
            self.task_sets[0][task] = self.task_sets[0][task].period(period);
            self.runnables[task].ticks = period;
            self.runnables[task].period = mcu.bench.timebase.count.times(self.due.lengths[0], period.into());
        }
        match self.ticks {
            Ticks::Ttc(ttc) if self.is_dispatch_free => {
                self.single_phase_passes(mcu, &FreeOfCharge(mcu), guard, ttc)
            }
            Ticks::Ttc(ttc) => self.single_phase_passes(mcu, mcu, guard, ttc),
            Ticks::Ttmpc(ttmpc, waits) => self.multi_phase_pass(mcu, guard, ttmpc, waits),
        }
        // Once the clock has stopped, the ticks that are left are overdue.
        if self.skips_late_ticks && mcu.core.is_running() {
            self.skip_late_ticks(mcu);
        }
    }

    #[inline(never)]
    fn skip_late_ticks(&mut self, mcu: &TaskMcu) {
        let Self { due, runnables, task_sets, dispatcher, .. } = self;
        let lost = |task: usize, jobs| mcu.bench.skip(runnables[task].runnable.index, jobs);
        match self.ticks {
            Ticks::Ttc(ttc) => {
                (0..ttc.skip_late_ticks(mcu, &mut task_sets[0], lost))
                    .for_each(|_| due.finish_tick(mcu, PhaseId(0)));
            }
            Ticks::Ttmpc(ttmpc, _) => {
                let Some((first, ticks)) = dispatcher.skip_late_ticks(mcu, ttmpc, task_sets, lost) else {
                    return;
                };
                let positions = successors(Some(first), |&position| Some(ttmpc.after(position)));
                positions.take(ticks as usize).for_each(|position| due.finish_tick(mcu, position.phase));
            }
        }
    }

    /// Makes one pass, or all of them if there is nothing to do between two.
    #[inline(always)]
    fn single_phase_passes(&mut self, mcu: &TaskMcu, cpu: &impl Cpu, guard: &impl Guard, ttc: &Ttc) {
        let is_steady = self.period_changes.is_empty() && !self.skips_late_ticks;
        let (due, runnables, tasks) = (&mut self.due, &self.runnables[..], &mut self.task_sets[0][..]);
        loop {
            let (release, times) = (due.at, &mut *due);
            let run = move |task: usize| {
                let task = &runnables[task];
                mcu.run_cooperative(&task.runnable, release, times.period(mcu, PhaseId(0), task), guard);
            };
            if ttc.dispatch(cpu, tasks, run) {
                due.finish_tick(mcu, PhaseId(0));
            }
            if !(is_steady && mcu.core.is_running()) {
                return;
            }
        }
    }

    #[inline(never)]
    fn multi_phase_pass(
        &mut self,
        mcu: &TaskMcu,
        guard: &impl Guard,
        ttmpc: &Ttmpc<Vec<Phase>>,
        waits: &Waits,
    ) {
        let Self { due, runnables, task_sets, phase_signals, .. } = self;
        let show = |phase: PhaseId| mcu.core.trace().select(mcu.core.now(), phase_signals, phase.0.into());
        let run = |task: usize, Position { phase, .. }| {
            show(phase);
            let task = &runnables[task];
            mcu.run_cooperative(&task.runnable, due.at, due.period(mcu, phase, task), guard);
        };
        let Some(position) = self.dispatcher.dispatch(mcu, ttmpc, task_sets, run) else { return };
        show(position.phase);
        due.finish_tick(mcu, position.phase);
        // More than one tick is over if a forced change dropped some.
        if due.number != ttmpc.backlog().finished() {
            due.skip_to(mcu, ttmpc.backlog().finished(), waits.first_after_drop(ttmpc.backlog()));
        }
    }
}
