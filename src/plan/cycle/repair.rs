//! Changes offsets and order until every constraint is met.
//!
//! Each move tries to mend a broken constraint, and is undone if it adds much to the weighted excess. A
//! constraint that stays broken gets more and more weight, so the search does not stay in a local minimum.

use super::timing::LayoutWaits;
use super::{Layout, Loads, Measure, Timing};
use crate::analysis::Budget;
use crate::kernel::Span;
use crate::kernel::random::Stream;

/// After so many moves that gain nothing, the weights change.
const IDLE_MOVES: usize = 10;
const RESTARTS: usize = 100;
/// A move is sometimes kept that adds up to this share to the weighted excess.
const MOST_SETBACK: f64 = 0.5;

pub struct Repair<'a> {
    timing: &'a Timing,
    loads: Loads<'a>,
    order: Vec<usize>,
    waits: LayoutWaits,
    /// No tick may have more work than this. It counts as one more constraint, after those of `timing`.
    most_load: Span,
    /// How far each constraint is exceeded.
    excesses: Vec<Span>,
    weights: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Move {
    Shift { member: usize, offset: usize },
    Swap(usize, usize),
    Reorder { from: usize, to: usize },
}

impl<'a> Repair<'a> {
    pub fn new(timing: &'a Timing, Layout { offsets, order }: &Layout, most_load: Option<Span>) -> Self {
        let constraints = timing.constraints.len() + 1;
        let mut repair = Self {
            timing,
            loads: Loads::new(&timing.cycle, offsets),
            order: order.clone(),
            waits: LayoutWaits::default(),
            most_load: most_load.unwrap_or(Span::LONGEST),
            excesses: vec![Span::ZERO; constraints],
            weights: vec![1.0; constraints],
        };
        repair.measure();
        repair
    }

    /// Fails with the layout that came nearest.
    pub fn run(mut self, random: &mut Stream, budget: &Budget) -> Result<Layout, Layout> {
        let members = &self.timing.cycle.members;
        let offsets: usize = members.iter().map(|member| member.offsets.len().min(1000)).sum();
        let (moves, mut nearest) = (10 * members.len().pow(2) + offsets, (self.shortfall(), self.layout()));
        for _ in 0..RESTARTS {
            if self.search(moves, &mut nearest, random, budget).is_none() || nearest.0 == Span::ZERO {
                break;
            }
            self.loads.scatter(random);
            self.weights.fill(1.0);
            self.measure();
        }
        if nearest.0 == Span::ZERO { Ok(nearest.1) } else { Err(nearest.1) }
    }

    /// `None` if the work runs out.
    fn search(
        &mut self,
        moves: usize,
        nearest: &mut (Span, Layout),
        random: &mut Stream,
        budget: &Budget,
    ) -> Option<()> {
        let (steps, mut idle_moves) = (self.timing.steps(), 0);
        let mut spare = (self.waits.clone(), self.excesses.clone());
        for _ in 0..moves {
            if self.shortfall() < nearest.0 {
                *nearest = (self.shortfall(), self.layout());
            }
            let broken =
                Vec::from_iter((0..self.excesses.len()).filter(|&it| self.excesses[it] > Span::ZERO));
            let Some(&constraint) = random.pick(&broken) else { break };
            budget.spend(steps)?;
            let (cost, change) = (self.cost(), self.propose(constraint, random));
            let undo = self.make(change);
            self.exchange(&mut spare);
            self.measure();
            idle_moves = if self.cost() < cost { 0 } else { idle_moves + 1 };
            if self.cost() > cost * (1.0 + MOST_SETBACK * random.fraction() * random.fraction()) {
                self.make(undo);
                self.exchange(&mut spare);
            }
            if idle_moves == IDLE_MOVES {
                idle_moves = 0;
                self.raise_weights(&broken);
            }
        }
        Some(())
    }

    /// Swaps the measurements with a spare copy, so that undoing a move needs no new ones.
    fn exchange(&mut self, (waits, excesses): &mut (LayoutWaits, Vec<Span>)) {
        std::mem::swap(&mut self.waits, waits);
        std::mem::swap(&mut self.excesses, excesses);
    }

