//! The flexible time-triggered design (sections 7.3.3 and 7.4): a major cycle of nine ticks,
//! stretched to fit each cycle of the crank.
//!
//! ```text
//! default (1 ms) -> transition (5 ticks) -> resync (4 ticks) <-> payload (5 ticks)
//! ```
//!
//! Every tick polls the crank. The short resync ticks cover the moment at which the next cycle's
//! start is expected to show. The tick that sees it predicts the cycle's period, and sizes the
//! payload ticks so that the next resync phase is in the right place. The sync is the start of
//! the first payload tick, so each one is committed more than a cycle ahead.

use flextt_sched::{
    Cooperative, Counts, Cpu, Dispatcher, Phase, PhaseId, Position, Task, Ticker, Timer, Ttmpc,
};

use super::{EngineHardware, Latency, MAX_REVOLUTION, PayloadTick, polling_phase, raise_sync};
use crate::ControlStep;
use crate::crank::{CaptureBuffers, Crank, Decoder, Event, FallBack, Tooth, Wheel};

const DEFAULT: PhaseId = PhaseId(0);
const TRANSITION: PhaseId = PhaseId(1);
const RESYNC: PhaseId = PhaseId(2);
const PAYLOAD: PhaseId = PhaseId(3);

const PAYLOAD_TICKS: u16 = super::PAYLOAD_TICKS as u16;
const RESYNC_TICKS: u16 = 4;
/// A resync tick is 0.04 of a cycle.
const RESYNC_TICKS_IN_A_CYCLE: u32 = 25;

/// The crank task's budget, with the scheduler's overhead (section 7.2.3).
const SHORTEST_TICK: Counts = Counts(180);

/// The handler's half of [`FlexibleTt`].
#[derive(Debug)]
pub struct FlexibleScheduler {
    ticker: Ticker,
    ttmpc: Ttmpc<[Phase; 4]>,
}

impl FlexibleScheduler {
    /// The phases' names, by [`PhaseId`].
    pub const PHASE_NAMES: [&str; 4] = ["default", "transition", "resync", "payload"];
    /// 6667 RPM on the Rover wheel: any faster, and a resync tick would be under its budget.
    pub const SHORTEST_CYCLE: Counts = Counts(SHORTEST_TICK.0 * RESYNC_TICKS_IN_A_CYCLE);

    /// A scheduler in the default phase, which has not started.
    pub const fn new() -> Self {
        const fn stretching(ticks: u16, next: PhaseId) -> Phase {
            polling_phase().varying(SHORTEST_TICK, MAX_REVOLUTION).lasting(ticks, next)
        }
        let phases = [
            polling_phase(),
            stretching(PAYLOAD_TICKS, RESYNC),
            stretching(RESYNC_TICKS, PAYLOAD),
            stretching(PAYLOAD_TICKS, RESYNC),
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

    /// How many ticks began while an earlier one was unfinished, wrapping.
    pub fn overloads(&self) -> u32 {
        self.ttmpc.backlog().overloads()
    }
}

impl Default for FlexibleScheduler {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Clone, Copy, Debug)]
enum Job {
    /// Raises the sync if one is due. It is the first job of the transition and payload phases.
    Open,
    Crank,
    Payload,
}

/// The main loop of the flexible design.
#[derive(Debug)]
pub struct FlexibleTt<'a, D> {
    dispatcher: Dispatcher,
    default_tasks: [Task<Job>; 1],
    transition_tasks: [Task<Job>; 2],
    resync_tasks: [Task<Job>; 1],
    payload_tasks: [Task<Job>; 3],
    follower: Follower<'a, D>,
}

impl<'a, D: Decoder> FlexibleTt<'a, D> {
    /// An application that stretches `scheduler`'s ticks to follow `crank`.
    pub fn new(scheduler: &'a FlexibleScheduler, crank: Crank<D>) -> Self {
        let open = Task::new(Job::Open).period(PAYLOAD_TICKS as u32);
        let poll = Task::new(Job::Crank);
        Self {
            dispatcher: Dispatcher::new(),
            default_tasks: [poll],
            transition_tasks: [open, poll],
            resync_tasks: [poll],
            payload_tasks: [open, poll, Task::new(Job::Payload)],
            follower: Follower {
                scheduler,
                shows_at_percent: shows_at_percent(crank.wheel()),
                longest_cycle: MAX_REVOLUTION / crank.wheel().cycles_per_turn().into(),
                crank,
                next_resync_tick: None,
                latency: Latency::UNKNOWN,
                cycle: PayloadTick::UNKNOWN,
            },
        }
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
        let mut task_sets: [&mut [Task<Job>]; 4] = [
            &mut self.default_tasks,
            &mut self.transition_tasks,
            &mut self.resync_tasks,
            &mut self.payload_tasks,
        ];
        self.dispatcher.dispatch(hardware, &follower.scheduler.ttmpc, &mut task_sets, |job, position| {
            match job {
                Job::Open => follower.open(hardware, timer, position.phase),
                Job::Crank => follower.poll(hardware, position),
                Job::Payload => payload(PayloadTick { index: position.tick as u8, ..follower.cycle }),
            }
        });
    }
}

