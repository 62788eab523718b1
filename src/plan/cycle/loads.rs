//! The work in each tick of a cycle.

use std::cmp::Reverse;

use super::Cycle;
use crate::kernel::Span;
use crate::kernel::random::Stream;

#[derive(Clone)]
pub struct Loads<'a> {
    pub(super) cycle: &'a Cycle,
    pub(super) by_tick: Vec<Span>,
    pub offsets: Vec<usize>,
}

impl<'a> Loads<'a> {
    pub fn new(cycle: &'a Cycle, offsets: &[usize]) -> Self {
        let mut loads = Self::empty(cycle);
        offsets.iter().enumerate().for_each(|(member, &offset)| loads.add(member, offset));
        loads
    }

    /// Puts each member where the ticks are lightest, starting with those that have the fewest choices.
    pub fn greedy(cycle: &'a Cycle) -> Self {
        let mut members = Vec::from_iter(0..cycle.members.len());
        members.sort_by_key(|&member| (cycle.offsets(member).len(), Reverse(cycle.members[member].wcet)));
        let mut loads = Self::empty(cycle);
        for member in members {
            let lightest = cycle.offsets(member).min_by_key(|&offset| loads.heaviest(member, offset));
            loads.add(member, lightest.expect("a member has an offset"));
        }
        loads
    }

    pub(super) fn empty(cycle: &'a Cycle) -> Self {
        Self { cycle, by_tick: vec![Span::ZERO; cycle.length], offsets: vec![0; cycle.members.len()] }
    }

    pub fn peak(&self) -> Span {
        self.by_tick.iter().copied().max().unwrap_or_default()
    }

    /// The greatest load among the ticks that a member would have at this offset.
    pub(super) fn heaviest(&self, member: usize, offset: usize) -> Span {
        self.cycle.ticks(member, offset).map(|tick| self.by_tick[tick]).max().unwrap_or_default()
    }

    pub(super) fn add(&mut self, member: usize, offset: usize) {
        let wcet = self.cycle.members[member].wcet;
        self.cycle.ticks(member, offset).for_each(|tick| self.by_tick[tick] += wcet);
        self.offsets[member] = offset;
    }

    pub(super) fn remove(&mut self, member: usize) {
        let wcet = self.cycle.members[member].wcet;
        self.cycle.ticks(member, self.offsets[member]).for_each(|tick| self.by_tick[tick] -= wcet);
    }

    pub(super) fn shift(&mut self, member: usize, offset: usize) {
        self.remove(member);
        self.add(member, offset);
    }

    /// Gives every member an offset at random.
    pub(super) fn scatter(&mut self, random: &mut Stream) {
        for member in 0..self.offsets.len() {
            let offsets = self.cycle.offsets(member);
            self.shift(member, offsets.start + random.below(offsets.len()));
        }
    }

    pub(super) fn due_in(&self, tick: usize) -> impl Iterator<Item = usize> {
        (0..self.offsets.len()).filter(move |&member| self.cycle.is_due(member, self.offsets[member], tick))
    }

    pub(super) fn ticks_over(&self, limit: Span) -> impl Iterator<Item = usize> {
        (0..self.by_tick.len()).filter(move |&tick| self.by_tick[tick] > limit)
    }
}
