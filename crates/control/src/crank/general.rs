//! A decoder for any missing-tooth wheel.
//!
//! A cranking engine's speed can change by a third from one tooth to the next, so no ratio to the
//! previous interval tells a gap from a tooth. This judges each interval against the one before it
//! *and* the one after, which the glitch filter's delay provides for free. And it never relies on
//! shape alone: it locks only after a whole cycle of gaps at the right counts, and from then on each
//! gap must come at its count and look as it did a cycle ago.

use flextt_sched::{Counts, Spend};

use super::wheel::MOST_RUNS;
use super::{Decoder, Loss, Pulse, Verdict, Wheel};
use crate::ControlStep;

/// A gap's size is in slots, times this.
const SLOT: u32 = 64;

/// An interval between two teeth, and its neighbours in order of length.
#[derive(Clone, Copy, Debug)]
struct Interval {
    length: u32,
    shorter: u32,
    longer: u32,
}

impl Interval {
    /// Whether this interval and its longer neighbour could both be gaps, which would hide each other.
    #[inline]
    fn could_be_twin(self) -> bool {
        let least = self.length.min(self.longer);
        10 * least > 17 * self.shorter && 5 * least > 3 * self.length.max(self.longer)
    }

    /// Whether this and its shorter neighbour span more than the two slots that two teeth would. So a
    /// tooth that is merely late, and lengthens one interval by shortening the next, is no gap.
    #[inline]
    fn stands_out(self) -> bool {
        2 * (self.length + self.shorter) > 5 * self.longer
            || (20 * self.length > 29 * self.longer && self.stands_out_on_a_slope())
    }

    /// Compression ripple can make one neighbour far longer than the other, and the gap is then near twice
    /// their geometric mean.
    #[cold]
    fn stands_out_on_a_slope(self) -> bool {
        let [length, shorter, longer] = [self.length, self.shorter, self.longer].map(u64::from);
        10 * length * length > 29 * shorter * longer && 2 * longer < 3 * shorter
    }

    fn size(self) -> u32 {
        2 * SLOT * self.length / (self.shorter + self.longer).max(1)
    }

    /// Whether it is within half a slot of `size` by either neighbour, since the speed may have jumped. A
    /// gap that has lost a tooth at its edge, or gained one in it, is a whole slot out.
    fn has_size(self, size: u32) -> bool {
        let [length, shorter, longer, size] = [self.length, self.shorter, self.longer, size].map(u64::from);
        let (slot, half) = (u64::from(SLOT), u64::from(SLOT / 2));
        (size.saturating_sub(half) * shorter..=(size + half) * longer).contains(&(length * slot))
            && 10 * length > 11 * longer
            && longer <= 2 * shorter
    }
}

/// Whether two intervals are within a quarter of each other.
fn is_steady(first: u32, second: u32) -> bool {
    4 * first.max(second) <= 5 * first.min(second)
}

/// A gap that has passed.
#[derive(Clone, Copy, Debug)]
struct Gap {
    teeth_before: u16,
    size: u32,
}

const NO_GAPS: [Gap; MOST_RUNS] = [Gap { teeth_before: 0, size: 0 }; MOST_RUNS];

#[derive(Clone, Copy, Debug)]
struct Place {
    run: usize,
    /// The index in the cycle of that run's first tooth.
    first_tooth: u16,
}

/// Finds a [`Wheel`]'s gaps by shape and count. It may be slow to lock on a rough signal, but
/// drops its lock before it would give a cycle's start to the wrong tooth.
#[derive(Debug)]
pub struct GeneralDecoder {
    wheel: Wheel,
    /// The last three intervals, the latest first. Zero is none.
    intervals: [Counts; 3],
    teeth_since_gap: u16,
    /// The last cycle's gaps, the latest first.
    gaps: [Gap; MOST_RUNS],
    place: Option<Place>,
}

impl GeneralDecoder {
    /// A decoder that has seen no pulse.
    pub const fn new(wheel: Wheel) -> Self {
        Self { wheel, intervals: [Counts::ZERO; 3], teeth_since_gap: 0, gaps: NO_GAPS, place: None }
    }

