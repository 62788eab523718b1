//! The simulator's crank and cam generators and its probes, wired to the emulated board.

use std::iter::Peekable;

use flextt::rig::{Cycle, Edges, EngineStudy, Instant, OutputProbe, SyncProbe, Usage};

use crate::chip::{Sensor, Wiring};

const SYNC_PIN: u32 = 1 << 5;
const SYNC_PORT: usize = 0;
/// The outputs are this port's first pins, in order.
const OUTPUT_PORT: usize = 2;

pub struct EngineBench<'a> {
    /// Each sensor, with its edges to come, and its level.
    sensors: [(Sensor, Peekable<Edges<'a>>, bool); 2],
    sync_is_high: bool,
    probe: SyncProbe<'a>,
    output_count: usize,
    pub button_pressed: Instant,
    pub outputs: OutputProbe<'a>,
    pub cycles: Vec<Cycle>,
}

impl<'a> EngineBench<'a> {
    pub fn new(study: &'a EngineStudy, seed: u64) -> Self {
        let (model, crankshaft) = (&study.model, &study.model.crankshaft);
        let sensors = [(Sensor::Crank, crankshaft.edges(seed)), (Sensor::Cam, crankshaft.cam_edges(seed))];
        Self {
            sensors: sensors.map(|(sensor, edges)| (sensor, edges.peekable(), false)),
            sync_is_high: false,
            probe: SyncProbe::new(crankshaft, model.most_cycles),
            output_count: model.outputs.len(),
            button_pressed: Instant::NEVER,
            outputs: OutputProbe::new(model),
            cycles: Vec::new(),
        }
    }
}

impl Wiring for EngineBench<'_> {
    fn next_event(&mut self) -> Option<Instant> {
        let edges = self.sensors.iter_mut().filter_map(|(_, edges, _)| edges.peek().copied());
        Some(edges.fold(self.probe.boundary()?, Instant::min))
    }

    fn advance(&mut self, usage: Usage) -> Option<(Sensor, bool)> {
        let now = self.next_event()?;
        if self.probe.boundary() == Some(now) {
            self.cycles.extend(self.probe.close(usage));
            return None;
        }
        self.sensors.iter_mut().find_map(|(sensor, edges, is_high)| {
            edges.next_if_eq(&now)?;
            *is_high = !*is_high;
            Some((*sensor, *is_high))
        })
    }

    fn drive(&mut self, now: Instant, port: usize, pins: u32) {
        if port == SYNC_PORT
            && !std::mem::replace(&mut self.sync_is_high, pins & SYNC_PIN != 0)
            && self.sync_is_high
        {
            self.probe.sync(now);
        }
        if port == OUTPUT_PORT {
            (0..self.output_count)
                .for_each(|output| _ = self.outputs.set(now, output, pins >> output & 1 == 1));
        }
    }

    /// Only the button is read, and pressing it pulls PC13 low.
    fn sense(&mut self, now: Instant, _: usize) -> u32 {
        u32::from(now < self.button_pressed) << 13
    }

    fn expects_reset(&mut self, now: Instant) -> bool {
        now >= self.button_pressed
    }
}
