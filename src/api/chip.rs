//! The chip that a user's own code runs on.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::DerefMut;
use std::time::Duration;

use flextt_sched::{Cpu, Spend, Timer, Work};

use crate::kernel::random::Stream;
use crate::kernel::trace::Signal;
use crate::kernel::{Bench, CompareTimer, Core, Cost, CostCase, Counter, Instant, Line, Mcu};
use crate::probe::Fold;

/// What a [`Chip`] is wired to. It is brought up to date only when the code looks at it, so its
/// inputs are constant over each call of [`advance`](Self::advance).
pub trait Plant {
    /// Moves on from one time to a later one. Both count from the start of the run.
    fn advance(&mut self, from: Duration, to: Duration);
}

/// No plant at all.
impl Plant for () {
    fn advance(&mut self, _: Duration, _: Duration) {}
}

/// One of a [`Chip`]'s timers, and its interrupt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interrupt {
    /// It can interrupt the other's handler.
    Tick,
    /// For a pre-emptive scheduler beside the tick.
    Preemption,
}

impl Interrupt {
    pub(super) fn line(self) -> Line {
        Line::ALL[self as usize]
    }
}

/// A user's [`Work`], and how it has gone.
#[derive(Debug)]
pub(super) struct WorkRecord {
    pub cost: Cost,
    pub stream: Stream,
    pub last_start: Option<Instant>,
    pub intervals: Fold,
    pub elapsed: Fold,
}

pub(super) struct OwnBench<P> {
    pub plant: RefCell<P>,
    pub plant_time: Cell<Duration>,
    pub counters: [Counter; 2],
    pub case: CostCase,
    pub records: BTreeMap<&'static str, RefCell<WorkRecord>>,
    pub unpriced: Cell<Option<Work>>,
    pub measured: RefCell<BTreeMap<String, Fold>>,
}

impl<P> Bench for OwnBench<P> {
    fn observe(&self, _: &Core) {}
}

/// A Cortex-M3 in virtual time, with two 16-bit timers.
///
/// Code on it takes no time until it calls [`Spend::spend`], with a scheduler's step or a [`Work`]
/// of its own. An interrupt that falls due meanwhile runs inside that call.
pub struct Chip<'a, P>(pub(super) Mcu<'a, OwnBench<P>>);

impl<P: Plant> Chip<'_, P> {
    /// False once the run is over. The clock then stands still, and the main loop should end.
    pub fn is_running(&self) -> bool {
        self.0.core.is_running()
    }

    /// The true time since the start. It is for tests: a real chip has only its timers.
    pub fn now(&self) -> Duration {
        self.0.core.now().elapsed().duration()
    }

    /// A timer that started with the run. Its compare channel requests `interrupt`.
    pub fn timer(&self, interrupt: Interrupt) -> impl Timer + '_ {
        CompareTimer {
            core: self.0.core,
            counter: self.0.bench.counters[interrupt as usize],
            line: interrupt.line(),
        }
    }

    /// The plant as it is now.
    ///
    /// # Panics
    /// If it is still borrowed. Let go of it before spending time, since a handler may want it.
    pub fn plant(&self) -> impl DerefMut<Target = P> + '_ {
        let (mut plant, now) = (self.0.bench.plant.borrow_mut(), self.now());
        let from = self.0.bench.plant_time.replace(now);
        if from < now {
            plant.advance(from, now);
        }
        plant
    }

    /// Adds a value to the [`Outcome`](crate::Outcome)'s spread of that name, at no cost.
    pub fn measure(&self, name: &str, value: f64) {
        if self.is_running() {
            self.0.bench.measured.borrow_mut().entry(name.to_owned()).or_default().add(value);
        }
    }
}

impl<P> Spend<Work> for Chip<'_, P> {
    fn spend(&self, work: Work) {
        let (core, bench) = (self.0.core, self.0.bench);
        let Some(record) = bench.records.get(work.0) else {
            bench.unpriced.set(bench.unpriced.get().or(Some(work)));
            return core.end_at(core.now());
        };
        self.0.take_pending();
        let start = core.now();
        let span = {
            let WorkRecord { cost, stream, .. } = &mut *record.borrow_mut();
            cost.pick(bench.case, stream)
        };
        if core.is_running() && self.0.work(Signal::default(), span) {
            let record = &mut *record.borrow_mut();
            record.elapsed.add_span(core.now() - start);
            // A handler can do the same work inside this, and so finish first.
            if let Some(last) = record.last_start.replace(start).filter(|&last| last <= start) {
                record.intervals.add_span(start - last);
            }
        }
    }
}

impl<P> Spend<flextt_sched::Step> for Chip<'_, P> {
    fn spend(&self, step: flextt_sched::Step) {
        self.0.spend(step);
    }
}

impl<P> Spend<flextt_control::ControlStep> for Chip<'_, P> {
    fn spend(&self, step: flextt_control::ControlStep) {
        self.0.spend(step);
    }
}

impl<P> Cpu for Chip<'_, P> {
    fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        self.0.sleep_unless(ready);
    }

    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        self.0.masked(section)
    }
}
