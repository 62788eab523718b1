//! A crankshaft as a plant for a user's own code.

use std::time::Duration;

use flextt_control::crank::{CaptureBuffers, Config, CrankHardware, Edge, Event, Wheel};
use flextt_control::engine::EngineHardware;
use flextt_sched::Stamp;

use super::{Chip, Plant, Scenario};
use crate::kernel::{Counter, Instant, Span};
use crate::model::InputError as Error;
use crate::probe::{EngineRun, Spread, SyncProbe, Tally, Usage};
use crate::study::engine::CaptureInput;
use crate::study::{AnyStudy, Study};

/// An engine scenario's crank signal, generated or recorded, with a probe on the sync pin.
///
/// A [`Chip`] that is wired to it captures the edges by DMA, at the scenario's `timer_resolution`,
/// and so has all that the time-triggered designs of [`flextt_control::engine`] need.
pub struct Engine<'a> {
    wheel: Wheel,
    capture: Config,
    input: CaptureInput<'a>,
    counter: Counter,
    probe: SyncProbe<'a>,
    tally: Tally,
    now: Instant,
    duration: Duration,
}

impl<'a> Engine<'a> {
    /// The signal of `scenario`, at its start.
    pub fn new(scenario: &'a Scenario) -> Result<Self, Error> {
        let AnyStudy::Engine(study) = &scenario.0.study else { return Err(scenario.is_not("engine")) };
        let counter = study.model.capture_counter();
        Ok(Self {
            wheel: study.model.crankshaft.wheel.pattern,
            capture: study.model.capture,
            input: CaptureInput::new(study.model.crankshaft.edge_batches(scenario.0.setup.seed), counter),
            counter,
            probe: SyncProbe::new(&study.model.crankshaft, study.model.most_cycles),
            tally: Tally::default(),
            now: Instant::START,
            duration: Span::from_seconds(study.duration_s()).duration(),
        })
    }

    /// The scenario's wheel, for the application's decoder.
    pub fn wheel(&self) -> Wheel {
        self.wheel
    }

    /// The scenario's capture timer and glitch filter, for the application's [`Crank`](flextt_control::crank::Crank).
    pub fn capture_config(&self) -> Config {
        self.capture
    }

    /// About how long the signal lasts.
    pub fn duration(&self) -> Duration {
        self.duration
    }

    /// The crank's true angle from the start of its cycle. `None` outside a whole cycle.
    pub fn angle_deg(&self) -> Option<f64> {
        self.probe.angle_deg(self.now)
    }

    /// How many whole cycles have passed.
    pub fn cycles(&self) -> u64 {
        self.so_far().cycles
    }

    /// How many of those after the first sync had none.
    pub fn missed_cycles(&self) -> u64 {
        self.so_far().missed_cycles
    }

    /// The crank's angle at each cycle's sync. `None` if there was no sync.
    pub fn sync_angle_deg(&self) -> Option<Spread> {
        self.so_far().sync_angle_deg
    }

    fn so_far(&self) -> EngineRun {
        self.tally.clone().finish(None)
    }
}

impl Plant for Engine<'_> {
    fn advance(&mut self, _: Duration, to: Duration) {
        self.now = Instant::after_start(Span::from_duration(to));
        while self.probe.boundary().is_some_and(|boundary| boundary <= self.now) {
            if let Some(cycle) = self.probe.close(Usage::default()) {
                self.tally.cycle(&cycle);
            }
        }
    }
}

impl CrankHardware for Chip<'_, Engine<'_>> {
    fn capture_counter(&self) -> Stamp {
        let engine = self.plant();
        engine.counter.reading(engine.now)
    }

    fn note(&self, event: Event) {
        let Engine { tally, now, .. } = &mut *self.plant();
        tally.event(*now, event);
    }
}

impl CaptureBuffers for Chip<'_, Engine<'_>> {
    fn head(&self, edge: Edge) -> usize {
        let engine = self.plant();
        engine.input.head(engine.now, edge)
    }

    fn stamp(&self, edge: Edge, slot: usize) -> Stamp {
        self.plant().input.slot(edge, slot)
    }
}

impl EngineHardware for Chip<'_, Engine<'_>> {
    fn set_sync(&self, high: bool) {
        if high && self.is_running() {
            let Engine { tally, probe, now, .. } = &mut *self.plant();
            tally.sync(*now, probe.sync(*now));
        }
    }
}
