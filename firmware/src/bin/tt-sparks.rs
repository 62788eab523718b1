//! The predictive design, with a cam and eight outputs. Only timers interrupt.

#![no_std]
#![no_main]

use flextt_control::engine::{Millidegrees, PredictiveScheduler, PredictiveTt};
use flextt_firmware::sparks::{self, SWITCHER};
use flextt_firmware::{Board, OutputTimer, TickTimer, crank, interrupt};

static SCHEDULER: PredictiveScheduler = PredictiveScheduler::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let (board, tick_timer, output_timer) =
        (Board::start(Board::MAX_SILENCE), TickTimer::prepare(), OutputTimer::prepare());
    let (crank, mut outputs) = sparks::start(&board);
    let mut application = PredictiveTt::new(&SCHEDULER, crank, Millidegrees(36_000));
    crank::start_with_cam(&board, Some(&tick_timer), &output_timer);
    SCHEDULER.start(&tick_timer);
    SWITCHER.start(&output_timer);
    loop {
        application.pass_with(&mut outputs, &board, &tick_timer, &output_timer, |_tick| {});
    }
}

#[interrupt]
fn TIM4() {
    Board::handle(interrupt::TIM4, |board| SCHEDULER.on_interrupt(board, &TickTimer));
}

#[interrupt]
fn TIM3() {
    Board::handle(interrupt::TIM3, |board| SWITCHER.on_interrupt(board, &OutputTimer));
}
