//! Stands in for the tasks' code, watches their jobs, and carries out a scenario's events.

mod guardian;
mod jobs;

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, VecDeque};

use flextt_sched::{Cooperative, Counts, PhaseId};

pub use guardian::with_guardian;

use super::arrivals::Arrivals;
use super::guardian::GuardianTerms;
use super::handlers::Handlers;
use super::locks::Locks;
use super::recording::JobRecorder;
use super::schedule::Ending;
use super::ticked::{TickChange, TickCommand, TickEvent, Ticks};
use super::{Body, Demand, Periodic, Timebase, Workload};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Bench, Core, Counter, Instant, Line, Mcu, Priority, Span};
use crate::model::TaskIndex;
use crate::probe::JobRows;
use guardian::Countdown;

pub const TICK_LINE: Line = Line::A;
pub const PREEMPTION_LINE: Line = Line::B;
/// One line stands for all of the task set's own interrupts.
const HANDLERS_LINE: Line = Line::C;
const GUARDIAN_LINE: Line = Line::D;

pub type TaskMcu<'m, 'b> = Mcu<'m, TaskBench<'b>>;

/// Runs a section of some length if it fits before the next pre-emption.
pub trait Guard: Fn(Counts, &mut dyn FnMut()) -> Option<()> {}
impl<G: Fn(Counts, &mut dyn FnMut()) -> Option<()>> Guard for G {}

pub struct TaskBench<'a> {
    pub timebase: Timebase,
    counter: Counter,
    signals: Vec<Signal>,
    demands: Vec<Demand<'a>>,
    recording: RefCell<JobRecorder<'a>>,
    handlers: RefCell<Handlers<'a>>,
    locks: RefCell<Locks>,
    countdown: Countdown,
    /// The tasks that no tick releases, each with its oldest unfinished release.
    periodic: Vec<(&'a Periodic, Cell<Instant>)>,
    /// The innermost job, and the core's time in tasks when it last began or resumed.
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
    pub index: TaskIndex,
    body: &'a Body,
    demand: &'a Demand<'a>,
    signal: Signal,
    /// How long every job takes, if it is only that much work, with nothing to wait for.
    plain: Option<Span>,
}

/// The tasks and handlers that a schedule runs.
pub struct ScheduledTasks<'a> {
    /// The bodies of every task but the handlers.
    pub bodies: Vec<&'a Body>,
    /// The tasks that no tick releases.
    pub periodic: &'a [Periodic],
    pub handlers: &'a [Periodic],
}

