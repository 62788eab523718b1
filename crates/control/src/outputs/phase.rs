//! Keeps track of where the engine cycle starts. All angles here are in millidegrees.

use flextt_sched::Time;
use heapless::{HistoryBuf, Vec};

use super::cam::Sighting;
use super::{Cam, CamBuffer};
use crate::ControlStep;
use crate::crank::{CAPTURE_SLOTS, Crank, CrankHardware, Event, History, Millidegrees, PatternDecoder};

/// How far the crank turns between two looks at the cam, until the phase is found. After that it is an engine cycle.
const SEARCH_STEP: u32 = 20_000;

#[derive(Debug)]
pub(super) struct PhaseTracker<'a> {
    cam: Option<Cam<'a>>,
    edges: HistoryBuf<Time, CAPTURE_SLOTS>,
    tail: usize,
    /// The decoder's count of locks, when the fields below were last reset.
    lock: u32,
    /// The angle at which some engine cycle started, and that of the next look. Both are on the history's scale.
    origin: Option<u32>,
    next_look: u32,
    /// Another origin, which is taken if the next look agrees.
    challenger: Option<u32>,
    /// Whether the cam has had no edge in a whole engine cycle, since it last gave the phase.
    was_silent: bool,
}

impl<'a> PhaseTracker<'a> {
    pub const fn new(cam: Option<Cam<'a>>) -> Self {
        Self {
            cam,
            edges: HistoryBuf::new(),
            tail: 0,
            lock: 0,
            origin: None,
            next_look: 0,
            challenger: None,
            was_silent: false,
        }
    }

    /// The angle of an engine cycle: two revolutions with a cam, and otherwise one.
    #[inline]
    pub fn engine_cycle(&self, history: &History) -> u32 {
        history.cycle() * history.cycles_per_turn * if self.cam.is_some() { 2 } else { 1 }
    }

    /// Takes the cam's new stamps up to `head`, which was read before the crank's latest sample.
    #[inline]
    pub fn take_edges(&mut self, buffer: &impl CamBuffer, head: usize, crank: &Crank<PatternDecoder>) {
        while self.tail != head % CAPTURE_SLOTS {
            self.edges.write(crank.time_of(buffer.cam_stamp(self.tail)));
            self.tail = (self.tail + 1) % CAPTURE_SLOTS;
        }
    }

    /// Whether the phase is still known. It is forgotten if the decoder has lost its lock since.
    #[inline]
    pub fn holds(&mut self, crank: &Crank<PatternDecoder>) -> bool {
        let decoder = crank.decoder();
        if !crank.is_locked() || core::mem::replace(&mut self.lock, decoder.locks) != decoder.locks {
            (self.origin, self.challenger, self.next_look) =
                (None, None, decoder.history.angle(decoder.history.newest));
        }
        self.origin.is_some()
    }

    /// Looks at the cam if that is due; the crank must be locked. Gives the start of an engine cycle if the phase is
    /// new. A phase that has been found is kept even if the cam's signal fails.
    #[inline]
    pub fn look(&mut self, hardware: &impl CrankHardware, history: &History) -> Option<u32> {
        let is_due = history.angle(history.newest).wrapping_sub(self.next_look).cast_signed() >= 0;
        is_due.then(|| self.look_now(hardware, history))?
    }

    #[inline(never)]
    fn look_now(&mut self, hardware: &impl CrankHardware, history: &History) -> Option<u32> {
        let (newest, engine_cycle) = (history.newest, self.engine_cycle(history));
        let angle = history.angle(newest);
        let (phase, is_silent) = match self.cam {
            Some(cam) => self.phase_by(cam, hardware, history),
            None => ((history.cycles_per_turn == 1).then_some(0), false),
        };
        let latest = |origin: u32| angle.wrapping_sub(angle.wrapping_sub(origin) % engine_cycle);
        let seen = phase.map(|phase| newest.cycle_angle.wrapping_sub(phase * history.cycle()));
        let (known, challenger) = (self.origin.map(latest), self.challenger.map(latest));
        // A signal that is failing, or coming back, makes edges of its own. They must first pass out of sight.
        let is_trusted = seen == known || seen == challenger || known.is_none() && !self.was_silent;
        let found = seen.filter(|_| is_trusted);
        (self.origin, self.challenger) = (found.or(known), seen.filter(|_| !is_trusted));
        self.was_silent = is_silent || self.was_silent && found.is_none();
        self.next_look = angle.wrapping_add(match (self.challenger, self.origin) {
            (Some(_), _) => Sighting::LONGEST_REACH,
            (None, Some(_)) => engine_cycle,
            (None, None) => SEARCH_STEP,
        });
        hardware
            .note(Event::Phased(history.time(newest.number), Millidegrees(angle.wrapping_sub(self.origin?))));
        found.filter(|_| found != known)
    }

    /// The phase that the cam's recent edges show, if any, and whether the cam is silent.
    fn phase_by(&self, cam: Cam, hardware: &impl CrankHardware, history: &History) -> (Option<u32>, bool) {
        let (reach, mut edges) =
            (history.known_angle().min(Sighting::LONGEST_REACH), Vec::<_, CAPTURE_SLOTS>::new());
        let (older, newer) = self.edges.as_slices();
        let newest = history.time(history.newest.number);
        for &at in older.iter().chain(newer).rev().skip_while(|at| !at.is_before(newest)) {
            let since = history.angle_since(at).filter(|&since| since <= reach);
            hardware.spend(ControlStep::MatchCam);
            let Some(since) = since else { break };
            _ = edges.push(since);
        }
        let angle = history.angle(history.newest).wrapping_sub(history.newest.cycle_angle);
        let sighting = Sighting { edges: &edges, reach, angle, cycle: history.cycle() };
        let is_silent = edges.is_empty() && reach == Sighting::LONGEST_REACH;
        (cam.phase(sighting, || hardware.spend(ControlStep::MatchCam)), is_silent)
    }
}
