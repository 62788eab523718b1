//! Makes the busiest tick light, with no regard to limits.
//!
//! This is Morris's breakout method (1993). It sets a target just under the best peak so far, and moves tasks
//! so as to lessen the weighted work above that. When no move does, the ticks that are over get more weight.

use super::Loads;
use crate::analysis::Budget;
use crate::kernel::Span;
use crate::kernel::random::Stream;

/// Every weight is halved when one passes this, so that old overloads are forgotten.
const HEAVIEST_WEIGHT: u64 = 1 << 10;
/// The heaviest tasks soon settle, so several short searches do better than a long one.
const SEARCHES: u64 = 10;

/// The offsets with the lowest peak that it finds. It stops early if the peak falls to `enough`.
pub fn lighten<'a>(start: Loads<'a>, enough: Span, random: &mut Stream, budget: &Budget) -> Loads<'a> {
    let (cycle, unit) = (start.cycle, start.cycle.unit());
    let mut search = Breakout { loads: start.clone(), weights: vec![1; cycle.length], target: Span::ZERO };
    let mut best = start;
    for searches_left in (1..=SEARCHES).rev() {
        budget.with_share(searches_left, |share| {
            while best.peak() > enough {
                search.target = best.peak() - unit;
                search.weights.fill(1);
                if search.reach_target(random, share).is_none() {
                    search.loads.scatter(random);
                    return;
                }
                best = search.loads.clone();
            }
        });
    }
    best
}

struct Breakout<'a> {
    loads: Loads<'a>,
    weights: Vec<u64>,
    target: Span,
}

#[derive(Clone, Copy)]
struct Move {
    gain: u64,
    member: usize,
    offset: usize,
    /// Another member, which takes this one's old offset.
    partner: Option<usize>,
}

impl Breakout<'_> {
    fn reach_target(&mut self, random: &mut Stream, budget: &Budget) -> Option<()> {
        let cycle = self.loads.cycle;
        loop {
            let over = Vec::from_iter(self.loads.ticks_over(self.target));
            let Some(&tick) = random.pick(&over) else { return Some(()) };
            let members = Vec::from_iter(self.loads.due_in(tick).filter(|&member| cycle.is_movable(member)));
            budget.spend((cycle.length + 2 * cycle.members.len() + 20) * (members.len() + 1))?;
            let moves = members.into_iter().filter_map(|member| self.best_move(member));
            match moves.max_by_key(|it| it.gain) {
                Some(Move { member, offset, partner, .. }) => {
                    if let Some(partner) = partner {
                        self.loads.shift(partner, self.loads.offsets[member]);
                    }
                    self.loads.shift(member, offset);
                }
                None => self.raise_weights(&over),
            }
        }
    }

    fn best_move(&self, member: usize) -> Option<Move> {
        let (cycle, offsets) = (self.loads.cycle, &self.loads.offsets);
        let (wcet, own) = (cycle.members[member].wcet, offsets[member]);
        let relief = self.relief(member, own, wcet);
        let shifts = cycle.offsets(member).filter(|&offset| offset != own).map(|offset| Move {
            gain: relief.saturating_sub(self.burden(member, offset, wcet)),
            member,
            offset,
            partner: None,
        });
        let can_swap = |&other: &usize| {
            cycle.steps[other] == cycle.steps[member]
                && cycle.members[other].wcet < wcet
                && offsets[other] != own
                && cycle.offsets(other) == cycle.offsets(member)
        };
        let swaps = (0..offsets.len()).filter(can_swap).map(|other| {
            let (work, offset) = (wcet - cycle.members[other].wcet, offsets[other]);
            let gain = self.relief(member, own, work).saturating_sub(self.burden(member, offset, work));
            Move { gain, member, offset, partner: Some(other) }
        });
        shifts.chain(swaps).filter(|it| it.gain > 0).max_by_key(|it| it.gain)
    }

    /// The weighted excess that goes, if `work` is taken from the ticks that a member has at this offset.
    fn relief(&self, member: usize, offset: usize, work: Span) -> u64 {
        self.weigh(member, offset, |load| load.saturating_sub(self.target).min(work))
    }

    /// The weighted excess that comes, if `work` is added to those ticks.
    fn burden(&self, member: usize, offset: usize, work: Span) -> u64 {
        self.weigh(member, offset, |load| (load + work).saturating_sub(self.target).min(work))
    }

    fn weigh(&self, member: usize, offset: usize, excess: impl Fn(Span) -> Span) -> u64 {
        let weighted =
            |tick: usize| self.weights[tick].saturating_mul(excess(self.loads.by_tick[tick]).quanta());
        self.loads.cycle.ticks(member, offset).map(weighted).fold(0, u64::saturating_add)
    }

    fn raise_weights(&mut self, ticks: &[usize]) {
        ticks.iter().for_each(|&tick| self.weights[tick] += 1 + self.weights[tick] / 8);
        if ticks.iter().any(|&tick| self.weights[tick] > HEAVIEST_WEIGHT) {
            self.weights.iter_mut().for_each(|weight| *weight = weight.div_ceil(2));
        }
    }
}
