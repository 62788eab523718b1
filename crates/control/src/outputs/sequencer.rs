//! Turns each output's next pulse into times, and mends those as newer teeth come.

use flextt_sched::{Counts, Cpu, Time, Timer};

use super::phase::PhaseTracker;
use super::switcher::Stage;
use super::{Cam, CamBuffer, MOST_OUTPUTS, Output, Switcher};
use crate::ControlStep;
use crate::crank::{Crank, CrankHardware, Forecast, PatternDecoder, TURN};

const MICROSECONDS_IN_A_MINUTE: u32 = 60_000_000;
/// An edge that has an angle is planned for the last time this long before it.
const LAST_LEAD: Counts = Counts(250);
/// A start is armed once it is this near, or if plans come with the teeth, once it may come before the next.
const ARMING_LEAD: Counts = Counts(2000);
/// No engine's speed changes so much in this long that a pulse could be missed.
const LONGEST_REVIEW: Counts = Counts(8000);
/// With no phase, that is how often the cam is looked at.
const IDLE_REVIEW: Counts = Counts(2000);
/// A polled plan takes in the reviews that are this near, to save waking again.
const BATCH: Counts = Counts(60);
/// A pulse whose angle was passed this long ago is given up, or far sooner if it was never armed.
const LATEST_ARMED: i32 = 10_000;
const LATEST_IDLE: i32 = 2000;
/// A change of advance within this many millidegrees is left for the next plan.
const SETTLED_ADVANCE: u32 = 20;

/// When plans are made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    EachTooth,
    /// When the sequencer asks for one.
    Polled,
}

/// One output's next pulse.
#[derive(Clone, Copy, Debug, Default)]
struct Pulse {
    /// In millidegrees, on the history's scale and before any advance.
    angle: u32,
    advance: i32,
    length: Counts,
    /// How long the turn takes that ends at its angle.
    turn: Counts,
    /// Whether it has been given to the switcher.
    is_set: bool,
    /// When it is next planned.
    review_at: Time,
}

/// The main loop's half of the outputs. An architecture's `pass_with` runs it.
#[derive(Debug)]
pub struct Sequencer<'a> {
    switcher: &'a Switcher,
    outputs: &'a [Output<'a>],
    phase: PhaseTracker<'a>,
    pulses: [Pulse; MOST_OUTPUTS],
    /// The earliest of theirs, while there is a phase.
    review_at: Option<Time>,
}

/// What one plan goes on. Its times are on the crank's clock.
struct Outlook<'a> {
    forecast: Forecast<'a>,
    /// When the crank was sampled, and the time by now.
    sampled: Time,
    now: Time,
    arming_lead: Counts,
    engine_cycle: u32,
    /// How far the switcher's clock is ahead.
    skew: Counts,
}

