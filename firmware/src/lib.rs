//! The Nucleo-F103RB: clocks, pins, timers and DMA behind flextt's hardware traits.
//!
//! No scheduling or decoding happens here. Section numbers refer to ST's reference manual RM0008.

#![no_std]

mod board;
#[path = "../../skeleton/chips/stm32f103/clock.rs"]
mod clock;
#[path = "../../skeleton/ports/stm32f103/compare.rs"]
mod compare;
pub mod crank;
#[cfg(feature = "dwt-costs")]
mod dwt_costs;
#[cfg(not(feature = "dwt-costs"))]
mod markers;
#[path = "../../skeleton/src/port/mask.rs"]
mod mask;
pub mod motor;
pub mod outputs;
mod serial;
pub mod sparks;
mod timer;

pub use board::Board;
#[cfg(feature = "dwt-costs")]
use dwt_costs as accounting;
#[cfg(not(feature = "dwt-costs"))]
use markers as accounting;
pub use stm32f1::stm32f103::interrupt;
pub use timer::{EventTimer, OutputTimer, PreemptionTimer, TickTimer};

/// Stops for a debugger to look at. The outputs stay as they are, but no coil is left charging.
#[panic_handler]
fn halt(_: &core::panic::PanicInfo) -> ! {
    cortex_m::interrupt::disable();
    sparks::make_safe();
    loop {
        cortex_m::asm::bkpt();
    }
}
