//! What still holds while a task that has a guardian overruns.
//!
//! The proof is made again, with any or all of that task's jobs running on until they are stopped and have been
//! recovered from. A job may hang in any of its sections, and then holds that lock until it is stopped. But
//! nothing stops one that hangs while it masks the guardian's own interrupt.

use std::collections::BTreeSet;

use schemars::JsonSchema;
use serde::Serialize;

use super::bounds::{Bound, Bounds};
use super::demand::Budget;
use super::proof::{Effort, STEPS_TO_EXPLORE, Wanted};
use super::question::Question;
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::{Setup, TaskIndex, some_names};
use crate::schedulers::Scheduler;
use crate::study::tasks::TaskStudy;

/// Each task with a guardian takes a proof of its own. If there are more than this, they are all taken to
/// overrun at once, which is worse.
const MOST_TAKEN_ALONE: usize = 32;

#[derive(Debug, JsonSchema, Serialize)]
pub struct Containment {
    /// The task that overruns. Null stands for every task that has a guardian.
    pub task: Option<String>,
    /// Whether the deadlines and limits of the other tasks and the chains are still proved, wherever it hangs.
    pub contained: bool,
    /// Whether the task has a section in which it cannot be stopped. `recovered_within_us`, `tasks_at_risk` and
    /// `chains_at_risk` are for a hang anywhere else.
    pub masks_guardian: bool,
    /// The longest time from the release of the task's job until that is stopped and any recovery has ended.
    pub recovered_within_us: Option<f64>,
    /// The other tasks whose deadlines or limits are not proved during the overrun.
    pub tasks_at_risk: Vec<String>,
    pub chains_at_risk: Vec<String>,
}

impl Containment {
    pub fn all(study: &TaskStudy, scheduler: Scheduler, setup: &Setup, rules: &Rules) -> Vec<Self> {
        Question::new(study, scheduler, setup, rules).containments()
    }

    /// The result in words, to follow the scheduler's name in a report.
    pub fn words(&self) -> String {
        let overruns = self
            .task
            .as_ref()
            .map_or("every task with a guardian overruns".into(), |task| format!("`{task}` overruns"));
        let recovered = self.recovered_within_us.map(|micros| {
            format!(
                " The core is done with that job within {} of its release.",
                Span::MICROSECOND.scaled(micros)
            )
        });
        let outcome =
            match some_names(self.tasks_at_risk.iter().chain(&self.chains_at_risk).map(String::as_str)) {
                Some(names) => format!("the deadlines or limits of {names} are not proved"),
                None => "the other tasks' deadlines and limits are still proved".into(),
            };
        let caveat = self.masks_guardian.then_some(
            " But nothing stops it in a `guarded` section, or while it holds a lock that a handler uses.",
        );
        format!("if {overruns}, {outcome}.{}{}", recovered.unwrap_or_default(), caveat.unwrap_or_default())
    }
}

impl Question<'_> {
    pub fn containments(&self) -> Vec<Containment> {
        let watched = self.schedule.task_bodies().into_iter().filter(|body| body.guardian.is_some());
        let culprits = match BTreeSet::from_iter(watched.map(|body| body.spec.task)) {
            tasks if tasks.len() <= MOST_TAKEN_ALONE => tasks.into_iter().map(Some).collect(),
            _ => vec![None],
        };
        let share = |steps: u64| Budget::of(steps / culprits.len() as u64);
        let of_culprit = |&culprit: &Option<TaskIndex>| {
            let (on_bounds, on_exploring) = (&share(Budget::default().left()), &share(STEPS_TO_EXPLORE));
            let overruns = |task| culprit.is_none_or(|culprit| culprit == task);
            let schedule = self.schedule.with_overruns(overruns);
            let effort = Effort::quiet(on_bounds, on_exploring);
            self.containment(
                culprit,
                &self.overrunning(&schedule, overruns).prove(Wanted::Figures, &effort).bounds,
            )
        };
        culprits.iter().map(of_culprit).collect()
    }

    fn containment(&self, culprit: Option<TaskIndex>, bounds: &Bounds) -> Containment {
        let set = &self.study.set;
        let (own, others): (Vec<&Bound>, Vec<_>) =
            bounds.tasks.iter().partition(|bound| Some(bound.task) == culprit);
        let at_risk = others.into_iter().filter(|bound| !bound.is_within(self.limits[bound.task]));
        let tasks_at_risk = BTreeSet::from_iter(at_risk.map(|bound| bound.task));
        let chains = set.chains.iter().zip(&bounds.chains).zip(&self.chain_limits);
        let chains_at_risk = chains.filter(|&((_, bound), &limits)| bound.beyond(limits).next().is_some());
        let chains_at_risk = Vec::from_iter(chains_at_risk.map(|((chain, _), _)| chain.name.clone()));
        let responses: Option<Vec<_>> = own.into_iter().map(Bound::longest_response).collect();
        let masks_guardian = (self.schedule.task_bodies().into_iter())
            .any(|body| culprit.is_none_or(|task| task == body.spec.task) && body.masks_its_guardian());
        Containment {
            task: culprit.map(|task| set.names[task].clone()),
            contained: tasks_at_risk.is_empty() && chains_at_risk.is_empty() && !masks_guardian,
            masks_guardian,
            recovered_within_us: responses.into_iter().flatten().max().map(Span::micros),
            tasks_at_risk: tasks_at_risk.into_iter().map(|task| set.names[task].clone()).collect(),
            chains_at_risk,
        }
    }
}
