//! A chip whose clock is stepped by hand, one count at a time, with one timer.

use std::cell::Cell;

use flextt_sched::{Cpu, Spend, Stamp, Step, Timer};

pub struct Chip<'a> {
    pub now: Cell<u64>,
    compare: Cell<Option<Stamp>>,
    requested: Cell<bool>,
    blocked: Cell<bool>,
    handler: &'a dyn Fn(&Self),
}

impl<'a> Chip<'a> {
    pub fn new(handler: &'a dyn Fn(&Self)) -> Self {
        Self { now: 0.into(), compare: None.into(), requested: false.into(), blocked: false.into(), handler }
    }

    /// Work that ends just as the timer matches is finished before the interrupt.
    pub fn work(&self, counts: u32) {
        for _ in 0..counts {
            self.take_interrupts();
            self.count();
        }
    }

    fn count(&self) {
        self.now.set(self.now.get() + 1);
        self.requested.set(self.requested.get() || self.compare.get() == Some(self.counter()));
    }

    fn take_interrupts(&self) {
        while !self.blocked.get() && self.requested.take() {
            self.blocked.set(true);
            (self.handler)(self);
            self.blocked.set(false);
        }
    }
}

impl Spend<Step> for Chip<'_> {
    fn spend(&self, _: Step) {}
}

impl Cpu for Chip<'_> {
    fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        if !ready() {
            while !self.requested.get() {
                self.count();
            }
        }
        self.take_interrupts();
    }

    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        let was_blocked = self.blocked.replace(true);
        let result = section();
        self.blocked.set(was_blocked);
        self.take_interrupts();
        result
    }
}

impl Timer for Chip<'_> {
    fn counter(&self) -> Stamp {
        Stamp(self.now.get() as u16)
    }

    fn interrupt_at(&self, at: Stamp) {
        self.requested.set(false);
        self.compare.set(Some(at));
    }

    fn interrupt_now(&self) {
        self.requested.set(true);
    }
}
