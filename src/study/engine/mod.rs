//! Chapter 7: architectures that follow a crank signal.

mod bench;
mod payload;
mod probe;
mod tally;

use flextt_control::crank::{Config, Crank, RoverDecoder};
use flextt_control::engine::{
    EdgeHandler, EventTriggered, FlexibleScheduler, FlexibleTt, Slot, StaticScheduler, StaticTt,
};
use flextt_sched::Cooperative;

use bench::{EngineBench, EngineMcu};
use payload::PayloadRunner;
pub use payload::{Payload, PayloadTask, SLOT_SHARE};
pub use probe::{Cycle, SyncProbe, Usage};
pub use tally::EngineRun;

use super::{RowSink, Setup, Study};
use crate::input::Result;
use crate::kernel::{Core, Instant, Mcu};
use crate::plant::crank::Crankshaft;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    EventTriggered,
    StaticTt,
    FlexibleTt,
}

impl Architecture {
    pub const THESIS: [Self; 3] = [Self::EventTriggered, Self::StaticTt, Self::FlexibleTt];
    pub const ALL: [Self; 3] = Self::THESIS;

    pub fn name(self) -> &'static str {
        match self {
            Self::EventTriggered => "et",
            Self::StaticTt => "static-tt",
            Self::FlexibleTt => "flexible-tt",
        }
    }
}

#[derive(Clone, Debug)]
pub struct EngineStudy {
    pub architectures: Vec<Architecture>,
    pub crankshaft: Crankshaft,
    /// What the crankshaft's signal is, in words.
    pub signal: String,
    /// Ends the run early.
    pub most_cycles: Option<u64>,
    pub capture: Config,
    pub payload: Payload,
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
        self.signal.clone()
    }

    fn duration_s(&self) -> f64 {
        self.crankshaft.duration_s()
    }

    fn time_of(cycle: &Cycle) -> Instant {
        cycle.start
    }

    fn run(&self, setup: &Setup, architecture: Architecture, rows: RowSink<Cycle>) -> Result<EngineRun> {
        let core = setup.core(architecture.name());
        let bench = EngineBench::new(self, architecture, &core, setup.seed, &mut *rows);
        let mut runner = PayloadRunner::new(self, &core, setup.seed);
        let payload = |mcu: &EngineMcu, slot: Slot| {
            mcu.bench.open(slot);
            runner.run(mcu, slot.index, || mcu.bench.cycle_period());
        };
        let crank = Crank::new(self.capture, RoverDecoder::new());
        let overloads = match architecture {
            Architecture::EventTriggered => event_triggered(&core, &bench, crank, payload),
            Architecture::StaticTt => static_tt(&core, &bench, crank, payload),
            Architecture::FlexibleTt => flexible_tt(&core, &bench, crank, payload),
        };
        setup.check_priced(&core, architecture.name())?;
        let mut run = bench.finish(architecture.name(), &core, overloads);
        run.jobs = runner.finish(if run.first_sync_cycle.is_some() { run.missed_cycles } else { run.cycles });
        run.jobs.iter_mut().try_for_each(|jobs| jobs.explain_first_miss(self, setup, architecture))?;
        Ok(run)
    }
}

// Each of these is what a firmware image's `main` and vector table are. It returns the count of
// ticks that began late.

fn event_triggered(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<RoverDecoder>,
    mut payload: impl FnMut(&EngineMcu, Slot),
) -> u32 {
    let handler = EdgeHandler::new();
    let vectors = |mcu: &EngineMcu, _| mcu.handle(|| handler.on_interrupt(mcu));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = EventTriggered::new(&handler, crank);
    mcu.enable_capture_interrupt();
    mcu.run(|| application.pass(&mcu, |slot| payload(&mcu, slot)));
    0
}

fn static_tt(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<RoverDecoder>,
    mut payload: impl FnMut(&EngineMcu, Slot),
) -> u32 {
    let scheduler = StaticScheduler::new();
    let vectors = |mcu: &EngineMcu, _| mcu.handle(|| scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = StaticTt::new(&scheduler, crank);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, |slot| payload(&mcu, slot)));
    scheduler.ttc().backlog().overloads()
}

fn flexible_tt(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<RoverDecoder>,
    mut payload: impl FnMut(&EngineMcu, Slot),
) -> u32 {
    let scheduler = FlexibleScheduler::new();
    let vectors = |mcu: &EngineMcu, _| mcu.handle(|| scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = FlexibleTt::new(&scheduler, crank);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, &mcu.tick_timer(), |slot| payload(&mcu, slot)));
    scheduler.ttmpc().backlog().overloads()
}
