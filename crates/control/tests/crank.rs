//! The crank interface on buffers that are filled by hand.

use std::cell::{Cell, RefCell};

use flextt_control::Step;
use flextt_control::crank::{
    CAPTURE_SLOTS, CaptureBuffers, Config, Crank, CrankHardware, Edge, Event, Loss, PeriodMethod,
    RoverDecoder, Tooth,
};
use flextt_sched::{Counts, Spend, Stamp};

#[derive(Default)]
struct Chip {
    now: Cell<u32>,
    stamps: [RefCell<Vec<Stamp>>; 2],
    events: RefCell<Vec<Event>>,
}

impl Spend<Step> for Chip {
    fn spend(&self, _: Step) {}
}

impl CrankHardware for Chip {
    fn capture_counter(&self) -> Stamp {
        Stamp(self.now.get() as u16)
    }

    fn note(&self, event: Event) {
        if !matches!(event, Event::CycleStarted(_)) {
            self.events.borrow_mut().push(event);
        }
    }
}

impl CaptureBuffers for Chip {
    fn head(&self, edge: Edge) -> usize {
        self.stamps[edge as usize].borrow().len() % CAPTURE_SLOTS
    }

    fn stamp(&self, edge: Edge, slot: usize) -> Stamp {
        *self.stamps[edge as usize].borrow().iter().skip(slot).step_by(CAPTURE_SLOTS).next_back().unwrap()
    }
}

struct Bench {
    chip: Chip,
    crank: Crank<RoverDecoder>,
    cycle_starts: Vec<Tooth>,
}

impl Bench {
    fn new(period_method: PeriodMethod) -> Self {
        let mut config = Config::new(Counts(1));
        config.period_method = period_method;
        Self {
            chip: Chip::default(),
            crank: Crank::new(config, RoverDecoder::new()),
            cycle_starts: Vec::new(),
        }
    }

    fn edge(&self, edge: Edge, then_wait: u32) {
        self.chip.stamps[edge as usize].borrow_mut().push(self.chip.capture_counter());
        self.chip.now.set(self.chip.now.get() + then_wait);
    }

    fn poll(&mut self) {
        self.crank.sample(&self.chip, &self.chip);
        self.cycle_starts.extend(
            std::iter::from_fn(|| self.crank.next_tooth(&self.chip)).filter(|tooth| tooth.index == 0),
        );
    }

    /// Cycles of 36 × `level` µs, polled after each pulse.
    fn run_cycles(&mut self, cycles: u32, level: u32) {
        for pulse in 0..17 * cycles {
            self.edge(Edge::Rising, level);
            self.edge(Edge::Falling, if pulse % 17 == 16 { 3 * level } else { level });
            self.poll();
        }
    }

    fn last_period(&self) -> Option<u32> {
        self.cycle_starts.last()?.periods[0].map(|period| period.0)
    }
}

#[test]
fn both_methods_measure_a_short_cycle_and_only_summing_a_long_one() {
    for (method, level, period) in [
        (PeriodMethod::Stamps, 910, Some(32_760)),
        (PeriodMethod::Stamps, 911, None),
        (PeriodMethod::Stamps, 2000, None),
        (PeriodMethod::Summed, 910, Some(32_760)),
        (PeriodMethod::Summed, 8000, Some(288_000)),
    ] {
        let mut bench = Bench::new(method);
        bench.run_cycles(5, level);
        assert_eq!((bench.cycle_starts.len(), bench.last_period()), (3, period), "{method:?} {level}");
    }
}

#[test]
fn edges_that_stop_alternating_reset_the_interface_which_then_recovers() {
    for edge in [Edge::Rising, Edge::Falling] {
        let mut bench = Bench::new(PeriodMethod::Summed);
        bench.run_cycles(3, 100);
        bench.edge(edge, 100);
        bench.run_cycles(4, 100);
        assert_eq!(
            *bench.chip.events.borrow(),
            [Event::Locked, Event::Lost(Loss::EdgesOutOfOrder), Event::Locked]
        );
    }
}

#[test]
fn a_signal_that_starts_high_locks_as_soon() {
    let mut bench = Bench::new(PeriodMethod::Summed);
    bench.edge(Edge::Falling, 100);
    bench.run_cycles(3, 100);
    assert_eq!(*bench.chip.events.borrow(), [Event::Locked]);
}

#[test]
fn a_pause_of_one_wrap_is_one_stall_and_never_a_short_tooth() {
    let mut bench = Bench::new(PeriodMethod::Summed);
    bench.run_cycles(3, 100);
    for _ in 0..64 {
        bench.chip.now.set(bench.chip.now.get() + 1024);
        bench.poll();
    }
    bench.run_cycles(3, 100);
    assert_eq!(*bench.chip.events.borrow(), [Event::Locked, Event::Lost(Loss::Stall), Event::Locked]);
}

#[test]
fn an_overrun_of_the_buffers_drops_the_lock_within_a_cycle() {
    let mut bench = Bench::new(PeriodMethod::Summed);
    bench.run_cycles(3, 100);
    for _ in 0..CAPTURE_SLOTS + 5 {
        bench.edge(Edge::Rising, 100);
        bench.edge(Edge::Falling, 100);
    }
    bench.poll();
    bench.run_cycles(1, 100);
    assert!(!bench.crank.is_locked());
}
