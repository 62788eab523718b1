//! Chapter 7: architectures that follow a crank signal.

mod analyser;
mod architectures;
mod bench;
mod board;
mod images;
mod outputs;
mod payload;
mod sensor;

#[cfg(feature = "unstable-rig")]
pub use architectures::PREDICTIVE_TT;
pub use architectures::{Architecture, BOARD, EVENT_TRIGGERED, FLEXIBLE_TT, STATIC_TT};
pub use board::time_syncs;
pub use sensor::CaptureInput;

use std::ops::ControlFlow;

use super::Study;
use crate::kernel::{Instant, Span, Window};
use crate::model::engine::EngineModel;
use crate::model::outputs::OutputSpec;
use crate::model::{Checked, Result, Setup};
use crate::probe::{Cycle, EngineRun, Pulse, RowSink, SyncProbe, Usage};

type Sinks<'a> = (RowSink<'a, Cycle>, RowSink<'a, Pulse>);

#[derive(Clone, Debug)]
pub struct EngineStudy {
    pub model: Checked<EngineModel>,
    pub architectures: Vec<Architecture>,
}

impl EngineStudy {
    /// Whether the run has a sync signal. A board's may not have been recorded.
    pub fn has_sync_pin(&self, run: &EngineRun) -> bool {
        run.name != BOARD.name() || self.model.board_syncs.is_some()
    }
}

impl Study for EngineStudy {
    const KIND: &'static str = "engine";
    type Design = Architecture;
    type Row = Cycle;
    type Run = EngineRun;

    fn designs(&self) -> &[Architecture] {
        &self.architectures
    }

    fn name(architecture: Architecture) -> &'static str {
        architecture.name()
    }

    fn subject(&self) -> String {
        self.model.signal.clone()
    }

    fn duration_s(&self) -> f64 {
        self.model.crankshaft.duration_s()
    }

    fn task_names(&self) -> &[String] {
        &self.model.payload.names
    }

    fn time_of(cycle: &Cycle) -> Instant {
        cycle.start
    }

    /// Around the first loss of sync, or else from just before the last first sync.
    fn default_window(&self, runs: &[EngineRun]) -> Window {
        let first_loss =
            runs.iter().filter_map(|run| run.losses.first()).map(|loss| loss.at_s).reduce(f64::min);
        let first_sync = runs.iter().filter_map(|run| run.first_sync_cycle).max().unwrap_or(0);
        let is_wanted = |cycle: &Cycle| {
            first_loss
                .map_or(cycle.index >= first_sync, |at_s| (cycle.start + cycle.period * 2).seconds() > at_s)
        };
        let mut probe = SyncProbe::new(&self.model.crankshaft, self.model.most_cycles);
        let cycles = std::iter::from_fn(|| probe.boundary().map(|_| probe.close(Usage::default())));
        match cycles.flatten().find(is_wanted) {
            Some(cycle) => Window { at: cycle.start, length: cycle.period * 3 },
            None => Window { at: Instant::START, length: Span::MILLISECOND * 100 },
        }
    }

    fn run(&self, setup: &Setup, architecture: Architecture, rows: RowSink<Cycle>) -> Result<EngineRun> {
        self.run_with_pulses(setup, architecture, rows, &mut |_| ControlFlow::Continue(()))
    }

    fn has_pulses(&self, architecture: Architecture) -> bool {
        let is_driven = |it: &OutputSpec| {
            architecture.drives_outputs() || (architecture == BOARD && it.recorded.is_some())
        };
        self.model.outputs.iter().any(is_driven)
    }

    fn run_with_pulses(
        &self,
        setup: &Setup,
        architecture: Architecture,
        rows: RowSink<Cycle>,
        pulses: RowSink<Pulse>,
    ) -> Result<EngineRun> {
        let mut run = architecture.run(&self.model, setup, (&mut *rows, &mut *pulses))?;
        if let Some(jobs) = &mut run.jobs {
            self.explain_first_miss(setup, architecture, jobs)?;
        }
        Ok(run)
    }
}
