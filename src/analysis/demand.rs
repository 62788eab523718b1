//! The arithmetic of busy windows.

use std::cell::Cell;

use crate::kernel::Span;
use crate::schedulers::Load;

/// The steps of work that an analysis has left. Exact tests can take as long as a hyperperiod, so by default
/// each gets about a second's worth.
pub struct Budget(Cell<u64>);

impl Default for Budget {
    fn default() -> Self {
        Self::of(300_000_000)
    }
}

impl Budget {
    pub fn of(steps: u64) -> Self {
        Self(Cell::new(steps))
    }

    pub fn left(&self) -> u64 {
        self.0.get()
    }

    pub fn spend(&self, steps: usize) -> Option<()> {
        self.0.set(self.0.get().saturating_sub(steps as u64 + 1));
        (!self.is_spent()).then_some(())
    }

    /// Gives `work` half of the steps, so that if it fails there are enough left for another method.
    pub fn with_half<T>(&self, work: impl FnOnce(&Self) -> T) -> T {
        self.with_share(2, work)
    }

    /// Gives `work` one of so many equal `shares`, and keeps what it leaves.
    pub fn with_share<T>(&self, shares: u64, work: impl FnOnce(&Self) -> T) -> T {
        self.lend(self.left() / shares, work)
    }

    /// Gives `work` so many `steps`, even if fewer are left, and is charged for those that it takes.
    pub fn lend<T>(&self, steps: u64, work: impl FnOnce(&Self) -> T) -> T {
        let loan = Self::of(steps);
        let outcome = work(&loan);
        self.0.set(self.left().saturating_sub(steps - loan.left()));
        outcome
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

/// The load that a set's interrupt handlers put on everything of lower priority.
#[derive(Clone, Debug, Default)]
pub struct HandlerLoad {
    pub loads: Vec<Load>,
    /// How far their jobs run beyond their WCETs, in all.
    pub overruns: Span,
}

/// What a schedule must make room for, besides its own jobs and overheads.
#[derive(Clone, Copy)]
pub struct ExtraLoad<'a> {
    pub handlers: &'a HandlerLoad,
    /// How far each task's jobs run beyond its WCET, in all.
    pub overruns: &'a [Span],
}

/// The request bound function: the work that `load` releases in a half-open window.
pub fn released(load: &Load, window: Span) -> Span {
    load.cost.saturating_mul((window + load.jitter).div_ceil(load.period))
}

pub fn total(spans: impl IntoIterator<Item = Span>) -> Span {
    spans.into_iter().fold(Span::ZERO, Span::saturating_add)
}

pub fn utilisation<'a>(loads: impl IntoIterator<Item = &'a Load>) -> f64 {
    loads.into_iter().map(|load| load.cost.ratio(load.period)).sum()
}

/// Whether the utilisation is over 1. One that is within rounding error of 1 is not.
pub fn is_overload(utilisation: f64) -> bool {
    utilisation > 1.0 + 1e-12
}

/// The least fixed point of `demand` from `from` upwards. Each iteration costs `terms` steps of `budget`.
pub fn busy_window(
    from: Span,
    budget: &Budget,
    terms: usize,
    mut demand: impl FnMut(Span) -> Option<Span>,
) -> Option<Span> {
    let mut window = from.max(Span::QUANTUM);
    while window <= Span::LONGEST {
        budget.spend(terms)?;
        match demand(window)? {
            needed if needed <= window => return Some(window),
            needed => window = needed,
        }
    }
    None
}
