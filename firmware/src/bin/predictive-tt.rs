//! The predictive design, on the Rover wheel.

#![no_std]
#![no_main]

use flextt_control::crank::{Crank, RoverDecoder};
use flextt_control::engine::{Millidegrees, PredictiveScheduler, PredictiveTt};
use flextt_firmware::{Board, TickTimer, crank, interrupt};

static SCHEDULER: PredictiveScheduler = PredictiveScheduler::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let (board, timer) = (Board::start(Board::MAX_SILENCE), TickTimer::prepare());
    let mut application =
        PredictiveTt::new(&SCHEDULER, Crank::new(crank::CAPTURE, RoverDecoder::new()), Millidegrees(36_000));
    crank::start_dma(&board, &timer);
    SCHEDULER.start(&timer);
    loop {
        application.pass(&board, &timer, |_tick| {});
    }
}

#[interrupt]
fn TIM4() {
    Board::handle(interrupt::TIM4, |board| SCHEDULER.on_interrupt(board, &TickTimer));
}
