//! The crank interface (section 7.2): from captured edges to a known place in the cycle.
//!
//! ```text
//! capture buffers -> edge reader -> glitch filter -> pulse FIFO -> decoder -> period meter
//! ```
//!
//! All times here are microseconds since the capture timer started.

mod capture;
mod filter;
mod forecast;
mod general;
mod history;
mod pattern;
mod period;
mod rover;
mod wheel;

use flextt_sched::{Counts, PhaseId, Spend, Stamp, Time};
use heapless::Deque;

pub use capture::{CAPTURE_SLOTS, CaptureBuffers, Edge};
use capture::{EdgeReader, OutOfOrder};
use filter::GlitchFilter;
pub(crate) use forecast::Forecast;
pub use general::GeneralDecoder;
pub(crate) use history::{History, REVOLUTION, ratio, scaled};
pub use pattern::PatternDecoder;
use period::PeriodMeter;
pub use period::PeriodMethod;
pub use rover::RoverDecoder;
pub use wheel::{InvalidWheel, Run, Wheel};

use crate::ControlStep;

/// The thesis subtracts stamps as signed 16-bit numbers, so this many counts is the most that it
/// can measure. The other half of the range is how late a poll may come.
const LONGEST_COUNT: u32 = i16::MAX as u32;

/// A crank angle, in thousandths of a degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Millidegrees(pub u32);

/// What the crank interface needs from a chip, besides the captured stamps.
pub trait CrankHardware: Spend<ControlStep> {
    /// Reads the capture timer, a free-running 16-bit counter that starts from zero.
    fn capture_counter(&self) -> Stamp;

    /// Is told of each event, for a log or a trace. Nothing depends on it.
    fn note(&self, _event: Event) {}
}

/// Something that the application noticed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// The filter merged a glitch into its pulse.
    Glitch,
    /// The decoder knows where the crank is.
    Locked,
    /// The decoder says that a cycle started at this time.
    CycleStarted(Time),
    /// The decoder no longer knows, or the interface was reset.
    Lost(Loss),
    /// The flexible scheduler went back to its default phase.
    FellBack(FallBack),
    /// The dispatcher is running the first tick of a phase.
    EnteredPhase(PhaseId),
    /// The sequencer says that the tooth at this time was at this angle of the engine cycle.
    Phased(Time, Millidegrees),
}

/// Why the crank's position was lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Loss {
    /// A pulse outlasted the capture timer's range.
    Stall,
    /// Rising and falling edges stopped alternating.
    EdgesOutOfOrder,
    /// A gap came where a tooth should be, or an extra tooth made one look so.
    EarlyGap,
    /// A tooth came where the gap should be.
    MissingGap,
    /// The gap came at its count, but was too long or too short.
    MisshapenGap,
    /// A tooth came far sooner or later than its angle allows.
    ToothOutOfStep,
}

/// Why the flexible or the predictive design stopped following the crank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FallBack {
    /// The cycle started before the resynchronisation phase did.
    CycleEarly,
    /// The resynchronisation phase ended and the cycle had not started.
    CycleLate,
    /// The predicted period is unknown, or outside the normal limits.
    SpeedOutOfRange,
    /// The sync was due, and the teeth before its angle had not come.
    TeethStopped,
    /// The crank had passed the angle before the sync could come.
    AnglePassed,
}

/// One tooth and the space after it, free of glitches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pulse {
    /// The leading edge.
    pub start: Time,
    /// From the leading edge to the trailing edge.
    pub high: Counts,
    /// From the trailing edge to the next pulse.
    pub low: Counts,
}

impl Pulse {
    /// From this pulse's start to the next one's.
    pub fn length(&self) -> Counts {
        self.high + self.low
    }
}

/// What a [`Decoder`] makes of a pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Verdict {
    /// The pulse's place is unknown.
    Unknown,
    /// The pulse seems to have this index in its cycle, but that is not confirmed.
    Tentative(u16),
    /// The pulse has this index in its cycle.
    Locked(u16),
    /// The decoder was locked, and this pulse does not fit.
    Lost(Loss),
}

