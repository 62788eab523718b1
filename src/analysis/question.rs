//! A task set under one scheduler, with the limits that it must meet.

use super::bounds::{Bound, Bounds, Limits};
use super::chains::Latencies;
use super::demand::{Budget, ExtraLoad, HandlerLoad};
use super::overruns::Overruns;
use super::proof::{Proof, Wanted};
use super::reachable::Jobs;
use super::tasks::PhaseTicks;
use super::ticked::{Platform, shortest_ticks};
use super::{other_limits, priority};
use crate::kernel::Span;
use crate::model::rules::{Limit, Rules};
use crate::model::{ImageCosts, Result, Setup, TaskIndex};
use crate::schedulers::guardian::with_guardian_costs;
use crate::schedulers::ticked::TickSchedule;
use crate::schedulers::{Body, Schedule, Scheduler};
use crate::study::tasks::TaskStudy;

/// Why the set is not proved, or `None` if it is. This does only the work that a verdict needs.
pub fn why_unproved(study: &TaskStudy, scheduler: Scheduler, setup: &Setup, rules: &Rules) -> Option<String> {
    let question = Question::new(study, scheduler, setup, rules);
    let Proof { shortfall, .. } = question.prove_quietly(Wanted::Verdict);
    match question.costs.first_unpriced() {
        Some(_) => Some("it can spend a step that has no cost in the table".into()),
        None => shortfall,
    }
}

/// The longest response time of any job, even while every task that has a guardian overruns. A job with no
/// bound counts as its deadline, plus one overrun by each such task.
pub fn longest_response(study: &TaskStudy, scheduler: Scheduler, setup: &Setup, rules: &Rules) -> Span {
    let question = Question::new(study, scheduler, setup, rules);
    let schedule = question.schedule.with_overruns(|_| true);
    let bounds = question.overrunning(&schedule, |_| true).safe_bounds(true, &Budget::default());
    let watched = schedule.task_bodies().into_iter().filter(|body| body.guardian.is_some());
    let overruns = watched.map(Body::wcet).fold(Span::ZERO, Span::saturating_add);
    let responses = (bounds.tasks.iter())
        .map(|bound| bound.longest_response().unwrap_or(bound.deadline.saturating_add(overruns)));
    responses.max().unwrap_or_default()
}

/// Words for a limit that has no bound, and that some run breaks.
pub fn breach_of_other_limits(
    study: &TaskStudy,
    scheduler: Scheduler,
    setup: &Setup,
    rules: &Rules,
) -> Result<Option<String>> {
    Ok(Question::new(study, scheduler, setup, rules).refute_other_limits()?.map(|witness| witness.shows))
}

/// The input of every part of a task set's analysis. Each part adds its methods in its own file.
pub(super) struct Question<'a> {
    pub study: &'a TaskStudy,
    pub scheduler: Scheduler,
    pub schedule: &'a Schedule,
    pub setup: &'a Setup,
    pub rules: &'a Rules,
    pub costs: ImageCosts<'a>,
    pub limits: Vec<Limits>,
    pub chain_limits: Vec<Latencies>,
    pub other_limits: Vec<&'a Limit>,
    pub overruns: Overruns,
    /// Set if its schedules can be explored.
    pub jobs: Option<Jobs>,
}

impl<'a> Question<'a> {
    pub fn new(study: &'a TaskStudy, scheduler: Scheduler, setup: &'a Setup, rules: &'a Rules) -> Self {
        let (name, schedule) = (scheduler.name(), study.schedule(scheduler));
        let overruns = Overruns::of_events(&study.set, schedule);
        Self {
            study,
            scheduler,
            schedule,
            setup,
            rules,
            costs: with_guardian_costs(setup.costs.of_image(name), schedule.task_bodies()),
            limits: Limits::of_tasks(&study.set.names, &schedule.specs(), name, rules),
            chain_limits: study
                .set
                .chains
                .iter()
                .map(|chain| Latencies::allowed(chain, name, rules))
                .collect(),
            other_limits: other_limits::of_run(rules, name),
            overruns,
            jobs: (study.set.is_steady() && setup.costs.is_free(name) && !schedule.skips_late_ticks())
                .then(|| Jobs::of(schedule))
                .flatten(),
        }
    }

    /// This question for `schedule`, in which every job of the tasks that `overruns` picks can overrun.
    pub fn overrunning<'s>(
        &'s self,
        schedule: &'s Schedule,
        overruns: impl Fn(TaskIndex) -> bool,
    ) -> Question<'s> {
        let mut question = Question::new(self.study, self.scheduler, self.setup, self.rules);
        question.overruns.set_in_every_job(schedule, overruns);
        Question { schedule, jobs: question.jobs.and_then(|_| Jobs::of(schedule)), ..question }
    }

    pub fn extra_load<'i>(&'i self, handlers: &'i HandlerLoad) -> ExtraLoad<'i> {
        ExtraLoad { handlers, overruns: &self.overruns.excesses }
    }

    /// The overheads and interrupts that `schedule`, which is of the same set, runs among.
    pub fn platform(&self, schedule: &TickSchedule) -> Platform {
        let (_, handlers) = self.handler_bounds(&Budget::default());
        Platform::of(schedule, schedule.overheads(&self.costs), self.extra_load(&handlers))
    }

    pub fn handler_bounds(&self, budget: &Budget) -> (Vec<Bound>, HandlerLoad) {
        let masking = match self.schedule {
            Schedule::Ticked(schedule) => {
                let start_up = schedule.overheads(&self.costs).handlers.start_up;
                schedule.bodies().filter_map(|body| body.guard).fold(start_up, Span::max)
            }
            Schedule::Table(_) => Span::ZERO,
            Schedule::Priority(schedule) => schedule.overheads(&self.costs).longest_step,
        };
        priority::handler_bounds(self.schedule, &self.costs, masking, &self.overruns.excesses, budget)
    }

    /// The shortest ticks of each phase, or none if the scheduler has no tick.
    pub fn shortest_ticks(&self) -> Vec<PhaseTicks> {
        let Schedule::Ticked(schedule) = self.schedule else { return Vec::new() };
        let (set, (tasks, handlers)) = (&self.study.set, self.handler_bounds(&Budget::default()));
        let mut ticks = shortest_ticks(schedule, set, &self.costs, self.extra_load(&handlers));
        // No tick is long enough to help a handler.
        let are_on_time = tasks.iter().all(Bound::meets_deadline);
        let are_steady = Bounds { tasks, ..Bounds::default() }.shortfall(&set.names, &self.limits).is_none();
        for ticks in &mut ticks {
            if !are_on_time {
                ticks.deadlines = None;
            }
            if !are_steady {
                ticks.low_jitter = None;
            }
        }
        schedule
            .phases
            .iter()
            .zip(ticks)
            .map(|(phase, min_tick_us)| PhaseTicks { name: phase.name.clone(), min_tick_us })
            .collect()
    }
}
