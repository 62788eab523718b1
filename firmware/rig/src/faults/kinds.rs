//! The kinds of fault, and how each is caused in an image.

use anyhow::{Context, Result};

use crate::chip::{Exception, FLASH, Injection, Place};
use crate::image::Image;

/// The first of the external interrupts, which no image uses.
const UNUSED_LINE: usize = 6;
/// `b .`
const ENDLESS_LOOP: [u8; 2] = [0xfe, 0xe7];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    Panic,
    Hard,
    UnexpectedInterrupt,
    ClockLost,
    StuckTask,
    /// The handler of the timer with the highest priority never returns.
    StuckHandler,
    MaskedLoop,
    /// This timer stops interrupting.
    DeadTimer(usize),
    /// A debugger halts the core while it sleeps, which is when the watchdogs allow longest.
    DebuggerHalt,
    /// A task hangs with the other two watchdogs broken. The handlers go on running, and must not feed the IWDG.
    StuckTaskWithOnlyIwdg,
    /// The button is pressed, in the `dwt-costs` build.
    Button,
}

impl Fault {
    pub(super) fn name(self) -> String {
        match self {
            Self::Panic => "panic",
            Self::Hard => "hard fault",
            Self::UnexpectedInterrupt => "unexpected interrupt",
            Self::ClockLost => "clock lost",
            Self::StuckTask => "stuck task",
            Self::StuckHandler => "stuck handler",
            Self::MaskedLoop => "masked loop",
            Self::DeadTimer(number) => return format!("dead TIM{number}"),
            Self::DebuggerHalt => "debugger's halt",
            Self::StuckTaskWithOnlyIwdg => "stuck task with only the IWDG",
            Self::Button => "button",
        }
        .into()
    }

    /// What causes this fault. A stuck core is sent to the address `endless_loop`.
    fn injections(self, image: &Image, endless_loop: u32) -> Result<Vec<Injection>> {
        let stuck = |place| Injection::Jump { to: endless_loop, place };
        Ok(match self {
            Self::Panic => {
                let to = panic_handler(image).context("the image has no panic handler")?;
                vec![Injection::Jump { to, place: Place::Anywhere }]
            }
            Self::Hard => vec![Injection::Raise(Exception::HARD_FAULT)],
            Self::UnexpectedInterrupt => vec![Injection::Raise(Exception::line(UNUSED_LINE))],
            Self::ClockLost => vec![Injection::LoseClock],
            Self::StuckTask => vec![stuck(Place::Task)],
            Self::StuckHandler => vec![stuck(Place::MostUrgentTimer)],
            Self::MaskedLoop => vec![stuck(Place::Masked)],
            Self::DeadTimer(number) => vec![Injection::KillTimer(number)],
            Self::DebuggerHalt => vec![Injection::Halt],
            Self::StuckTaskWithOnlyIwdg => vec![stuck(Place::Task), Injection::LeaveOnlyIwdg],
            Self::Button => Vec::new(),
        })
    }
}

/// Gives the image with an endless loop after its end, and what to inject into that.
pub fn prepare(image: &Image, fault: Fault) -> Result<(Image, Vec<Injection>)> {
    let injections = fault.injections(image, FLASH.start + image.flash.len() as u32)?;
    Ok((Image { flash: [&image.flash[..], &ENDLESS_LOOP].concat(), ..image.clone() }, injections))
}

/// Where every panic goes. The linker leaves it out of an image in which nothing can panic.
pub(super) fn panic_handler(image: &Image) -> Option<u32> {
    image.function("panic_fmt")
}
