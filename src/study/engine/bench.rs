//! The crank sensor and the sync probe, wired to the chip.

use std::cell::{Cell, RefCell};
use std::iter::Peekable;

use flextt_control::Step;
use flextt_control::crank::{CAPTURE_SLOTS, CaptureBuffers, CrankHardware, Edge, Event};
use flextt_control::engine::{CaptureRegisters, EngineHardware, PHASE_NAMES, Slot};
use flextt_sched::{Stamp, Timer};

use super::tally::Tally;
use super::{Architecture, Cycle, EngineRun, EngineStudy, SyncProbe, Usage};
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{
    Bench, CaptureChannel, CompareTimer, Core, Counter, Instant, Line, Mcu, Priority, Span, StepId,
};
use crate::plant::crank::Edges;
use crate::study::RowSink;

/// The tick timer's line, or the capture timer's.
const MAIN_LINE: Line = Line::A;
const TIMEOUT_LINE: Line = Line::B;

pub type EngineMcu<'m, 'b> = Mcu<'m, EngineBench<'b>>;

pub struct EngineBench<'a> {
    counter: Counter,
    input: RefCell<CaptureInput<'a>>,
    probe: RefCell<SyncProbe<'a>>,
    tally: RefCell<Tally>,
    rows: RefCell<RowSink<'a, Cycle>>,
    interrupts: Cell<u64>,
    analyser: RefCell<Analyser<'a>>,
}

impl<'a> EngineBench<'a> {
    pub fn new(
        study: &'a EngineStudy,
        architecture: Architecture,
        core: &Core,
        seed: u64,
        rows: RowSink<'a, Cycle>,
    ) -> Self {
        let counter = Counter::new(Span::MICROSECOND * study.capture.resolution.0.into());
        let bench = Self {
            counter,
            input: RefCell::new(CaptureInput::new(study.crankshaft.edges(seed), counter)),
            probe: RefCell::new(SyncProbe::new(&study.crankshaft, study.most_cycles)),
            tally: RefCell::default(),
            rows: RefCell::new(rows),
            interrupts: Cell::new(0),
            analyser: RefCell::new(Analyser::new(study, architecture, core, seed)),
        };
        bench.await_boundary(core);
        bench
    }

    pub fn finish(self, name: &'static str, core: &Core, transient_overloads: u32) -> EngineRun {
        self.analyser.borrow_mut().catch_up(core);
        let most_edges_per_poll = self.input.borrow().most_edges_at_once;
        EngineRun { name, transient_overloads, most_edges_per_poll, ..self.tally.into_inner().finish(core) }
    }

    #[inline]
    pub fn open(&self, slot: Slot) {
        if slot.index == 0 {
            self.tally.borrow_mut().period(slot.last_period);
        }
    }

    pub fn cycle_period(&self) -> Span {
        self.probe.borrow().period()
    }

    fn await_boundary(&self, core: &Core) {
        match self.probe.borrow().boundary() {
            Some(boundary) => core.observe_at(boundary),
            None => core.end_at(core.now()),
        }
    }
}

impl Bench for EngineBench<'_> {
    fn observe(&self, core: &Core) {
        self.analyser.borrow_mut().catch_up(core);
        let ledger = core.ledger();
        let usage =
            Usage { cpu: ledger.busy(), overhead: ledger.overhead(), interrupts: self.interrupts.get() };
        let closed = self.probe.borrow_mut().close(usage);
        if let Some(cycle) = closed {
            self.tally.borrow_mut().cycle(&cycle);
            if (self.rows.borrow_mut())(&cycle).is_break() {
                return core.end_at(core.now());
            }
        }
        self.await_boundary(core);
    }
}

/// What a trace shows besides the core's own work.
struct Analyser<'a> {
    /// Its own copy of the signal, since the chip's is read only when the code polls it.
    edges: Peekable<Edges<'a>>,
    is_high: bool,
    crank: Signal,
    sync: Signal,
    phases: Vec<Signal>,
}

impl<'a> Analyser<'a> {
    fn new(study: &'a EngineStudy, architecture: Architecture, core: &Core, seed: u64) -> Self {
        let trace = core.trace();
        if architecture == Architecture::EventTriggered {
            core.wire(MAIN_LINE, Priority::Low, "capture");
            core.wire(TIMEOUT_LINE, Priority::Low, "timeout");
        } else {
            core.wire(MAIN_LINE, Priority::Low, "tick");
        }
        core.name_task(
            "crank task",
            Step::ALL.iter().copied().filter(|&step| !StepId::from(step).is_overhead()),
        );
        let phases = PHASE_NAMES.iter().filter(|_| architecture == Architecture::FlexibleTt);
        trace.settle(Instant::START);
        Self {
            edges: if trace.is_on() { study.crankshaft.edges(seed) } else { Box::new(std::iter::empty()) }
                .peekable(),
            is_high: false,
            crank: trace.signal(Group::Pin, "crank"),
            sync: trace.signal(Group::Pin, "sync"),
            phases: phases.map(|name| trace.signal(Group::Phase, name)).collect(),
        }
    }

