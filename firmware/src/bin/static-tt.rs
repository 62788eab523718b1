//! The static time-triggered design, on the Rover wheel.

#![no_std]
#![no_main]

use flextt_control::crank::{Crank, RoverDecoder};
use flextt_control::engine::{StaticScheduler, StaticTt};
use flextt_firmware::{Board, TickTimer, crank, interrupt};

static SCHEDULER: StaticScheduler = StaticScheduler::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let (board, timer) = (Board::start(Board::MAX_SILENCE), TickTimer::prepare());
    let mut application = StaticTt::new(&SCHEDULER, Crank::new(crank::CAPTURE, RoverDecoder::new()));
    crank::start_dma(&board, &timer);
    SCHEDULER.start(&timer);
    loop {
        application.pass(&board, |_tick| {});
    }
}

#[interrupt]
fn TIM4() {
    Board::handle(interrupt::TIM4, |board| SCHEDULER.on_interrupt(board, &TickTimer));
}
