//! Tells when a graph has nothing new to show.
//!
//! All that follows a node depends only on the jobs still to run. So if the front is within an earlier
//! one, moved on by whole hyperperiods, its future has been seen. One earlier front is kept, and
//! renewed at each power of two, which finds a repeat of any length (Brent, 1980).

use std::collections::BTreeMap;

use super::graph::Graph;
use crate::kernel::Span;

/// A front, moved back to the first hyperperiod: the times of its nodes, by their counts.
type Front = BTreeMap<Vec<i64>, Vec<[i64; 2]>>;

pub struct Repeats {
    hyperperiod: Span,
    cycles: u64,
    kept: Front,
}

impl Repeats {
    pub fn new(graph: &Graph, hyperperiod: Span) -> Self {
        let mut repeats = Self { hyperperiod, cycles: 0, kept: Front::new() };
        repeats.kept = repeats.moved_back(graph);
        repeats
    }

    /// Whether the front repeats an earlier one. Call it each time that `graph` has run another hyperperiod's
    /// jobs.
    pub fn is_found_after_a_cycle(&mut self, graph: &Graph) -> bool {
        self.cycles += 1;
        let front = self.moved_back(graph);
        let is_found = front.iter().all(|(counts, nodes)| {
            let kept = self.kept.get(counts).map_or(&[][..], Vec::as_slice);
            nodes.iter().all(|[least, most]| kept.iter().any(|[from, to]| from <= least && most <= to))
        });
        if self.cycles.is_power_of_two() {
            self.kept = front;
        }
        is_found
    }

    fn moved_back(&self, graph: &Graph) -> Front {
        let (mut front, passed) = (Front::new(), self.hyperperiod * self.cycles);
        for (times, counts) in graph.front() {
            let counts = (counts.iter().zip(&graph.jobs.sources))
                .map(|(&count, source)| i64::from(count) - (passed / source.period).cast_signed());
            let times = [times.least, times.most]
                .map(|time| time.quanta().wrapping_sub(passed.quanta()).cast_signed());
            front.entry(counts.collect()).or_default().push(times);
        }
        front
    }
}
