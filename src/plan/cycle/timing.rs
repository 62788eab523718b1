//! The responses, jitters and latencies that a layout gives.

use super::{Cycle, Layout, Loads};
use crate::analysis::{Budget, Pass, Periodicity, longest_lag};
use crate::kernel::Span;

/// Something that has a limit. Each index is a member's, or a route's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Response(usize),
    Jitter(usize),
    DataAge(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct Constraint {
    pub measure: Measure,
    pub limit: Span,
}

/// The members that a chain goes through.
#[derive(Clone, Debug)]
pub struct Route {
    pub members: Vec<usize>,
    /// Under logical execution time, how long after its release each writes.
    pub writes: Option<Vec<Span>>,
}

#[derive(Clone)]
pub struct Timing {
    pub cycle: Cycle,
    pub pass: Pass,
    pub routes: Vec<Route>,
    pub constraints: Vec<Constraint>,
}

/// The work that is ahead of one member's jobs.
#[derive(Clone, Copy, Default)]
pub(super) struct Wait {
    pub place: usize,
    most: Span,
    pub worst_tick: usize,
    /// The largest change in that work from one job to the next.
    largest_change: Span,
    pub change_tick: usize,
}

/// A layout's waits, with the room to work them out again.
#[derive(Clone, Default)]
pub(super) struct LayoutWaits {
    pub by_member: Vec<Wait>,
    /// The most and the least work so far in each tick.
    ahead: Vec<(Span, Span)>,
}

impl Timing {
    /// What a layout gives for each constraint.
    pub fn values(&self, layout: &Layout) -> Vec<Span> {
        let (loads, mut waits) = (Loads::new(&self.cycle, &layout.offsets), LayoutWaits::default());
        self.walk(&loads, &layout.order, &mut waits);
        self.constraints.iter().map(|constraint| self.value(constraint.measure, &loads, &waits)).collect()
    }

    /// The members' own order, if that meets every constraint. If not, those that cannot wait a tick go first.
    pub fn first_order(&self, offsets: &[usize]) -> Vec<usize> {
        let mut layout = Layout { offsets: offsets.to_vec(), order: Vec::from_iter(0..offsets.len()) };
        if self
            .values(&layout)
            .iter()
            .zip(&self.constraints)
            .any(|(&value, constraint)| value > constraint.limit)
        {
            let mut urgencies = vec![self.pass.tick; offsets.len()];
            for &Constraint { measure, limit } in &self.constraints {
                let (member, finish) = match measure {
                    Measure::Response(member) => (member, limit),
                    // As a rule, about half of the work ahead of a task varies.
                    Measure::Jitter(member) => (member, limit * 2 + self.cycle.members[member].wcet),
                    Measure::DataAge(_) => continue,
                };
                urgencies[member] = urgencies[member].min(finish);
            }
            layout.order.sort_by_key(|&member| urgencies[member]);
        }
        layout.order
    }

    pub fn is_on_a_route(&self, member: usize) -> bool {
        self.routes.iter().any(|route| route.members.contains(&member))
    }

    /// About how many steps [`Self::walk`] and every [`Self::value`] take together.
    pub fn steps(&self) -> usize {
        let Cycle { length, steps, members, .. } = &self.cycle;
        let outputs = |route: &Route| {
            let periods = route.members.iter().map(|&member| members[member].period);
            let cycle = periods.fold(1, |cycle, period| num_integer::lcm(cycle, period).min(1 << 30));
            (cycle / members[route.members[route.members.len() - 1]].period).min(1 << 20)
                * route.members.len()
        };
        let jobs: usize = steps.iter().map(|step| length / step + 8).sum();
        let each_constraint = 4 + 20 * self.pass.interrupts();
        2 * (length + jobs)
            + each_constraint * self.constraints.len()
            + 10 * self.routes.iter().map(outputs).sum::<usize>()
    }

    pub(super) fn walk(&self, loads: &Loads, order: &[usize], waits: &mut LayoutWaits) {
        let cycle = &self.cycle;
        waits.by_member.resize(order.len(), Wait::default());
        self.carry_backlog(loads, waits);
        for (place, &index) in order.iter().enumerate() {
            let (member, offset, ahead) = (&cycle.members[index], loads.offsets[index], &mut waits.ahead);
            let (mut wait, stride) = (Wait { place, ..Wait::default() }, member.period % cycle.length);
            for tick in cycle.ticks(index, offset) {
                let next = match tick + stride {
                    next if next < cycle.length => next,
                    next if cycle.repeats => next - cycle.length,
                    _ => offset,
                };
                let ((most, least), (most_next, least_next)) = (ahead[tick], ahead[next]);
                if most >= wait.most {
                    (wait.most, wait.worst_tick) = (most, tick);
                }
                let change = most.saturating_sub(least_next).max(most_next.saturating_sub(least));
                if change >= wait.largest_change {
                    (wait.largest_change, wait.change_tick) =
                        (change, if most > most_next { tick } else { next });
                }
            }
            let bcet = if cycle.steps[index] == member.period { member.bcet } else { Span::ZERO };
            for tick in cycle.ticks(index, offset) {
                ahead[tick] = (ahead[tick].0 + member.wcet, ahead[tick].1 + bcet);
            }
            waits.by_member[index] = wait;
        }
    }

    /// Starts each tick with what the ones before it can leave undone.
    fn carry_backlog(&self, loads: &Loads, waits: &mut LayoutWaits) {
        waits.ahead.clear();
        waits.ahead.resize(self.cycle.length, Default::default());
        if loads.peak() <= self.pass.room {
            return;
        }
        let mut backlog = Span::ZERO;
        // The second lap has what the cycle's end leaves to its start.
        for _lap in 0..2 {
            for (ahead, &load) in waits.ahead.iter_mut().zip(&loads.by_tick) {
                ahead.0 = backlog;
                backlog = backlog.saturating_add(load).saturating_sub(self.pass.room);
            }
        }
    }

    pub(super) fn value(&self, measure: Measure, loads: &Loads, waits: &LayoutWaits) -> Span {
        match measure {
            Measure::Response(member) => self.response(member, waits),
            Measure::Jitter(member) => {
                let Wait { place, most, largest_change, .. } = waits.by_member[member];
                let latest = self.pass.latest(place, most);
                (largest_change + latest).saturating_sub(most + self.pass.earliest(place))
            }
            Measure::DataAge(route) => self.data_age(&self.routes[route], loads, waits),
        }
    }

    fn response(&self, member: usize, waits: &LayoutWaits) -> Span {
        let Wait { place, most, .. } = waits.by_member[member];
        self.pass.latest(place, most + self.cycle.members[member].wcet)
    }

    fn data_age(&self, Route { members, writes }: &Route, loads: &Loads, waits: &LayoutWaits) -> Span {
        let ticks = |ticks: usize| self.pass.tick.saturating_mul(ticks as u64);
        let releases = |member: usize| Periodicity {
            offset: ticks(loads.offsets[member]),
            period: ticks(self.cycle.members[member].period),
        };
        let link = |(stage, pair): (usize, &[usize])| {
            let is_too_late = waits.by_member[pair[0]].place >= waits.by_member[pair[1]].place;
            let delay = match writes {
                Some(writes) => writes[stage],
                None if is_too_late => Span::QUANTUM,
                None => Span::ZERO,
            };
            (releases(pair[0]), delay)
        };
        let (links, last) = (Vec::from_iter(members.windows(2).enumerate().map(link)), members.len() - 1);
        let written =
            writes.as_ref().map_or_else(|| self.response(members[last], waits), |writes| writes[last]);
        longest_lag(&links, releases(members[last]), &Budget::default()).unwrap_or_default() + written
    }
}
