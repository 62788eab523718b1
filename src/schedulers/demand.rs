//! How long each job takes. A task's nth job takes the same under every scheduler.

use std::cell::{Cell, RefCell};

use super::Periodic;
use super::arrivals::{Arrivals, Draws};
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span};
use crate::model::tasks::{JobTime, TaskSet};
use crate::model::{Execution, JobSpec, JobWatch, Setup, TaskIndex};
use crate::probe::JobProbe;

/// The jobs that one run is given.
pub struct Workload<'a> {
    pub set: &'a TaskSet,
    pub watch: &'a JobWatch,
    execution: Execution,
    seed: u64,
    job_times: Vec<Vec<(Instant, JobTime)>>,
}

impl<'a> Workload<'a> {
    pub fn new(set: &'a TaskSet, execution: Execution, setup: &'a Setup) -> Self {
        Self { set, watch: &setup.jobs, execution, seed: setup.seed, job_times: set.job_times() }
    }

    pub(super) fn demand(&self, task: TaskIndex) -> Demand<'_> {
        Demand::new(self.execution, self.seed, &self.set.names[task], &self.job_times[task])
    }

    pub(super) fn arrivals<'t>(&self, task: &'t Periodic) -> Arrivals<'t> {
        Arrivals::new(task, || Draws::new(self.execution, self.seed, &self.set.names[task.body.spec.task]))
    }
}

/// One task's execution times.
#[derive(Debug)]
pub struct Demand<'a> {
    execution: Execution,
    stream: Box<RefCell<Stream>>,
    scripted: &'a [(Instant, JobTime)],
    scripted_done: Cell<usize>,
}

impl<'a> Demand<'a> {
    /// `scripted` is in order of time.
    pub fn new(execution: Execution, seed: u64, task: &str, scripted: &'a [(Instant, JobTime)]) -> Self {
        let stream = Box::new(RefCell::new(Stream::new(seed, &format!("task {task}"))));
        Self { execution, stream, scripted, scripted_done: Cell::new(0) }
    }

    /// What every job takes, if all take the same.
    pub fn constant(&self, spec: &JobSpec) -> Option<Span> {
        match self.execution {
            _ if !self.scripted.is_empty() => None,
            Execution::Wcet => Some(spec.wcet),
            Execution::Bcet => Some(spec.bcet),
            Execution::Uniform | Execution::Extremes => None,
        }
    }

    #[inline]
    pub fn next(&self, spec: &JobSpec, release: Instant) -> Span {
        let usual = match self.execution {
            Execution::Wcet => spec.wcet,
            Execution::Bcet => spec.bcet,
            Execution::Uniform | Execution::Extremes => self.draw(spec),
        };
        match self.scripted.get(self.scripted_done.get()) {
            Some(&(at, time)) if at <= release => {
                self.scripted_done.update(|done| done + 1);
                match time {
                    JobTime::BeyondWcet(extra) => spec.wcet + extra,
                    JobTime::Exactly(time) => time,
                }
            }
            _ => usual,
        }
    }

    /// As [`Self::next`], and tells `probe` if the job will overrun.
    #[inline]
    pub(super) fn next_counted(&self, spec: &JobSpec, release: Instant, probe: &mut JobProbe) -> Span {
        let demand = self.next(spec, release);
        if demand > spec.wcet {
            probe.overran(spec.task);
        }
        demand
    }

    #[inline(never)]
    fn draw(&self, spec: &JobSpec) -> Span {
        let drawn = self.stream.borrow_mut().between(spec.bcet, spec.wcet);
        match self.execution {
            Execution::Extremes if drawn - spec.bcet < spec.wcet - drawn => spec.bcet,
            Execution::Extremes => spec.wcet,
            Execution::Wcet | Execution::Bcet | Execution::Uniform => drawn,
        }
    }
}
