//! The four ways to notice that it is time to commutate (section 9.3).

use flextt_sched::{Cooperative, Counts, Dual, Slot, Stamp, TaskId, Timer, Ttc, Ttp, Word};

use super::odometer::Odometer;
use super::{Config, Duty, HallSpacing, MotorHardware, PREEMPTION_COUNT_US, Position, TICK};
use crate::ControlStep;

const FAST_POLL_US: u32 = 50;
const FAST_POLL: Counts = Counts(FAST_POLL_US / PREEMPTION_COUNT_US);
const SLOW_POLL: Counts = Counts(250 / PREEMPTION_COUNT_US);
/// Every poll stays on a grid that starts this long after a tick. The speed has been read by then,
/// so no poll can add jitter to it.
const POLL_OFFSET: Counts = Counts(20 / PREEMPTION_COUNT_US);
const COMMUTATE: TaskId = TaskId(0);

/// When the Hall sensors are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Driver {
    /// In an interrupt on each of their edges.
    EventTriggered,
    /// Every 50 µs.
    HighRate,
    /// Every 250 µs.
    LowRate,
    /// Every 50 µs, but after an edge not until nine tenths of the way to the next (Listing 9.1).
    MultiRate,
}

/// The handlers' half of the application. Give the tick the higher priority of the two timers.
#[derive(Debug)]
pub struct MotorScheduler {
    dual: Dual<Ttc, [Slot; 1]>,
    /// How long a poll waits if it plans no longer wait.
    poll: Word,
    adapts: Word,
    speed: Word,
    /// Fast polls in nine tenths of a Hall state at 1 RPM.
    polls_at_one_rpm: Word,
    most_polls_skipped: Word,
    is_reversed: Word,
    halls: Word,
    /// The sensors' state before `halls`.
    earlier_halls: Word,
    illegal_halls: Word,
    spacing: HallSpacing,
    odometer: Odometer,
}

impl MotorScheduler {
    /// A scheduler that has not started, for Hall sensors that are 120° apart.
    pub const fn new() -> Self {
        Self::with_hall_spacing(HallSpacing::Degrees120)
    }

    /// A scheduler that has not started, for Hall sensors with this `spacing`.
    pub const fn with_hall_spacing(spacing: HallSpacing) -> Self {
        Self {
            dual: Dual::new(Ttc::new(TICK), Ttp::new([Slot::periodic(FAST_POLL, POLL_OFFSET)])),
            poll: Word::new(FAST_POLL.0),
            adapts: Word::new(0),
            speed: Word::new(0),
            polls_at_one_rpm: Word::new(0),
            most_polls_skipped: Word::new(1),
            is_reversed: Word::new(0),
            halls: Word::new(u32::MAX),
            earlier_halls: Word::new(u32::MAX),
            illegal_halls: Word::new(0),
            spacing,
            odometer: Odometer::new(),
        }
    }

    /// Call it once, when both timers have just started. The event-triggered driver leaves the
    /// second one's interrupt unused.
    pub fn start(
        &self,
        hardware: &impl MotorHardware,
        driver: Driver,
        tick_timer: &impl Timer,
        preemption_timer: &impl Timer,
    ) {
        self.poll.set(if driver == Driver::LowRate { SLOW_POLL.0 } else { FAST_POLL.0 });
        self.adapts.set((driver == Driver::MultiRate).into());
        if driver == Driver::EventTriggered {
            self.dual.preemptive().remove(COMMUTATE);
            hardware.request_hall_interrupt();
        }
        self.dual.start(hardware, tick_timer, preemption_timer);
    }

    /// The body of the tick timer's handler.
    #[inline]
    pub fn on_tick_interrupt(&self, hardware: &impl MotorHardware, tick_timer: &impl Timer) {
        self.dual.on_tick_interrupt(hardware, tick_timer);
    }

    /// The body of the pre-emption timer's handler.
    #[inline]
    pub fn on_preemption_interrupt(&self, hardware: &impl MotorHardware, timer: &impl Timer) {
        let ttp = self.dual.preemptive();
        ttp.on_interrupt(hardware, timer, |task| {
            let has_moved = self.commutate(hardware, ControlStep::PollHalls, || timer.counter());
            let period = if has_moved && self.adapts.get() != 0 {
                self.plan_poll(hardware)
            } else {
                Counts(self.poll.get())
            };
            ttp.set_period(hardware, task, period);
        });
    }

