//! The schedule-abstraction graph, built a job at a time.
//!
//! A node stands for every schedule that has run the same jobs, and has the times at which the next
//! can start. Each of those times is one that some schedule has, and it alone decides what follows.
//! Nodes whose times touch are therefore joined with nothing lost, and nothing made up.

use std::ops::Range;

use super::interval::Interval;
use super::jobs::{JobId, Jobs};
use crate::analysis::demand::Budget;
use crate::kernel::Span;
use crate::schedulers::priority::Entry;

/// Together these keep a graph under 400 MB.
const MOST_EDGES: usize = 1 << 21;
const MOST_COUNTS: usize = 1 << 23;

/// What a node costs besides a step for each task.
const STEPS_FOR_A_NODE: usize = 40;

pub struct Node {
    pub next_start: Interval,
    /// A hash of the jobs that it has run, to sort by. A collision would only keep two nodes from being
    /// joined.
    hash: u64,
    edges: Range<u32>,
}

/// One job, at all the times that it is chosen from one node.
#[derive(Clone, Copy)]
pub struct Edge {
    pub from: u32,
    pub to: u32,
    pub job: JobId,
    pub start: Interval,
}

pub struct Graph<'a> {
    pub jobs: &'a Jobs,
    /// Every edge leads to a later node. The last few nodes have no edges yet, and are the front.
    pub nodes: Vec<Node>,
    /// In order of `from`.
    pub edges: Vec<Edge>,
    /// For each node of the front, how many jobs of each source it has run.
    counts: Vec<u32>,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    ready_at: Vec<Span>,
    candidates: Vec<(Span, Entry)>,
    /// For each new edge, the hash and the times of the node that it leads to, and the edge's index.
    targets: Vec<(u64, Interval, usize)>,
    /// The job counts of those nodes, by that index.
    counts: Vec<u32>,
}

impl<'a> Graph<'a> {
    pub fn new(jobs: &'a Jobs) -> Self {
        let first = jobs.sources.iter().map(|source| source.ready_at(0)).min().unwrap_or_default();
        Self {
            jobs,
            nodes: vec![Node::new(Interval::point(first), 0)],
            edges: Vec::new(),
            counts: vec![0; jobs.sources.len()],
            scratch: Scratch::default(),
        }
    }

    pub fn steps_for_a_node(jobs: &Jobs) -> usize {
        jobs.sources.len() + STEPS_FOR_A_NODE
    }

    /// The start times and the job counts of each node of the front.
    pub fn front(&self) -> impl Iterator<Item = (Interval, &[u32])> + Clone {
        let times = self.nodes[self.first_of_front()..].iter().map(|node| node.next_start);
        times.zip(self.counts.chunks(self.jobs.sources.len()))
    }

    /// How many jobs of a source every node of the front has run.
    pub fn surely_run(&self, source: usize) -> u32 {
        self.front().map(|(_, counts)| counts[source]).min().unwrap_or_default()
    }

    pub fn edges_from(&self, node: u32) -> &[Edge] {
        let Range { start, end } = self.nodes[node as usize].edges;
        &self.edges[start as usize..end as usize]
    }

    /// Whether all schedules have come to the same state, as they do when the core is sure to idle.
    /// Nothing that follows then depends on how they got there.
    pub fn has_converged(&self) -> bool {
        self.counts.len() == self.jobs.sources.len() && self.nodes[self.nodes.len() - 1].next_start.is_point()
    }

    pub fn forget_the_past(&mut self) {
        self.nodes.drain(..self.first_of_front());
        self.edges.clear();
    }

    /// Runs one more job from each node of the front, at those of its times that are `allowed`, and
    /// gives the new edges. `None` if that passes a limit of work, memory or time.
    pub fn advance(
        &mut self,
        budget: &Budget,
        mut allowed: impl FnMut(JobId, Interval) -> Option<Interval>,
    ) -> Option<&[Edge]> {
        let (first_node, first_edge) = (self.first_of_front(), self.edges.len());
        self.scratch.targets.clear();
        self.scratch.counts.clear();
        for place in 0..self.nodes.len() - first_node {
            let is_too_large = self.edges.len() > MOST_EDGES || self.scratch.counts.len() > MOST_COUNTS;
            if is_too_large || self.nodes[first_node + place].next_start.most > Span::LONGEST {
                return None;
            }
            let edges = self.expand(first_node + place, place, &mut allowed);
            budget.spend(edges.len().max(1) * Self::steps_for_a_node(self.jobs))?;
            self.nodes[first_node + place].edges = edges;
        }
        self.join(first_edge);
        Some(&self.edges[first_edge..]).filter(|edges| !edges.is_empty())
    }

