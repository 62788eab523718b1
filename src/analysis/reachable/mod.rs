//! Every schedule that some jobs can have, if none is pre-empted and no step has a cost.
//!
//! A job that runs short can let a long one start just before an urgent one is released, so no one run
//! is the worst. The method is Nasri and Brandenburg's (2017), for periodic tasks and with no end of
//! time set beforehand.

mod graph;
mod interval;
mod jitter;
mod jobs;
mod repeat;
mod script;

use graph::Graph;
use jitter::Jitters;
use jobs::JobId;
pub use jobs::Jobs;
use repeat::Repeats;
pub use script::{Script, script};

use super::bounds::Exact;
use super::demand::Budget;
use crate::kernel::Span;
use crate::model::TaskIndex;

const JOBS_BETWEEN_REPORTS: u64 = 1 << 12;

/// A job, and when it starts.
#[derive(Clone, Copy, Debug)]
pub struct JobStart {
    job: JobId,
    start: Span,
}

/// The largest response time or jitter that was found, and the job starts that give it.
#[derive(Clone, Debug, Default)]
pub struct Extreme {
    pub value: Span,
    pub starts: Vec<JobStart>,
}

/// The extremes of one task, over the schedules that were explored.
#[derive(Clone, Debug)]
pub struct Reached {
    pub task: TaskIndex,
    pub worst_response: Extreme,
    pub worst_jitter: Extreme,
    best_response: Span,
}

#[derive(Clone, Copy)]
pub struct Goal {
    pub wants_jitter: bool,
    pub stops_at_a_miss: bool,
}

#[derive(Clone, Debug)]
pub struct Explored {
    pub tasks: Vec<Reached>,
    pub has_miss: bool,
    /// Whether the response times cover every schedule.
    pub is_whole: bool,
    /// Whether the jitters do too.
    pub has_whole_jitters: bool,
}

/// Whether a hyperperiod could be explored, even with only one schedule in it.
pub fn is_within_reach(jobs: &Jobs, budget: &Budget) -> bool {
    jobs.in_a_cycle().is_some_and(|count| count < budget.left() / Graph::steps_for_a_node(jobs) as u64)
}

/// Explores the schedules, and calls `progress` with the share of a hyperperiod that is done. Jitters get a
/// budget of their own, as large as `budget`.
pub fn explore(jobs: &Jobs, goal: Goal, budget: &Budget, progress: &dyn Fn(f64)) -> Explored {
    let (mut graph, mut explored) = (Graph::new(jobs), Explored::new(jobs));
    let (mut jitters, for_jitters) = (Jitters::new(jobs.sources.len()), Budget::of(budget.left()));
    let mut repeats = jobs.hyperperiod.map(|hyperperiod| Repeats::new(&graph, hyperperiod));
    let (in_a_cycle, mut is_jitter_wanted) = (jobs.in_a_cycle().unwrap_or(u64::MAX), goal.wants_jitter);
    // Once all repeats, each task's last job still needs the next, to measure its jitter against.
    let mut last_jobs: Vec<(usize, u32)> = Vec::new();
    for depth in 1u64.. {
        let Some(edges) = graph.advance(budget, |_, start| Some(start)) else { break };
        edges.iter().for_each(|edge| explored.add(jobs, edge));
        if explored.has_miss && goal.stops_at_a_miss {
            break;
        }
        if depth.is_multiple_of(in_a_cycle)
            && repeats.as_mut().is_some_and(|it| it.is_found_after_a_cycle(&graph))
        {
            repeats = None;
            let most_run = |source| graph.front().map(|(_, counts)| counts[source]).max().unwrap_or_default();
            last_jobs = (0..jobs.sources.len()).map(|source| (source, most_run(source))).collect();
            explored.is_whole = true;
        }
        while last_jobs.pop_if(|&mut (source, run)| graph.surely_run(source) > run).is_some() {}
        let is_done = explored.is_whole && (last_jobs.is_empty() || !is_jitter_wanted);
        if is_done || graph.has_converged() {
            is_jitter_wanted = is_jitter_wanted && jitters.add(&graph, &for_jitters).is_some();
            graph.forget_the_past();
        }
        if is_done {
            explored.has_whole_jitters = is_jitter_wanted;
            break;
        }
        if depth.is_multiple_of(JOBS_BETWEEN_REPORTS) {
            progress((depth % in_a_cycle) as f64 / in_a_cycle as f64);
        }
    }
    explored.tasks.iter_mut().zip(jitters.largest).for_each(|(task, jitter)| task.worst_jitter = jitter);
    explored
}

impl Explored {
    fn new(jobs: &Jobs) -> Self {
        let nothing_yet = |source: &jobs::Source| Reached {
            task: source.task,
            worst_response: Extreme::default(),
            worst_jitter: Extreme::default(),
            best_response: Span::LONGEST,
        };
        let tasks = jobs.sources.iter().map(nothing_yet).collect();
        Self { tasks, has_miss: false, is_whole: false, has_whole_jitters: false }
    }

    fn add(&mut self, jobs: &Jobs, &graph::Edge { job, start, .. }: &graph::Edge) {
        let (task, source, arrival) =
            (&mut self.tasks[job.source as usize], jobs.source(job), jobs.arrival(job));
        let finish = start + source.execution;
        task.best_response = task.best_response.min(finish.least - arrival);
        if finish.most - arrival > task.worst_response.value {
            task.worst_response =
                Extreme { value: finish.most - arrival, starts: vec![JobStart { job, start: start.most }] };
            self.has_miss |= task.worst_response.value > source.deadline;
        }
    }

    /// Each task's exact figures, or nothing if some schedule was left out.
    pub fn exact(&self) -> impl Iterator<Item = (TaskIndex, Exact)> {
        self.tasks.iter().filter(|_| self.is_whole).map(|task| {
            let exact = Exact {
                best_response: Some(task.best_response),
                worst_response: Some(task.worst_response.value),
                worst_jitter: self.has_whole_jitters.then_some(task.worst_jitter.value),
            };
            (task.task, exact)
        })
    }
}
