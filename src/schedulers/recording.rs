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
            // With a copy, the job itself can stay in registers.
            let row = job;
            if rows(&row).is_break() {
                core.end_at(core.now());
            }
        }
        self.probe.finished(&job);
    }
}
