//! The instruments that watch a run. They see the truth, and cost the core nothing.

mod chains;
mod interference;
mod jobs;
mod outputs;
mod spread;
mod sync;
mod tally;

use std::ops::ControlFlow;

pub use chains::{ChainProbe, ChainRun};
pub use interference::{ExecutionTimes, Interference};
pub use jobs::{Job, JobProbe, JobReport, Miss, TaskRun, is_starved};
pub use outputs::{OutputProbe, OutputRun, Pulse};
pub use spread::{Fold, Spread};
pub use sync::{Cycle, SyncProbe, Usage};
pub use tally::{EngineRun, Tally};

/// Takes each row of a run as it happens, and may end the run.
pub type RowSink<'a, Row> = &'a mut dyn FnMut(&Row) -> ControlFlow<()>;
/// Takes each job as it ends. Jobs are so many that a run is quicker with none.
pub type JobRows<'a> = Option<RowSink<'a, Job>>;
