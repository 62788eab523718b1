//! Finds execution times that make given jobs start at given times.

use super::JobStart;
use super::graph::{Edge, Graph};
use super::interval::Interval;
use super::jobs::Jobs;
use crate::analysis::demand::Budget;
use crate::kernel::{Instant, Span};
use crate::model::tasks::{Action, Event};

/// A run in which every job takes its WCET, but for a few.
pub struct Script {
    /// In order of arrival.
    pub short_jobs: Vec<Event>,
    /// When the last of the given jobs finishes.
    pub end: Span,
}

/// Builds the graph again with only the schedules that have these `starts`, and traces one of them back. In a
/// stretch where none was cut away they all converge, so the jobs there can take their WCETs.
pub fn script(jobs: &Jobs, starts: &[JobStart], budget: &Budget) -> Option<Script> {
    let (last, mut graph) = (starts.last()?, Graph::new(jobs));
    let (mut short_jobs, mut is_cut) = (Vec::new(), false);
    loop {
        let edges =
            graph.advance(budget, |job, start| match starts.iter().find(|required| required.job == job) {
                Some(required) => {
                    is_cut = true;
                    start.intersect(Interval::point(required.start))
                }
                None => Some(start),
            })?;
        if let Some(&Edge { from, .. }) = edges.iter().find(|edge| edge.job == last.job) {
            trace_back(&graph, from, last.start, &mut short_jobs);
            short_jobs.sort_by_key(|event| event.at);
            return Some(Script { short_jobs, end: last.start + jobs.source(last.job).execution.most });
        }
        if graph.has_converged() {
            let node = graph.nodes.len() - 1;
            if std::mem::take(&mut is_cut) {
                trace_back(&graph, node as u32, graph.nodes[node].next_start.least, &mut short_jobs);
            }
            graph.forget_the_past();
        }
    }
}

/// Each job starts as late as it can, which leaves the fewest of those before it to run short.
fn trace_back(graph: &Graph, mut node: u32, mut next_start: Span, short_jobs: &mut Vec<Event>) {
    for edge in graph.edges.iter().rev() {
        let (source, idles_until) =
            (graph.jobs.source(edge.job), graph.nodes[node as usize].next_start.least);
        let wanted = Interval {
            least: if next_start == idles_until { Span::ZERO } else { next_start },
            most: next_start,
        };
        let Some(finish) = (edge.start + source.execution).intersect(wanted).filter(|_| edge.to == node)
        else {
            continue;
        };
        (node, next_start) = (edge.from, edge.start.most.min(finish.most - source.execution.least));
        let (at, time) = (Instant::after_start(graph.jobs.arrival(edge.job)), finish.most - next_start);
        if time < source.execution.most {
            short_jobs.push(Event { at, action: Action::Execute { task: source.task, time } });
        }
    }
}
