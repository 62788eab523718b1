//! The flexible design with the general decoder. Change `WHEEL` to your engine's.

#![no_std]
#![no_main]

use flextt_control::crank::{Crank, GeneralDecoder, Wheel};
use flextt_control::engine::{FlexibleScheduler, FlexibleTt};
use flextt_firmware::{Board, TickTimer, crank, interrupt};

const WHEEL: Wheel = Wheel::missing_teeth(36, 2);

static SCHEDULER: FlexibleScheduler = FlexibleScheduler::new();

#[cortex_m_rt::entry]
fn main() -> ! {
    let (board, timer) = (Board::start(Board::MAX_SILENCE), TickTimer::prepare());
    let mut application = FlexibleTt::new(&SCHEDULER, Crank::new(crank::CAPTURE, GeneralDecoder::new(WHEEL)));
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
