//! Faults that the wiring can put into the chip.

use super::{Chip, Exception, TIMER_LINES};

#[derive(Clone, Copy, Debug)]
pub enum Injection {
    /// The core goes to this address, as soon as it is in that place.
    Jump {
        to: u32,
        place: Place,
    },
    Raise(Exception),
    /// TIM2, TIM3 or TIM4, by that number, never interrupts again.
    KillTimer(usize),
    LoseClock,
    /// A debugger halts the core as it next sleeps.
    Halt,
    /// SysTick and the window watchdog fail.
    LeaveOnlyIwdg,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Anywhere,
    /// The main loop, with interrupts unmasked.
    Task,
    /// Anywhere, and it masks interrupts.
    Masked,
    /// The handler of the timer with the highest priority, which is raised for the purpose.
    MostUrgentTimer,
}

/// The faults that have been injected, and still act.
#[derive(Default)]
pub(super) struct Injected {
    jump: Option<(u32, Place)>,
    pub is_timer_dead: [bool; 3],
    pub halts: bool,
    pub is_halted: bool,
    pub has_only_iwdg: bool,
}

impl Chip<'_> {
    #[inline]
    pub fn awaits_jump(&self) -> bool {
        self.injected.jump.is_some()
    }

    /// Gives the jump that was injected, if the core has got to its place.
    pub fn take_jump(&mut self, is_masked: bool) -> Option<(u32, Place)> {
        let (running, timer) = (self.nvic.running(), self.most_urgent_timer());
        self.injected.jump.take_if(|(_, place)| match place {
            Place::Anywhere | Place::Masked => true,
            Place::Task => running.is_none() && !is_masked,
            Place::MostUrgentTimer => running.is_some() && running == timer,
        })
    }

    pub(super) fn inject(&mut self, injection: Injection) {
        match injection {
            Injection::Jump { to, place } => {
                self.injected.jump = Some((to, place));
                if let (Place::MostUrgentTimer, Some(timer)) = (place, self.most_urgent_timer()) {
                    self.nvic.raise(timer);
                }
            }
            Injection::Raise(exception) => self.nvic.raise(exception),
            Injection::KillTimer(number) => self.injected.is_timer_dead[number - 2] = true,
            Injection::LoseClock => match self.clocks.lose_external() {
                Ok(()) => self.nvic.raise(Exception::NON_MASKABLE),
                Err(why) => self.fail(why),
            },
            Injection::Halt => self.injected.halts = true,
            Injection::LeaveOnlyIwdg => self.injected.has_only_iwdg = true,
        }
    }

    fn most_urgent_timer(&self) -> Option<Exception> {
        self.nvic.most_urgent_enabled(&TIMER_LINES)
    }
}
