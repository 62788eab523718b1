//! The crank sensor and the sync probe, wired to the chip.

use std::cell::{Cell, RefCell};

use flextt_control::crank::{CaptureBuffers, CrankHardware, Edge, Event, Millidegrees};
use flextt_control::engine::{CaptureRegisters, EngineHardware, PayloadTick};
use flextt_sched::{Stamp, Time, Timer};

use super::analyser::Analyser;
use super::outputs::OutputBench;
use super::sensor::CaptureInput;
use super::{Architecture, Sinks};
use crate::kernel::random::Stream;
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Bench, CompareTimer, Core, Counter, Instant, Line, Mcu, Priority, Span};
use crate::model::engine::{EngineModel, InterruptLoad};
use crate::model::steps;
use crate::probe::{Cycle, EngineRun, RowSink, SyncProbe, Tally, Usage};

/// The tick timer's line, or the capture timer's.
const MAIN_LINE: Line = Line::A;
const TIMEOUT_LINE: Line = Line::B;
const LOAD_LINE: Line = Line::C;
pub const OUTPUT_LINE: Line = Line::D;

pub type EngineMcu<'m, 'b> = Mcu<'m, EngineBench<'b>>;

pub struct EngineBench<'a> {
    counter: Counter,
    input: CaptureInput<'a>,
    probe: RefCell<SyncProbe<'a>>,
    tally: RefCell<Tally>,
    rows: RefCell<RowSink<'a, Cycle>>,
    interrupts: Cell<u64>,
    pub(super) analyser: RefCell<Analyser<'a>>,
    pub(super) outputs: RefCell<OutputBench<'a>>,
    origin_s: f64,
    /// How far a captured stamp can be from its edge.
    stamp_error: Span,
    load: Option<LoadSource>,
}

/// The random arrivals of an [`InterruptLoad`].
struct LoadSource {
    load: InterruptLoad,
    is_polled: bool,
    stream: RefCell<Stream>,
    next: Cell<Instant>,
    signal: Signal,
}

impl LoadSource {
    fn skip(&self) {
        self.next.set(self.next.get() + self.stream.borrow_mut().wait(self.load.per_s));
    }

    fn serve(&self, mcu: &EngineMcu) {
        self.skip();
        mcu.work(self.signal, self.load.wcet);
    }
}

impl<'a> EngineBench<'a> {
    pub fn new(
        model: &'a EngineModel,
        architecture: Architecture,
        core: &Core,
        seed: u64,
        (rows, pulses): Sinks<'a>,
    ) -> Self {
        let counter = model.capture_counter();
        let is_polled = architecture.is_polled;
        core.wire(MAIN_LINE, Priority::Low, if is_polled { "tick" } else { "capture" });
        if !is_polled {
            core.wire(TIMEOUT_LINE, Priority::Low, "timeout");
            core.wire(LOAD_LINE, Priority::Low, "other");
        }
        if architecture.has_sequencer(model) {
            core.wire(OUTPUT_LINE, Priority::High, "outputs");
        }
        let load = model.interrupt_load.map(|load| {
            let (mut stream, signal) =
                (Stream::new(seed, "interrupt load"), core.trace().signal(Group::Task, "other work"));
            LoadSource {
                load,
                is_polled,
                next: Cell::new(Instant::START + stream.wait(load.per_s)),
                stream: RefCell::new(stream),
                signal,
            }
        });
        let bench = Self {
            stamp_error: Span::MICROSECOND
                * (2 * u64::from(model.capture.resolution.0) + u64::from(model.capture.glitch_filter.0)),
            load,
            counter,
            input: CaptureInput::new(model.crankshaft.edge_batches(seed), counter),
            probe: RefCell::new(SyncProbe::new(&model.crankshaft, model.most_cycles)),
            tally: RefCell::new(Tally::expecting(architecture.sync_range_deg(model))),
            outputs: RefCell::new(OutputBench::new(model, seed, pulses)),
            origin_s: model.origin_s,
            rows: RefCell::new(rows),
            interrupts: Cell::new(0),
            analyser: RefCell::new(Analyser::new(model, architecture, core, seed)),
        };
        bench.await_boundary(core);
        bench
    }

