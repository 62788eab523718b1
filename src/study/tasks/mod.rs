//! A user's task set, under several schedulers.

mod checks;
#[cfg(test)]
pub mod tests;
mod warnings;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Serialize;

use super::Study;
use crate::kernel::{Instant, Span, Window};
use crate::model::tasks::{Action, TaskSet};
use crate::model::{
    Checked, CostModel, Execution, Flaw, InputError, Model, Place, Result, Setup, TaskIndex, check_positive,
    steps,
};
use crate::probe::{ChainRun, Job, JobReport, JobRows, RowSink};
use crate::schedulers::{Deadlock, Outcome, Schedule, Scheduler, Workload};

#[derive(Clone, Debug)]
pub struct TaskStudy {
    pub set: Checked<TaskSet>,
    pub schedulers: Vec<Scheduler>,
    /// One for each scheduler.
    pub schedules: Vec<Schedule>,
    pub duration: Span,
    pub execution: Execution,
    /// The tasks that would abort on a miss, by name, each with the place that says so.
    pub aborting: BTreeMap<String, Place>,
    /// Why a scheduler that the scenario lists is not among these.
    pub refusal: Option<InputError>,
    /// Why SimSo could give other results, if the scenario is its file.
    pub unlike_simso: Option<&'static str>,
}

#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct SchedulerRun {
    pub name: &'static str,
    /// Whether every task and chain meets its deadlines and limits, with no deadlock.
    pub holds: bool,
    pub cpu_percent: f64,
    pub task_cpu_percent: f64,
    pub overhead_cpu_percent: f64,
    /// Ticks that began while an earlier one was unfinished.
    pub transient_overloads: u32,
    /// A time-triggered scheduler's class in the thesis's sections 6.6 and 8.5, such as `SCFTC`. It is null for any
    /// other.
    pub configuration: Option<String>,
    /// The tick that the periodic tasks start on, if the scheduler has one.
    pub tick_us: Option<f64>,
    /// The first deadlock, after which its jobs never ran again.
    pub deadlock: Option<Deadlock>,
    #[serde(flatten)]
    pub jobs: JobReport,
    pub chains: Vec<ChainRun>,
}

impl TaskStudy {
    /// Fails unless each scheduler can run the set for `duration`, and each task is run by one.
    pub fn new(
        set: Checked<TaskSet>,
        schedulers: Vec<Scheduler>,
        costs: &CostModel,
        duration: Span,
        execution: Execution,
    ) -> std::result::Result<Self, Flaw> {
        check_positive("duration", duration)?;
        let schedules = schedulers.iter().map(|scheduler| scheduler.lower(&set, costs));
        let schedules = schedules.collect::<std::result::Result<_, _>>()?;
        let study = Self {
            set,
            schedulers,
            schedules,
            duration,
            execution,
            aborting: BTreeMap::new(),
            refusal: None,
            unlike_simso: None,
        };
        for (scheduler, schedule) in study.lowered() {
            study.check_preempting(schedule)?;
            study.check_steps(scheduler, schedule)?;
        }
        study.check_every_task_runs().map(|()| study)
    }

    /// A study of another set under one scheduler, for an analysis or a plan to try.
    pub fn of_another(
        &self,
        set: TaskSet,
        scheduler: Scheduler,
        costs: &CostModel,
    ) -> std::result::Result<Self, Flaw> {
        let set = set.checked()?;
        let study = Self {
            schedules: vec![scheduler.lower(&set, costs)?],
            schedulers: vec![scheduler],
            set,
            aborting: BTreeMap::new(),
            refusal: None,
            ..*self
        };
        study.check_preempting(&study.schedules[0]).map(|()| study)
    }

    pub fn lowered(&self) -> impl Iterator<Item = (Scheduler, &Schedule)> {
        self.schedulers.iter().copied().zip(&self.schedules)
    }

    pub fn schedule(&self, scheduler: Scheduler) -> &Schedule {
        self.lowered().find(|&(own, _)| own == scheduler).expect("the scheduler is one of the study's").1
    }

