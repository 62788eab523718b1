//! Switches the pins at their times. Edges that fall together take one interrupt and one write.

use flextt_sched::{Counts, Cpu, Spend, Time, Timer, Word};

use super::{MOST_OUTPUTS, OutputPins};
use crate::ControlStep;

/// An edge goes with an earlier one that is this near, which is sooner than a second interrupt could make it.
const TOGETHER: Counts = Counts(3);
/// Well within the timer's range.
const LONGEST_WAIT: Counts = Counts(30_000);

/// The handler's half of the outputs, which can be a `static`. A set of outputs is a mask, with a bit for each.
#[derive(Debug, Default)]
pub struct Switcher {
    starts: [Word; MOST_OUTPUTS],
    ends: [Word; MOST_OUTPUTS],
    /// The outputs that wait for their start, and those that wait for their end.
    armed: Word,
    high: Word,
    /// The outputs that switch next, and when.
    next: Word,
    next_at: Word,
    /// When the sequencer is to be woken, if it has asked to be, and whether it has been.
    wake_at: Word,
    wake: Word,
    /// A recent reading of the clock, from which later ones are extended.
    anchor: Word,
}

const WAKE_ASKED: u32 = 1;
const WOKEN: u32 = 2;

/// How far one output's pulse has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    Idle,
    Armed,
    /// The pin has been high since this time.
    High(Time),
}

impl Switcher {
    /// A switcher with every output low.
    pub const fn new() -> Self {
        const fn zeros<const N: usize>() -> [Word; N] {
            [const { Word::new(0) }; N]
        }
        let [armed, high, next, next_at, wake_at, wake, anchor] = zeros();
        Self { starts: zeros(), ends: zeros(), armed, high, next, next_at, wake_at, wake, anchor }
    }

    /// Call it once, when the timer has just started.
    pub fn start(&self, timer: &impl Timer) {
        self.wake.set(WAKE_ASKED);
        timer.interrupt_now();
    }

    /// The body of the timer's handler.
    #[inline]
    pub fn on_interrupt(&self, hardware: &(impl OutputPins + Spend<ControlStep>), timer: &impl Timer) {
        let now = self.now(timer);
        let due = if now.is_before(Time(self.next_at.get())) { 0 } else { self.next.get() };
        self.high.set(self.high.get() ^ due);
        hardware.spend(ControlStep::SwitchOutputs);
        if due != 0 {
            hardware.set_outputs(self.high.get() as u16);
            self.armed.set(self.armed.get() & !due);
        }
        if self.wake.get() == WAKE_ASKED && !now.is_before(Time(self.wake_at.get())) {
            self.wake.set(WOKEN);
        }
        self.arm(hardware, timer);
    }

    #[inline]
    pub(super) fn now(&self, timer: &impl Timer) -> Time {
        let anchor = Time(self.anchor.get());
        anchor + timer.counter().since(anchor.stamp())
    }

    #[inline]
    pub(super) fn has_woken(&self) -> bool {
        self.wake.get() == WOKEN
    }

    #[inline]
    pub(super) fn stage(&self, output: usize) -> Stage {
        // In this order, a start between the two reads is not taken for an end.
        match (self.armed.get() >> output & 1, self.high.get() >> output & 1) {
            (_, 1) => Stage::High(Time(self.starts[output].get())),
            (1, _) => Stage::Armed,
            _ => Stage::Idle,
        }
    }

    /// Gives an output these times, or with none disarms it, unless it has left the stage that they are for.
    #[inline]
    pub(super) fn set(
        &self,
        hardware: &(impl Cpu + Spend<ControlStep>),
        timer: &impl Timer,
        (output, stage): (usize, Stage),
        times: Option<[Time; 2]>,
    ) -> bool {
        hardware.masked(|| {
            let is_in_time = self.stage(output) == stage;
            if is_in_time {
                let waits = times.is_some() && !matches!(stage, Stage::High(_));
                self.armed.set(self.armed.get() & !(1 << output) | u32::from(waits) << output);
                if let Some([start, end]) = times {
                    self.starts[output].set(start.0);
                    self.ends[output].set(end.0);
                }
                self.arm(hardware, timer);
            }
            is_in_time
        })
    }

    #[inline]
    pub(super) fn wake_at(&self, hardware: &(impl Cpu + Spend<ControlStep>), timer: &impl Timer, at: Time) {
        hardware.masked(|| {
            self.wake_at.set(at.0);
            self.wake.set(WAKE_ASKED);
            self.set_timer(hardware, timer);
        });
    }

    #[inline(never)]
    fn arm(&self, hardware: &impl Spend<ControlStep>, timer: &impl Timer) {
        let (high, mut next, mut next_at) = (self.high.get(), 0, Time(0));
        let mut waiting = self.armed.get() | high;
        while waiting != 0 {
            let output = waiting.trailing_zeros() as usize % MOST_OUTPUTS;
            waiting &= waiting - 1;
            let at = Time(if high >> output & 1 == 1 { &self.ends } else { &self.starts }[output].get());
            if next == 0 || (at + TOGETHER).is_before(next_at) {
                (next, next_at) = (1 << output, at);
            } else if !(next_at + TOGETHER).is_before(at) {
                next |= 1 << output;
            }
            hardware.spend(ControlStep::CheckOutput);
        }
        self.next.set(next);
        self.next_at.set(next_at.0);
        self.set_timer(hardware, timer);
    }

    #[inline]
    fn set_timer(&self, hardware: &impl Spend<ControlStep>, timer: &impl Timer) {
        let now = self.now(timer);
        self.anchor.set(now.0);
        let until = |is_set: bool, at: &Word| if is_set { now.until(Time(at.get())) } else { LONGEST_WAIT };
        let to_wake = until(self.wake.get() == WAKE_ASKED, &self.wake_at);
        let to_edge = until(self.next.get() != 0, &self.next_at).min(LONGEST_WAIT);
        // A wake just before an edge would make that late, so it waits.
        let wait = if to_edge <= to_wake + TOGETHER * 2 { to_edge } else { to_wake };
        hardware.spend(ControlStep::ArmOutputs);
        timer.interrupt_at((now + wait).stamp());
        // The counter may have passed that already.
        if timer.counter().since(now.stamp()) >= wait {
            timer.interrupt_now();
        }
    }
}