    /// The body of the Hall sensors' handler. It knows an edge's time only to the tick.
    #[inline]
    pub fn on_hall_interrupt(&self, hardware: &impl MotorHardware) {
        self.commutate(hardware, ControlStep::HallEdge, || Stamp(0));
    }

    /// As [`Self::on_hall_interrupt`], but it stamps each edge, for [`SpeedSensing::HallEdges`](super::SpeedSensing).
    #[inline]
    pub fn on_timed_hall_interrupt(&self, hardware: &impl MotorHardware, preemption_timer: &impl Timer) {
        self.commutate(hardware, ControlStep::HallEdge, || preemption_timer.counter());
    }

    /// How often the sensors have gone into an illegal state, wrapping.
    pub fn illegal_halls(&self) -> u32 {
        self.illegal_halls.get()
    }

    /// How many ticks began while an earlier one was unfinished, wrapping.
    pub fn overloads(&self) -> u32 {
        self.ttc().backlog().overloads()
    }

    pub(super) fn ttc(&self) -> &Ttc {
        self.dual.cooperative()
    }

    #[inline]
    pub(super) fn track_halls(&self) -> Position {
        self.odometer.read()
    }

    /// Sets the speed and the longest wait from which the multi-rate driver plans its polls.
    #[inline]
    pub(super) fn expect_speed(&self, rpm: u32, longest_wait_us: u32, config: &Config) {
        // A Hall state lasts 10 s at 1 RPM with one pole pair.
        self.polls_at_one_rpm.set(9_000_000 / FAST_POLL_US / config.pole_pairs);
        self.most_polls_skipped.set((longest_wait_us / FAST_POLL_US).max(1));
        self.speed.set(rpm);
    }

    /// How long the multi-rate driver would wait after an edge, in microseconds.
    #[inline]
    pub(super) fn planned_wait_us(&self) -> u32 {
        self.polls_to_skip() * FAST_POLL_US
    }

    /// Cuts short a wait that the multi-rate driver has planned.
    pub(super) fn wake(&self, hardware: &impl MotorHardware, timer: &impl Timer) {
        if self.adapts.get() != 0 {
            self.dual.preemptive().hasten(hardware, timer, COMMUTATE, FAST_POLL);
        }
    }

    pub(super) fn set_direction(&self, hardware: &impl MotorHardware, duty: Duty) {
        let is_reversed = u32::from(duty.0 < 0);
        if is_reversed != self.is_reversed.get() {
            self.is_reversed.set(is_reversed);
            hardware.request_hall_interrupt();
        }
    }

    /// True if the sensors have moved on to a legal state. A step back is a glitch, or the end of one.
    #[inline]
    fn commutate(
        &self,
        hardware: &impl MotorHardware,
        step: ControlStep,
        now: impl FnOnce() -> Stamp,
    ) -> bool {
        let (halls, is_clockwise) = (self.spacing.standardise(hardware.halls()), self.is_reversed.get() == 0);
        let (state, mut has_moved_on) = (u32::from(halls.0), false);
        if state != self.halls.get() {
            has_moved_on = halls.is_legal() && state != self.earlier_halls.get();
            self.earlier_halls.set(self.halls.get());
            self.halls.set(state);
            if !halls.is_legal() {
                self.illegal_halls.increment();
            }
            self.odometer.follow(halls, is_clockwise, now);
        }
        let legs = halls.legs(is_clockwise);
        hardware.spend(step);
        hardware.drive(legs);
        has_moved_on
    }

    #[inline]
    fn plan_poll(&self, hardware: &impl MotorHardware) -> Counts {
        let period = FAST_POLL * self.polls_to_skip();
        hardware.spend(ControlStep::PlanPoll);
        period
    }

    /// While the speed reads zero, nothing is known of the next edge.
    #[inline]
    fn polls_to_skip(&self) -> u32 {
        let polls = self.polls_at_one_rpm.get().checked_div(self.speed.get()).unwrap_or(1);
        polls.min(self.most_polls_skipped.get()).max(1)
    }
}

impl Default for MotorScheduler {
    fn default() -> Self {
        Self::new()
    }
}
