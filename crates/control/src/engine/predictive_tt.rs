//! A time-triggered design, beyond the thesis, that syncs at a chosen crank angle.
//!
//! ```text
//! default (1 ms) -> approach (4 ticks) <-> payload (5 ticks)
//! ```
//!
//! The sync is the start of the first payload tick. As in the flexible design, one timer
//! interrupts, the tasks come in a fixed order, and a running tick is never changed. But from the
//! middle of the cycle on, each tick sets the length of the next from the newest teeth, and the
//! approach ticks shrink towards the sync. So the last decision is made a thirtieth of a cycle
//! ahead, where the flexible design's is made more than a whole one ahead.

use flextt_sched::{
    Cooperative, Counts, Cpu, Dispatcher, Phase, PhaseId, Position, Step, Task, Ticker, Time, Timer, Ttmpc,
};

use super::predictor::{Prediction, Predictor};
use super::{
    EngineHardware, Latency, MAX_REVOLUTION, Millidegrees, POLL_TICK, PayloadTick, polling_phase, raise_sync,
};
use crate::ControlStep;
use crate::crank::{CaptureBuffers, Crank, Decoder, Event, FallBack, PatternDecoder};
use crate::outputs::{CamBuffer, Pace, Sequencer};

const DEFAULT: PhaseId = PhaseId(0);
const APPROACH: PhaseId = PhaseId(1);
const PAYLOAD: PhaseId = PhaseId(2);

const PAYLOAD_TICKS: usize = super::PAYLOAD_TICKS as usize;
const TICKS: usize = 9;
/// How much of a cycle is left at the start of each tick, in 240ths. Each approach tick leaves
/// room for the error in the prediction that sized it.
const SHARE_LEFT: [u32; TICKS + 1] = [240, 200, 160, 120, 80, 40, 16, 7, 4, 0];

/// Earlier ticks only poll. With a third of the cycle still to go, the speed may rise by 40 %.
const FIRST_PREDICTING_TICK: usize = 3;
/// A sync that would come later than a cycle divided by this is held back.
const LATEST_SHARE: u32 = 60;
/// If the crank has slowed, and is further from the angle than a cycle divided by this, the approach begins again.
const FURTHEST_SHARE: u32 = 30;
/// The time allowed for planning the outputs. With less left before a tick, which may be the sync's, the plan waits.
const LONGEST_PLAN: Counts = Counts(50);
/// Enough to poll the crank and size the next tick.
const SHORTEST_POLLING_TICK: Counts = Counts(80);
/// The last tick runs no task.
const SHORTEST_TICK: Counts = Counts(10);
/// Within the range of a 1 µs capture timer.
const LONGEST_TICK: Counts = Counts(32_000);

/// The handler's half of [`PredictiveTt`].
#[derive(Debug)]
pub struct PredictiveScheduler {
    ticker: Ticker,
    ttmpc: Ttmpc<[Phase; 3]>,
}

impl PredictiveScheduler {
    /// The phases' names, by [`PhaseId`].
    pub const PHASE_NAMES: [&str; 3] = ["default", "approach", "payload"];
    /// Any faster, and the approach ticks would not fit in their sixth of the cycle.
    pub const SHORTEST_CYCLE: Counts = Counts(2500);

    /// A scheduler in the default phase, which has not started.
    pub const fn new() -> Self {
        const fn stretching(ticks: usize, next: PhaseId) -> Phase {
            polling_phase().varying(SHORTEST_TICK, LONGEST_TICK).lasting(ticks as u16, next)
        }
        let phases = [
            polling_phase(),
            stretching(TICKS - PAYLOAD_TICKS, PAYLOAD),
            stretching(PAYLOAD_TICKS, APPROACH),
        ];
        Self { ticker: Ticker::new(), ttmpc: Ttmpc::new(phases) }
    }

    /// Begins the first tick.
    pub fn start(&self, timer: &impl Timer) {
        self.ticker.start(timer);
    }

    /// The body of the tick timer's handler.
    #[inline]
    pub fn on_interrupt(&self, cpu: &impl Cpu, timer: &impl Timer) {
        self.ticker.on_interrupt(cpu, timer, || self.ttmpc.begin_tick(cpu));
    }

    /// Counts since the running tick began: in the first payload tick, since the sync.
    pub fn time_in_tick(&self, timer: &impl Timer) -> Counts {
        self.ticker.time_since_interrupt(timer)
    }

    /// How many ticks began while an earlier one was unfinished, wrapping.
    pub fn overloads(&self) -> u32 {
        self.ttmpc.backlog().overloads()
    }
}

impl Default for PredictiveScheduler {
    fn default() -> Self {
        Self::new()
    }
}

