//! Stands in for the tasks' code, watches their jobs, and carries out a scenario's events.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;

use flextt_sched::{Clock, Cooperative, Counts, Cpu, PhaseId, Time};

use super::ticked::{Command, TickChange, TickEvent, Ticks};
use super::{Body, Demand, Periodic, Timebase, Workload};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Bench, CompareTimer, Core, Counter, Instant, Line, Mcu, Span};
use crate::model::{JobSpec, TaskIndex};
use crate::probe::{Job, JobProbe, RowSink};

pub const TICK_LINE: Line = Line::A;
pub const PREEMPTION_LINE: Line = Line::B;

pub type TaskMcu<'m, 'b> = Mcu<'m, TaskBench<'b>>;

/// Runs a section of some length if it fits before the next pre-emption.
pub trait Guard: Fn(Counts, &mut dyn FnMut()) -> Option<()> {}
impl<G: Fn(Counts, &mut dyn FnMut()) -> Option<()>> Guard for G {}

pub struct TaskBench<'a> {
    pub timebase: Timebase,
    counter: Counter,
    signals: Vec<Signal>,
    demands: Vec<Demand<'a>>,
    recording: RefCell<Recording<'a>>,
    /// The tasks that no tick releases, each with its oldest unfinished release.
    periodic: Vec<(&'a Periodic, Cell<Instant>)>,
    /// The cooperative job, and the core's time in tasks when it last began or resumed.
    interruptible: Cell<Option<(TaskIndex, Span)>>,
    ticks: Option<Ticks<'a>>,
    events: Cell<&'a [TickEvent]>,
    pub tick_changes: RefCell<VecDeque<TickChange>>,
    /// Saves most runs from ever looking at `tick_changes`.
    pub has_changed_a_tick: Cell<bool>,
}

/// A task, with all that running one of its jobs needs to look up.
#[derive(Clone, Copy)]
pub struct Runnable<'a> {
    body: &'a Body,
    demand: &'a Demand<'a>,
    signal: Signal,
    /// How long every job takes, if it is only that much work, with nothing to wait for.
    plain: Option<Span>,
}

struct Recording<'a> {
    probe: JobProbe,
    rows: RowSink<'a, Job>,
}

impl<'a> TaskBench<'a> {
    pub fn new<'w>(
        workload: &'a Workload,
        timebase: Timebase,
        core: &Core,
        specs: impl Iterator<Item = &'w JobSpec>,
        periodic: &'a [Periodic],
        rows: RowSink<'a, Job>,
    ) -> Self {
        let names = workload.names;
        let mut signals = vec![Signal::default(); names.len()];
        for task in specs.map(|spec| spec.task).collect::<std::collections::BTreeSet<_>>() {
            signals[task] = core.trace().signal(Group::Task, &names[task]);
        }
        let demands = (0..names.len()).map(|task| workload.demand(task)).collect();
        Self {
            timebase,
            signals,
            demands,
            counter: Counter::new(timebase.count),
            recording: RefCell::new(Recording { probe: JobProbe::new(names.len(), workload.watch), rows }),
            periodic: periodic
                .iter()
                .map(|task| (task, Cell::new(Instant::after_start(task.offset))))
                .collect(),
            interruptible: Cell::new(None),
            ticks: None,
            events: Cell::new(&[]),
            tick_changes: RefCell::default(),
            has_changed_a_tick: Cell::new(false),
        }
    }

    /// Has `events` carried out on `ticks`, at no cost.
    pub fn commanding(self, core: &Core, ticks: Ticks<'a>, events: &'a [TickEvent]) -> Self {
        core.observe_at(events.first().map_or(Instant::NEVER, |event| event.at));
        Self { ticks: Some(ticks), events: Cell::new(events), ..self }
    }

    pub fn runnable<'w>(&'w self, body: &'w Body) -> Runnable<'w> {
        let demand = &self.demands[body.spec.task];
        let plain = demand.constant(&body.spec).filter(|_| body.padded_to.is_none() && body.guard.is_none());
        Runnable { body, demand, signal: self.signals[body.spec.task], plain }
    }

    /// The period that starts at a periodic task's next release.
    pub fn next_period(&self, task: usize) -> Span {
        let (task, release) = &self.periodic[task];
        task.period_at(release.get())
    }

    pub fn finish(self, core: &Core) -> JobProbe {
        let mut probe = self.recording.into_inner().probe;
        for (task, release) in self.periodic {
            task.never_finished(&mut probe, release.get(), core.now());
        }
        probe
    }
}

impl Bench for TaskBench<'_> {
    fn observe(&self, core: &Core) {
        let (Some(ticks), [event, later @ ..]) = (self.ticks, self.events.get()) else { return };
        match (event.command, ticks) {
            (Command::Force { phase }, Ticks::Ttmpc(ttmpc, _)) => ttmpc.force(PhaseId(phase as u8)),
            (Command::Force { .. }, Ticks::Ttc(_)) => {}
            (Command::SetTick { phase, tick }, _) => {
                let phase = PhaseId(phase as u8);
                ticks.set_tick(phase, self.timebase.counts(tick));
                self.has_changed_a_tick.set(true);
                self.tick_changes.borrow_mut().push_back(TickChange {
                    from_tick: ticks.backlog().ticks(),
                    phase,
                    tick,
                });
            }
        }
        self.events.set(later);
        core.observe_at(later.first().map_or(Instant::NEVER, |event| event.at));
    }
}

