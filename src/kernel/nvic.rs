//! The interrupt controller: which handler may run, and when.

use std::cell::Cell;

use super::Instant;

/// An interrupt line. A study decides what is wired to each, and puts its busiest on `A`, which is the quickest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    A,
    B,
    C,
    D,
}

impl Line {
    pub const ALL: [Self; 4] = [Self::A, Self::B, Self::C, Self::D];
}

/// A handler interrupts only code of lower priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Priority {
    /// A line with this priority is disabled.
    MainLoop,
    Low,
    High,
    Higher,
    Highest,
    /// Interrupts are masked.
    Masked,
}

#[derive(Debug)]
pub(super) struct Nvic {
    /// When each line is, or was, next requested.
    requests: [Cell<Instant>; Line::ALL.len()],
    priorities: [Cell<Priority>; Line::ALL.len()],
    pub running: Cell<Priority>,
}

impl Nvic {
    pub fn new() -> Self {
        Self {
            requests: Line::ALL.map(|_| Cell::new(Instant::NEVER)),
            priorities: Line::ALL.map(|_| Cell::new(Priority::Low)),
            running: Cell::new(Priority::MainLoop),
        }
    }

    #[inline]
    pub fn request(&self, line: Line, at: Instant) {
        self.requests[line as usize].set(if self.priority(line) > Priority::MainLoop {
            at
        } else {
            Instant::NEVER
        });
    }

    #[inline]
    pub fn priority(&self, line: Line) -> Priority {
        self.priorities[line as usize].get()
    }

    pub fn set_priority(&self, line: Line, priority: Priority) {
        self.priorities[line as usize].set(priority);
    }

    #[inline]
    pub fn requested_at(&self, line: Line) -> Instant {
        self.requests[line as usize].get()
    }

    /// The earliest request that can interrupt the running code.
    #[inline]
    pub fn next_interruption(&self) -> Instant {
        let can_interrupt = Line::ALL.into_iter().filter(|&line| self.priority(line) > self.running.get());
        can_interrupt.map(|line| self.requested_at(line)).fold(Instant::NEVER, Instant::min)
    }

    /// The line to take at `now`, if any.
    #[inline]
    pub fn most_urgent(&self, now: Instant) -> Option<Line> {
        let mut chosen = (None, self.running.get());
        for line in Line::ALL {
            if self.requested_at(line) <= now && self.priority(line) > chosen.1 {
                chosen = (Some(line), self.priority(line));
            }
        }
        chosen.0
    }
}
