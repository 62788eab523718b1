//! Each study joins embedded code, a core, a plant and probes into one result.

pub mod engine;
pub mod motor;
pub mod tasks;
mod threads;

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::rc::Rc;

use serde::Serialize;

pub use threads::Threads;

use crate::kernel::trace::{Pulses, Trace, TraceSink};
use crate::kernel::{Instant, Window};
use crate::model::rules::Rules;
use crate::model::{Result, Setup, TaskIndex};
use crate::probe::{ExecutionTimes, JobReport, Pulse, RowSink};
use crate::schedulers::Scheduler;

/// A checked scenario.
#[derive(Clone, Debug)]
pub struct Scenario {
    pub setup: Setup,
    pub study: AnyStudy,
    pub rules: Rules,
}

impl Scenario {
    /// The task set's study, or an error that says that `command` takes no other kind.
    pub fn task_study(&self, command: &str) -> Result<&tasks::TaskStudy> {
        match &self.study {
            AnyStudy::Tasks(study) => Ok(study),
            AnyStudy::Engine(_) | AnyStudy::Motor(_) => Err(self.setup.place.clone().error(
                format!("`{command}` is for a task set, and this scenario is of another kind"),
                "give one that has `kind = \"tasks\"`",
            )),
        }
    }

    /// Whether another seed makes another scenario, and not only another run of it.
    pub fn is_drawn(&self) -> bool {
        matches!(&self.study, AnyStudy::Tasks(study) if study.set.is_drawn)
    }

    /// Fails if a design was left out so that the others could run.
    pub fn check_whole(&self) -> Result<()> {
        match &self.study {
            AnyStudy::Tasks(study) => study.refusal.clone().map_or(Ok(()), Err),
            AnyStudy::Engine(_) | AnyStudy::Motor(_) => Ok(()),
        }
    }
}

#[derive(Clone, Debug)]
#[allow(clippy::large_enum_variant, reason = "there is one to a scenario")]
pub enum AnyStudy {
    Engine(engine::EngineStudy),
    Tasks(tasks::TaskStudy),
    Motor(motor::MotorStudy),
}

impl AnyStudy {
    /// Every image that a cost table can have rows for.
    pub fn images() -> Vec<&'static str> {
        let architectures = engine::Architecture::ALL.map(engine::EngineStudy::image);
        let drivers = motor::DRIVERS.map(motor::MotorStudy::image);
        let with_outputs =
            Vec::from_iter(engine::Architecture::ALL.iter().filter_map(|it| it.image_with_outputs));
        [
            &architectures[..],
            &with_outputs,
            &Scheduler::ALL.map(tasks::TaskStudy::image),
            &drivers,
            &[motor::TIMED_SPEED],
        ]
        .concat()
    }
}

/// Evaluates `$body` with `$study` bound to whichever kind of [`Study`] an [`AnyStudy`] holds.
macro_rules! with_study {
    ($any:expr, |$study:ident| $body:expr) => {
        match $any {
            $crate::study::AnyStudy::Engine($study) => $body,
            $crate::study::AnyStudy::Tasks($study) => $body,
            $crate::study::AnyStudy::Motor($study) => $body,
        }
    };
}
pub(crate) use with_study;

/// Several designs, each of which is run on the same input.
pub trait Study: Sized + Sync {
    const KIND: &'static str;
    /// One of the designs that are compared.
    type Design: Copy + Sync;
    /// What streams out of a run: a cycle, a job or a reading.
    type Row: Copy;
    /// What a run comes to.
    type Run: Serialize + Send;

    fn designs(&self) -> &[Self::Design];
    fn name(design: Self::Design) -> &'static str;
    /// The name that a cost table has for the design's firmware image.
    fn image(design: Self::Design) -> &'static str {
        Self::name(design)
    }
    /// What the designs are run on, in words.
    fn subject(&self) -> String;
    fn duration_s(&self) -> f64;
    /// The names of the user's own tasks, by index.
    fn task_names(&self) -> &[String] {
        &[]
    }
    /// Whether a task is an interrupt's handler.
    fn is_handler(&self, _task: TaskIndex) -> bool {
        false
    }
    fn time_of(row: &Self::Row) -> Instant;
    /// The part of the runs that is most worth looking at, unless the user chooses.
    fn default_window(&self, runs: &[Self::Run]) -> Window;
    fn run(&self, setup: &Setup, design: Self::Design, rows: RowSink<Self::Row>) -> Result<Self::Run>;

    /// Whether a design's run has outputs, whose pulses stream out beside its rows.
    fn has_pulses(&self, _design: Self::Design) -> bool {
        false
    }

    fn run_with_pulses(
        &self,
        setup: &Setup,
        design: Self::Design,
        rows: RowSink<Self::Row>,
        _pulses: RowSink<Pulse>,
    ) -> Result<Self::Run> {
        self.run(setup, design, rows)
    }

    /// Fills in the figures that set one run against another.
    fn compare(&self, _runs: &mut [Self::Run]) {}

    /// Runs every design for its result alone.
    fn summarise_all(&self, setup: &Setup, threads: Threads) -> Result<Vec<Self::Run>> {
        let mut runs = threads.map(setup, self.designs(), |setup, design| self.summarise(setup, design))?;
        self.compare(&mut runs);
        Ok(runs)
    }

    /// Runs a design for its result alone.
    fn summarise(&self, setup: &Setup, design: Self::Design) -> Result<Self::Run> {
        self.run(setup, design, &mut |_| ControlFlow::Continue(()))
    }

    /// Runs a design up to the end of `window`, to show `sink` what happens in it.
    fn replay<T: TraceSink + 'static>(
        &self,
        setup: &Setup,
        design: Self::Design,
        window: Window,
        sink: T,
    ) -> Result<T> {
        let sink = Rc::new(RefCell::new(sink));
        self.summarise(&Setup { trace: Trace::new(window, sink.clone()), ..setup.clone() }, design)?;
        Ok(Rc::into_inner(sink).expect("the run has let go of its trace").into_inner())
    }

    /// Fills in what delayed the first late job. A run keeps no history, but it is deterministic,
    /// so it is run again with a trace on that job's window.
    fn explain_first_miss(&self, setup: &Setup, design: Self::Design, jobs: &mut JobReport) -> Result<()> {
        if let Some(miss) = jobs.first_miss.as_mut().filter(|_| !setup.is_replay()) {
            let times = self.replay(setup, design, miss.window, Pulses::<ExecutionTimes>::default())?.sink;
            miss.explain(times.longest());
        }
        Ok(())
    }
}