    fn catch_up(&mut self, core: &Core) {
        while let Some(at) = self.edges.next_if(|&at| at <= core.now()) {
            self.is_high = !self.is_high;
            core.trace().set(at, self.crank, self.is_high);
        }
        core.trace().settle(core.now());
    }
}

/// The sensor's signal on two capture channels, which are brought up to date when they are read.
struct CaptureInput<'a> {
    edges: Edges<'a>,
    counter: Counter,
    /// The next two edges, so that the next rising one is always known.
    upcoming: [Instant; 2],
    next_polarity: Edge,
    channels: [CaptureChannel<CAPTURE_SLOTS>; 2],
    most_edges_at_once: u32,
}

impl<'a> CaptureInput<'a> {
    fn new(mut edges: Edges<'a>, counter: Counter) -> Self {
        let upcoming = [(); 2].map(|()| edges.next().unwrap_or(Instant::NEVER));
        let channels = [CaptureChannel::new(), CaptureChannel::new()];
        Self { edges, counter, upcoming, next_polarity: Edge::Rising, channels, most_edges_at_once: 0 }
    }

    #[inline]
    fn channel_at(&mut self, now: Instant, edge: Edge) -> &mut CaptureChannel<CAPTURE_SLOTS> {
        let mut edges = 0u32;
        while self.upcoming[0] <= now {
            self.channels[self.next_polarity as usize].capture(self.counter.reading(self.upcoming[0]));
            self.upcoming = [self.upcoming[1], self.edges.next().unwrap_or(Instant::NEVER)];
            self.next_polarity = self.next_polarity.opposite();
            edges = edges.saturating_add(1);
        }
        self.most_edges_at_once = self.most_edges_at_once.max(edges);
        &mut self.channels[edge as usize]
    }

    #[inline]
    fn next_rise(&self) -> Instant {
        self.upcoming[usize::from(self.next_polarity == Edge::Falling)]
    }
}

impl EngineMcu<'_, '_> {
    #[inline]
    pub fn tick_timer(&self) -> CompareTimer<'_> {
        CompareTimer { core: self.core, counter: Counter::new(Span::MICROSECOND), line: MAIN_LINE }
    }

    #[inline]
    pub fn enable_capture_interrupt(&self) {
        self.core.request(MAIN_LINE, self.bench.input.borrow().next_rise());
    }

    /// Runs the application's handler.
    #[inline]
    pub fn handle(&self, handler: impl FnOnce()) {
        self.bench.interrupts.set(self.bench.interrupts.get() + 1);
        handler();
    }
}

impl CrankHardware for EngineMcu<'_, '_> {
    #[inline]
    fn capture_counter(&self) -> Stamp {
        self.bench.counter.reading(self.core.now())
    }

    fn note(&self, event: Event) {
        if let Event::EnteredPhase(phase) = event {
            self.core.trace().select(self.core.now(), &self.bench.analyser.borrow().phases, phase.0.into());
        } else if self.core.is_running() {
            self.bench.tally.borrow_mut().event(self.core.now(), event);
        }
    }
}

impl CaptureBuffers for EngineMcu<'_, '_> {
    #[inline]
    fn head(&self, edge: Edge) -> usize {
        self.bench.input.borrow_mut().channel_at(self.core.now(), edge).head()
    }

    #[inline]
    fn stamp(&self, edge: Edge, slot: usize) -> Stamp {
        self.bench.input.borrow().channels[edge as usize].slot(slot)
    }
}

impl CaptureRegisters for EngineMcu<'_, '_> {
    #[inline]
    fn take(&self, edge: Edge) -> Option<Stamp> {
        let stamp = self.bench.input.borrow_mut().channel_at(self.core.now(), edge).take();
        if edge == Edge::Rising {
            self.enable_capture_interrupt();
        }
        stamp
    }

    #[inline]
    fn time_out_at(&self, at: Stamp) {
        CompareTimer { core: self.core, counter: self.bench.counter, line: TIMEOUT_LINE }.interrupt_at(at);
    }

    /// The core withdraws a request as it takes it.
    fn clear_timeout(&self) {}
}

impl EngineHardware for EngineMcu<'_, '_> {
    #[inline]
    fn set_sync(&self, high: bool) {
        if self.core.trace().is_on() {
            self.core.trace().set(self.core.now(), self.bench.analyser.borrow().sync, high);
        }
        if high && self.core.is_running() {
            let is_first = self.bench.probe.borrow_mut().sync(self.core.now());
            self.bench.tally.borrow_mut().sync(self.core.now(), is_first);
        }
    }
}
