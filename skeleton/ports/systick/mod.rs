//! A free-running counter with two compare channels, made from SysTick.
//!
//! A new reload value takes effect a period late, and to restart the count loses cycles. So the period is set
//! once, to a heartbeat that divides every time in the schedule, and time never drifts. A compare is looked at
//! on each beat. SysTick has one flag for its wraps, so nothing may hold its handler off for a whole beat.
//!
//! The tick's channel is served in SysTick's handler. The other is served in PendSV's, below it, so that time
//! is kept while a pre-empting task runs. Your own interrupts start out above both.
//!
//! A guardian's countdown is looked at on each beat too, so a job is stopped up to a beat late.

mod lateness;

use cortex_m::Peripherals;
use cortex_m::peripheral::scb::SystemHandler;
use cortex_m::peripheral::syst::SystClkSource;
use cortex_m::peripheral::{SCB, SYST};
use cortex_m_rt::exception;
use flextt_sched::{Guardian, Stamp, Time, Timer, Word};

pub use lateness::UNSEEN_CYCLES;

use super::Core;
use super::abort::{Frame, handler_with_frame};
use super::mask::masked;
use crate::schedule::{self, CYCLES_PER_COUNT, HEARTBEAT};

const CYCLES_PER_BEAT: u32 = CYCLES_PER_COUNT * HEARTBEAT.0;
/// Every Cortex-M keeps a priority's top two bits.
const SYSTICK_PRIORITY: u8 = 0x80;
const PENDSV_PRIORITY: u8 = 0xc0;

/// The time of the latest beat, in counts.
static LATEST_BEAT: Word = Word::new(0);
pub static TICK_TIMER: Channel<false> = Channel::new();
pub static PREEMPTION_TIMER: Channel<true> = Channel::new();

/// Starts counting from zero.
pub fn start() {
    // SAFETY: only this module uses SysTick and PendSV, and no critical section depends on a priority.
    let mut core = unsafe {
        let mut core = Peripherals::steal();
        core.SCB.set_priority(SystemHandler::SysTick, SYSTICK_PRIORITY);
        core.SCB.set_priority(SystemHandler::PendSV, PENDSV_PRIORITY);
        core
    };
    core.SYST.set_clock_source(SystClkSource::Core);
    core.SYST.set_reload(CYCLES_PER_BEAT - 1);
    core.SYST.clear_current();
    core.SYST.enable_interrupt();
    core.SYST.enable_counter();
    while SYST::get_current() == 0 {}
}

pub fn now() -> Time {
    let (beat, cycles) = reading();
    Time(beat.0.wrapping_add(cycles / CYCLES_PER_COUNT))
}

/// The core's cycles since the start, wrapping.
pub fn cycles() -> u32 {
    let (beat, cycles) = reading();
    beat.0.wrapping_mul(CYCLES_PER_COUNT).wrapping_add(cycles)
}

/// There is nothing to set, since the countdown is looked at on every beat.
pub fn set_alarm(_cycles: u32) {}

pub fn cancel_alarm() {}

/// The latest beat, and the cycles since then.
fn reading() -> (Time, u32) {
    masked(|| {
        let mut cycles = CYCLES_PER_BEAT - SYST::get_current();
        // SAFETY: reading the flag clears it, and nothing else reads it.
        if unsafe { Peripherals::steal() }.SYST.has_wrapped() {
            LATEST_BEAT.set(LATEST_BEAT.get().wrapping_add(HEARTBEAT.0));
            crate::chip::watchdog::count_beat();
            // The flag is set as the count comes to zero, which is a cycle before it is reloaded.
            cycles = match SYST::get_current() {
                0 => 0,
                left => CYCLES_PER_BEAT - left,
            };
        }
        (Time(LATEST_BEAT.get()), cycles)
    })
}

pub struct Channel<const IS_ON_PENDSV: bool> {
    due: Word,
    is_set: Word,
}

impl<const IS_ON_PENDSV: bool> Channel<IS_ON_PENDSV> {
    const fn new() -> Self {
        Self { due: Word::new(0), is_set: Word::new(0) }
    }

    fn set(&self, due: Time) {
        masked(|| {
            self.due.set(due.0);
            self.is_set.set(1);
            if IS_ON_PENDSV {
                SCB::clear_pendsv();
            }
        });
    }

    /// True once for each time that it was set.
    fn has_matched(&self, now: Time) -> bool {
        let has_matched = self.is_set.get() != 0 && !now.is_before(Time(self.due.get()));
        if has_matched {
            self.is_set.set(0);
        }
        has_matched
    }
}

impl<const IS_ON_PENDSV: bool> Timer for Channel<IS_ON_PENDSV> {
    fn counter(&self) -> Stamp {
        now().stamp()
    }

    fn interrupt_at(&self, at: Stamp) {
        let now = now();
        self.set(now + at.since(now.stamp()));
    }

    fn interrupt_now(&self) {
        self.set(Time(LATEST_BEAT.get()));
        SCB::set_pendst();
    }
}

handler_with_frame!(SysTick, on_systick);

unsafe extern "C" fn on_systick(interrupted: *mut Frame) {
    // SAFETY: the frame is this interrupt's own, and the guardian asks only while a call's job is running.
    Core.in_polling_handler(on_beat, || unsafe { (*interrupted).abort_innermost_call() });
}

fn on_beat() {
    let now = now();
    #[cfg(feature = "rehearsal")]
    crate::rehearsal::end_if_over(now);
    if PREEMPTION_TIMER.has_matched(now) {
        SCB::set_pendsv();
    }
    if TICK_TIMER.has_matched(now) {
        schedule::on_tick_timer();
    }
}

#[exception]
fn PendSV() {
    static mut TASKS: schedule::Preempting = schedule::PREEMPTING;
    Core.in_handler(|| {
        crate::health::note_preemption();
        schedule::on_preemption_timer(TASKS);
    });
}
