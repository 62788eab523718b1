//! A task under the priority kernel, and its oldest unfinished job.

use super::Policy;
use super::guardian::Fate;
use super::queue::Entry;
use crate::kernel::trace::Signal;
use crate::kernel::{Instant, Span};
use crate::model::TaskIndex;
use crate::probe::JobProbe;
use crate::schedulers::arrivals::Arrivals;
use crate::schedulers::locks::Progress;
use crate::schedulers::{Body, Demand, Periodic, Workload};

pub struct Thread<'a> {
    pub body: &'a Body,
    pub task: TaskIndex,
    demand: Demand<'a>,
    /// What every job needs, if all need the same.
    constant_need: Option<Span>,
    pub signal: Signal,
    pub oldest: Arrivals<'a>,
    /// The first job that has not been released.
    pub upcoming: Arrivals<'a>,
    /// Jobs that have been released and have not finished.
    pub pending: u64,
    pub deadline: Instant,
    /// Its place in the ready queue. A job pre-empts only one whose key is greater.
    pub entry: Entry,
    /// Set once the job has executed at all.
    pub start: Option<Instant>,
    pub progress: Progress<'a>,
    pub fate: Fate,
}

impl<'a> Thread<'a> {
    pub fn new(task: &'a Periodic, class: u32, rank: usize, workload: &'a Workload, signal: Signal) -> Self {
        let (body, arrivals) = (&task.body, workload.arrivals(task));
        let demand = workload.demand(body.spec.task);
        Self {
            body,
            task: body.spec.task,
            constant_need: demand.constant(&body.spec).filter(|_| body.padded_to.is_none()),
            demand,
            signal,
            oldest: arrivals.clone(),
            upcoming: arrivals,
            pending: 0,
            deadline: Instant::START,
            entry: Entry { class, time: Instant::START, rank },
            start: None,
            progress: Progress::new(body, Span::ZERO),
            fate: Fate::Finishes,
        }
    }

    /// Takes up the oldest pending job.
    #[inline(always)]
    pub fn begin_job(&mut self, policy: Policy, probe: &mut JobProbe) {
        let needs = self.constant_need.unwrap_or_else(|| {
            let demand = self.demand.next_counted(&self.body.spec, self.oldest.arrival, probe);
            let allowed = self.body.guardian.map_or(demand, |terms| self.body.spec.wcet + terms.grace);
            self.fate = if demand > allowed { Fate::Overruns } else { Fate::Finishes };
            demand.min(allowed).max(self.body.padded_to.unwrap_or_default())
        });
        (self.deadline, self.start) = (self.oldest.deadline(), None);
        self.progress.restart(needs);
        match policy.orders_by(self.oldest.release, self.deadline) {
            Some(time) => self.entry.time = time,
            None if policy.is_by_laxity() => self.order_by_laxity(),
            None => {}
        }
    }

    /// Orders the job by the latest time at which it could go on and not be late. The scheduler knows the WCET, and
    /// not what the job will really need. Adding [`Span::LONGEST`] keeps that time positive for a job that was
    /// never feasible.
    pub fn order_by_laxity(&mut self) {
        self.entry.time =
            self.deadline + (Span::LONGEST - self.body.spec.wcet.saturating_sub(self.progress.executed));
    }

    /// The task's entry in the queue of releases.
    #[inline]
    pub fn next_release(&self) -> Entry {
        Entry { class: 0, time: self.upcoming.release, ..self.entry }
    }

    #[inline]
    pub fn can_be_preempted(&self) -> bool {
        self.body.is_preemptible || self.start.is_none()
    }
}