/// The main loop of the predictive design. Each phase has one task.
#[derive(Debug)]
pub struct PredictiveTt<'a, D> {
    dispatcher: Dispatcher,
    task_sets: [[Task<()>; 1]; 3],
    follower: Follower<'a, D>,
}

impl<'a, D: Decoder> PredictiveTt<'a, D> {
    /// An application that syncs when `crank` is at `angle`, which is taken within a cycle.
    pub fn new(scheduler: &'a PredictiveScheduler, crank: Crank<D>, angle: Millidegrees) -> Self {
        let predictor = Predictor::new(crank.wheel(), crank.resolution(), angle);
        let follower = Follower {
            scheduler,
            crank,
            predictor,
            latency: Latency::UNKNOWN,
            time_lost: Counts::ZERO,
            cycle: PayloadTick::UNKNOWN,
        };
        Self { dispatcher: Dispatcher::new(), task_sets: [[Task::new(())]; 3], follower }
    }

    /// Sleeps until a tick begins, and runs it.
    #[inline]
    pub fn pass(
        &mut self,
        hardware: &(impl EngineHardware + CaptureBuffers),
        timer: &impl Timer,
        mut payload: impl FnMut(PayloadTick),
    ) {
        let follower = &mut self.follower;
        self.dispatcher.dispatch(hardware, &follower.scheduler.ttmpc, &mut self.task_sets, |(), position| {
            if follower.follow(hardware, timer, position) && position.phase == PAYLOAD {
                payload(PayloadTick { index: position.tick as u8, ..follower.cycle });
            }
        });
    }
}

impl PredictiveTt<'_, PatternDecoder> {
    /// As [`Self::pass`], and plans `outputs`. Their timer wakes the main loop shortly before each of their edges, to
    /// take the newest teeth. So still no edge of the crank or the cam raises an interrupt.
    #[inline]
    pub fn pass_with(
        &mut self,
        outputs: &mut Sequencer,
        hardware: &(impl EngineHardware + CaptureBuffers + CamBuffer),
        tick_timer: &impl Timer,
        output_timer: &impl Timer,
        payload: impl FnMut(PayloadTick),
    ) {
        let PredictiveScheduler { ticker, ttmpc } = self.follower.scheduler;
        let can_plan = || outputs.wants_teeth() && ticker.time_to_next_interrupt(tick_timer) > LONGEST_PLAN;
        hardware.sleep_unless(|| !ttmpc.backlog().is_empty() || can_plan());
        if !ttmpc.backlog().is_empty() {
            self.pass(hardware, tick_timer, payload);
        } else if can_plan() {
            let cam_head = hardware.cam_head();
            self.follower.poll(hardware);
            outputs.plan(hardware, output_timer, &self.follower.crank, cam_head, Pace::Polled);
        } else {
            hardware.spend(Step::EndPass);
        }
    }
}

/// The tasks' state.
#[derive(Debug)]
struct Follower<'a, D> {
    scheduler: &'a PredictiveScheduler,
    crank: Crank<D>,
    predictor: Predictor,
    latency: Latency,
    /// How far the crank's clock is behind the ticker's.
    time_lost: Counts,
    cycle: PayloadTick,
}

