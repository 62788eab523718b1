//! Looks for a run that breaks a deadline or a limit. Finding none shows nothing.

use super::bounds::Limits;
use super::chains::Latencies;
use super::other_limits;
use super::proof::Proof;
use super::question::Question;
use super::trial::{Trial, USUAL, Witness};
use crate::kernel::Span;
use crate::model::Result;
use crate::model::rules::Limit;
use crate::probe::{ChainRun, JobReport};

/// Some hundredths of a second of computing, for each run.
const MOST_STEPS: f64 = 1e6;

impl Question<'_> {
    /// Tries the runs that the analysis points to, and some that are often the worst.
    pub fn refute(&self, proof: &Proof) -> Option<Witness> {
        let [at_worst, others @ ..] = USUAL.map(|kind| Trial::new(kind, self.time_for(MOST_STEPS)));
        let mut trials = (self.leads_to_a_breach(proof).chain([at_worst]))
            .chain(self.leads_from_the_start(proof))
            .chain(others);
        let witness = trials.find_map(|trial| self.witness(&trial))?;
        let halved = |longer: &Witness| {
            let half = longer.trial.lasting(longer.trial.duration.scaled(0.5));
            let can_be_cut = !longer.ends_on_a_late_job && half.duration < longer.trial.duration;
            if can_be_cut { self.witness(&half) } else { None }
        };
        std::iter::successors(Some(witness), halved).last()
    }

    /// How long a run can last, if it may take only so many steps.
    pub fn time_for(&self, steps: f64) -> Span {
        Span::from_seconds((steps / self.schedule.most_steps_per_s()).min(Span::LONGEST.seconds()))
    }

    fn witness(&self, trial: &Trial) -> Option<Witness> {
        let (outcome, lasted) = trial.run(self, |job| job.finish > job.deadline)?;
        let trial = trial.lasting(lasted);
        let witness = match outcome.deadlock {
            Some(deadlock) => Witness::of(format!("a run {} has {deadlock}", trial.words()), trial),
            None => {
                let of_chains = || chain_breach(&outcome.chains, &self.chain_limits);
                Witness::new(trial, &breach(&outcome.jobs, &self.limits).or_else(of_chains)?)
            }
        };
        Some(Witness {
            ends_on_a_late_job: outcome.jobs.deadline_misses > 0,
            miss: outcome.jobs.first_miss,
            ..witness
        })
    }

    /// Looks for a run that breaks a limit which has no bound. Such limits may count things, so each run
    /// lasts the scenario's own `duration`, and none is tried if that would take more than about a second.
    pub fn refute_other_limits(&self) -> Result<Option<Witness>> {
        let (study, duration) = (self.study, self.study.duration);
        if self.steps_for_other_limits() == 0 {
            return Ok(None);
        }
        let short_jobs = study.set.events.iter().filter(|event| event.is_script()).copied().collect();
        let own = Trial { short_jobs, ..Trial::new((study.execution, self.setup.costs.case), duration) };
        for trial in [own].into_iter().chain(USUAL.map(|kind| Trial::new(kind, duration))) {
            let trial = Trial { duration, ..trial };
            let Some(run) = trial.results(self)? else { continue };
            if let Some(breach) =
                other_limits::breaches(self.other_limits.iter().copied(), &run).flatten().next()
            {
                return Ok(Some(Witness::new(trial, &breach)));
            }
        }
        Ok(None)
    }

    /// Whether `trial` breaks each `[[limit]]`. One with no bound may count things, and so needs a whole run.
    pub fn broken_limits(&self, trial: &Trial) -> Result<Vec<bool>> {
        let limits = &self.rules.limits;
        if limits.is_empty() {
            return Ok(Vec::new());
        }
        let Some(run) = trial.results(self)? else { return Ok(Vec::new()) };
        let applies = |limit: &Limit| {
            limit.target.selects_run(self.scheduler.name())
                && (other_limits::is_provable(limit) || trial.duration == self.study.duration)
        };
        Ok(limits
            .iter()
            .zip(other_limits::breaches(limits, &run))
            .map(|(limit, breach)| breach.is_some() && applies(limit))
            .collect())
    }

    /// The steps that all the runs of [`Self::refute_other_limits`] take.
    pub fn steps_for_other_limits(&self) -> u64 {
        let steps = self.schedule.most_steps_per_s() * self.study.duration.seconds();
        let is_tried = !self.other_limits.is_empty() && steps <= 10.0 * MOST_STEPS;
        if is_tried { (1 + USUAL.len() as u64) * steps.ceil() as u64 } else { 0 }
    }
}

fn chain_breach(chains: &[ChainRun], limits: &[Latencies]) -> Option<String> {
    chains.iter().zip(limits).find_map(|(chain, &limits)| {
        let (what, micros) =
            Latencies::of_run(chain).beyond(limits).find_map(|(what, value)| Some((what, value?)))?;
        let (name, reached) = (&chain.name, Span::MICROSECOND.scaled(micros));
        Some(format!("the chain `{name}` can exceed the limit on its {what}: it reaches {reached}"))
    })
}

fn breach(jobs: &JobReport, limits: &[Limits]) -> Option<String> {
    if let Some(miss) = &jobs.first_miss {
        return Some(format!(
            "`{}` can be late: its job released at {} misses its deadline",
            miss.task,
            miss.window.at.elapsed()
        ));
    }
    if let Some(task) = jobs.tasks.iter().find(|task| task.skipped > 0) {
        return Some(format!("`{}` can lose a job in a tick that is skipped", task.name));
    }
    let beyond = |value_us: Option<f64>, limit_us: Option<f64>| {
        value_us
            .zip(limit_us)
            .filter(|(value, limit)| value > limit)
            .map(|(value, _)| Span::MICROSECOND.scaled(value))
    };
    jobs.tasks.iter().find_map(|task| {
        let (name, limits) = (&task.name, limits[task.index]);
        let jitter = beyond(task.release_jitter_us, limits.jitter_us);
        let response = beyond(task.response_us.map(|response| response.max), limits.response_us);
        (jitter.map(|jitter| format!("`{name}` can exceed its jitter limit: it reaches {jitter}"))).or(
            response.map(|response| {
                format!("`{name}` can exceed the limit on its response: it reaches {response}")
            }),
        )
    })
}
