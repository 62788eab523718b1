//! The cam sensor and the outputs' pins, wired to the chip.

use std::iter::Peekable;

use flextt_control::crank::{CAPTURE_SLOTS, Millidegrees};
use flextt_control::outputs::{Advance, Cam, CamBuffer, Output, OutputPins, Sequencer, Switcher};
use flextt_sched::Stamp;

use super::bench::EngineMcu;
use crate::kernel::{CaptureChannel, Counter, Instant};
use crate::model::engine::EngineModel;
use crate::model::outputs::OutputSpec;
use crate::plant::crank::Edges;
use crate::probe::{OutputProbe, OutputRun, Pulse, RowSink};

pub struct OutputBench<'a> {
    cam_rises: Peekable<std::iter::StepBy<Edges<'a>>>,
    cam: CaptureChannel<CAPTURE_SLOTS>,
    counter: Counter,
    levels: u16,
    pub probe: OutputProbe<'a>,
    pulses: RowSink<'a, Pulse>,
}

impl<'a> OutputBench<'a> {
    pub fn new(model: &'a EngineModel, seed: u64, pulses: RowSink<'a, Pulse>) -> Self {
        Self {
            cam_rises: model.crankshaft.cam_edges(seed).step_by(2).peekable(),
            cam: CaptureChannel::new(),
            counter: model.capture_counter(),
            levels: 0,
            probe: OutputProbe::new(model),
            pulses,
        }
    }

    pub fn finish(mut self, end: Instant) -> Vec<OutputRun> {
        _ = self.probe.cut_off(end).iter().try_for_each(self.pulses);
        self.probe.finish(end)
    }

    fn cam_head(&mut self, now: Instant) -> usize {
        while let Some(at) = self.cam_rises.next_if(|&at| at <= now) {
            self.cam.capture(self.counter.reading(at));
        }
        self.cam.head()
    }
}

impl CamBuffer for EngineMcu<'_, '_> {
    fn cam_head(&self) -> usize {
        self.bench.outputs.borrow_mut().cam_head(self.core.now())
    }

    fn cam_stamp(&self, slot: usize) -> Stamp {
        self.bench.outputs.borrow().cam.slot(slot)
    }
}

impl OutputPins for EngineMcu<'_, '_> {
    fn set_outputs(&self, levels: u16) {
        let (bench, now) = (&mut *self.bench.outputs.borrow_mut(), self.core.now());
        let changed = std::mem::replace(&mut bench.levels, levels) ^ levels;
        for (output, &signal) in self.bench.analyser.borrow().outputs.iter().enumerate() {
            if changed >> output & 1 == 1 && self.core.is_running() {
                let is_high = levels >> output & 1 == 1;
                self.core.trace().set(now, signal, is_high);
                if bench
                    .probe
                    .set(now, output, is_high)
                    .is_some_and(|pulse| (bench.pulses)(&pulse).is_break())
                {
                    self.core.end_at(now);
                }
            }
        }
    }
}

/// Lends the model's sequencer, whose tables are constants in a firmware image.
pub fn with_sequencer<T>(model: &EngineModel, run: impl FnOnce(&Switcher, Sequencer) -> T) -> T {
    let edges: Option<Vec<Millidegrees>> =
        model.crankshaft.cam.as_ref().map(|cam| cam.profile.angles(cam.edge));
    let tables: Vec<Vec<Advance>> = model.outputs.iter().map(OutputSpec::advance_table).collect();
    let outputs: Vec<Output> =
        model.outputs.iter().zip(&tables).map(|(spec, table)| spec.with(table)).collect();
    let switcher = Switcher::new();
    run(&switcher, Sequencer::new(&switcher, edges.as_deref().map(Cam::new), &outputs))
}
