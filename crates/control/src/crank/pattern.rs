//! A decoder for any wheel whose teeth's angles are known, with gaps or without.
//!
//! Each interval's ratio to the one before it should be that of their angles. Until it is locked, the decoder
//! tries each pulse in every place that it could have, and adds up the squares of the errors. It locks on a
//! place that has been plausible for a whole cycle and fits far better than any other. So no single ratio
//! decides, and a gap that compression ripple hides is still found. Errors are logarithms, in 256ths of a doubling.

use flextt_sched::{Counts, Spend};

use super::{Decoder, History, Loss, Pulse, Verdict, Wheel};
use crate::ControlStep;

const PLACES: usize = Wheel::MOST_SLOTS as usize;
/// How much better the best place must fit than the next: about the misfit of overlooking a gap of one tooth.
const MARGIN: u16 = 450;
/// Misfits are capped, so that a place which was wrong before a fault can be right soon after it.
const WORST_MISFIT: u16 = 2 * MARGIN;

/// How well one guess at the crank's place has fitted so far.
#[derive(Clone, Copy, Debug, Default)]
struct Guess {
    misfit: u16,
    /// How many ratios in a row have been plausible.
    run: u8,
}

/// The errors that a real crank can give, which grow with the time that it has to change its speed.
#[derive(Clone, Copy)]
struct Tolerance {
    slower: i32,
    faster: i32,
    /// How far the errors on the two sides of a gap may differ. Nothing else shows a tooth lost at its edge.
    around_gap: i32,
}

impl Tolerance {
    #[inline]
    fn after(interval: Counts) -> Self {
        let millis = (interval.0 / 1024).min(64) as i32;
        let slower = (166 + 8 * millis).min(222);
        // One firing can nearly treble a cranking engine's speed.
        Self { slower, faster: slower.max((16 * millis).min(400)), around_gap: 150 + 15 * millis }
    }
}

/// The last two ratios of an interval to the one before it, as logarithms.
#[derive(Clone, Copy)]
struct Ratios {
    latest: i32,
    before: i32,
    tolerance: Tolerance,
}

/// The ratios that a wheel's teeth should give.
#[derive(Debug)]
struct Pattern {
    ratios: [i16; PLACES],
    teeth: usize,
    has_gaps: bool,
}

impl Pattern {
    #[inline]
    fn error(&self, index: usize, seen: Ratios) -> i32 {
        seen.latest - i32::from(self.ratios[index])
    }

    #[inline]
    fn admits(&self, index: usize, seen: Ratios) -> bool {
        let (error, Tolerance { slower, faster, around_gap }) = (self.error(index, seen), seen.tolerance);
        let spoils_gap = || {
            let before = i32::from(self.ratios[index.checked_sub(1).unwrap_or(self.teeth - 1)]);
            self.has_gaps && before > 128 && (error - (seen.before - before)).abs() > around_gap
        };
        (-faster..=slower).contains(&error) && !(self.ratios[index] < -128 && spoils_gap())
    }
}

/// Finds each pulse's place on any [`Wheel`], from the ratios of its intervals.
#[derive(Debug)]
pub struct PatternDecoder {
    wheel: Wheel,
    pub(crate) history: History,
    pattern: Pattern,
    /// One guess for each index that the first pulse could have had.
    guesses: [Guess; PLACES],
    least_misfit: u16,
    /// How far every guess's index has moved on since the first pulse.
    index_offset: usize,
    /// The latest pulse's length, and the logarithm of that.
    latest: Option<(Counts, i32)>,
    latest_ratio: i32,
    is_locked: bool,
    /// How many times it has locked, wrapping.
    pub(crate) locks: u32,
}

