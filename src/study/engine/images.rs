//! What each architecture's firmware image has: a `main` and a vector table.

use flextt_control::crank::{Crank, Decoder, GeneralDecoder, PatternDecoder, RoverDecoder};
use flextt_control::engine::{
    EdgeHandler, EventTriggered, FlexibleScheduler, FlexibleTt, PayloadTick, PredictiveScheduler,
    PredictiveTt, StaticScheduler, StaticTt,
};

use super::bench::{EngineBench, EngineMcu, OUTPUT_LINE, vector_table};
use super::outputs::with_sequencer;
use super::payload::PayloadRunner;
use super::{Architecture, Sinks};
use crate::kernel::{Core, Mcu};
use crate::model::engine::{DecoderKind, EngineModel};
use crate::model::{Result, Setup};
use crate::probe::EngineRun;

pub fn simulate<I: Image>(
    architecture: Architecture,
    model: &EngineModel,
    setup: &Setup,
    (rows, pulses): Sinks,
) -> Result<EngineRun> {
    let core = match architecture.image_with_outputs.filter(|_| model.has_sequencer()) {
        Some(image) => Setup { costs: setup.costs.overlaid(architecture.name(), image), ..setup.clone() }
            .core(architecture.name()),
        None => setup.core(architecture.name()),
    };
    let bench = EngineBench::new(model, architecture, &core, setup.seed, (&mut *rows, &mut *pulses));
    let mut runner = PayloadRunner::new(&model.payload, &core, setup);
    let payload = |mcu: &EngineMcu, tick: PayloadTick| {
        mcu.open(tick);
        runner.run(mcu, tick.index, || mcu.bench.cycle_period());
    };
    let chip = Chip { core: &core, bench: &bench, model };
    let overloads = match model.decoder {
        DecoderKind::Thesis => I::main(chip, Crank::new(model.capture, RoverDecoder::new()), payload),
        DecoderKind::General => I::main(
            chip,
            Crank::new(model.capture, GeneralDecoder::new(model.crankshaft.wheel.pattern)),
            payload,
        ),
        DecoderKind::Pattern => {
            let crank = Crank::new(model.capture, PatternDecoder::new(model.crankshaft.wheel.pattern));
            if model.has_sequencer() {
                I::main_with_outputs(chip, crank, payload)
            } else {
                I::main(chip, crank, payload)
            }
        }
    };
    setup.check_priced(&core, architecture.name())?;
    let mut run = bench.finish(architecture, &core, overloads);
    (run.payload_overloads, run.task_waits_us) = (runner.overloads, runner.waits_us());
    run.jobs = runner.finish(if run.first_sync_cycle.is_some() { run.missed_cycles } else { run.cycles });
    Ok(run)
}

/// What an image is started on.
pub struct Chip<'a, 'b> {
    core: &'a Core,
    bench: &'a EngineBench<'b>,
    model: &'a EngineModel,
}

pub trait Payload: FnMut(&EngineMcu, PayloadTick) {}
impl<F: FnMut(&EngineMcu, PayloadTick)> Payload for F {}

pub trait Image {
    /// Runs to the end, and gives the count of ticks that began late.
    fn main(chip: Chip, crank: Crank<impl Decoder>, payload: impl Payload) -> u32;

    fn main_with_outputs(chip: Chip, crank: Crank<PatternDecoder>, payload: impl Payload) -> u32 {
        Self::main(chip, crank, payload)
    }
}

pub struct EventTriggeredImage;

impl Image for EventTriggeredImage {
    fn main(chip: Chip, crank: Crank<impl Decoder>, mut payload: impl Payload) -> u32 {
        let handler = EdgeHandler::new();
        let vectors = vector_table(
            #[inline(always)]
            |mcu, _| handler.on_interrupt(mcu),
        );
        // A fresh handle for the main loop lets the compiler see which handler it calls.
        let mcu = || Mcu::new(chip.core, chip.bench, &vectors);
        let mut application = EventTriggered::new(&handler, crank);
        mcu().enable_interrupts();
        application.start(&mcu());
        mcu().run(|mcu| application.pass(mcu, |tick| payload(mcu, tick)));
        0
    }

