//! What an analysis shows of each task, and what is asked of it.

use std::collections::BTreeMap;

use super::chains::Latencies;
use crate::kernel::Span;
use crate::model::rules::{Rules, Subjects};
use crate::model::{JobSpec, TaskIndex};

/// Upper bounds on one task's response time and jitter. `None` means that there is no bound.
#[derive(Clone, Copy, Debug)]
pub struct Bound {
    pub task: TaskIndex,
    /// A task has a bound for each phase that it is in.
    pub phase: Option<usize>,
    pub deadline: Span,
    pub response: Option<Span>,
    /// The release jitter, over all of the task's phases.
    pub jitter: Option<Span>,
    /// The part of the response that is a wait for less urgent jobs, where that is worked out alone.
    pub blocking: Option<Span>,
    pub exact: Exact,
}

/// Exact figures for the stated offsets: some run reaches each, and none passes it. `None` if unknown.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Exact {
    pub best_response: Option<Span>,
    pub worst_response: Option<Span>,
    pub worst_jitter: Option<Span>,
}

#[derive(Clone, Debug, Default)]
pub struct Bounds {
    pub tasks: Vec<Bound>,
    pub chains: Vec<Latencies>,
    /// Whether the chains' latencies are exact, because only one run is possible.
    pub are_chains_exact: bool,
    /// Why some task has no bound, where there is more to say than that.
    pub obstacle: Option<String>,
    /// The test that passed, if it is not the bounds themselves.
    pub passed: Option<&'static str>,
}

/// The limits on one task's response time and jitter, from its own keys and the `[[limit]]`s.
#[derive(Clone, Copy, Debug, Default)]
pub struct Limits {
    pub response_us: Option<f64>,
    pub jitter_us: Option<f64>,
}

impl Limits {
    /// The limits of each task, under the scheduler that is named `run`.
    pub fn of_tasks(names: &[String], specs: &[&JobSpec], run: &str, rules: &Rules) -> Vec<Self> {
        let mut by_name: BTreeMap<Option<&str>, Self> = BTreeMap::new();
        for limit in rules.limits.iter().filter(|limit| limit.target.selects_run(run)) {
            let name = match &limit.target.subjects {
                Subjects::Run => continue,
                Subjects::Each => None,
                Subjects::Named(name) => Some(name.as_str()),
            };
            let on = |metric: &str| limit.max.filter(|_| limit.target.metric.path == metric);
            let stated = Self { response_us: on("response_us.max"), jitter_us: on("release_jitter_us") };
            by_name.entry(name).or_default().tighten(stated);
        }
        let mut limits = vec![by_name.get(&None).copied().unwrap_or_default(); names.len()];
        for spec in specs {
            limits[spec.task]
                .tighten(Self { response_us: None, jitter_us: spec.jitter_limit.map(Span::micros) });
            limits[spec.task].tighten(by_name.get(&Some(&names[spec.task])).copied().unwrap_or_default());
        }
        limits
    }

    pub fn is_empty(&self) -> bool {
        self.response_us.is_none() && self.jitter_us.is_none()
    }

    pub fn allows_response(&self, bound: Option<Span>) -> bool {
        is_within(bound, self.response_us)
    }

    pub fn allows_jitter(&self, bound: Option<Span>) -> bool {
        is_within(bound, self.jitter_us)
    }

    fn tighten(&mut self, other: Self) {
        let least = |a: Option<f64>, b: Option<f64>| a.into_iter().chain(b).reduce(f64::min);
        *self = Self {
            response_us: least(self.response_us, other.response_us),
            jitter_us: least(self.jitter_us, other.jitter_us),
        };
    }
}

impl Bound {
    pub fn new(task: TaskIndex, deadline: Span, response: Option<Span>) -> Self {
        Self { task, phase: None, deadline, response, jitter: None, blocking: None, exact: Exact::default() }
    }

    /// The exact worst response time if that is known, and otherwise the bound.
    pub fn longest_response(&self) -> Option<Span> {
        self.exact.worst_response.or(self.response)
    }

    pub fn largest_jitter(&self) -> Option<Span> {
        self.exact.worst_jitter.or(self.jitter)
    }

    pub fn meets_deadline(&self) -> bool {
        self.longest_response().is_some_and(|response| response <= self.deadline)
    }

    pub fn is_within(&self, limits: Limits) -> bool {
        self.meets_deadline()
            && limits.allows_response(self.longest_response())
            && limits.allows_jitter(self.largest_jitter())
    }
}

impl Bounds {
    /// Adds the exact figures that come from exploring every schedule.
    pub fn make_exact(&mut self, tasks: impl Iterator<Item = (TaskIndex, Exact)>) {
        let tasks = BTreeMap::from_iter(tasks);
        self.tasks.iter_mut().for_each(|bound| bound.exact = tasks[&bound.task]);
        (self.obstacle, self.passed) =
            (None, Some("every schedule that can come about meets every deadline"));
    }

    /// Why the bounds fail to prove some deadline or limit. `None` if they prove them all.
    pub fn shortfall(&self, names: &[String], limits: &[Limits]) -> Option<String> {
        if let Some(late) = self.tasks.iter().find(|bound| !bound.meets_deadline()) {
            let name = &names[late.task];
            return Some(match (late.longest_response(), &self.obstacle) {
                (_, Some(obstacle)) => obstacle.clone(),
                (Some(_), None) => format!("`{name}` can be late"),
                (None, None) => format!("`{name}` has no bound"),
            });
        }
        self.tasks.iter().find_map(|bound| match (&names[bound.task], limits[bound.task]) {
            (name, limit) if !limit.allows_jitter(bound.largest_jitter()) => {
                Some(format!("`{name}` can exceed its jitter limit"))
            }
            (name, limit) if !limit.allows_response(bound.longest_response()) => {
                Some(format!("`{name}` can exceed the limit on its response"))
            }
            _ => None,
        })
    }
}

fn is_within(bound: Option<Span>, limit_us: Option<f64>) -> bool {
    limit_us.is_none_or(|limit_us| bound.is_some_and(|bound| bound.micros() <= limit_us))
}