    fn first_of_front(&self) -> usize {
        self.nodes.len() - self.counts.len() / self.jobs.sources.len()
    }

    /// Adds the edges of the node that has this `place` in the front.
    fn expand(
        &mut self,
        node: usize,
        place: usize,
        allowed: &mut impl FnMut(JobId, Interval) -> Option<Interval>,
    ) -> Range<u32> {
        let (jobs, times, first_edge) = (self.jobs, self.nodes[node].next_start, self.edges.len());
        let Scratch { ready_at, candidates, targets, counts: next_counts } = &mut self.scratch;
        let counts = &self.counts[place * jobs.sources.len()..][..jobs.sources.len()];
        let next_job = |source: usize| JobId { source: source as u32, number: counts[source] };
        ready_at.clear();
        ready_at.extend(jobs.sources.iter().zip(counts).map(|(source, &number)| source.ready_at(number)));
        candidates.clear();
        for (source, &ready) in ready_at.iter().enumerate().filter(|&(_, &ready)| ready <= times.most) {
            let candidate = (ready.max(times.least), jobs.urgency(next_job(source)));
            match candidates.iter_mut().find(|(since, _)| *since == candidate.0) {
                Some(other) => *other = candidate.min(*other),
                None => candidates.push(candidate),
            }
        }
        // A job is the choice from when it is ready until a more urgent one is.
        candidates.sort_unstable();
        candidates.dedup_by(|later, earlier| later.1 > earlier.1);
        for (index, &(least, urgency)) in candidates.iter().enumerate() {
            let most = candidates.get(index + 1).map_or(times.most, |&(next, _)| next - Span::QUANTUM);
            let (chosen, job) = (urgency.rank, next_job(urgency.rank));
            let Some(start) = allowed(job, Interval { least, most }) else { continue };
            let others = ready_at[..chosen].iter().chain(&ready_at[chosen + 1..]);
            let next_ready = others.fold(jobs.source(job).ready_at(job.number + 1), |a, &b| a.min(b));
            let next_start = (start + jobs.source(job).execution).no_sooner_than(next_ready);
            targets.push((
                self.nodes[node].hash.wrapping_add(jobs.source(job).hash),
                next_start,
                targets.len(),
            ));
            let first_count = next_counts.len();
            next_counts.extend(counts);
            next_counts[first_count + chosen] += 1;
            self.edges.push(Edge { from: node as u32, to: 0, job, start });
        }
        first_edge as u32..self.edges.len() as u32
    }

    /// Makes the new front, with one node for all the edges from `first_edge` on that can share it.
    fn join(&mut self, first_edge: usize) {
        let (Scratch { targets, counts, .. }, sources) = (&mut self.scratch, self.jobs.sources.len());
        let counts_after = |edge: usize| &counts[edge * sources..][..sources];
        targets.sort_unstable();
        self.counts.clear();
        for &(hash, times, edge) in targets.iter() {
            let joins = |last: &&mut Node| {
                self.counts.ends_with(counts_after(edge))
                    && times.least <= last.next_start.most + Span::QUANTUM
            };
            match self.nodes.last_mut().filter(joins) {
                Some(last) => last.next_start = last.next_start.hull(times),
                None => {
                    self.nodes.push(Node::new(times, hash));
                    self.counts.extend(counts_after(edge));
                }
            }
            self.edges[first_edge + edge].to = self.nodes.len() as u32 - 1;
        }
    }
}

impl Node {
    fn new(next_start: Interval, hash: u64) -> Self {
        Self { next_start, hash, edges: 0..0 }
    }
}
