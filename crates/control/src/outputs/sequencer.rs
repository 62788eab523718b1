//! Keeps every output's next pulse planned while there is a phase, and stops them when there is none.

use flextt_sched::{Counts, Cpu, Time, Timer};

use super::phase::PhaseTracker;
use super::pulse::{ARMING_LEAD, BATCH, LONGEST_REVIEW, Outlook, Pulse};
use super::switcher::Stage;
use super::{Cam, CamBuffer, MOST_OUTPUTS, Output, Switcher};
use crate::ControlStep;
use crate::crank::{Crank, CrankHardware, Forecast, PatternDecoder};

/// With no phase, this is how often the cam is looked at.
const IDLE_REVIEW: Counts = Counts(2000);

/// When plans are made.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    EachTooth,
    /// When the sequencer asks for one.
    Polled,
}

/// The main loop's half of the outputs. An architecture's `pass_with` runs it.
#[derive(Debug)]
pub struct Sequencer<'a> {
    switcher: &'a Switcher,
    outputs: &'a [Output<'a>],
    phase: PhaseTracker<'a>,
    pulses: [Pulse; MOST_OUTPUTS],
    /// The earliest of the pulses' reviews, while there is a phase.
    review_at: Option<Time>,
}

impl<'a> Sequencer<'a> {
    /// With a `cam` an engine cycle is two revolutions. With none it is one, and a wheel that repeats within a
    /// revolution then never drives an output.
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

    /// Plans the pulses that are due for review. `cam_head` was read before the crank's latest sample. False if the
    /// plan must wait, since the newest tooth is early and may yet prove to be a glitch.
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
            && let Some(forecast) = Forecast::new(history, crank.newest_edge(), crank.resolution())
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
            *pulse = Pulse::at(origin.wrapping_add(output.angle.0), now);
        }
        self.review_at = Some(now);
    }

    /// Stops every output now, except a charging coil. That runs to its set end, as cutting it short would spark early.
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
                let must_set = times.is_some() || stage == Stage::Armed;
                if !must_set || self.switcher.set(hardware, timer, (index, stage), times) {
                    planned.is_set = if must_set { times.is_some() } else { planned.is_set };
                    *pulse = planned;
                    break;
                }
            }
            next = if pulse.review_at.is_before(next) { pulse.review_at } else { next };
        }
        self.review_at = Some(next);
    }
}
