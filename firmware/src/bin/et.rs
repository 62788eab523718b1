//! The event-triggered design, on the Rover wheel.

#![no_std]
#![no_main]

use flextt_control::crank::{Crank, RoverDecoder};
use flextt_control::engine::{EdgeHandler, EventTriggered};
use flextt_firmware::{Board, crank, interrupt};

static HANDLER: EdgeHandler = EdgeHandler::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let board = Board::start(Board::MAX_SILENCE);
    let mut application = EventTriggered::new(&HANDLER, Crank::new(crank::CAPTURE, RoverDecoder::new()));
    crank::start_interrupts(&board);
    application.start(&board);
    loop {
        application.pass(&board, |_tick| {});
    }
}

#[interrupt]
fn TIM2() {
    Board::handle(interrupt::TIM2, |board| HANDLER.on_interrupt(board));
}
