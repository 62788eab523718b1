//! How light the busiest tick could be at best, by branch and bound.

use std::cmp::Reverse;

use num_integer::Integer;

use super::{Cycle, Loads, Member};
use crate::analysis::Budget;
use crate::kernel::Span;

/// This keeps the search within any thread's stack.
const MOST_MEMBERS_TRIED: usize = 200;

/// A peak that no offsets can go below. If the search finds lighter offsets than `best`, they take its place.
pub fn lower_bound(best: &mut Loads, budget: &Budget) -> Span {
    let (cycle, unit) = (best.cycle, best.cycle.unit());
    let exact = exact_members(cycle);
    let (mut least, mut most) = (mean_load(cycle).ceil_to(unit), best.peak());
    // Just under the best is tried first, since that one search often settles it.
    let mut target = most.saturating_sub(unit);
    while least < most {
        let mut search = Packing { loads: Loads::empty(cycle), target };
        match budget.with_half(|share| search.place(&mut exact.clone(), 1, share)) {
            Some(false) => least = target + unit,
            Some(true) if exact.len() == cycle.members.len() => {
                *best = search.loads;
                most = best.peak();
            }
            Some(true) | None => most = target,
        }
        target = least + Span::from_quanta(most.saturating_sub(least).quanta() / 2).floor_to(unit);
    }
    least.min(best.peak())
}

fn mean_load(cycle: &Cycle) -> Span {
    let share = |(index, member): (usize, &Member)| {
        let (jobs, ticks) = match cycle.repeats {
            true => (1, member.period),
            false => (cycle.ticks(index, member.offsets.start).len(), cycle.length),
        };
        Span::from_quanta((u128::from(member.wcet.quanta()) * jobs as u128 / ticks as u128) as u64)
    };
    cycle.members.iter().enumerate().map(share).sum()
}

/// The heaviest members for which the table is exact: two share a tick in it only if they really do.
fn exact_members(cycle: &Cycle) -> Vec<usize> {
    let mut members = Vec::from_iter(0..cycle.members.len());
    members.sort_by_key(|&member| Reverse(cycle.members[member].wcet));
    let mut kept: Vec<usize> = Vec::new();
    for member in members.into_iter().take(MOST_MEMBERS_TRIED) {
        let common = |other: usize| cycle.members[member].period.gcd(&cycle.members[other].period);
        if !cycle.repeats || kept.iter().all(|&other| cycle.length.is_multiple_of(common(other))) {
            kept.push(member);
        }
    }
    kept
}

struct Packing<'a> {
    loads: Loads<'a>,
    target: Span,
}

impl Packing<'_> {
    /// Whether the members that are `left` fit under the target. Those placed repeat every `symmetry` ticks,
    /// so to shift all the others by that changes nothing.
    fn place(&mut self, left: &mut Vec<usize>, symmetry: usize, budget: &Budget) -> Option<bool> {
        let cycle = self.loads.cycle;
        budget.spend((cycle.length + 10) * left.len())?;
        // A pinned member cannot be shifted, so it goes first. Then comes the one with the fewest places.
        let urgency = |&place: &usize| {
            let (member, places) = (left[place], self.fitting(left[place], usize::MAX).count());
            (places > 0, cycle.is_movable(member), places.min(cycle.steps[member].gcd(&symmetry)))
        };
        let Some(place) = (0..left.len()).min_by_key(urgency) else { return Some(true) };
        let member = left.remove(place);
        let step = cycle.steps[member];
        let distinct = if cycle.repeats { step.gcd(&symmetry) } else { step };
        let mut offsets = Vec::from_iter(self.fitting(member, distinct));
        offsets.sort_by_key(|&offset| self.loads.heaviest(member, offset));
        for offset in offsets {
            self.loads.add(member, offset);
            if self.place(left, if cycle.repeats { symmetry.lcm(&step) } else { 1 }, budget)? {
                return Some(true);
            }
            self.loads.remove(member);
        }
        left.insert(place, member);
        Some(false)
    }

    /// Those of the member's first `few` offsets at which it stays within the target.
    fn fitting(&self, member: usize, few: usize) -> impl Iterator<Item = usize> {
        let (cycle, wcet) = (self.loads.cycle, self.loads.cycle.members[member].wcet);
        cycle
            .offsets(member)
            .take(few)
            .filter(move |&offset| self.loads.heaviest(member, offset) + wcet <= self.target)
    }
}