    pub fn finish(self, architecture: Architecture, core: &Core, transient_overloads: u32) -> EngineRun {
        self.analyser.borrow_mut().catch_up(core);
        let most_edges_per_poll = self.input.most_at_once();
        let outputs = self.outputs.into_inner();
        EngineRun {
            name: architecture.name(),
            outputs: if architecture.drives_outputs() { outputs.finish(core.now()) } else { Vec::new() },
            transient_overloads,
            most_edges_per_poll,
            ..self.tally.into_inner().finish(Some(core))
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
        let usage = Usage {
            cpu: ledger.busy(),
            overhead: steps::overhead(ledger),
            interrupts: self.interrupts.get(),
        };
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

/// Counts each interrupt, and runs the application's handler unless it is for other work.
#[inline]
pub fn vector_table(handler: impl Fn(&EngineMcu, Line)) -> impl Fn(&EngineMcu, Line) {
    #[inline(always)]
    move |mcu, line| {
        mcu.bench.interrupts.update(|count| count + 1);
        match &mcu.bench.load {
            Some(load) if line == LOAD_LINE => {
                load.serve(mcu);
                mcu.core.request(LOAD_LINE, load.next.get());
            }
            _ => handler(mcu, line),
        }
    }
}

impl EngineMcu<'_, '_> {
    #[inline]
    pub fn tick_timer(&self) -> CompareTimer<'_> {
        CompareTimer { core: self.core, counter: Counter::of_microseconds(1), line: MAIN_LINE }
    }

    #[inline]
    pub fn output_timer(&self) -> CompareTimer<'_> {
        CompareTimer { line: OUTPUT_LINE, ..self.tick_timer() }
    }

    /// Enables the interrupts of the event-triggered design.
    pub fn enable_interrupts(&self) {
        self.core.request(MAIN_LINE, self.bench.input.next_rise());
        self.bench.load.iter().for_each(|load| self.core.request(LOAD_LINE, load.next.get()));
    }

    /// A payload tick begins. In a polled design, that is when other work is polled for. What has
    /// waited longer than a cycle, as it does while there is no sync, is dropped.
    #[inline(always)]
    pub fn open(&self, tick: PayloadTick) {
        if tick.index == 0 {
            self.bench.tally.borrow_mut().period(tick.last_period);
        }
        if let Some(load) = self.bench.load.as_ref().filter(|load| load.is_polled) {
            let (polled_at, cycle) = (self.core.now(), self.bench.cycle_period());
            while load.next.get() + cycle < polled_at {
                load.skip();
            }
            while load.next.get() <= polled_at && self.core.is_running() {
                load.serve(self);
            }
        }
    }

    /// The two times at which a stamp may have been taken. They differ if a long overload has put the code's clock
    /// whole wraps behind.
    fn times_of(&self, stamp: Time) -> [Instant; 2] {
        let now = self.core.now().elapsed();
        let age = Span::MICROSECOND * Time((now / Span::MICROSECOND) as u32).since(stamp).0.into();
        [age, age % self.bench.counter.wrap()].map(|age| Instant::after_start(now.saturating_sub(age)))
    }

    fn check_cycle_start(&self, stamp: Time) {
        let was_start = |at| self.bench.probe.borrow().is_cycle_start(at, self.bench.stamp_error);
        if !self.times_of(stamp).into_iter().any(was_start) {
            self.bench.tally.borrow_mut().false_start();
        }
    }

    fn check_phase(&self, stamp: Time, angle: Millidegrees) {
        let probe = &mut self.bench.outputs.borrow_mut().probe;
        let [first, second] = self.times_of(stamp).map(|at| probe.is_in_phase(at, f64::from(angle.0) / 1e3));
        self.bench
            .tally
            .borrow_mut()
            .phase(self.bench.origin_s + self.core.now().seconds(), first.max(second));
    }
}

impl CrankHardware for EngineMcu<'_, '_> {
    #[inline]
    fn capture_counter(&self) -> Stamp {
        self.bench.counter.reading(self.core.now())
    }

    #[inline(always)]
    fn note(&self, event: Event) {
        match event {
            _ if !self.core.is_running() => {}
            Event::EnteredPhase(phase) => self.core.trace().select(
                self.core.now(),
                &self.bench.analyser.borrow().phases,
                phase.0.into(),
            ),
            Event::CycleStarted(stamp) => self.check_cycle_start(stamp),
            Event::Phased(stamp, angle) => self.check_phase(stamp, angle),
            _ => self.bench.tally.borrow_mut().event(self.core.now(), event),
        }
    }
}

impl CaptureBuffers for EngineMcu<'_, '_> {
    #[inline(always)]
    fn head(&self, edge: Edge) -> usize {
        self.bench.input.head(self.core.now(), edge)
    }

    #[inline]
    fn stamp(&self, edge: Edge, slot: usize) -> Stamp {
        self.bench.input.slot(edge, slot)
    }
}

impl CaptureRegisters for EngineMcu<'_, '_> {
    #[inline(always)]
    fn take(&self, edge: Edge) -> Option<Stamp> {
        let stamp = self.bench.input.take(self.core.now(), edge);
        if edge == Edge::Rising {
            self.core.request(MAIN_LINE, self.bench.input.next_rise());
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
