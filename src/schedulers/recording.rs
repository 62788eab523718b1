//! Where a run's jobs go as they end.

use std::ops::ControlFlow;

use super::Workload;
use crate::kernel::Core;
use crate::probe::{ChainProbe, Job, JobProbe, RowSink};

pub struct Recording<'a> {
    pub probe: JobProbe,
    rows: RowSink<'a, Job>,
}

impl<'a> Recording<'a> {
    pub fn new(workload: &Workload, rows: RowSink<'a, Job>) -> Self {
        let (tasks, chains) = (workload.set.names.len(), &workload.set.chains);
        Self { probe: JobProbe::with_chains(tasks, workload.watch, ChainProbe::new(chains, tasks)), rows }
    }

    #[inline(always)]
    pub fn finished(&mut self, core: &Core, job: Job) {
        self.probe.finished(&job);
        if let ControlFlow::Break(()) = (self.rows)(&job) {
            core.end_at(core.now());
        }
    }
}
