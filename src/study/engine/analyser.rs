//! What an engine's trace shows besides the core's own work.

use std::iter::Peekable;

use flextt_control::ControlStep;

use super::Architecture;
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, Instant};
use crate::model::engine::EngineModel;
use crate::model::steps;
use crate::plant::crank::Edges;

pub struct Analyser<'a> {
    sensors: Vec<Sensor<'a>>,
    pub sync: Signal,
    pub outputs: Vec<Signal>,
    pub phases: Vec<Signal>,
}

/// The analyser's own copy of a signal, since the chip's is read only when the code polls it.
struct Sensor<'a> {
    edges: Peekable<Edges<'a>>,
    is_high: bool,
    signal: Signal,
}

impl<'a> Analyser<'a> {
    pub fn new(model: &'a EngineModel, architecture: Architecture, core: &Core, seed: u64) -> Self {
        let (trace, crankshaft) = (core.trace(), &model.crankshaft);
        core.name_task(
            "crank task",
            ControlStep::ALL.iter().copied().filter(|&step| !steps::is_overhead(step.into())),
        );
        trace.settle(Instant::START);
        let sensor = |name, edges: Edges<'a>| Sensor {
            edges: edges.peekable(),
            is_high: false,
            signal: trace.signal(Group::Pin, name),
        };
        let crank = trace.is_on().then(|| sensor("crank", crankshaft.edges(seed)));
        let cam =
            (trace.is_on() && crankshaft.cam.is_some()).then(|| sensor("cam", crankshaft.cam_edges(seed)));
        let outputs = model.outputs.iter().filter(|_| architecture.drives_outputs());
        Self {
            sensors: crank.into_iter().chain(cam).collect(),
            sync: trace.signal(Group::Pin, "sync"),
            outputs: outputs.map(|output| trace.signal(Group::Pin, &output.name)).collect(),
            phases: architecture.phase_names.iter().map(|name| trace.signal(Group::Phase, name)).collect(),
        }
    }

    pub fn catch_up(&mut self, core: &Core) {
        for Sensor { edges, is_high, signal } in &mut self.sensors {
            while let Some(at) = edges.next_if(|&at| at <= core.now()) {
                *is_high = !*is_high;
                core.trace().set(at, *signal, *is_high);
            }
        }
        core.trace().settle(core.now());
    }
}
