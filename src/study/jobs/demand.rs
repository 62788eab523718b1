//! How long each job takes. A task's nth job takes the same under every scheduler.

use super::Work;
use crate::kernel::random::Stream;
use crate::kernel::{Instant, Span};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Execution {
    #[default]
    Wcet,
    Bcet,
    Uniform,
}

impl Execution {
    pub const ALL: [Self; 3] = [Self::Wcet, Self::Bcet, Self::Uniform];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wcet => "wcet",
            Self::Bcet => "bcet",
            Self::Uniform => "uniform",
        }
    }
}

/// The first job released from `at` on runs `extra` beyond its WCET.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overrun {
    pub at: Instant,
    pub extra: Span,
}

/// One task's execution times.
#[derive(Debug)]
pub struct Demand {
    execution: Execution,
    stream: Box<Stream>,
    /// The latest first.
    overruns: Vec<Overrun>,
}

impl Demand {
    /// `overruns` are in order of time.
    pub fn new(execution: Execution, seed: u64, task: &str, overruns: &[Overrun]) -> Self {
        let stream = Box::new(Stream::new(seed, &format!("task {task}")));
        Self { execution, stream, overruns: overruns.iter().rev().copied().collect() }
    }

    #[inline]
    pub fn next(&mut self, work: &Work, release: Instant) -> Span {
        let usual = match self.execution {
            Execution::Wcet => work.wcet,
            Execution::Bcet => work.bcet,
            Execution::Uniform => self.stream.between(work.bcet, work.wcet),
        };
        self.overruns
            .pop_if(|overrun| overrun.at <= release)
            .map_or(usual, |overrun| work.wcet + overrun.extra)
    }
}
