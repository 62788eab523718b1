//! What each architecture's firmware image has: a `main` and a vector table. Each function gives the
//! count of ticks that began late.

use flextt_control::crank::{Crank, Decoder};
use flextt_control::engine::{
    EdgeHandler, EventTriggered, FlexibleScheduler, FlexibleTt, Millidegrees, PredictiveScheduler,
    PredictiveTt, Slot, StaticScheduler, StaticTt,
};

use super::bench::{EngineBench, EngineMcu};
use crate::kernel::{Core, Mcu};

pub trait Turn: FnMut(&EngineMcu, Slot) {}
impl<F: FnMut(&EngineMcu, Slot)> Turn for F {}

pub fn event_triggered(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<impl Decoder>,
    mut payload: impl Turn,
) -> u32 {
    let handler = EdgeHandler::new();
    let vectors = |mcu: &EngineMcu, line| mcu.handle(line, || handler.on_interrupt(mcu));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = EventTriggered::new(&handler, crank);
    mcu.enable_interrupts();
    application.start(&mcu);
    mcu.run(|| application.pass(&mcu, |slot| payload(&mcu, slot)));
    0
}

pub fn static_tt(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<impl Decoder>,
    mut payload: impl Turn,
) -> u32 {
    let scheduler = StaticScheduler::new();
    let vectors = |mcu: &EngineMcu, line| mcu.handle(line, || scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = StaticTt::new(&scheduler, crank);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, |slot| payload(&mcu, slot)));
    scheduler.overloads()
}

pub fn flexible_tt(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<impl Decoder>,
    mut payload: impl Turn,
) -> u32 {
    let scheduler = FlexibleScheduler::new();
    let vectors = |mcu: &EngineMcu, line| mcu.handle(line, || scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = FlexibleTt::new(&scheduler, crank);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, &mcu.tick_timer(), |slot| payload(&mcu, slot)));
    scheduler.overloads()
}

pub fn predictive_tt(
    core: &Core,
    bench: &EngineBench,
    crank: Crank<impl Decoder>,
    angle: Millidegrees,
    mut payload: impl Turn,
) -> u32 {
    let scheduler = PredictiveScheduler::new();
    let vectors = |mcu: &EngineMcu, line| mcu.handle(line, || scheduler.on_interrupt(mcu, &mcu.tick_timer()));
    let mcu = Mcu::new(core, bench, &vectors);
    let mut application = PredictiveTt::new(&scheduler, crank, angle);
    scheduler.start(&mcu.tick_timer());
    mcu.run(|| application.pass(&mcu, &mcu.tick_timer(), |slot| payload(&mcu, slot)));
    scheduler.overloads()
}