impl<'a> Sequencer<'a> {
    /// With a `cam` an engine cycle is two turns. With none it is one, and a wheel that repeats within a turn
    /// then never drives an output.
    ///
    /// # Panics
    /// If there are more than [`MOST_OUTPUTS`].
    pub fn new(switcher: &'a Switcher, cam: Option<Cam<'a>>, outputs: &'a [Output<'a>]) -> Self {
        assert!(outputs.len() <= MOST_OUTPUTS, "there are too many outputs");
        Self { switcher, outputs, phase: PhaseTracker::new(cam), pulses: Default::default(), review_at: None }
    }

    /// Whether it knows where the engine cycle starts. No pulse begins unless it does.
    pub fn has_phase(&self) -> bool {
        self.review_at.is_some()
    }

    #[inline]
    pub(crate) fn wants_teeth(&self) -> bool {
        self.switcher.has_woken()
    }

    /// `cam_head` was read before the crank's latest sample. False if the plan must wait, since the newest tooth is
    /// early and may yet prove to be a glitch.
    #[inline]
    pub(crate) fn plan(
        &mut self,
        hardware: &(impl Cpu + CrankHardware + CamBuffer),
        timer: &impl Timer,
        crank: &Crank<PatternDecoder>,
        cam_head: usize,
        pace: Pace,
    ) -> bool {
        self.phase.take_edges(hardware, cam_head, crank);
        let (history, has_phase) = (&crank.decoder().history, self.phase.holds(crank));
        // An overload can leave the crank's clock whole wraps behind.
        let own_now = self.switcher.now(timer);
        let skew = Counts((own_now + Counts(1 << 10)).since(crank.now()).0 & !0xffff);
        let now = own_now - skew;
        hardware.spend(ControlStep::WatchCrank);
        let origin = crank.is_locked().then(|| self.phase.look(hardware, history)).flatten();
        if self.has_phase() && (!has_phase || origin.is_some()) {
            self.stop(hardware, timer);
        }
        let engine_cycle = self.phase.engine_cycle(history);
        origin.inspect(|&origin| self.begin(origin.wrapping_sub(engine_cycle), now));

        // The newest tooth in the history is the one before that which woke this.
        let horizon = match pace {
            Pace::EachTooth => history.time_for_next_teeth(2) * 3 / 2,
            Pace::Polled => BATCH,
        };
        if self.review_at.is_some_and(|at| at.is_before(now + horizon))
            && let Some(forecast) = Forecast::new(history, crank.newest_edge())
        {
            let arming_lead = ARMING_LEAD.max(horizon);
            let mut outlook =
                Outlook { forecast, sampled: crank.now(), now, arming_lead, engine_cycle, skew };
            hardware.spend(ControlStep::Forecast);
            if pace == Pace::EachTooth && outlook.forecast.is_early && crank.may_end_in_glitch() {
                return false;
            }
            self.review(hardware, timer, &mut outlook, now + horizon);
        }
        if pace == Pace::Polled {
            self.switcher.wake_at(hardware, timer, self.review_at.unwrap_or(now + IDLE_REVIEW) + skew);
        }
        true
    }

    #[cold]
    fn begin(&mut self, origin: u32, now: Time) {
        for (pulse, output) in self.pulses.iter_mut().zip(self.outputs) {
            *pulse = Pulse { angle: origin.wrapping_add(output.angle.0), review_at: now, ..Pulse::default() };
        }
        self.review_at = Some(now);
    }

    /// To cut a coil's charge short would spark early, so that runs to the end that it has. All else stops now.
    #[cold]
    fn stop(&mut self, hardware: &(impl Cpu + CrankHardware), timer: &impl Timer) {
        for (index, output) in self.outputs.iter().enumerate() {
            self.switcher.set(hardware, timer, (index, Stage::Armed), None);
            if let stage @ Stage::High(start) = self.switcher.stage(index)
                && !output.ends_at_angle
            {
                self.switcher.set(hardware, timer, (index, stage), Some([start, self.switcher.now(timer)]));
            }
        }
        self.review_at = None;
    }

    /// Plans each pulse whose review comes before `until`.
    #[inline(never)]
    fn review(
        &mut self,
        hardware: &(impl Cpu + CrankHardware),
        timer: &impl Timer,
        outlook: &mut Outlook,
        until: Time,
    ) {
        let mut next = outlook.now + LONGEST_REVIEW;
        for (index, (pulse, output)) in self.pulses.iter_mut().zip(self.outputs).enumerate() {
            // If the pulse starts or ends meanwhile, it is planned again.
            while pulse.review_at.is_before(until) {
                outlook.now = self.switcher.now(timer) - outlook.skew;
                let (stage, mut planned) = (self.switcher.stage(index), *pulse);
                let times = planned.plan(output, stage, outlook).map(|it| it.map(|at| at + outlook.skew));
                hardware.spend(ControlStep::PlanOutput);
                let has_news = times.is_some() || stage == Stage::Armed;
                if !has_news || self.switcher.set(hardware, timer, (index, stage), times) {
                    *pulse =
                        Pulse { is_set: if has_news { times.is_some() } else { planned.is_set }, ..planned };
                    break;
                }
            }
            next = if pulse.review_at.is_before(next) { pulse.review_at } else { next };
        }
        self.review_at = Some(next);
    }
}

