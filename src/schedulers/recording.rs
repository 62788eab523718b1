//! Where a run's jobs go as they end.

use super::Workload;
use crate::kernel::Core;
use crate::probe::{ChainProbe, Job, JobProbe, JobRows, RowSink};

pub struct JobRecorder<'a> {
    pub probe: JobProbe,
    rows: JobRows<'a>,
}

impl<'a> JobRecorder<'a> {
    pub fn new<'r: 'a>(workload: &Workload, rows: JobRows<'r>) -> Self {
        let (tasks, chains) = (workload.set.names.len(), &workload.set.chains);
        let rows = rows.map(|rows| rows as RowSink<'a, Job>);
        Self { probe: JobProbe::with_chains(tasks, workload.watch, ChainProbe::new(chains, tasks)), rows }
    }

    #[inline(always)]
    pub fn finished(&mut self, core: &Core, job: Job) {
        if let Some(rows) = &mut self.rows {
            hand_over(core, job, rows);
        }
        self.probe.finished(&job);
    }
}

/// Out of line, so that a job is never put in memory unless it is wanted.
#[inline(never)]
fn hand_over(core: &Core, job: Job, rows: RowSink<Job>) {
    if rows(&job).is_break() {
        core.end_at(core.now());
    }
}
