//! What each step costs, and how much each has cost so far.

use std::cell::{Cell, RefCell};

use super::random::Stream;
use super::{Span, StepId};

/// One row of a cost table, with `best <= typical <= worst`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    pub best: Span,
    pub typical: Span,
    pub worst: Span,
}

impl Cost {
    pub fn pick(&self, case: CostCase, stream: &mut Stream) -> Span {
        self.fixed(case).unwrap_or_else(|| self.draw(stream))
    }

    /// The cost in this `case`, or `None` if it is drawn at random each time.
    fn fixed(&self, case: CostCase) -> Option<Span> {
        match case {
            CostCase::Best => Some(self.best),
            CostCase::Worst => Some(self.worst),
            CostCase::Random if self.best < self.worst => None,
            CostCase::Typical | CostCase::Random => Some(self.typical),
        }
    }

    /// A random cost: uniform on each side of the typical one, with the sides weighted to make that the mean.
    fn draw(&self, stream: &mut Stream) -> Span {
        if stream.between(self.best, self.worst) >= self.typical {
            stream.between(self.best, self.typical)
        } else {
            stream.between(self.typical, self.worst)
        }
    }
}

/// Which of a table's columns a run pays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CostCase {
    /// Always the least.
    Best,
    /// Always the mean.
    Typical,
    /// Always the most.
    Worst,
    /// A seeded draw each time, between the least and the most.
    Random,
}

impl CostCase {
    pub(crate) const ALL: [Self; 4] = [Self::Typical, Self::Worst, Self::Best, Self::Random];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Best => "best",
            Self::Typical => "typical",
            Self::Worst => "worst",
            Self::Random => "random",
        }
    }
}

/// The prices that one run pays.
#[derive(Debug)]
pub struct Prices {
    fixed: [Span; StepId::CAPACITY],
    varying: Vec<Option<(Cost, RefCell<Stream>)>>,
    first_unpriced: Cell<Option<StepId>>,
}

impl Prices {
    /// Stands for a price that is random or missing. It is too long for the core's fast path, so
    /// that path needs no test of its own for either.
    pub const NOT_FIXED: Span = Span::from_quanta(u64::MAX / 2);

    /// Each of `steps` comes with its name, which also names its random stream.
    pub fn new(steps: impl Iterator<Item = (StepId, &'static str, Cost)>, case: CostCase, seed: u64) -> Self {
        let mut fixed = [Self::NOT_FIXED; StepId::CAPACITY];
        let mut varying = vec![None; StepId::CAPACITY];
        for (step, name, cost) in steps {
            match cost.fixed(case) {
                Some(price) => fixed[step.index()] = price,
                None => varying[step.index()] = Some((cost, RefCell::new(Stream::new(seed, name)))),
            }
        }
        Self { fixed, varying, first_unpriced: Cell::new(None) }
    }

    #[inline]
    pub fn fixed(&self, step: StepId) -> Span {
        self.fixed[step.index()]
    }

    /// The price of one more `step`, or `None` if the table has none.
    pub fn next(&self, step: StepId) -> Option<Span> {
        match &self.varying[step.index()] {
            Some((cost, stream)) => Some(cost.draw(&mut stream.borrow_mut())),
            None if self.fixed(step) != Self::NOT_FIXED => Some(self.fixed(step)),
            None => {
                self.first_unpriced.set(self.first_unpriced.get().or(Some(step)));
                None
            }
        }
    }

    pub fn first_unpriced(&self) -> Option<StepId> {
        self.first_unpriced.get()
    }
}

/// Where the core's time has gone.
#[derive(Clone, Debug)]
pub struct Ledger {
    pub(super) steps: [Cell<Span>; StepId::CAPACITY],
    pub(super) tasks: Cell<Span>,
}

impl Ledger {
    pub(super) fn new() -> Self {
        Self { steps: [const { Cell::new(Span::ZERO) }; StepId::CAPACITY], tasks: Cell::new(Span::ZERO) }
    }

    pub fn step(&self, step: StepId) -> Span {
        self.steps[step.index()].get()
    }

    /// The time spent on users' tasks.
    pub fn tasks(&self) -> Span {
        self.tasks.get()
    }

    /// All the time that the core was awake.
    pub fn busy(&self) -> Span {
        self.steps.iter().map(Cell::get).sum::<Span>() + self.tasks.get()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn random_costs_stay_in_range_and_average_the_typical_one() {
        let [best, typical, worst] = [10, 12, 30].map(|micros| Span::MICROSECOND * micros);
        let mut stream = Stream::new(1, "test");
        let draws: Vec<Span> =
            (0..100_000).map(|_| Cost { best, typical, worst }.draw(&mut stream)).collect();
        assert!(draws.iter().all(|draw| (best..=worst).contains(draw)));
        let mean_us = draws.iter().copied().sum::<Span>().micros() / draws.len() as f64;
        assert!((mean_us - 12.0).abs() < 0.05, "{mean_us}");
    }
}
