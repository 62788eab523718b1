//! Spark and injection for one cylinder a cycle, timed from the predictive design's sync.
//!
//! ```text
//! 0°        36°              1.5 ms before     10° to 30° before     150°
//! |---------sync-------------charge coil-------spark-----------------TDC-----|
//!           open injector ... 2 ms ... close
//! ```
//!
//! This one source runs in `tests/simulated.rs`, and is built for the board by
//! `firmware/src/bin/ignition.rs`. It is an example, and no calibration for any engine.
//!
//! ```
//! use flextt_sched::Counts;
//!
//! // Half a revolution in 10 ms is 3000 RPM.
//! assert_eq!(ignition::spark_deg(Counts(10_000)), 130);
//! ```

#![no_std]

use flextt_control::crank::{CaptureBuffers, Config, Crank, GeneralDecoder, Wheel};
use flextt_control::engine::{EngineHardware, Millidegrees, PredictiveScheduler, PredictiveTt};
use flextt_sched::{Counts, Cpu, Slot, Spend, TaskId, Timer, Ttp, Work};

const SYNC_DEG: u32 = 36;
const TOP_DEAD_CENTRE_DEG: u32 = 150;
const DWELL: Counts = Counts(1500);
const INJECTION: Counts = Counts(2000);

/// What happens at a set time after the sync. An event's index is its slot in the scheduler.
const EVENTS: [(Output, bool); 3] = [(Output::Coil, false), (Output::Coil, true), (Output::Injector, false)];

/// A pin that the application drives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// The ignition coil, which charges while high, and sparks as it falls.
    Coil,
    /// The fuel injector, which is open while high.
    Injector,
}

/// Where the spark belongs, if half a revolution lasts `period`: 10° early, and 1° more for each 300 RPM.
pub fn spark_deg(period: Counts) -> u32 {
    let rpm = 30_000_000 / period.0.max(1);
    TOP_DEAD_CENTRE_DEG - (10 + rpm / 300).min(30)
}

/// The half that the handlers share. Both timers count microseconds.
pub struct Handlers {
    scheduler: PredictiveScheduler,
    events: Ttp<[Slot; EVENTS.len()]>,
}

impl Handlers {
    /// Handlers that have not started.
    pub const fn new() -> Self {
        Self {
            scheduler: PredictiveScheduler::new(),
            events: Ttp::new([const { Slot::empty() }; EVENTS.len()]),
        }
    }

    /// Call it once, when the timers have just started.
    pub fn start(&self, cpu: &impl Cpu, tick_timer: &impl Timer, event_timer: &impl Timer) {
        self.scheduler.start(tick_timer);
        self.events.start(cpu, event_timer);
    }

    /// The body of the tick timer's handler.
    pub fn on_tick(&self, cpu: &impl Cpu, tick_timer: &impl Timer) {
        self.scheduler.on_interrupt(cpu, tick_timer);
    }

    /// The body of the event timer's handler. An event comes even if sync has been lost since it
    /// was planned, so the coil is never left charging.
    pub fn on_event(
        &self,
        cpu: &(impl Cpu + Spend<Work>),
        event_timer: &impl Timer,
        drive: impl FnOnce(Output, bool),
    ) {
        self.events.on_interrupt(cpu, event_timer, |event| {
            let (output, is_high) = EVENTS[usize::from(event.0)];
            self.events.remove(event);
            cpu.spend(Work("switch"));
            drive(output, is_high);
        });
    }
}

impl Default for Handlers {
    fn default() -> Self {
        Self::new()
    }
}

/// The half that the main loop owns.
pub struct Ignition<'a> {
    handlers: &'a Handlers,
    engine: PredictiveTt<'a, GeneralDecoder>,
    cycles_per_turn: u32,
}

impl<'a> Ignition<'a> {
    /// An application for the Rover wheel, captured in microseconds.
    pub fn new(handlers: &'a Handlers) -> Self {
        Self::on_wheel(handlers, Wheel::ROVER, Config::new(Counts(1)))
    }

    /// An application for any wheel that has gaps, and one or two cycles in a revolution.
    pub fn on_wheel(handlers: &'a Handlers, wheel: Wheel, capture: Config) -> Self {
        assert!(wheel.has_gaps() && wheel.cycles_per_turn() <= 2, "the example cannot run on this wheel");
        let crank = Crank::new(capture, GeneralDecoder::new(wheel));
        let engine = PredictiveTt::new(&handlers.scheduler, crank, Millidegrees(1000 * SYNC_DEG));
        Self { handlers, engine, cycles_per_turn: wheel.cycles_per_turn().into() }
    }

    /// Sleeps until a tick begins, and runs it.
    pub fn pass(
        &mut self,
        hardware: &(impl EngineHardware + CaptureBuffers + Spend<Work>),
        tick_timer: &impl Timer,
        event_timer: &impl Timer,
        mut drive: impl FnMut(Output, bool),
    ) {
        let Handlers { scheduler, events } = self.handlers;
        self.engine.pass(hardware, tick_timer, |tick| {
            let Some(period) = tick.last_period.filter(|_| tick.index == 0) else { return };
            let half_revolution = period * self.cycles_per_turn / 2;
            let spark = half_revolution * (spark_deg(half_revolution) - SYNC_DEG) / 180;
            hardware.spend(Work("plan"));
            drive(Output::Injector, true);
            let closing = scheduler.time_in_tick(tick_timer) + INJECTION;
            for (event, after_sync) in (0..).zip([spark, spark.saturating_sub(DWELL), closing]) {
                let delay = after_sync.saturating_sub(scheduler.time_in_tick(tick_timer));
                events.add(hardware, event_timer, TaskId(event), period, delay);
            }
        });
    }
}