    fn main_with_outputs(chip: Chip, crank: Crank<PatternDecoder>, mut payload: impl Payload) -> u32 {
        with_sequencer(chip.model, |switcher, mut outputs| {
            let handler = EdgeHandler::new();
            let vectors = vector_table(|mcu, line| match line {
                OUTPUT_LINE => switcher.on_interrupt(mcu, &mcu.output_timer()),
                _ => handler.on_interrupt(mcu),
            });
            let mcu = Mcu::new(chip.core, chip.bench, &vectors);
            let mut application = EventTriggered::new(&handler, crank);
            mcu.enable_interrupts();
            application.start(&mcu);
            switcher.start(&mcu.output_timer());
            mcu.run(|mcu| {
                application.pass_with(&mut outputs, mcu, &mcu.output_timer(), |tick| payload(mcu, tick))
            });
            0
        })
    }
}

pub struct StaticImage;

impl Image for StaticImage {
    fn main(chip: Chip, crank: Crank<impl Decoder>, mut payload: impl Payload) -> u32 {
        let scheduler = StaticScheduler::new();
        let vectors = vector_table(
            #[inline(always)]
            |mcu, _| scheduler.on_interrupt(mcu, &mcu.tick_timer()),
        );
        let mcu = Mcu::new(chip.core, chip.bench, &vectors);
        let mut application = StaticTt::new(&scheduler, crank);
        scheduler.start(&mcu.tick_timer());
        mcu.run(|mcu| application.pass(mcu, |tick| payload(mcu, tick)));
        scheduler.overloads()
    }
}

pub struct FlexibleImage;

impl Image for FlexibleImage {
    fn main(chip: Chip, crank: Crank<impl Decoder>, mut payload: impl Payload) -> u32 {
        let scheduler = FlexibleScheduler::new();
        let vectors = vector_table(
            #[inline(always)]
            |mcu, _| scheduler.on_interrupt(mcu, &mcu.tick_timer()),
        );
        let mcu = Mcu::new(chip.core, chip.bench, &vectors);
        let mut application = FlexibleTt::new(&scheduler, crank);
        scheduler.start(&mcu.tick_timer());
        mcu.run(|mcu| application.pass(mcu, &mcu.tick_timer(), |tick| payload(mcu, tick)));
        scheduler.overloads()
    }
}

pub struct PredictiveImage;

impl Image for PredictiveImage {
    fn main(chip: Chip, crank: Crank<impl Decoder>, mut payload: impl Payload) -> u32 {
        let scheduler = PredictiveScheduler::new();
        let vectors = vector_table(
            #[inline(always)]
            |mcu, _| scheduler.on_interrupt(mcu, &mcu.tick_timer()),
        );
        let mcu = Mcu::new(chip.core, chip.bench, &vectors);
        let mut application = PredictiveTt::new(&scheduler, crank, chip.model.sync_angle);
        scheduler.start(&mcu.tick_timer());
        mcu.run(|mcu| application.pass(mcu, &mcu.tick_timer(), |tick| payload(mcu, tick)));
        scheduler.overloads()
    }

    fn main_with_outputs(chip: Chip, crank: Crank<PatternDecoder>, mut payload: impl Payload) -> u32 {
        with_sequencer(chip.model, |switcher, mut outputs| {
            let scheduler = PredictiveScheduler::new();
            let vectors = vector_table(|mcu, line| match line {
                OUTPUT_LINE => switcher.on_interrupt(mcu, &mcu.output_timer()),
                _ => scheduler.on_interrupt(mcu, &mcu.tick_timer()),
            });
            let mcu = Mcu::new(chip.core, chip.bench, &vectors);
            let (tick_timer, output_timer) = (mcu.tick_timer(), mcu.output_timer());
            let mut application = PredictiveTt::new(&scheduler, crank, chip.model.sync_angle);
            scheduler.start(&tick_timer);
            switcher.start(&output_timer);
            mcu.run(|mcu| {
                application
                    .pass_with(&mut outputs, mcu, &tick_timer, &output_timer, |tick| payload(mcu, tick))
            });
            scheduler.overloads()
        })
    }
}
