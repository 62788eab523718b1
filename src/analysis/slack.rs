//! The task that comes nearest to its deadline, and what delays it.

use schemars::JsonSchema;
use serde::Serialize;

use super::bounds::Bound;
use super::leads::Measure;
use super::proof::Proof;
use super::question::Question;
use super::trial::{Trial, USUAL, Witness};
use crate::kernel::trace::Pulses;
use crate::kernel::{Span, Window};
use crate::model::Result;
use crate::probe::{ExecutionTimes, Interference, Job};
use crate::study::Study;

/// Some thousandths of a second of computing, for each run.
const MOST_STEPS: f64 = 1e5;

#[derive(Debug, JsonSchema, Serialize)]
pub struct LeastSlack {
    pub task: String,
    pub deadline_us: f64,
    /// The task's deadline, less its worst response or else its bound. It is null if there is no bound.
    pub slack_us: Option<f64>,
    /// Whether some run has just the slack in `slack_us`.
    pub exact: bool,
    /// The response time of the worst job that was found. It is null if none finished, or a late one did not.
    pub found_response_us: Option<f64>,
    /// What else ran during that job's response, or else before the deadline that was missed, the longest first.
    pub delayed_by: Vec<Interference>,
}

/// The slack in quanta, which is negative for a late job.
fn slack(deadline: Span, finish: Span) -> i64 {
    deadline.quanta().cast_signed() - finish.quanta().cast_signed()
}

fn slack_of_job(job: &Job) -> i64 {
    slack(job.deadline.elapsed(), job.finish.elapsed())
}

impl Bound {
    fn slack(&self) -> Option<i64> {
        Some(slack(self.deadline, self.longest_response()?))
    }
}

impl Question<'_> {
    /// The task with the least slack and, if it `is_sought`, the run that has its worst job. Of several tasks
    /// with no bound, the one that is late in `breach` is chosen.
    pub fn least_slack(
        &self,
        proof: &Proof,
        breach: Option<&Witness>,
        is_sought: bool,
    ) -> Result<Option<(LeastSlack, Option<Witness>)>> {
        let (names, miss) = (&self.study.set.names, breach.and_then(|breach| breach.miss.as_ref()));
        let misses = |bound: &Bound| miss.is_some_and(|miss| miss.task == names[bound.task]);
        let Some(bound) = proof.bounds.tasks.iter().min_by_key(|bound| (bound.slack(), !misses(bound)))
        else {
            return Ok(None);
        };
        let of_the_miss = breach
            .zip(miss)
            .filter(|_| is_sought && misses(bound))
            .map(|(it, miss)| (&it.trial, miss.window));
        // A late job may never finish, and then says more than one that was on time.
        let worst = is_sought.then(|| self.worst_job(proof, bound)).flatten();
        let (name, worst) =
            (&names[bound.task], worst.filter(|(_, job)| slack_of_job(job) < 0 || of_the_miss.is_none()));
        let response = worst.as_ref().map(|(_, job)| job.finish - job.release);
        let mut delayed_by = match worst
            .as_ref()
            .map(|(trial, job)| (trial, Window::between(job.release, job.finish)))
            .or(of_the_miss)
        {
            Some((trial, window)) => self.executed_in(trial, window)?,
            None => Vec::new(),
        };
        delayed_by.retain(|ran| ran.name != *name);
        let least = LeastSlack {
            task: name.clone(),
            deadline_us: bound.deadline.micros(),
            slack_us: bound.slack().map(|quanta| quanta as f64 / Span::MICROSECOND.quanta() as f64),
            exact: bound.exact.worst_response.is_some() || (response.is_some() && response == bound.response),
            found_response_us: response.map(Span::micros),
            delayed_by,
        };
        let witness = worst.zip(response).map(|((trial, job), response)| {
            let how =
                if least.exact { "its worst response" } else { "the longest response that was found for it" };
            let what = format!(
                "`{name}` has the least slack, and its job released at {} has {how}, {response},",
                job.release.elapsed()
            );
            Witness::new(trial.lasting(job.finish.elapsed()), &what)
        });
        Ok(Some((least, witness)))
    }

    fn worst_job(&self, proof: &Proof, bound: &Bound) -> Option<(Trial, Job)> {
        // A task with no bound may only get later and later.
        let (least_slack, mut worst) = (bound.slack().unwrap_or(-1), None::<(Trial, Job)>);
        let steps = if bound.exact.worst_response.is_some() { 30.0 * MOST_STEPS } else { MOST_STEPS };
        let usual = USUAL[..2].iter().map(|&kind| Trial::new(kind, self.time_for(steps)));
        for trial in self.leads_to_the_worst(proof, bound, Measure::Response).into_iter().chain(usual) {
            let mut best = worst.as_ref().map(|(_, job)| *job);
            trial.run(self, |job| {
                if job.task == bound.task && best.is_none_or(|best| slack_of_job(job) < slack_of_job(&best)) {
                    best = Some(*job);
                }
                best.is_some_and(|best| slack_of_job(&best) <= least_slack)
            });
            if best != worst.as_ref().map(|(_, job)| *job) {
                worst = best.map(|job| (trial, job));
            }
            if best.is_some_and(|best| slack_of_job(&best) <= least_slack) {
                break;
            }
        }
        worst
    }

    fn executed_in(&self, trial: &Trial, window: Window) -> Result<Vec<Interference>> {
        let Some((study, setup)) = trial.to_study(self) else { return Ok(Vec::new()) };
        Ok(study.replay(&setup, self.scheduler, window, Pulses::<ExecutionTimes>::default())?.sink.longest())
    }
}
