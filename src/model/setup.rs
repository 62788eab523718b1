//! What every kind of scenario has.

use std::cell::RefCell;
use std::rc::Rc;

use super::{CostModel, InputError, JobSink, JobWatch, Place, Result, printable, steps};
use crate::kernel::trace::Trace;
use crate::kernel::{Core, StepId};

#[derive(Clone, Debug)]
pub struct Setup {
    pub name: String,
    pub place: Place,
    pub seed: u64,
    pub costs: CostModel,
    /// These two are off, except in a replay.
    pub trace: Trace,
    pub jobs: JobWatch,
}

impl Setup {
    pub fn new(name: &str, place: Place, seed: u64, costs: CostModel) -> Self {
        Self { name: name.to_owned(), place, seed, costs, trace: Trace::default(), jobs: JobWatch::default() }
    }

    /// A way to make this setup again on any thread. No trace or watch can go there.
    pub fn for_any_thread(&self) -> impl Fn() -> Self + Sync {
        assert!(!self.is_replay(), "a replay stays on its thread");
        let Self { name, place, seed, costs, .. } = self;
        move || Self::new(name, place.clone(), *seed, costs.clone())
    }

    pub fn is_replay(&self) -> bool {
        self.trace.is_on() || self.jobs.is_on()
    }

    /// Shows `sink` every job of what `run` runs.
    pub fn watch_jobs<T: JobSink + 'static, R>(
        &self,
        sink: T,
        run: impl FnOnce(&Self) -> Result<R>,
    ) -> Result<(T, R)> {
        let sink = Rc::new(RefCell::new(sink));
        let result = run(&Self { jobs: JobWatch::new(sink.clone()), ..self.clone() })?;
        Ok((Rc::into_inner(sink).expect("the run has let go of its watch").into_inner(), result))
    }

    pub fn core(&self, image: &str) -> Core {
        Core::new(self.costs.prices(image, self.seed), self.trace.clone())
    }

    /// Fails if the run on `core` met a step that the cost table does not price.
    pub fn check_priced(&self, core: &Core, run: &str) -> Result<()> {
        core.unpriced_step().map_or(Ok(()), |step| Err(self.unpriced(run, step)))
    }

    pub fn unpriced(&self, run: &str, step: StepId) -> InputError {
        let (table, step) = (printable(&self.costs.table.name), steps::name(step));
        self.place.clone().error(
            format!("`{run}` needs the step `{step}`, which has no cost in the table `{table}`"),
            format!("set `core.costs` to \"measured\", or add `[step.{step}]` to a table of your own"),
        )
    }
}