impl<D: Decoder> Follower<'_, D> {
    /// Runs one tick's task. False if the crank cannot be followed.
    #[inline]
    fn follow(
        &mut self,
        hardware: &(impl EngineHardware + CaptureBuffers),
        timer: &impl Timer,
        position: Position,
    ) -> bool {
        let tick = usize::from(position.tick) + if position.phase == APPROACH { PAYLOAD_TICKS } else { 0 };
        if position == (Position { phase: PAYLOAD, tick: 0 }) {
            raise_sync(hardware);
            self.latency.measure(&self.scheduler.ticker, timer);
            self.predictor.target_cycle_after();
        }
        if position.tick == 0 {
            hardware.note(Event::EnteredPhase(position.phase));
        }
        if position.phase == APPROACH && tick == TICKS - 1 {
            return true;
        }
        self.poll(hardware);
        if position.phase == DEFAULT {
            self.predictor.target_next();
        } else if tick < FIRST_PREDICTING_TICK && self.crank.is_locked() {
            return true;
        }
        let (now, edge) = (self.crank.now(), self.crank.newest_edge());
        let steady = self.predictor.if_steady(now, edge, tick == TICKS - 2);
        let prediction = (steady.or_else(|| self.predictor.forecast(hardware, now, edge, MAX_REVOLUTION)))
            .filter(|it| (PredictiveScheduler::SHORTEST_CYCLE..=MAX_REVOLUTION).contains(&it.period));
        hardware.spend(ControlStep::Predict);
        match (prediction, position.phase) {
            (Some(Prediction { at: Some(at), period }), DEFAULT) => self.join(hardware, at, period),
            (Some(Prediction { at: Some(at), period }), APPROACH) if tick == TICKS - 2 => {
                self.decide(hardware, at, period)
            }
            (Some(Prediction { at: Some(at), period }), _) => self.size_next_tick(hardware, at, period, tick),
            (_, DEFAULT) => {}
            (Some(_), _) => self.fall_back(hardware, FallBack::TeethStopped),
            (None, _) => self.fall_back(hardware, FallBack::SpeedOutOfRange),
        }
        prediction.is_some()
    }

    /// The last chance to move the sync, or to hold it back.
    fn decide(&mut self, hardware: &impl EngineHardware, at: Time, period: Counts) {
        let too_late = self.start_of_sync(at).until(self.scheduler.ticker.next_tick());
        if too_late > period / LATEST_SHARE + SHORTEST_POLLING_TICK {
            self.fall_back(hardware, FallBack::AnglePassed);
        } else if self.time_left(at) > period / FURTHEST_SHARE + SHORTEST_POLLING_TICK * 4 {
            self.approach(hardware, at, period);
        } else {
            self.size_next_tick(hardware, at, period, TICKS - 2);
        }
    }

    #[cold]
    fn fall_back(&self, hardware: &impl EngineHardware, cause: FallBack) {
        self.scheduler.ttmpc.force(DEFAULT);
        hardware.note(Event::FellBack(cause));
    }

    #[inline]
    fn poll(&mut self, hardware: &(impl EngineHardware + CaptureBuffers)) {
        self.crank.sample(hardware, hardware);
        while let Some(tooth) = self.crank.next_tooth(hardware) {
            self.predictor.add(&tooth);
            if tooth.index == 0 {
                self.cycle =
                    PayloadTick { index: 0, cycle_start: tooth.pulse.start, last_period: tooth.periods[0] };
            }
            hardware.spend(ControlStep::StoreTooth);
        }
        hardware.set_sync(false);
        if !self.crank.is_locked() {
            self.predictor.forget();
        }
    }

    /// When the sync's tick should begin, for the sync to come at the time `at` on the crank's clock.
    #[inline]
    fn start_of_sync(&self, at: Time) -> Time {
        at + self.time_lost - self.latency.least()
    }

    /// The time from the end of the running tick to the start of the sync's.
    #[inline]
    fn time_left(&self, at: Time) -> Counts {
        self.scheduler.ticker.next_tick().until(self.start_of_sync(at))
    }

    /// Leaves the default phase once the angle is about as far off as the approach is long.
    fn join(&mut self, hardware: &impl EngineHardware, at: Time, period: Counts) {
        self.time_lost = self.crank.time_lost(self.scheduler.ticker.next_tick());
        let approach = period * SHARE_LEFT[PAYLOAD_TICKS] / SHARE_LEFT[0];
        let is_next = |at| (approach..approach * 3 / 2 + POLL_TICK).contains(&self.time_left(at));
        if is_next(at) {
            self.approach(hardware, at, period);
        } else if is_next(at + period) {
            // No tooth has yet shown that the angle is past.
            self.predictor.target_cycle_after();
            self.approach(hardware, at + period, period);
        }
    }

    fn approach(&mut self, hardware: &impl EngineHardware, at: Time, period: Counts) {
        self.size_next_tick(hardware, at, period, PAYLOAD_TICKS - 1);
        self.scheduler.ttmpc.force(APPROACH);
    }

    /// Gives the next tick its share of the time that is left. `executing` is this tick's index in the cycle.
    #[inline]
    fn size_next_tick(&mut self, hardware: &impl EngineHardware, at: Time, period: Counts, executing: usize) {
        let (ttmpc, left) = (&self.scheduler.ttmpc, self.time_left(at));
        // After a long payload task, later ticks have begun already.
        let next = executing + ttmpc.backlog().ticks().wrapping_sub(ttmpc.backlog().finished()) as usize;
        let Some(&[before, after]) = SHARE_LEFT.get(next..next + 2) else { return };
        let share = (left * (before - after) / before)
            .min(left.saturating_sub(SHORTEST_POLLING_TICK * (TICKS - 1 - next) as u32));
        let tick = if after == 0 { left } else { share.max(SHORTEST_POLLING_TICK) };
        hardware.spend(ControlStep::AimTick);
        // The other phase's ticks are even until they are sized.
        if next < PAYLOAD_TICKS {
            ttmpc.set_tick(PAYLOAD, tick);
            ttmpc.set_tick(APPROACH, period / 24);
        } else {
            ttmpc.set_tick(APPROACH, tick);
            ttmpc.set_tick(PAYLOAD, period / 6);
        }
    }
}
