//! An engine's crank signal, how it is captured, and the tasks that follow it.

use flextt_control::crank::Config;
use flextt_control::engine::{Millidegrees, PAYLOAD_TICKS};

use super::outputs::{Band, OutputSpec};
use super::{Checks, Execution, Flaw, JobSpec, Model, Warning};
use crate::kernel::{Counter, Instant, Span};
use crate::plant::crank::{Crankshaft, Pattern};

#[derive(Clone, Debug)]
pub struct EngineModel {
    pub crankshaft: Crankshaft,
    /// What the crankshaft's signal is, in words.
    pub signal: String,
    /// Why a captured signal may not be what the scenario takes it for.
    pub warnings: Vec<Warning>,
    /// If it is set, the run ends after this many cycles.
    pub most_cycles: Option<u64>,
    pub capture: Config,
    pub decoder: DecoderKind,
    /// Where the predictive design syncs.
    pub sync_angle: Millidegrees,
    pub payload: Payload,
    pub interrupt_load: Option<InterruptLoad>,
    pub outputs: Vec<OutputSpec>,
    /// Ranges of speed in which the outputs are judged, as well as over the whole run.
    pub bands: Vec<Band>,
    /// When a board's sync pin rose, if that was recorded.
    pub board_syncs: Option<Vec<Instant>>,
    /// A capture's own time at its start.
    pub origin_s: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecoderKind {
    Thesis,
    General,
    Pattern,
}

/// Other work that arrives at random, such as a serial port's. An event-triggered system takes an
/// interrupt for each piece. A time-triggered one allows no such interrupt, and polls.
#[derive(Clone, Copy, Debug)]
pub struct InterruptLoad {
    pub per_s: f64,
    pub wcet: Span,
}

/// The payload ticks come a sixth of a cycle apart, and the sixth that is left is for resynchronising.
pub const TICK_SHARE: f64 = 1.0 / (PAYLOAD_TICKS + 1) as f64;

#[derive(Clone, Debug, Default)]
pub struct Payload {
    pub names: Vec<String>,
    pub tasks: Vec<PayloadTask>,
    pub execution: Execution,
}

#[derive(Clone, Debug)]
pub struct PayloadTask {
    pub spec: JobSpec,
    /// The payload ticks in which it runs, in order and counting from zero.
    pub ticks: Vec<u8>,
}

impl PayloadTask {
    /// The relative deadline of the job in `tick`, in a cycle that lasts `cycle`.
    pub fn deadline(&self, tick: u8, cycle: Span) -> Span {
        let next = self
            .ticks
            .iter()
            .copied()
            .find(|&later| later > tick)
            .unwrap_or(self.ticks[0] + PAYLOAD_TICKS + 1);
        self.spec.deadline.unwrap_or_else(|| cycle.scaled(TICK_SHARE * f64::from(next - tick)))
    }
}

impl EngineModel {
    /// Whether there is a phase to find, or any output to drive.
    pub fn has_sequencer(&self) -> bool {
        self.crankshaft.cam.is_some() || !self.outputs.is_empty()
    }

    pub fn capture_counter(&self) -> Counter {
        Counter::of_microseconds(self.capture.resolution.0.into())
    }

    pub fn capture_count(&self) -> Span {
        Span::MICROSECOND * self.capture.resolution.0.into()
    }
}

impl Model for EngineModel {
    fn check(&self) -> Checks {
        let duration_s = self.crankshaft.duration_s();
        if duration_s > Span::LONGEST.seconds() {
            let key = if self.most_cycles.is_some() { "engine.cycles" } else { "engine" };
            let predicate = format!("would turn for {:.1} days, and the limit is 7", duration_s / 86_400.0);
            return Err(Flaw::new(key, predicate, "give fewer cycles, or a higher speed"));
        }
        if self.decoder == DecoderKind::Thesis && self.crankshaft.wheel.pattern != Pattern::ROVER {
            return Err(Flaw::new(
                "engine.decoder",
                "is the thesis's, which knows only `rover-17-17`",
                "use `general`",
            ));
        }
        let needs_pattern = self.has_sequencer() || !self.crankshaft.wheel.pattern.has_gaps();
        if needs_pattern && self.decoder != DecoderKind::Pattern {
            let predicate = "cannot follow a cam, time outputs, or decode a wheel that has no gaps";
            return Err(Flaw::new("engine.decoder", predicate, "use `pattern`"));
        }
        let Payload { names, tasks, .. } = &self.payload;
        JobSpec::check_list("engine.task", tasks.iter().map(|task| &task.spec), names, &[])?;
        match tasks.iter().position(|task| task.ticks.is_empty()) {
            Some(index) => Err(Flaw::new(
                format!("engine.task[{index}].ticks"),
                "is empty",
                "list payload ticks, as in `[1, 3]`, or leave it out for once a cycle",
            )),
            None => Ok(()),
        }
    }
}
