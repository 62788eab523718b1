//! One run of one scheduler, chosen to show something, and so described that a scenario can say it.

use std::ops::ControlFlow;

use serde_json::Value;

use super::question::Question;
use super::reachable::Script;
use crate::kernel::{CostCase, Instant, Span};
use crate::model::tasks::{Event, TaskSet};
use crate::model::{CostModel, Execution, Result, Setup};
use crate::probe::{Job, Miss};
use crate::schedulers::{Outcome, Workload};
use crate::study::Study;
use crate::study::tasks::TaskStudy;

/// The kinds of run that are tried when nothing better is known.
pub const USUAL: [(Execution, CostCase); 4] = [
    (Execution::Wcet, CostCase::Worst),
    (Execution::Extremes, CostCase::Random),
    (Execution::Uniform, CostCase::Random),
    (Execution::Bcet, CostCase::Best),
];

#[derive(Clone, Debug)]
pub struct Trial {
    pub execution: Execution,
    pub case: CostCase,
    pub duration: Span,
    /// These take the place of any events of the scenario that set a job's time.
    pub short_jobs: Vec<Event>,
    pub shift: Option<Shift>,
}

/// The offsets that start a schedule at a tick which it would take too long to reach.
#[derive(Clone, Debug)]
pub struct Shift {
    pub tick: Span,
    /// The offset of each `[[task]]`, in ticks.
    pub delays: Vec<u32>,
}

impl Trial {
    pub fn new((execution, case): (Execution, CostCase), duration: Span) -> Self {
        Self {
            execution,
            case,
            duration: duration.ceil_to(Span::MICROSECOND).min(Span::LONGEST),
            short_jobs: Vec::new(),
            shift: None,
        }
    }

    pub fn at_worst(duration: Span) -> Self {
        Self::new(USUAL[0], duration)
    }

    pub fn of_script(Script { short_jobs, end }: Script) -> Self {
        Self { short_jobs, ..Self::at_worst(end) }
    }

    /// This run, after the same one with no short job, which is the simpler witness if it fails too.
    pub fn after_the_plain_one(self) -> impl Iterator<Item = Self> {
        let plain = (!self.short_jobs.is_empty()).then(|| Self { short_jobs: Vec::new(), ..self.clone() });
        plain.into_iter().chain([self])
    }

    pub fn lasting(&self, duration: Span) -> Self {
        let mut trial = Self { duration: Self::at_worst(duration).duration, ..self.clone() };
        trial.short_jobs.retain(|event| event.at.elapsed() < trial.duration);
        trial
    }

    /// Words for the trial, to follow "a run".
    pub fn words(&self) -> String {
        let words = match (self.short_jobs.len(), self.execution) {
            (0, Execution::Wcet) if self.case == CostCase::Worst => "with WCETs and worst costs".into(),
            (0, Execution::Bcet) if self.case == CostCase::Best => "with BCETs and best costs".into(),
            (0, Execution::Extremes) => "with BCETs and WCETs mixed".into(),
            (0, Execution::Uniform) => "with random execution times".into(),
            (0, Execution::Wcet | Execution::Bcet) => "with the scenario's own settings".into(),
            (1, _) => "in which one job runs short".into(),
            (jobs, _) => format!("in which {jobs} jobs run short"),
        };
        if self.shift.is_some() {
            format!("{words}, with times counted from a tick that is far into the schedule")
        } else {
            words
        }
    }

    /// The study of this one run. `None` if the scheduler would refuse it.
    pub(super) fn to_study(&self, question: &Question) -> Option<(TaskStudy, Setup)> {
        let (set, setup) = (&question.study.set, question.setup);
        let events = set.events.iter().filter(|event| !event.is_script()).chain(&self.short_jobs);
        let mut set = TaskSet { events: events.copied().collect(), ..TaskSet::clone(set) };
        if let Some(Shift { tick, delays }) = &self.shift {
            let count = set.count();
            set.tasks
                .iter_mut()
                .zip(delays)
                .for_each(|(task, &delay)| task.offset = count.times(*tick, delay.into()));
            set.tick = Some(*tick);
        }
        let study = question.study.of_another(set, question.scheduler, &setup.costs).ok()?;
        Some((
            TaskStudy { execution: self.execution, duration: self.duration, ..study },
            Setup { costs: CostModel { case: self.case, ..setup.costs.clone() }, ..setup.clone() },
        ))
    }

    /// The trial's results, as `flextt run` would give them.
    pub(super) fn results(&self, question: &Question) -> Result<Option<Value>> {
        let run = self.to_study(question).map(|(study, setup)| study.summarise(&setup, question.scheduler));
        Ok(run.transpose()?.map(|run| serde_json::json!(run)))
    }

    /// Runs until the trial's end, or until a job `is_enough`. Gives the outcome and how long the run lasted.
    pub(super) fn run(
        &self,
        question: &Question,
        mut is_enough: impl FnMut(&Job) -> bool,
    ) -> Option<(Outcome, Span)> {
        let (study, setup) = self.to_study(question)?;
        let core = setup.core(question.scheduler.name());
        core.end_at(Instant::after_start(self.duration));
        let mut rows =
            |job: &Job| if is_enough(job) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let outcome = study.schedules[0].run(
            &core,
            &Workload::new(&study.set, self.execution, &setup),
            Some(&mut rows),
        );
        Some((outcome, core.now().elapsed()))
    }
}

/// A run, and what it shows.
#[derive(Clone, Debug)]
pub struct Witness {
    pub trial: Trial,
    pub shows: String,
    /// Whether it breaks each `[[limit]]`, where that was asked.
    pub broken_limits: Vec<bool>,
    pub(super) miss: Option<Miss>,
    /// Whether the run ends with a late job, and so cannot be cut short without hiding how late that is.
    pub(super) ends_on_a_late_job: bool,
}

impl Witness {
    /// The witness that `what` happens in `trial`.
    pub fn new(trial: Trial, what: &str) -> Self {
        Self::of(format!("{what} in a run {}", trial.words()), trial)
    }

    pub fn of(shows: String, trial: Trial) -> Self {
        Self { trial, shows, broken_limits: Vec::new(), miss: None, ends_on_a_late_job: false }
    }
}