impl<'a> TaskBench<'a> {
    pub fn new<'r: 'a>(
        core: &Core,
        workload: &'a Workload,
        timebase: Timebase,
        scheduled: ScheduledTasks<'a>,
        rows: JobRows<'r>,
    ) -> Self {
        let (ScheduledTasks { bodies, periodic, handlers }, names) = (scheduled, &workload.set.names);
        let has_guardian = GuardianTerms::of(bodies.iter().copied()).is_some();
        let (handlers, locks) =
            (Handlers::new(core, workload, handlers, has_guardian), Locks::new(core, &workload.set.locks));
        core.set_priority(HANDLERS_LINE, Priority::Highest);
        core.request(HANDLERS_LINE, handlers.next_request(locks.ceiling()));
        let mut signals = vec![Signal::default(); names.len()];
        for task in bodies.iter().map(|body| body.spec.task).collect::<BTreeSet<_>>() {
            signals[task] = core.trace().signal(Group::Task, &names[task]);
        }
        let demands = (0..names.len()).map(|task| workload.demand(task)).collect();
        Self {
            timebase,
            signals,
            demands,
            counter: Counter::new(timebase.count),
            recording: RefCell::new(JobRecorder::new(workload, rows)),
            handlers: RefCell::new(handlers),
            locks: RefCell::new(locks),
            countdown: Countdown::new(core, workload.set, &bodies),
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

    /// Arranges for each of `events` to be applied to `ticks` at its time, at no cost.
    pub fn with_events(self, core: &Core, ticks: Ticks<'a>, events: &'a [TickEvent]) -> Self {
        core.observe_at(events.first().map_or(Instant::NEVER, |event| event.at));
        Self { ticks: Some(ticks), events: Cell::new(events), ..self }
    }

    #[inline]
    pub fn runnable<'w>(&'w self, body: &'w Body) -> Runnable<'w> {
        let demand = &self.demands[body.spec.task];
        let only_works = body.padded_to.is_none()
            && body.guard.is_none()
            && body.guardian.is_none()
            && body.holds.is_empty();
        let plain = demand.constant(&body.spec).filter(|&demand| only_works && demand > Span::ZERO);
        Runnable { index: body.spec.task, body, demand, signal: self.signals[body.spec.task], plain }
    }

    /// The period that starts at a periodic task's next release.
    pub fn next_period(&self, task: usize) -> Span {
        let (task, release) = &self.periodic[task];
        task.period_at(release.get())
    }

    pub fn skip(&self, task: TaskIndex, jobs: u32) {
        self.recording.borrow_mut().probe.skipped(task, jobs);
    }

    /// Drops the oldest job of a task that no tick releases.
    pub fn skip_periodic(&self, task: usize) {
        self.skip(self.periodic[task].0.body.spec.task, 1);
        self.pass_release(task, self.next_period(task));
    }

    #[inline]
    fn pass_release(&self, task: usize, period: Span) {
        self.periodic[task]
            .1
            .update(|at| Instant::after_start(self.timebase.count.add(at.elapsed(), period)));
    }

    pub fn finish(self, core: &Core, transient_overloads: u32) -> Ending {
        let mut probe = self.recording.into_inner().probe;
        for (task, release) in self.periodic {
            Arrivals::periodic(task, release.get()).never_finished(&mut probe, core.now());
        }
        self.handlers.into_inner().never_finished(&mut probe, core.now());
        Ending { probe, transient_overloads, deadlock: None }
    }

    /// Runs other jobs inside the innermost one. Those that run back to back count as one pre-emption.
    fn interrupting(&self, core: &Core, run_jobs: impl FnOnce()) {
        let (interrupted, ledger) = (self.interruptible.take(), core.ledger());
        if let Some((task, _)) = interrupted.filter(|&(_, resumed_at)| ledger.tasks() > resumed_at) {
            self.recording.borrow_mut().probe.preempted(task);
        }
        run_jobs();
        self.interruptible.set(interrupted.map(|(task, _)| (task, ledger.tasks())));
    }
}

impl Bench for TaskBench<'_> {
    const OWN_LINE: Option<Line> = Some(HANDLERS_LINE);
    const STEPS_ARE_OFTEN_FREE: bool = true;

    #[cold]
    fn serve(&self, core: &Core) {
        // These handlers pay for their own entries and exits, so the countdown is stopped for all of their time.
        let left = self.countdown.stop(core);
        self.interrupting(core, || {
            let (mut handlers, mut locks) = (self.handlers.borrow_mut(), self.locks.borrow_mut());
            handlers.serve(core, &mut locks, &mut self.recording.borrow_mut());
            core.request(HANDLERS_LINE, handlers.next_request(locks.ceiling()));
        });
        left.inspect(|&left| self.countdown.start(core, left));
    }

    fn observe(&self, core: &Core) {
        let (Some(ticks), [event, later @ ..]) = (self.ticks, self.events.get()) else { return };
        match (event.command, ticks) {
            (TickCommand::Force { phase }, Ticks::Ttmpc(ttmpc, _)) => ttmpc.force(PhaseId(phase as u8)),
            (TickCommand::Force { .. }, Ticks::Ttc(_)) => {}
            (TickCommand::SetTick { phase, tick }, _) => {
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
