//! A Cortex-M3 in virtual time, on which the embedded code runs directly.
//!
//! Code takes no time of its own. Each step that it names is looked up in a cost table, and time
//! advances by that much. An interrupt that falls due meanwhile runs as a nested call, as it does
//! on the chip's one stack. Peripherals are lazy: a counter is worked out when it is read.
//!
//! Things that happen at the same instant happen in this order:
//! 1. work that ends at that instant is finished, with any free steps after it;
//! 2. the bench's instruments look;
//! 3. the run ends;
//! 4. interrupts are taken, the most urgent first, and among equals the lowest line.

mod capture;
mod clock;
mod core;
mod costs;
mod divisor;
mod mcu;
mod nvic;
pub mod random;
mod step;
mod time;
mod timer;
pub mod trace;

pub use capture::CaptureChannel;
pub use clock::{Clock, Resolution};
pub use core::Core;
pub use costs::{Cost, CostCase, Ledger, Prices};
pub use mcu::{Bench, ENTRY_STEPS, EXIT_STEPS, FreeOfCharge, Mcu};
pub use nvic::{Line, Priority};
pub use step::StepId;
pub use time::{Instant, Span, Window};
pub use timer::{CompareTimer, Counter};
