//! The largest change in the wait from one job of a task to the next.
//!
//! Where the graph converges between two jobs, any start of one can go with any of the other. Where
//! it does not, the two times are followed through it together, as a zone of a timed automaton is.

use std::collections::BTreeMap;

use super::graph::{Edge, Graph};
use super::interval::Interval;
use super::jobs::JobId;
use super::{Extreme, JobStart};
use crate::analysis::demand::Budget;
use crate::kernel::Span;

const STEPS_FOR_A_ZONE: usize = 40;
/// Some 50 MB.
const MOST_ZONES: usize = 1 << 20;

pub struct Jitters {
    /// Each source's largest jitter so far.
    pub largest: Vec<Extreme>,
    /// When each source's latest job can start.
    latest: Vec<Option<Interval>>,
}

/// Two jobs in one stretch of the graph, whose starts may depend on each other.
struct Pair<'e> {
    /// The jitter if their starts were independent.
    bound: Span,
    /// The edges of the first job.
    edges: &'e [Edge],
    second_start: Interval,
}

impl Jitters {
    pub fn new(sources: usize) -> Self {
        Self { largest: vec![Extreme::default(); sources], latest: vec![None; sources] }
    }

    /// Takes in the jobs that all of `graph`'s schedules have run, since it last forgot its past.
    pub fn add(&mut self, graph: &Graph, budget: &Budget) -> Option<()> {
        let mut edges = graph.edges.clone();
        if !graph.has_converged() {
            let surely_run = Vec::from_iter((0..self.latest.len()).map(|source| graph.surely_run(source)));
            edges.retain(|edge| edge.job.number < surely_run[edge.job.source as usize]);
        }
        edges.sort_unstable_by_key(|edge| edge.job);
        let (mut pairs, mut before) = (Vec::new(), None::<&[Edge]>);
        for edges in edges.chunk_by(|a, b| a.job == b.job) {
            let (job, start) = (edges[0].job, edges.iter().map(|edge| edge.start).reduce(Interval::hull)?);
            let earlier = before.replace(edges).filter(|earlier| earlier[0].job.source == job.source);
            let Some(first) = self.latest[job.source as usize].replace(start) else { continue };
            let (apart, period) = (Zone::of_any_two(first, start), graph.jobs.source(job).period);
            match earlier.filter(|_| !first.is_point() && !start.is_point()) {
                Some(edges) => pairs.push(Pair { bound: apart.change(period), edges, second_start: start }),
                None => self.record(job, apart, period),
            }
        }
        pairs.sort_by_key(|pair| std::cmp::Reverse(pair.bound));
        pairs.iter().try_for_each(|pair| self.follow(pair, graph, budget))
    }

    fn follow(&mut self, pair: &Pair, graph: &Graph, budget: &Budget) -> Option<()> {
        let (first, mut zones) = (pair.edges[0].job, Zones::default());
        let (second, period) = (JobId { number: first.number + 1, ..first }, graph.jobs.source(first).period);
        let can_be_larger = |jitters: &Self, first_start: Interval| {
            Zone::of_any_two(first_start, pair.second_start).change(period)
                > jitters.largest[first.source as usize].value
        };
        for edge in pair.edges.iter().filter(|edge| can_be_larger(self, edge.start)) {
            let zone = Zone { first: edge.start, now: edge.start, gap: Interval::point(Span::ZERO) };
            zones.add_after(edge, zone, graph, budget)?;
        }
        while let Some((node, at_node)) = zones.by_node.pop_first() {
            zones.count -= at_node.len();
            for (zone, edge) in
                at_node.iter().flat_map(|zone| graph.edges_from(node).iter().map(move |edge| (zone, edge)))
            {
                match zone.while_now_is(edge.start).filter(|zone| can_be_larger(self, zone.first)) {
                    Some(zone) if edge.job == second => self.record(second, zone, period),
                    Some(zone) => zones.add_after(edge, zone, graph, budget)?,
                    None => {}
                }
            }
        }
        Some(())
    }

    /// In `zone`, `job` starts now.
    fn record(&mut self, job: JobId, zone: Zone, period: Span) {
        let (largest, value) = (&mut self.largest[job.source as usize], zone.change(period));
        if value > largest.value {
            let gap = if zone.gap.most.abs_diff(period) == value { zone.gap.most } else { zone.gap.least };
            let start = zone.first.least.max(zone.now.least.saturating_sub(gap));
            let first = JobStart { job: JobId { number: job.number - 1, ..job }, start };
            *largest = Extreme { value, starts: vec![first, JobStart { job, start: start + gap }] };
        }
    }
}

/// The pairs of times, `first` and `now`, that are within these intervals and `gap` apart. No interval can be
/// narrowed.
#[derive(Clone, Copy)]
struct Zone {
    /// When the first of two jobs started.
    first: Interval,
    now: Interval,
    /// The time from `first` to `now`.
    gap: Interval,
}

impl Zone {
    fn of_any_two(first: Interval, now: Interval) -> Self {
        Self { first, now, gap: now.less(first) }
    }

    /// The most by which the gap differs from `period`.
    fn change(self, period: Span) -> Span {
        self.gap.least.abs_diff(period).max(self.gap.most.abs_diff(period))
    }

    fn while_now_is(self, times: Interval) -> Option<Self> {
        let now = self.now.intersect(times)?;
        Some(Self {
            first: self.first.intersect(now.less(self.gap))?,
            now,
            gap: self.gap.intersect(now.less(self.first))?,
        })
    }

    fn covers(self, other: Self) -> bool {
        self.first.covers(other.first) && self.now.covers(other.now) && self.gap.covers(other.gap)
    }
}

#[derive(Default)]
struct Zones {
    by_node: BTreeMap<u32, Vec<Zone>>,
    count: usize,
}

impl Zones {
    /// Adds what becomes of `zone`, in which the job of `edge` starts now.
    fn add_after(&mut self, edge: &Edge, zone: Zone, graph: &Graph, budget: &Budget) -> Option<()> {
        let (execution, next) =
            (graph.jobs.source(edge.job).execution, graph.nodes[edge.to as usize].next_start);
        let done = Zone { now: zone.now + execution, gap: zone.gap + execution, ..zone };
        let after_idling = done
            .while_now_is(Interval { least: Span::ZERO, most: next.least })
            .map(|early| Zone::of_any_two(early.first, Interval::point(next.least)));
        let zones = self.by_node.entry(edge.to).or_default();
        budget.spend(STEPS_FOR_A_ZONE + 4 * zones.len())?;
        self.count -= zones.len();
        for zone in [done.while_now_is(next), after_idling].into_iter().flatten() {
            if !zones.iter().any(|known| known.covers(zone)) {
                zones.retain(|&known| !zone.covers(known));
                zones.push(zone);
            }
        }
        self.count += zones.len();
        (self.count <= MOST_ZONES).then_some(())
    }
}
