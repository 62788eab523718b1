//! The event-triggered design, with a cam and eight outputs.

#![no_std]
#![no_main]

use flextt_control::engine::{EdgeHandler, EventTriggered};
use flextt_firmware::sparks::{self, SWITCHER};
use flextt_firmware::{Board, OutputTimer, crank, interrupt};

static HANDLER: EdgeHandler = EdgeHandler::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let (board, output_timer) = (Board::start(Board::MAX_SILENCE), OutputTimer::prepare());
    let (crank, mut outputs) = sparks::start(&board);
    let mut application = EventTriggered::new(&HANDLER, crank);
    crank::start_with_cam(&board, None, &output_timer);
    application.start(&board);
    SWITCHER.start(&output_timer);
    loop {
        application.pass_with(&mut outputs, &board, &output_timer, |_tick| {});
    }
}

#[interrupt]
fn TIM2() {
    Board::handle(interrupt::TIM2, |board| HANDLER.on_interrupt(board));
}

#[interrupt]
fn TIM3() {
    Board::handle(interrupt::TIM3, |board| SWITCHER.on_interrupt(board, &OutputTimer));
}