impl Pulse {
    /// Gives its start and its end, if the switcher is to have new ones. With none, one that is armed is disarmed.
    #[inline]
    fn plan(&mut self, output: &Output, stage: Stage, outlook: &Outlook) -> Option<[Time; 2]> {
        let now = outlook.now;
        if stage == Stage::Idle && core::mem::take(&mut self.is_set) {
            self.angle = self.angle.wrapping_add(outlook.engine_cycle);
        }
        self.review_at = now + ARMING_LEAD / 2;
        if let Stage::High(start) = stage {
            let start = start - outlook.skew;
            // One from before the phase was found again is no longer this pulse.
            if !output.ends_at_angle || !self.is_set {
                self.review_at = now + now.until(start + self.length).max(LAST_LEAD).min(LONGEST_REVIEW);
                return None;
            }
            let at = self.time_of_angle(output, outlook)?;
            let end = self.end_of_charge(start, at);
            self.review_before(end, now);
            return Some([start, end]);
        }
        while self.ahead(outlook) < -if stage == Stage::Armed { LATEST_ARMED } else { LATEST_IDLE } {
            self.angle = self.angle.wrapping_add(outlook.engine_cycle);
        }
        let at = self.time_of_angle(output, outlook)?;
        let start = if output.ends_at_angle { at - self.length } else { at };
        let leeway = match (output.ends_at_angle, stage) {
            (true, Stage::Armed) => self.length + self.grace(),
            (true, _) => self.length / 8 + self.grace(),
            (false, Stage::Armed) => Counts(u32::MAX),
            (false, _) => self.grace(),
        };
        if start.until(now) > leeway {
            self.angle = self.angle.wrapping_add(outlook.engine_cycle);
            return None;
        }
        let (wait, start) = (now.until(start), now + now.until(start));
        let end = if output.ends_at_angle { self.end_of_charge(start, at) } else { start + self.length };
        if wait > outlook.arming_lead {
            self.review_at = now + wait.saturating_sub(ARMING_LEAD / 2).min(wait / 4 * 3).min(LONGEST_REVIEW);
            return None;
        }
        self.review_before(if output.ends_at_angle { end } else { start }, now);
        Some([start, end])
    }

    /// How late an edge may be, if the pulse would otherwise be lost.
    #[inline]
    fn grace(&self) -> Counts {
        self.turn / (TURN / LATEST_IDLE.cast_unsigned())
    }

    /// For a coil whose angle comes `at` this time.
    #[inline]
    fn end_of_charge(&self, start: Time, at: Time) -> Time {
        start + start.until(at).min(self.length * 2).max(self.grace().min(self.length / 2))
    }

    #[inline]
    fn ahead(&self, outlook: &Outlook) -> i32 {
        self.angle.wrapping_sub(outlook.forecast.angle()).cast_signed() - self.advance
    }

    /// `None` if the teeth have stopped. The advance depends on the speed that the crank will then have, so it is
    /// worked out from the time that the last advance gives.
    #[inline]
    fn time_of_angle(&mut self, output: &Output, outlook: &Outlook) -> Option<Time> {
        let (forecast, ahead) = (&outlook.forecast, self.ahead(outlook).max(0).cast_unsigned());
        let at = forecast.time_seen_from(outlook.sampled, ahead)?;
        self.turn = forecast.turn_ending(ahead, at);
        // A pulse must end before the next one is due.
        self.length = output.length.min(self.turn / 8 * 7 * (outlook.engine_cycle / (TURN - 1000)));
        let advance = output.advance_at(MICROSECONDS_IN_A_MINUTE / self.turn.0.max(1));
        if core::mem::replace(&mut self.advance, advance).abs_diff(advance) <= SETTLED_ADVANCE {
            return Some(at);
        }
        forecast.time_seen_from(outlook.sampled, self.ahead(outlook).max(0).cast_unsigned())
    }

    /// Reviews come ever closer to an `edge`, and the next after the last is just past it.
    #[inline]
    fn review_before(&mut self, edge: Time, now: Time) {
        self.review_at = match now.until(edge) {
            wait if wait > LAST_LEAD * 16 => now + (wait / 4 * 3).min(LONGEST_REVIEW),
            wait if wait > LAST_LEAD + BATCH * 2 => edge - LAST_LEAD,
            wait => now + wait + BATCH * 2,
        };
    }
}