/// The tasks' state.
#[derive(Debug)]
struct Follower<'a, D> {
    scheduler: &'a FlexibleScheduler,
    crank: Crank<D>,
    /// The next resync tick's length. It is set with the payload ticks, and held until this resync phase is over.
    next_resync_tick: Option<Counts>,
    latency: Latency,
    shows_at_percent: u32,
    longest_cycle: Counts,
    cycle: PayloadTick,
}

impl<D: Decoder> Follower<'_, D> {
    fn open(&mut self, hardware: &impl EngineHardware, timer: &impl Timer, phase: PhaseId) {
        let FlexibleScheduler { ticker, ttmpc } = self.scheduler;
        if phase == PAYLOAD && self.crank.is_locked() {
            raise_sync(hardware);
        }
        self.latency.measure(ticker, timer);
        if let Some(tick) = self.next_resync_tick.take() {
            ttmpc.set_tick(RESYNC, tick);
        }
    }

    #[inline]
    fn poll(&mut self, hardware: &(impl EngineHardware + CaptureBuffers), position: Position) {
        if position.tick == 0 {
            hardware.note(Event::EnteredPhase(position.phase));
        }
        self.crank.sample(hardware, hardware);
        let mut first_tooth = None;
        while let Some(tooth) = self.crank.next_tooth(hardware) {
            if tooth.index == 0 {
                first_tooth = Some(tooth);
            }
        }
        hardware.set_sync(false);

        let resync_is_over = position == Position { phase: RESYNC, tick: RESYNC_TICKS - 1 };
        match (position.phase, first_tooth) {
            (DEFAULT | RESYNC, Some(tooth)) => self.follow(hardware, position, &tooth),
            (_, Some(_)) => self.fall_back(hardware, FallBack::CycleEarly),
            (_, None) if resync_is_over && self.next_resync_tick.is_none() => {
                self.fall_back(hardware, FallBack::CycleLate);
            }
            (_, None) => {}
        }
    }

    fn follow(&mut self, hardware: &impl EngineHardware, position: Position, first_tooth: &Tooth) {
        match (predict(first_tooth.periods, self.longest_cycle), position.phase) {
            (Some(period), DEFAULT) => {
                self.size_payload_ticks(hardware, first_tooth, period, 0);
                self.scheduler.ttmpc.force(TRANSITION);
            }
            (Some(period), _) => {
                self.size_payload_ticks(hardware, first_tooth, period, RESYNC_TICKS - 1 - position.tick)
            }
            (None, DEFAULT) => {}
            (None, _) => self.fall_back(hardware, FallBack::SpeedOutOfRange),
        }
    }

    /// Sizes the five ticks that come before the next resync phase, so that the next cycle is
    /// expected to show in the middle of that phase's second tick.
    fn size_payload_ticks(
        &mut self,
        hardware: &impl EngineHardware,
        first_tooth: &Tooth,
        period: Counts,
        resync_ticks_left: u16,
    ) {
        let FlexibleScheduler { ticker, ttmpc } = self.scheduler;
        let cycle_start = first_tooth.pulse.start;
        let resync_tick = period / RESYNC_TICKS_IN_A_CYCLE;

        // Offsets from the cycle's start. The remainder keeps the two timers comparable even if a
        // hung task has made the crank interface miss a wrap.
        let this_tick_ends = Counts(ticker.next_tick().since(cycle_start).0 % self.crank.wrap().0);
        let payload_starts = this_tick_ends + ttmpc.tick(RESYNC) * resync_ticks_left.into();
        let next_cycle_shows = period * (100 + self.shows_at_percent) / 100;
        let lead = resync_tick * 3 / 2 + self.latency.least();
        let payload_tick = next_cycle_shows.saturating_sub(lead + payload_starts) / PAYLOAD_TICKS.into();
        hardware.spend(ControlStep::Aim);

        ttmpc.set_tick(TRANSITION, payload_tick);
        ttmpc.set_tick(PAYLOAD, payload_tick);
        self.next_resync_tick = Some(resync_tick);
        self.cycle = PayloadTick { index: 0, cycle_start, last_period: first_tooth.periods[0] };
    }

    fn fall_back(&mut self, hardware: &impl EngineHardware, cause: FallBack) {
        self.scheduler.ttmpc.force(DEFAULT);
        hardware.note(Event::FellBack(cause));
    }
}

/// How far into a cycle its start is detected: when the second tooth falls, and lets the first out of the glitch
/// filter. It is rounded up with half a percent to spare, which for the Rover wheel gives the thesis's 10.
fn shows_at_percent(wheel: &Wheel) -> u32 {
    (200 * wheel.edge(3) + wheel.cycle()).div_ceil(2 * wheel.cycle())
}

/// The next period, if it changes as it last did and stays within the normal limits.
fn predict(periods: [Option<Counts>; 2], longest: Counts) -> Option<Counts> {
    let [Some(last), Some(before)] = periods else { return None };
    let period = Counts(last.0.saturating_mul(2)).saturating_sub(before);
    (FlexibleScheduler::SHORTEST_CYCLE..=longest).contains(&period).then_some(period)
}