/// Finds each pulse's place in the cycle.
pub trait Decoder {
    /// Takes the next pulse.
    fn decode(&mut self, hardware: &impl Spend<ControlStep>, pulse: Pulse) -> Verdict;

    /// The wheel that it decodes.
    fn wheel(&self) -> &Wheel;

    /// Forgets every pulse so far.
    fn reset(&mut self);
}

/// A pulse whose place is certain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tooth {
    /// Zero for the tooth that starts a cycle.
    pub index: u16,
    /// The tooth's pulse.
    pub pulse: Pulse,
    /// The periods of the last two whole cycles, the latest first, where they are known.
    pub periods: [Option<Counts>; 2],
}

/// How the crank signal is captured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Config {
    /// One count of the capture timer.
    pub resolution: Counts,
    /// A level that lasts less than this is a glitch.
    pub glitch_filter: Counts,
    /// How a cycle's period is measured.
    pub period_method: PeriodMethod,
    /// A pulse that lasts longer than this, and than half of the capture timer's range, is a stall.
    pub stall: Counts,
    /// Whether to make up a falling edge that was lost, as one is to a glitch that is quicker than a handler.
    pub mends_edges: bool,
}

impl Config {
    /// Summed periods and a 30 µs glitch filter, on a timer that counts in steps of `resolution`.
    pub const fn new(resolution: Counts) -> Self {
        Self {
            resolution,
            glitch_filter: Counts(30),
            period_method: PeriodMethod::Summed,
            stall: Counts::ZERO,
            mends_edges: false,
        }
    }

    /// Allows the long pulses of an engine that is cranking, however fine the timer, and makes up falling
    /// edges that are lost to noise. It is for a [`PatternDecoder`], which judges every interval.
    #[must_use]
    pub const fn for_cranking(self) -> Self {
        Self { stall: Counts(300_000), mends_edges: true, ..self }
    }
}

/// The whole interface. Call [`sample`](Self::sample) and then drain
/// [`next_tooth`](Self::next_tooth), at least once in 32 768 counts of the capture timer.
#[derive(Debug)]
pub struct Crank<D> {
    edges: EdgeReader,
    filter: GlitchFilter,
    pulses: Deque<Pulse, CAPTURE_SLOTS>,
    decoder: D,
    meter: PeriodMeter,
    longest_pulse: Counts,
    mends_edges: bool,
    locked: bool,
}

impl<D: Decoder> Crank<D> {
    /// An interface that has seen no edge.
    pub const fn new(config: Config, decoder: D) -> Self {
        let range = Counts(config.resolution.0 * LONGEST_COUNT);
        Self {
            edges: EdgeReader::new(config.resolution),
            filter: GlitchFilter::new(config.glitch_filter),
            pulses: Deque::new(),
            decoder,
            meter: PeriodMeter::new(config.period_method, range),
            longest_pulse: if config.stall.0 > range.0 { config.stall } else { range },
            mends_edges: config.mends_edges,
            locked: false,
        }
    }

