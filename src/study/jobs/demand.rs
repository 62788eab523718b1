//! How long each job takes. A task's nth job takes the same under every scheduler.

use std::cell::{Cell, RefCell};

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
pub struct Demand<'a> {
    execution: Execution,
    stream: Box<RefCell<Stream>>,
    overruns: &'a [Overrun],
    overruns_done: Cell<usize>,
}

impl<'a> Demand<'a> {
    /// `overruns` are in order of time.
    pub fn new(execution: Execution, seed: u64, task: &str, overruns: &'a [Overrun]) -> Self {
        let stream = Box::new(RefCell::new(Stream::new(seed, &format!("task {task}"))));
        Self { execution, stream, overruns, overruns_done: Cell::new(0) }
    }

    /// What every job takes, if all take the same.
    pub fn constant(&self, work: &Work) -> Option<Span> {
        match self.execution {
            _ if !self.overruns.is_empty() => None,
            Execution::Wcet => Some(work.wcet),
            Execution::Bcet => Some(work.bcet),
            Execution::Uniform => None,
        }
    }

    #[inline]
    pub fn next(&self, work: &Work, release: Instant) -> Span {
        let usual = match self.execution {
            Execution::Wcet => work.wcet,
            Execution::Bcet => work.bcet,
            Execution::Uniform => self.draw(work),
        };
        match self.overruns.get(self.overruns_done.get()) {
            Some(overrun) if overrun.at <= release => {
                self.overruns_done.update(|done| done + 1);
                work.wcet + overrun.extra
            }
            _ => usual,
        }
    }

    #[inline(never)]
    fn draw(&self, work: &Work) -> Span {
        self.stream.borrow_mut().between(work.bcet, work.wcet)
    }
}
