//! Runs a scenario's designs side by side. They share nothing, so no result depends on the threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use crate::model::{Result, Setup};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Threads {
    /// Only the caller's thread.
    One,
    /// One for each core.
    All,
}

impl Threads {
    /// What `work` makes of each design, in their order, or else the error of the first that fails.
    pub fn map<D: Copy + Sync, T: Send>(
        self,
        setup: &Setup,
        designs: &[D],
        work: impl Fn(&Setup, D) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        if self == Self::One || designs.len() == 1 {
            return designs.iter().map(|&design| work(setup, design)).collect();
        }
        let (setup, first_failure) = (setup.for_any_thread(), AtomicUsize::new(usize::MAX));
        let attempt = |(index, &design)| {
            (index < first_failure.load(Ordering::Relaxed)).then(|| {
                work(&setup(), design).inspect_err(|_| _ = first_failure.fetch_min(index, Ordering::Relaxed))
            })
        };
        let outcomes: Vec<_> = designs.par_iter().enumerate().with_max_len(1).filter_map(attempt).collect();
        outcomes.into_iter().collect()
    }
}
