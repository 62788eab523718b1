//! Runs the schedule that flextt wrote. Your own code goes in `app.rs` and in `tasks`.

#![no_std]
#![no_main]

mod app;
mod chip;
mod job;
mod port;
#[cfg(feature = "rehearsal")]
mod rehearsal;
#[allow(dead_code, reason = "some of it is there for your tasks to call")]
#[rustfmt::skip]
mod schedule;
mod tasks;

#[cortex_m_rt::entry]
fn main() -> ! {
    chip::start();
    schedule::run(app::start())
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    cortex_m::interrupt::disable();
    app::make_safe();
    #[cfg(feature = "rehearsal")]
    rehearsal::fail();
    loop {
        cortex_m::asm::nop();
    }
}
