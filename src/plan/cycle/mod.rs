//! The search for one phase's offsets and order, on a table of its ticks.
//!
//! The table is a quick stand-in for the analysis, which has the last word on whatever comes out.

mod exhaustive;
mod lighten;
mod loads;
mod lower_bound;
mod repair;
mod timing;

use std::cmp::Reverse;
use std::iter::StepBy;
use std::ops::Range;

use num_integer::Integer;

pub use exhaustive::has_no_layout;
pub use lighten::lighten;
pub use loads::Loads;
pub use lower_bound::lower_bound;
pub use repair::Repair;
pub use timing::{Constraint, Measure, Route, Timing};

use crate::analysis::{Budget, prime_factors};
use crate::kernel::Span;

/// A table that would have more cells than this, in ticks times tasks, leaves some factors of the periods out.
const MOST_CELLS: usize = 200_000;
const MOST_OFFSETS_COMPARED: usize = 256;

/// A cooperative task. Its period and offsets count ticks.
#[derive(Clone, Debug)]
pub struct Member {
    pub period: usize,
    /// The offsets that it may have.
    pub offsets: Range<usize>,
    pub wcet: Span,
    pub bcet: Span,
}

/// An offset for each member, and the order in which they run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub offsets: Vec<usize>,
    /// The members' indices, in order of dispatch.
    pub order: Vec<usize>,
}

/// Ticks that stand for all of a phase's.
///
/// Two tasks share a tick just when their offsets agree modulo the GCD of their periods. So a factor that
/// only one period has parts no two tasks, and the table leaves it out.
#[derive(Clone, Debug)]
pub struct Cycle {
    pub members: Vec<Member>,
    pub length: usize,
    /// How far apart each member's ticks are in the table. If that is less than its period, it may be absent.
    steps: Vec<usize>,
    /// Whether the table repeats. If not, the phase ends with it.
    repeats: bool,
}

impl Cycle {
    /// The phase lasts so many `ticks`, or for ever if that is zero.
    pub fn new(members: Vec<Member>, ticks: usize) -> Self {
        match ticks {
            0 => Self::repeating(cycle_length(&members), members),
            length => {
                let steps = members.iter().map(|member| member.period).collect();
                Self { members, length, steps, repeats: false }
            }
        }
    }

    fn repeating(length: usize, members: Vec<Member>) -> Self {
        let steps = members.iter().map(|member| member.period.gcd(&length)).collect();
        Self { members, length, steps, repeats: true }
    }

    fn ticks(&self, member: usize, offset: usize) -> StepBy<Range<usize>> {
        let step = self.steps[member];
        let first = if self.repeats && offset >= step { offset % step } else { offset };
        (first..self.length).step_by(step)
    }

    fn is_due(&self, member: usize, offset: usize, tick: usize) -> bool {
        tick.abs_diff(offset).is_multiple_of(self.steps[member])
    }

    /// Those of a member's offsets that the table tells apart.
    fn offsets(&self, member: usize) -> Range<usize> {
        let Range { start, end } = self.members[member].offsets;
        start..end.min(start + self.steps[member])
    }

    fn is_movable(&self, member: usize) -> bool {
        self.offsets(member).len() > 1
    }

    /// Every load is a multiple of this.
    pub fn unit(&self) -> Span {
        self.members.iter().fold(Span::ZERO, |unit, member| unit.gcd(member.wcet)).max(Span::QUANTUM)
    }

    /// Moves apart the members that `may_move`, using the factors of their periods that the table leaves out.
    pub fn spread(&self, offsets: &mut [usize], may_move: impl Fn(usize) -> bool) {
        let mut coarse =
            Vec::from_iter((0..offsets.len()).filter(|&it| self.steps[it] < self.members[it].period));
        coarse.sort_by_key(|&it| {
            (may_move(it) && self.members[it].offsets.len() > 1, Reverse(self.members[it].wcet))
        });
        for (done, &member) in coarse.iter().enumerate().filter(|&(_, &member)| may_move(member)) {
            let Member { period, offsets: ref allowed, .. } = self.members[member];
            let placed = coarse[..done]
                .iter()
                .map(|&it| (self.members[it].period.gcd(&period), offsets[it], self.members[it].wcet));
            let placed = Vec::from_iter(placed);
            let shared_work = |offset: &usize| -> Span {
                let met = placed
                    .iter()
                    .filter(|&&(common, theirs, _)| theirs.abs_diff(*offset).is_multiple_of(common));
                met.map(|&(.., wcet)| wcet).sum()
            };
            let alike = (offsets[member]..allowed.end).step_by(self.steps[member]);
            offsets[member] =
                alike.take(MOST_OFFSETS_COMPARED).min_by_key(shared_work).unwrap_or(offsets[member]);
        }
    }
}

/// The table's length. It grows a prime at a time, by the one that takes the most off the table's mean load.
fn cycle_length(members: &[Member]) -> usize {
    let factors =
        |member: &Member| prime_factors(member.period as u64, &Budget::default()).unwrap_or_default();
    let mut periods = Vec::from_iter(members);
    periods.sort_by_key(|member| member.period);
    let mut primes =
        Vec::from_iter(periods.chunk_by(|a, b| a.period == b.period).flat_map(|alike| factors(alike[0])));
    primes.sort_unstable();
    primes.dedup();
    let mut length = 1;
    loop {
        let steps = Vec::from_iter(members.iter().map(|member| member.period.gcd(&length)));
        let gain = |prime: usize| {
            let thinned = members
                .iter()
                .zip(&steps)
                .filter(|&(member, step)| (member.period / step).is_multiple_of(prime));
            let loads = Vec::from_iter(thinned.map(|(member, &step)| member.wcet.quanta() / step as u64 + 1));
            let fits = (length * prime).saturating_mul(members.len()) <= MOST_CELLS.max(64 * members.len());
            (fits && loads.len() > 1)
                .then(|| (loads.iter().fold(0, |sum, &it| it.saturating_add(sum)), Reverse(prime)))
        };
        match primes.iter().filter_map(|&prime| gain(prime as usize)).max() {
            Some((_, Reverse(prime))) => length *= prime,
            None => return length,
        }
    }
}
