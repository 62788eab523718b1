//! Shows that a few tasks have no layout, whatever the others do, by trying every order and offset.
//!
//! Only what is sure to count against a task is counted, so a failure here is a proof.

use num_integer::Integer;

use super::{Measure, Member, Timing};
use crate::analysis::Budget;
use crate::kernel::Span;

const LONGEST_CYCLE: usize = 10_000;
const MOST_MEMBERS: usize = 12;

/// Whether these `members` are proved to have no layout. It is false unless the phase goes on for ever.
pub fn has_no_layout(timing: &Timing, members: &[usize], budget: &Budget) -> bool {
    let all = &timing.cycle.members;
    let grow = |length: usize, &member: &usize| {
        Some(length.lcm(&all[member].period)).filter(|&it| it <= LONGEST_CYCLE)
    };
    let Some(length) = members.iter().try_fold(1, grow) else { return false };
    let others = (0..all.len()).filter(|member| !members.contains(member));
    let never_overruns = all.iter().map(|member| member.wcet).sum::<Span>() <= timing.pass.room;
    let padding =
        (never_overruns && timing.pass.is_undisturbed).then(|| others.map(|other| all[other].bcet).sum());
    let search = Enumeration { timing, padding, budget };
    timing.cycle.repeats
        && members.len() <= MOST_MEMBERS
        && search.fits(members, 0, &vec![Default::default(); length]) == Some(false)
}

struct Enumeration<'a> {
    timing: &'a Timing,
    /// The most by which the other tasks could even out a wait, if ticks are independent.
    padding: Option<Span>,
    budget: &'a Budget,
}

impl Enumeration<'_> {
    /// Whether the members that are `left` may fit, from this `place` in the order on. `ahead` has the
    /// most and the least work so far in each tick.
    fn fits(&self, left: &[usize], place: usize, ahead: &[(Span, Span)]) -> Option<bool> {
        let members = &self.timing.cycle.members;
        // With nothing placed or pinned, every tick is like any other.
        let is_symmetric =
            place == 0 && left.iter().all(|&it| members[it].offsets.len() == members[it].period);
        for &member in left {
            let Member { period, ref offsets, wcet, bcet } = members[member];
            let rest = Vec::from_iter(left.iter().copied().filter(|&other| other != member));
            for offset in offsets.clone().take(if is_symmetric { 1 } else { period }) {
                self.budget.spend(2 * ahead.len() + self.timing.constraints.len() + 50)?;
                let ticks = (offset % period..ahead.len()).step_by(period);
                let may_hold =
                    |tick| self.may_hold(member, place, ahead[tick], ahead[(tick + period) % ahead.len()]);
                if ticks.clone().all(may_hold) {
                    let mut behind = ahead.to_vec();
                    ticks.for_each(|tick| behind[tick] = (ahead[tick].0 + wcet, ahead[tick].1 + bcet));
                    if self.fits(&rest, place + 1, &behind)? {
                        return Some(true);
                    }
                }
            }
        }
        Some(left.is_empty())
    }

    /// Whether a job and the one after it may meet their constraints, given the most and the least work ahead
    /// of each.
    fn may_hold(&self, member: usize, place: usize, (most, least): (Span, Span), next: (Span, Span)) -> bool {
        let response = self.timing.pass.sure_overhead(place) + most + self.timing.cycle.members[member].wcet;
        let change = most.saturating_sub(next.1).max(next.0.saturating_sub(least));
        // However the job before it waited, this one's wait can differ from that by half of its own range.
        let jitter = Span::from_quanta((most - least).quanta() / 2)
            .max(self.padding.map_or(Span::ZERO, |padding| change.saturating_sub(padding)));
        self.timing.constraints.iter().all(|constraint| match constraint.measure {
            Measure::Response(own) => own != member || response <= constraint.limit,
            Measure::Jitter(own) => own != member || jitter <= constraint.limit,
            Measure::DataAge(_) => true,
        })
    }
}
