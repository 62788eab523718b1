//! Cost tables, and how a scenario uses one.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::ops::{Add, Mul};

use super::{Code, Warning, steps};
use crate::kernel::{Clock, Cost, CostCase, Prices, Span, StepId};

/// A table need not price every step, only those that a run spends.
pub type Costs = [Option<Cost>; steps::COUNT];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CostTable {
    pub name: String,
    pub costs: Costs,
    /// Costs that override those for one firmware image, by its name. A step compiles differently in each image.
    pub by_image: BTreeMap<String, Costs>,
}

impl CostTable {
    /// Whether a step that is not free costs the same in both.
    pub fn shares_a_cost_with(&self, other: &Self) -> bool {
        let is_shared = |(own, other): (&Option<Cost>, _)| {
            own == other && own.is_some_and(|cost| cost.worst > Span::ZERO)
        };
        self.costs.iter().zip(&other.costs).any(is_shared)
    }
}

/// A table, and how a scenario uses it.
#[derive(Clone, Debug, PartialEq)]
pub struct CostModel {
    pub table: CostTable,
    pub clock: Clock,
    /// Whether the clock was changed, and the table has times that are for another.
    pub ignores_clock: bool,
    pub case: CostCase,
    /// Multiplies every cost.
    pub scale: f64,
}

impl CostModel {
    pub fn warning(&self) -> Option<Warning> {
        self.ignores_clock.then(|| {
            Code::IgnoredKey.warning(format!(
                "the cost table `{}` has times for 72 MHz, which ignore `core.clock`. Use `measured`, or set `core.scale`.",
                self.table.name
            ))
        })
    }

    pub fn cost(&self, image: &str, step: StepId) -> Option<Cost> {
        let own = self.table.by_image.get(image).and_then(|costs| costs[step.index()]);
        let Cost { best, typical, worst } = own.or(self.table.costs[step.index()])?;
        let [best, typical, worst] = [best, typical, worst].map(|cost| cost.scaled(self.scale));
        Some(Cost { best, typical, worst })
    }

    pub fn is_free(&self, image: &str) -> bool {
        steps::all().filter_map(|step| self.cost(image, step)).all(|cost| cost.worst == Span::ZERO)
    }

    pub fn prices(&self, image: &str, seed: u64) -> Prices {
        let priced = steps::all().filter_map(|step| Some((step, steps::name(step), self.cost(image, step)?)));
        Prices::new(priced, self.case, seed)
    }

    /// A copy in which `image` pays the costs of the rows named `layer`, where they give any.
    pub fn overlaid(&self, image: &str, layer: &str) -> Self {
        let mut model = self.clone();
        let costs = model.table.by_image.entry(image.to_owned()).or_insert([None; steps::COUNT]);
        for (cost, above) in costs.iter_mut().zip(self.table.by_image.get(layer).into_iter().flatten()) {
            *cost = above.or(*cost);
        }
        model
    }

    pub fn of_image<'a>(&'a self, image: &'a str) -> ImageCosts<'a> {
        ImageCosts { model: self, image, extra_steps: Vec::new(), first_unpriced: Cell::new(None) }
    }
}

/// What one image's steps can cost, whichever case a run would pay.
pub struct ImageCosts<'a> {
    model: &'a CostModel,
    image: &'a str,
    /// Pairs of steps, of which the second is spent whenever the first is.
    extra_steps: Vec<(StepId, StepId)>,
    first_unpriced: Cell<Option<StepId>>,
}

impl ImageCosts<'_> {
    /// Makes `step` always bring the steps in `more` with it.
    pub fn with_extra_steps<S: Copy + Into<StepId>>(mut self, step: impl Into<StepId>, more: &[S]) -> Self {
        let step = step.into();
        self.extra_steps.extend(more.iter().map(|&extra| (step, extra.into())));
        self
    }

    /// The total cost of some steps. One with no price counts as free, and is kept for [`Self::first_unpriced`].
    pub fn of<S: Copy + Into<StepId>>(&self, steps: &[S]) -> CostRange {
        let range = |step: StepId| match self.model.cost(self.image, step) {
            Some(Cost { best, worst, .. }) => CostRange { best, worst },
            None => {
                self.first_unpriced.set(self.first_unpriced.get().or(Some(step)));
                CostRange::default()
            }
        };
        let with_followers = |&step: &S| {
            let extra_steps = self.extra_steps.iter().filter(move |&&(first, _)| first == step.into());
            [step.into()].into_iter().chain(extra_steps.map(|&(_, extra)| extra))
        };
        steps.iter().flat_map(with_followers).map(range).fold(CostRange::default(), Add::add)
    }

    /// The total cost of some steps, `count` times over. If that is zero, they need no price.
    pub fn times<S: Copy + Into<StepId>>(&self, count: usize, steps: &[S]) -> CostRange {
        self.of(if count > 0 { steps } else { &[] }) * count
    }

    pub fn first_unpriced(&self) -> Option<StepId> {
        self.first_unpriced.get()
    }
}

/// The least and the most that some work takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct CostRange {
    pub best: Span,
    pub worst: Span,
}

impl Add for CostRange {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { best: self.best + other.best, worst: self.worst + other.worst }
    }
}

impl Mul<usize> for CostRange {
    type Output = Self;
    fn mul(self, count: usize) -> Self {
        Self { best: self.best.saturating_mul(count as u64), worst: self.worst.saturating_mul(count as u64) }
    }
}