    /// Moves every new edge through the glitch filter and into the pulse FIFO.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn sample(&mut self, hardware: &impl CrankHardware, buffers: &impl CaptureBuffers) {
        let now = self.edges.catch_up(buffers, || hardware.capture_counter());
        hardware.spend(ControlStep::Poll);
        loop {
            match self.edges.next(buffers) {
                Ok(Some((edge, at))) => self.filter_edge(hardware, edge, at),
                Ok(None) => break,
                Err(OutOfOrder) => self.mend_or_reset(hardware, buffers),
            }
        }
        if self.has_stalled(now) {
            self.reset(hardware, Loss::Stall);
        }
        hardware.spend(ControlStep::EndEdges);
    }

    /// Decodes pulses from the FIFO until one has a certain place, or none is left.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub fn next_tooth(&mut self, hardware: &impl CrankHardware) -> Option<Tooth> {
        while let Some(pulse) = self.pulses.pop_front() {
            let verdict = self.decoder.decode(hardware, pulse);
            self.meter.measure(hardware, pulse, verdict);
            match verdict {
                Verdict::Locked(index) => {
                    if !self.locked {
                        self.locked = true;
                        hardware.note(Event::Locked);
                    }
                    if index == 0 {
                        hardware.note(Event::CycleStarted(pulse.start));
                    }
                    return Some(Tooth { index, pulse, periods: self.meter.periods() });
                }
                Verdict::Lost(loss) => {
                    self.locked = false;
                    hardware.note(Event::Lost(loss));
                }
                Verdict::Unknown | Verdict::Tentative(_) => {}
            }
        }
        None
    }

    /// Whether the crank's position is known. Fuel and spark are safe only while it is.
    pub fn is_locked(&self) -> bool {
        self.locked
    }

    pub(crate) fn wheel(&self) -> &Wheel {
        self.decoder.wheel()
    }

    pub(crate) fn decoder(&self) -> &D {
        &self.decoder
    }

    /// The time of the latest sample.
    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.edges.now()
    }

    /// The time of a stamp that was taken less than one wrap before the latest sample.
    #[inline]
    pub(crate) fn time_of(&self, stamp: Stamp) -> Time {
        self.edges.time_of(stamp)
    }

    /// The newest rising edge, which the filter may yet find to be a glitch.
    #[inline]
    pub(crate) fn newest_edge(&self) -> Option<Time> {
        self.filter.latest_start()
    }

    /// Whether the newest rising edge was too recent, at the latest sample, for the filter to have judged it.
    #[inline]
    pub(crate) fn may_end_in_glitch(&self) -> bool {
        self.newest_edge().is_some_and(|edge| self.now().since(edge) < self.filter.shortest_level)
    }

    /// How many counts of the capture timer the filter needs to tell an edge from a glitch.
    #[inline]
    pub(crate) fn counts_to_judge(&self) -> u16 {
        (self.filter.shortest_level.0 / self.edges.resolution.0) as u16 + 2
    }

    #[inline]
    pub(crate) fn resolution(&self) -> Counts {
        self.edges.resolution
    }

    /// The time in which the capture timer wraps.
    pub(crate) fn wrap(&self) -> Counts {
        self.edges.wrap()
    }

    /// A sample that comes more than a wrap late leaves this clock whole wraps behind for good.
    /// Says how far, given the true time to within half a wrap.
    pub(crate) fn time_lost(&self, roughly_now: Time) -> Counts {
        let wrap = self.wrap().0;
        Counts((roughly_now + Counts(wrap / 2)).since(self.edges.now()).0 / wrap * wrap)
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn filter_edge(&mut self, hardware: &impl CrankHardware, edge: Edge, at: Time) {
        if self.has_stalled(at) {
            return self.reset(hardware, Loss::Stall);
        }
        match self.filter.take(edge, at) {
            filter::Output::Nothing => {}
            filter::Output::Glitch => hardware.note(Event::Glitch),
            // One sample yields fewer pulses than the FIFO holds. If the caller has not drained
            // it, the decoder finds the pulse missing.
            filter::Output::Pulse(pulse) => _ = self.pulses.push_back(pulse),
        }
        hardware.spend(ControlStep::FilterEdge);
    }

    fn has_stalled(&self, now: Time) -> bool {
        self.filter.latest_start().is_some_and(|start| now.since(start) > self.longest_pulse)
    }

    #[cold]
    fn mend_or_reset(&mut self, hardware: &impl CrankHardware, buffers: &impl CaptureBuffers) {
        let start = self.filter.latest_start().filter(|_| self.mends_edges);
        match start.and_then(|start| Some((start, self.edges.skip_falling(buffers)?))) {
            Some((start, next)) => self.filter_edge(hardware, Edge::Falling, start + start.until(next) / 2),
            None => self.reset(hardware, Loss::EdgesOutOfOrder),
        }
    }

    /// Section 7.2.3: starting afresh is quicker than waiting for bad data to flush out.
    #[cold]
    fn reset(&mut self, hardware: &impl CrankHardware, loss: Loss) {
        self.edges.discard();
        self.filter.reset();
        self.pulses.clear();
        self.decoder.reset();
        self.meter.reset();
        self.locked = false;
        hardware.spend(ControlStep::Reset);
        hardware.note(Event::Lost(loss));
    }
}
