//! Chapter 7: architectures that follow a crank signal.

mod bench;
mod probe;
mod tally;

use flextt_control::crank::{Config, Crank, RoverDecoder};
use flextt_control::engine::{
    EdgeHandler, EventTriggered, FlexibleScheduler, FlexibleTt, StaticScheduler, StaticTt,
};

use bench::{EngineBench, EngineMcu};
pub use probe::Cycle;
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
        let core = setup.core();
        let bench = EngineBench::new(self, &core, setup.seed, &mut *rows);
        let crank = Crank::new(self.capture, RoverDecoder::new());
        let overloads = match architecture {
            Architecture::EventTriggered => event_triggered(&core, &bench, crank),
            Architecture::StaticTt => static_tt(&core, &bench, crank),
            Architecture::FlexibleTt => flexible_tt(&core, &bench, crank),
        };
        setup.check_priced(&core, architecture.name())?;
        Ok(bench.finish(architecture.name(), &core, overloads))
    }
}

// Each of these is what a firmware image's `main` and vector table are. It returns the count of
// ticks that began late.

fn event_triggered(core: &Core, bench: &EngineBench, crank: Crank<RoverDecoder>) -> u32 {
    let handler = EdgeHandler::new();
    let vectors = |mcu: &EngineMcu, _| mcu.handle(|| handler.on_interrupt(mcu));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = EventTriggered::new(&handler, crank);
    mcu.enable_capture_interrupt();
    mcu.run(|| application.pass(&mcu, |_| {}));
    0
}

fn static_tt(core: &Core, bench: &EngineBench, crank: Crank<RoverDecoder>) -> u32 {
    let scheduler = StaticScheduler::new();
    let vectors = |mcu: &EngineMcu, _| mcu.handle(|| scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = StaticTt::new(&scheduler, crank);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, |_| {}));
    scheduler.ttc().overloads()
}

fn flexible_tt(core: &Core, bench: &EngineBench, crank: Crank<RoverDecoder>) -> u32 {
    let scheduler = FlexibleScheduler::new();
    let vectors = |mcu: &EngineMcu, _| mcu.handle(|| scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = FlexibleTt::new(&scheduler, crank);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, &mcu.tick_timer(), |_| {}));
    scheduler.ttmpc().overloads()
}