    /// Gives the `broken` constraints more weight, while the others slowly go back to 1.
    fn raise_weights(&mut self, broken: &[usize]) {
        self.weights.iter_mut().for_each(|weight| *weight = 0.95 * *weight + 0.05);
        broken.iter().for_each(|&constraint| {
            self.weights[constraint] = (1.1 * self.weights[constraint] + 1.0).min(1e9)
        });
    }

    fn layout(&self) -> Layout {
        Layout { offsets: self.loads.offsets.clone(), order: self.order.clone() }
    }

    fn measure(&mut self) {
        let timing = self.timing;
        timing.walk(&self.loads, &self.order, &mut self.waits);
        for (excess, constraint) in self.excesses.iter_mut().zip(&timing.constraints) {
            *excess =
                timing.value(constraint.measure, &self.loads, &self.waits).saturating_sub(constraint.limit);
        }
        let over = self.loads.by_tick.iter().map(|load| load.saturating_sub(self.most_load));
        self.excesses[timing.constraints.len()] = over.fold(Span::ZERO, Span::saturating_add);
    }

    fn shortfall(&self) -> Span {
        self.excesses.iter().copied().fold(Span::ZERO, Span::saturating_add)
    }

    fn cost(&self) -> f64 {
        self.excesses.iter().zip(&self.weights).map(|(excess, weight)| excess.quanta() as f64 * weight).sum()
    }

    fn propose(&self, constraint: usize, random: &mut Stream) -> Move {
        let waits = &self.waits.by_member;
        let (victim, tick) =
            match self.timing.constraints.get(constraint).map(|constraint| constraint.measure) {
                Some(Measure::Response(member)) => (member, waits[member].worst_tick),
                Some(Measure::Jitter(member)) => (member, waits[member].change_tick),
                Some(Measure::DataAge(route)) => {
                    let member =
                        *random.pick(&self.timing.routes[route].members).expect("a route has a member");
                    (member, waits[member].worst_tick)
                }
                None => {
                    let ticks = Vec::from_iter(self.loads.ticks_over(self.most_load));
                    let members = Vec::from_iter(self.loads.due_in(ticks[random.below(ticks.len())]));
                    return self.displace(members[random.below(members.len())], random);
                }
            };
        let place = waits[victim].place;
        let ahead = Vec::from_iter(self.loads.due_in(tick).filter(|&member| waits[member].place < place));
        let anyone = random.below(self.order.len());
        match (random.below(8), random.pick(&ahead)) {
            (0 | 1, _) => self.displace(victim, random),
            (2, Some(&culprit)) => Move::Reorder { from: place, to: waits[culprit].place },
            (3 | 4, Some(&culprit)) => Move::Reorder { from: waits[culprit].place, to: place },
            (5 | 6, Some(&culprit)) => self.displace(culprit, random),
            // A backlog can be anyone's doing, and more work ahead can even out a wait.
            _ if random.below(2) == 0 => self.displace(anyone, random),
            _ => Move::Reorder { from: anyone, to: place },
        }
    }

    /// A move of `member` to another offset, alone or by a swap.
    fn displace(&self, member: usize, random: &mut Stream) -> Move {
        let members = &self.timing.cycle.members;
        let is_chained = self.timing.is_on_a_route(member);
        let offsets =
            if is_chained { members[member].offsets.clone() } else { self.timing.cycle.offsets(member) };
        let is_alike = |&other: &usize| {
            members[other].offsets == members[member].offsets
                && self.loads.offsets[other] != self.loads.offsets[member]
        };
        match random.pick(&Vec::from_iter((0..members.len()).filter(is_alike))) {
            Some(&other) if random.below(3) == 0 => Move::Swap(member, other),
            _ => Move::Shift { member, offset: offsets.start + random.below(offsets.len()) },
        }
    }

    /// Makes a move, and gives the one that undoes it.
    fn make(&mut self, change: Move) -> Move {
        match change {
            Move::Shift { member, offset } => {
                let before = self.loads.offsets[member];
                self.loads.shift(member, offset);
                Move::Shift { member, offset: before }
            }
            Move::Swap(one, other) => {
                let offsets = [one, other].map(|member| self.loads.offsets[member]);
                self.loads.shift(one, offsets[1]);
                self.loads.shift(other, offsets[0]);
                change
            }
            Move::Reorder { from, to } => {
                let member = self.order.remove(from);
                self.order.insert(to, member);
                Move::Reorder { from: to, to: from }
            }
        }
    }
}
