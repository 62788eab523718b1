//! Ticks of any length from a free-running 16-bit timer.
//!
//! Each tick is measured from when the previous one was due, not from when its handler ran, so
//! latency never accumulates. A compare on a free-running counter also applies a new length to the
//! very next tick, which a reload register would not.
//!
//! A late handler may set a compare value that the counter has already passed, and the interrupt
//! would then come a whole wrap late. So the ticker reads the counter *after* setting the compare,
//! and requests the interrupt itself if the time has come.

use crate::{Counts, Cpu, Step, Time, Timer, Word};

/// The longest wait given to the hardware. Longer ticks take several interrupts.
pub const MAX_WAIT: Counts = Counts(50_000);
/// The rest of the counter's range, which is how late a handler can finish with time still kept.
pub const MAX_LATENESS: Counts = Counts(u16::MAX as u32 - MAX_WAIT.0);
/// What a ticker spends in each interrupt.
pub const STEPS: &[Step] = &[Step::ArmTimer];

/// Turns a [`Timer`]'s interrupts into ticks, and keeps 32-bit time.
#[derive(Debug, Default)]
pub struct Ticker {
    /// When the latest interrupt was due. Readings of the counter are extended from here.
    anchor: Word,
    next_interrupt: Word,
    next_tick: Word,
}

impl Ticker {
    /// A ticker whose first tick is due at time zero.
    pub const fn new() -> Self {
        Self { anchor: Word::new(0), next_interrupt: Word::new(0), next_tick: Word::new(0) }
    }

    /// Requests the first tick. Call it once, when the timer has just started.
    pub fn start(&self, timer: &impl Timer) {
        timer.interrupt_now();
    }

    /// The body of the timer's handler. If a tick is due it calls `begin_tick`, which returns the
    /// tick's length. False if the interrupt only marked time within a long tick.
    #[cfg_attr(target_os = "none", inline)]
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn on_interrupt(
        &self,
        cpu: &impl Cpu,
        timer: &impl Timer,
        begin_tick: impl FnOnce() -> Counts,
    ) -> bool {
        let due = Time(self.next_interrupt.get());
        self.anchor.set(due.0);
        let is_tick = due == self.next_tick();
        if is_tick {
            self.next_tick.set((due + begin_tick()).0);
        }
        let wait = self.next_tick().since(due).min(MAX_WAIT);
        self.next_interrupt.set((due + wait).0);
        cpu.spend(Step::ArmTimer);
        interrupt_after(timer, due, wait);
        is_tick
    }

    /// The timer's count, extended to 32 bits.
    #[inline]
    pub fn now(&self, timer: &impl Timer) -> Time {
        // The anchor is read first, so it is never later than the counter.
        Time(self.anchor.get()).extend(timer)
    }

    /// Counts since the latest interrupt was due: in a tick's first task, the dispatch latency.
    #[inline]
    pub fn time_since_interrupt(&self, timer: &impl Timer) -> Counts {
        let anchor = Time(self.anchor.get());
        timer.counter().since(anchor.stamp())
    }

    /// When the running tick ends and the next begins. While a [`Ttmpc`](crate::Ttmpc) takes a tick
    /// in parts, it is when the running part ends.
    #[inline]
    pub fn next_tick(&self) -> Time {
        Time(self.next_tick.get())
    }

    /// Counts until the next interrupt (section 6.6.1), or zero if it is due. Part of the current
    /// count has already gone, so up to one count less remains.
    pub fn time_to_next_interrupt(&self, timer: &impl Timer) -> Counts {
        // In this order, an interrupt between the two reads gives zero and never too much.
        let next = Time(self.next_interrupt.get());
        self.now(timer).until(next)
    }

    pub(crate) fn time_to_next_tick(&self, timer: &impl Timer) -> Counts {
        let next = self.next_tick();
        self.now(timer).until(next)
    }
}

/// Requests the interrupt for `wait` after `from`, or at once if that has passed.
#[cfg_attr(target_os = "none", inline)]
#[cfg_attr(not(target_os = "none"), inline(always))]
pub(crate) fn interrupt_after(timer: &impl Timer, from: Time, wait: Counts) {
    timer.interrupt_at((from + wait).stamp());
    if timer.counter().since(from.stamp()) >= wait {
        timer.interrupt_now();
    }
}
