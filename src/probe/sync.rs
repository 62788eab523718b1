//! The instrument that times the sync pin against the crank's true cycles (section 7.4).

use crate::kernel::{Instant, Span};
use crate::plant::crank::{Crankshaft, Motion, Rpm, Stretch};

/// One true cycle, and what the chip did in it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cycle {
    pub index: u64,
    pub start: Instant,
    pub period: Span,
    pub rpm: Rpm,
    /// The cycle's first sync.
    pub sync: Option<Sync>,
    /// Its last sync, if it had several.
    pub extra_sync: Option<Sync>,
    pub usage: Usage,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sync {
    /// Equation 7-2: a share of the cycle's time.
    pub ratio: f64,
    /// The crank's angle from the cycle's start.
    pub angle_deg: f64,
}

/// How much the core has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub cpu: Span,
    /// The part of `cpu` that went on interrupts, critical sections and scheduling.
    pub overhead: Span,
    pub interrupts: u64,
}

pub struct SyncProbe<'a> {
    crankshaft: &'a Crankshaft,
    motion: Box<dyn Motion + 'a>,
    stretch: Stretch,
    is_over: bool,
    cycles: u64,
    most_cycles: u64,
    /// The starts of recent cycles. On a wheel with one tooth in a cycle, the decoder is some cycles behind.
    last_starts: [Instant; 6],
    first_sync: Option<Instant>,
    extra_sync: Option<Instant>,
    usage_at_start: Usage,
}

impl<'a> SyncProbe<'a> {
    pub fn new(crankshaft: &'a Crankshaft, most_cycles: Option<u64>) -> Self {
        let (mut motion, mut stretch) = (crankshaft.motion(), Stretch::default());
        Self {
            crankshaft,
            is_over: !motion.advance(&mut stretch),
            motion,
            stretch,
            cycles: 0,
            most_cycles: most_cycles.unwrap_or(u64::MAX),
            last_starts: [Instant::START; _],
            first_sync: None,
            extra_sync: None,
            usage_at_start: Usage::default(),
        }
    }

    /// When [`Self::close`] is next due, or `None` once the signal is over.
    pub fn boundary(&self) -> Option<Instant> {
        self.stretch.marks.last().copied().filter(|_| !self.is_over)
    }

    /// How long the running cycle lasts.
    pub fn period(&self) -> Span {
        self.stretch.marks.last().map_or(Span::ZERO, |&end| end - self.stretch.marks[0])
    }

    /// The crank's angle from the start of the running cycle, if that is a whole one.
    pub fn angle_deg(&self, at: Instant) -> Option<f64> {
        self.stretch.rpm.filter(|_| !self.is_over).map(|_| self.crankshaft.wheel.angle_deg(&self.stretch, at))
    }

    /// The sync pin rose. False if it already had in this cycle.
    pub fn sync(&mut self, at: Instant) -> bool {
        let is_first = self.first_sync.is_none();
        if is_first {
            self.first_sync = Some(at);
        } else {
            self.extra_sync = Some(at);
        }
        is_first
    }

    /// Whether this cycle or a recent one truly started within half a tooth of `at`, or `slack`.
    pub fn is_cycle_start(&self, at: Instant, slack: Span) -> bool {
        let marks = &self.stretch.marks;
        let half_tooth = marks.get(2).map_or(Span::ZERO, |&second| (second - marks[0]).scaled(0.5));
        (self.last_starts.into_iter().chain([marks[0]]))
            .any(|start| at.elapsed().abs_diff(start.elapsed()) <= half_tooth.max(slack))
    }

    /// Ends a stretch, given the usage since the run began. Gives the stretch if it was a cycle.
    pub fn close(&mut self, usage: Usage) -> Option<Cycle> {
        let (start, end) = (self.stretch.marks[0], self.boundary()?);
        let before = std::mem::replace(&mut self.usage_at_start, usage);
        let timed = |at: Instant| Sync {
            ratio: (at - start).ratio(end - start),
            angle_deg: self.crankshaft.wheel.angle_deg(&self.stretch, at),
        };
        let (sync, extra_sync) = (self.first_sync.take(), self.extra_sync.take());
        let cycle = self.stretch.rpm.map(|rpm| Cycle {
            index: self.cycles,
            start,
            period: end - start,
            rpm,
            sync: sync.map(timed),
            extra_sync: extra_sync.map(timed),
            usage: Usage {
                cpu: usage.cpu - before.cpu,
                overhead: usage.overhead - before.overhead,
                interrupts: usage.interrupts - before.interrupts,
            },
        });
        self.last_starts.rotate_right(1);
        self.last_starts[0] = start;
        self.cycles += u64::from(cycle.is_some());
        self.is_over = self.cycles == self.most_cycles || !self.motion.advance(&mut self.stretch);
        cycle
    }
}