    /// Out of line, the only `rows` that it ever got would be the command's. Thin LTO then ties those into programs
    /// that use only the library, which fail to link.
    #[inline(always)]
    fn simulate(&self, setup: &Setup, scheduler: Scheduler, rows: JobRows) -> Result<SchedulerRun> {
        let core = setup.core(scheduler.name());
        core.end_at(Instant::after_start(self.duration));
        let (schedule, workload) =
            (self.schedule(scheduler), Workload::new(&self.set, self.execution, setup));
        let outcome = schedule.run(&core, &workload, rows);
        let holds = outcome.holds();
        let Outcome { mut jobs, chains, transient_overloads, deadlock } = outcome;
        setup.check_priced(&core, scheduler.name())?;
        self.check_no_abort(&jobs, scheduler)?;
        self.explain_first_miss(setup, scheduler, &mut jobs)?;
        let ledger = core.ledger();
        Ok(SchedulerRun {
            name: scheduler.name(),
            holds,
            cpu_percent: core.percent_of_run(ledger.busy()),
            task_cpu_percent: core.percent_of_run(ledger.tasks()),
            overhead_cpu_percent: core.percent_of_run(steps::overhead(ledger)),
            transient_overloads,
            configuration: schedule.configuration(),
            tick_us: schedule.tick().map(Span::micros),
            deadlock,
            jobs,
            chains,
        })
    }
}

impl Study for TaskStudy {
    const KIND: &'static str = "tasks";
    type Design = Scheduler;
    type Row = Job;
    type Run = SchedulerRun;

    fn designs(&self) -> &[Scheduler] {
        &self.schedulers
    }

    fn name(scheduler: Scheduler) -> &'static str {
        scheduler.name()
    }

    fn subject(&self) -> String {
        let (tasks, execution) = (self.set.names.len(), self.execution.name());
        format!(
            "{tasks} task{} for {}, with `{execution}` execution times",
            if tasks == 1 { "" } else { "s" },
            self.duration
        )
    }

    fn duration_s(&self) -> f64 {
        self.duration.seconds()
    }

    fn task_names(&self) -> &[String] {
        &self.set.names
    }

    fn is_handler(&self, task: TaskIndex) -> bool {
        self.set.tasks.get(task).is_some_and(|task| task.is_handler)
    }

    fn time_of(job: &Job) -> Instant {
        job.finish
    }

    /// Around the first miss or abort, or else the start.
    fn default_window(&self, runs: &[SchedulerRun]) -> Window {
        let phases = &self.set.phases;
        let ticks =
            phases.iter().map(|phase| (phase.tick * u64::from(phase.ticks.max(4))).min(self.duration));
        let shortest_period = self.set.scheduled().map(|task| task.period).min();
        let longest =
            shortest_period.or(self.set.tasks.first().map(|task| task.period)).map(|period| period * 40);
        let commands = self
            .set
            .events
            .iter()
            .filter(|event| matches!(event.action, Action::Force { .. } | Action::SetTick { .. }));
        let last_event = commands.map(|event| event.at.elapsed().scaled(1.4)).max();
        let length = match longest.filter(|_| phases.is_empty()) {
            Some(longest) => self.set.hyperperiod().unwrap_or(longest).min(longest),
            None => ticks.sum(),
        };
        let length = length.max(last_event.unwrap_or_default().min(length * 10)).min(self.duration);
        match runs
            .iter()
            .filter_map(|run| run.jobs.first_miss.as_ref().map(|miss| miss.window).or(run.jobs.first_abort))
            .min_by_key(|window| window.end())
        {
            Some(miss) if miss.end().elapsed() > length => {
                let start = miss.at.elapsed().saturating_sub(miss.length);
                Window::between(Instant::after_start(start), miss.end() + miss.length)
            }
            _ => Window { at: Instant::START, length },
        }
    }

    fn run(&self, setup: &Setup, scheduler: Scheduler, rows: RowSink<Job>) -> Result<SchedulerRun> {
        self.simulate(setup, scheduler, Some(rows))
    }

    fn summarise(&self, setup: &Setup, scheduler: Scheduler) -> Result<SchedulerRun> {
        self.simulate(setup, scheduler, None)
    }
}