impl PatternDecoder {
    /// A decoder that has seen no pulse.
    pub fn new(wheel: Wheel) -> Self {
        let history = History::new(&wheel);
        let width = |index: usize| log2(history.width(index % history.teeth));
        Self {
            wheel,
            pattern: Pattern {
                ratios: core::array::from_fn(|index| {
                    (width(index) - width(index + history.teeth - 1)) as i16
                }),
                teeth: history.teeth,
                has_gaps: wheel.has_gaps(),
            },
            history,
            guesses: [Guess::default(); _],
            least_misfit: 0,
            index_offset: 0,
            latest: None,
            latest_ratio: 0,
            is_locked: false,
            locks: 0,
        }
    }

    #[inline]
    fn follow(&mut self, index: usize, seen: Ratios) -> Verdict {
        if self.pattern.admits(index, seen) {
            return Verdict::Locked(index as u16);
        }
        self.forget_guesses();
        Verdict::Lost(Loss::ToothOutOfStep)
    }

    #[inline(never)]
    fn search(&mut self, hardware: &impl Spend<ControlStep>, seen: Ratios) -> Verdict {
        let teeth = self.history.teeth;
        self.index_offset = (self.index_offset + 1) % teeth;
        let (mut best, mut runner_up, mut index) = ((u16::MAX, 0, 0), u16::MAX, self.index_offset);
        // The best so far is taken off as the next error is added, which saves a pass.
        let least = core::mem::take(&mut self.least_misfit);
        for guess in &mut self.guesses[..teeth] {
            let error = self.pattern.error(index, seen);
            guess.run = if self.pattern.admits(index, seen) { guess.run.saturating_add(1) } else { 0 };
            guess.misfit =
                (guess.misfit - least).min(WORST_MISFIT) + ((error * error) >> 8).min(MARGIN.into()) as u16;
            runner_up = runner_up.min(guess.misfit.max(best.0));
            if guess.misfit < best.0 {
                best = (guess.misfit, guess.run, index);
            }
            index = if index + 1 == teeth { 0 } else { index + 1 };
            hardware.spend(ControlStep::WeighPlace);
        }
        let (misfit, run, index) = best;
        self.least_misfit = misfit;
        if usize::from(run) <= teeth.max(2) || runner_up - misfit < MARGIN {
            return Verdict::Unknown;
        }
        self.history.place(index);
        self.history.known = u32::from(run).min(self.history.known);
        (self.is_locked, self.locks) = (true, self.locks.wrapping_add(1));
        Verdict::Locked(index as u16)
    }

    #[cold]
    fn forget_guesses(&mut self) {
        self.guesses[..self.history.teeth].fill(Guess::default());
        (self.is_locked, self.least_misfit) = (false, 0);
    }
}

impl Decoder for PatternDecoder {
    #[inline]
    fn decode(&mut self, hardware: &impl Spend<ControlStep>, pulse: Pulse) -> Verdict {
        let (index, length) = (self.history.newest.index, pulse.length());
        self.history.add(pulse);
        let logarithm = log2(length.0);
        let seen = self.latest.replace((length, logarithm)).map(|(before, log_before)| Ratios {
            latest: logarithm - log_before,
            before: core::mem::replace(&mut self.latest_ratio, logarithm - log_before),
            tolerance: Tolerance::after(before),
        });
        let followed = seen.filter(|_| self.is_locked).map(|seen| self.follow(index, seen));
        hardware.spend(ControlStep::TrackTooth);
        followed.or_else(|| seen.map(|seen| self.search(hardware, seen))).unwrap_or(Verdict::Unknown)
    }

    fn wheel(&self) -> &Wheel {
        &self.wheel
    }

    fn reset(&mut self) {
        self.forget_guesses();
        (self.latest, self.history.known) = (None, 0);
    }
}

/// The base-2 logarithm in 256ths, right to about two of them.
#[inline]
fn log2(value: u32) -> i32 {
    let zeros = value.max(1).leading_zeros();
    let fraction = (value << zeros >> 23 & 0xff) as i32;
    256 * (31 - zeros as i32) + fraction + ((89 * fraction * (256 - fraction)) >> 16)
}