    /// Deals with an interval that is a gap, or should have been.
    fn meet_gap(&mut self, interval: Interval, is_due: bool) -> Verdict {
        let (runs, was_locked) = (self.wheel.runs().len(), self.place.is_some());
        let last_size = self.gaps[runs - 1].size;
        let looks_the_same = last_size > 0 && interval.has_size(last_size);
        if is_due && !looks_the_same && !interval.stands_out() {
            self.place = None;
            return Verdict::Lost(Loss::MissingGap);
        }
        let size = if is_due && looks_the_same && !is_steady(interval.shorter, interval.longer) {
            last_size
        } else {
            interval.size()
        };
        for age in (1..runs).rev() {
            self.gaps[age] = self.gaps[age - 1];
        }
        self.gaps[0] = Gap { teeth_before: core::mem::take(&mut self.teeth_since_gap), size };
        let ended_run = match self.place {
            Some(place) => is_due.then_some(place.run),
            None => self.identify(),
        };
        self.place = ended_run.filter(|_| looks_the_same).map(|ended| {
            let run = (ended + 1) % runs;
            Place { run, first_tooth: self.wheel.runs()[..run].iter().map(|run| run.teeth).sum() }
        });
        match self.place {
            Some(place) => Verdict::Locked(place.first_tooth),
            None if was_locked => Verdict::Lost(if is_due { Loss::MisshapenGap } else { Loss::EarlyGap }),
            None => self.unconfirmed(),
        }
    }

    /// The run that has just ended, if the last cycle's worth of gaps are the wheel's.
    fn identify(&self) -> Option<usize> {
        let runs = self.wheel.runs();
        let misfit = |ended: usize| {
            let mut pairs =
                self.gaps.iter().zip(runs[..=ended].iter().rev().chain(runs[ended + 1..].iter().rev()));
            pairs.try_fold(0, |sum, (gap, run)| {
                let size = SLOT * u32::from(run.missing + 1);
                (gap.teeth_before == run.teeth && 2 * gap.size.abs_diff(size) < size)
                    .then(|| sum + gap.size.abs_diff(size))
            })
        };
        (0..runs.len()).filter_map(|ended| Some((misfit(ended)?, ended))).min().map(|(_, ended)| ended)
    }

    /// With one gap in a cycle, any gap is likely to be its start.
    #[inline]
    fn unconfirmed(&self) -> Verdict {
        if self.wheel.runs().len() == 1 { Verdict::Tentative(self.teeth_since_gap) } else { Verdict::Unknown }
    }
}

impl Decoder for GeneralDecoder {
    #[inline]
    fn decode(&mut self, hardware: &impl Spend<ControlStep>, pulse: Pulse) -> Verdict {
        let ([length, before, earlier], after) = (self.intervals.map(|it| it.0), pulse.length().0);
        self.intervals = [after, length, before].map(Counts);
        self.teeth_since_gap = self.teeth_since_gap.saturating_add(1);
        let mut interval = Interval { length, shorter: before.min(after), longer: before.max(after) };
        // Twin gaps lie around a lone tooth, or one lost beside a gap. A displaced tooth leaves the speed unsteady.
        if interval.could_be_twin()
            && if before < after { is_steady(before, earlier) } else { self.teeth_since_gap == 1 }
        {
            interval.longer = interval.shorter;
        }
        // An extra tooth splits an interval in two. A run of three teeth between gaps only looks like that.
        let is_split_by_extra_tooth = 8 * (before + length) < 9 * earlier.min(after)
            && !(self.teeth_since_gap == 2 && self.wheel.runs().iter().any(|run| run.teeth == 3));
        let is_due =
            self.place.is_some_and(|place| self.teeth_since_gap == self.wheel.runs()[place.run].teeth);
        let is_gap = is_due || (before > 0 && interval.stands_out()) || is_split_by_extra_tooth;
        hardware.spend(ControlStep::CountTooth);
        if is_gap {
            let verdict = self.meet_gap(interval, is_due);
            hardware.spend(ControlStep::MatchGap);
            return verdict;
        }
        self.place.map_or_else(
            || self.unconfirmed(),
            |place| Verdict::Locked(place.first_tooth + self.teeth_since_gap),
        )
    }

    fn wheel(&self) -> &Wheel {
        &self.wheel
    }

    fn reset(&mut self) {
        (self.intervals, self.teeth_since_gap, self.gaps, self.place) = ([Counts::ZERO; 3], 0, NO_GAPS, None);
    }
}
