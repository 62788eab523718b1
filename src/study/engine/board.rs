//! A real board's recorded pins, timed with the same probes as a model's. Nothing is known of its CPU.

use std::ops::ControlFlow;

use super::{BOARD, Sinks};
use crate::kernel::Instant;
use crate::model::engine::EngineModel;
use crate::plant::crank::{Crankshaft, Profile};
use crate::probe::{Cycle, EngineRun, OutputProbe, RowSink, SyncProbe, Tally, Usage};

pub fn run(model: &EngineModel, (rows, pulses): Sinks) -> EngineRun {
    let syncs = model.board_syncs.as_deref().unwrap_or_default();
    let (run, mut probe) =
        (time_syncs(&model.crankshaft, model.most_cycles, syncs, rows), OutputProbe::new(model));
    let mut edges = Vec::from_iter(model.outputs.iter().enumerate().flat_map(|(output, spec)| {
        spec.recorded
            .iter()
            .flatten()
            .zip([true, false].into_iter().cycle())
            .map(move |(&at, is_high)| (at, output, is_high))
    }));
    edges.sort_by_key(|&(at, ..)| at);
    let mut timed = edges.into_iter().filter_map(|(at, output, is_high)| probe.set(at, output, is_high));
    if let (ControlFlow::Continue(()), Profile::Recorded(recording)) =
        (timed.try_for_each(|it| pulses(&it)), &model.crankshaft.profile)
    {
        _ = probe.cut_off(recording.end).iter().try_for_each(pulses);
    }
    let outputs =
        probe.finish(run.end).into_iter().zip(&model.outputs).filter(|(_, spec)| spec.recorded.is_some());
    EngineRun { outputs: outputs.map(|(output, _)| output).collect(), ..run }
}

pub fn time_syncs(
    crankshaft: &Crankshaft,
    most_cycles: Option<u64>,
    syncs: &[Instant],
    rows: RowSink<Cycle>,
) -> EngineRun {
    let (mut probe, mut tally, mut syncs) =
        (SyncProbe::new(crankshaft, most_cycles), Tally::default(), syncs.iter().peekable());
    while let Some(boundary) = probe.boundary() {
        while let Some(&at) = syncs.next_if(|&&at| at < boundary) {
            tally.sync(at, probe.sync(at));
        }
        if let Some(cycle) = probe.close(Usage::default()) {
            tally.cycle(&cycle);
            if rows(&cycle).is_break() {
                break;
            }
        }
    }
    EngineRun { name: BOARD.name(), ..tally.finish(None) }
}