impl TaskMcu<'_, '_> {
    #[inline]
    pub fn timer(&self, line: Line) -> CompareTimer<'_> {
        CompareTimer { core: self.core, counter: self.bench.counter, line }
    }

    /// Runs a job that a tick released. Most end before anything else can happen.
    #[inline(always)]
    pub fn run_cooperative(&self, task: &Runnable, release: Instant, period: Span, guard: &impl Guard) {
        let (start, deadline) = (self.core.now(), release + task.body.spec.deadline.unwrap_or(period));
        if task.plain.is_some_and(|demand| self.core.execute_undisturbed(demand)) {
            self.record(Job { task: task.body.spec.task, release, start, finish: self.core.now(), deadline });
        } else {
            self.run_interruptibly(task, release, deadline, guard);
        }
    }

    #[inline(never)]
    fn run_interruptibly(&self, task: &Runnable, release: Instant, deadline: Instant, guard: &impl Guard) {
        let spec = &task.body.spec;
        let is_finished = self.run_job(task, release, deadline, |demand| {
            let guarded =
                task.body.guard.map_or(Span::ZERO, |room| self.run_guarded(task, room, demand, guard));
            self.bench.interruptible.set(Some((spec.task, self.core.ledger().tasks() - guarded)));
            self.work(task.signal, demand - guarded)
        });
        self.bench.interruptible.set(None);
        if !is_finished {
            self.bench.recording.borrow_mut().probe.unfinished(spec.task, release, deadline, self.core.now());
        }
    }

    /// Runs the oldest job of a task that no tick releases.
    pub fn run_periodic(&self, task: usize, period: Span) {
        let (Periodic { body, .. }, release) = &self.bench.periodic[task];
        let (task, deadline) =
            (self.bench.runnable(body), release.get() + body.spec.deadline.unwrap_or(period));
        if self.run_job(&task, release.get(), deadline, |demand| self.work(task.signal, demand)) {
            release.set(Instant::after_start(self.bench.timebase.count.add(release.get().elapsed(), period)));
        }
    }

    /// Does so in a handler. Jobs that run back to back count as one pre-emption.
    pub fn preempt(&self, task: usize, period: Span) {
        let (interrupted, ledger) = (self.bench.interruptible.get(), self.core.ledger());
        if let Some((task, _)) = interrupted.filter(|&(_, resumed_at)| ledger.tasks() > resumed_at) {
            self.bench.recording.borrow_mut().probe.preempted(task);
        }
        self.run_periodic(task, period);
        self.bench.interruptible.set(interrupted.map(|(task, _)| (task, ledger.tasks())));
    }

    /// False if the run ended first.
    #[inline]
    fn run_job(
        &self,
        task: &Runnable,
        release: Instant,
        deadline: Instant,
        execute: impl FnOnce(Span) -> bool,
    ) -> bool {
        // An interrupt that is due now comes before the job's first instruction.
        if !self.take_pending() {
            return false;
        }
        let (start, spec) = (self.core.now(), &task.body.spec);
        let demand = task.demand.next(spec, release);
        if demand > spec.wcet {
            self.bench.recording.borrow_mut().probe.overran(spec.task);
        }
        let is_finished = match task.body.padded_to {
            Some(length) => self.run_balanced(task.signal, length, move || execute(demand)),
            None => execute(demand),
        };
        if is_finished {
            self.record(Job { task: spec.task, release, start, finish: self.core.now(), deadline });
        }
        is_finished
    }

    #[inline(always)]
    fn record(&self, job: Job) {
        let Recording { probe, rows } = &mut *self.bench.recording.borrow_mut();
        probe.finished(&job);
        if rows(&job).is_break() {
            self.core.end_at(self.core.now());
        }
    }

    #[cold]
    fn run_balanced(&self, task: Signal, length: Span, execute: impl FnOnce() -> bool) -> bool {
        let clock = TaskClock { mcu: self, task, was_cut_short: Cell::new(false) };
        clock.sandwich(self.bench.timebase.counts(length), execute) && !clock.was_cut_short.get()
    }

    /// Sleeps until there is `room` for the section, and gives how much of it ran before the run ended.
    #[cold]
    fn run_guarded(&self, task: &Runnable, room: Span, demand: Span, guard: &impl Guard) -> Span {
        let (counts, length) =
            (self.bench.timebase.counts(room), task.body.spec.guarded.unwrap_or(room).min(demand));
        let mut is_done = false;
        let mut section = || is_done = self.work(task.signal, length);
        while self.core.is_running() && guard(counts, &mut section).is_none() {
            self.sleep_unless(|| false);
        }
        if is_done { length } else { Span::ZERO }
    }
}

/// A 32-bit timer, as a task reads it.
struct TaskClock<'a, 'm, 'b> {
    mcu: &'a TaskMcu<'m, 'b>,
    task: Signal,
    was_cut_short: Cell<bool>,
}

impl Clock for TaskClock<'_, '_, '_> {
    fn now(&self) -> Time {
        Time(self.mcu.bench.timebase.count.counts_within(self.mcu.core.now().elapsed()) as u32)
    }

    fn wait_until(&self, at: Time) {
        let (core, count) = (self.mcu.core, self.mcu.bench.timebase.count);
        let counts = count.counts_within(core.now().elapsed()) + u64::from(self.now().until(at).0);
        let end = Instant::after_start(count.span(counts));
        self.mcu.spin_until(self.task, end);
        self.was_cut_short.set(core.now() < end);
    }
}
