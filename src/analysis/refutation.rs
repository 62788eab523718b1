//! Looks for a run that breaks a deadline or a limit. Finding none shows nothing.

use std::ops::ControlFlow;

use super::bounds::Limits;
use super::chains::Latencies;
use super::other_limits;
use crate::kernel::{CostCase, Instant, Span};
use crate::model::rules::Limit;
use crate::model::tasks::TaskSet;
use crate::model::{CostModel, Execution, Result, Setup};
use crate::probe::{ChainRun, Job, JobReport};
use crate::schedulers::{Schedule, Scheduler, Workload};
use crate::study::Study;
use crate::study::tasks::TaskStudy;

/// Some hundredths of a second of computing, for each run.
const MOST_STEPS: f64 = 1e6;

const TRIALS: [(Execution, CostCase, &str); 4] = [
    (Execution::Wcet, CostCase::Worst, "WCETs and worst costs"),
    (Execution::Extremes, CostCase::Random, "BCETs and WCETs mixed"),
    (Execution::Uniform, CostCase::Random, "random execution times"),
    (Execution::Bcet, CostCase::Best, "BCETs and best costs"),
];

/// What broke, and in what run.
pub fn search(
    set: &TaskSet,
    run: &str,
    schedule: &Schedule,
    setup: &Setup,
    limits: &[Limits],
    chain_limits: &[Latencies],
) -> Option<String> {
    let length = Span::from_seconds((MOST_STEPS / schedule.most_steps_per_s()).min(Span::LONGEST.seconds()));
    TRIALS.into_iter().find_map(|(execution, case, words)| {
        let core = with_case(setup, case).core(run);
        core.end_at(Instant::after_start(length));
        let mut until_late = |job: &Job| {
            if job.finish > job.deadline { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let outcome = schedule.run(&core, &Workload::new(set, execution, setup), &mut until_late);
        match outcome.deadlock {
            Some(deadlock) => Some(format!("a run with {words} has {deadlock}")),
            None => Some(format!(
                "{} in a run with {words}",
                breach(&outcome.jobs, limits).or_else(|| chain_breach(&outcome.chains, chain_limits))?
            )),
        }
    })
}

/// The same for limits that have no bound. These may count things, so each run lasts the scenario's
/// own `duration`, and none is tried if that would take more than about a second.
pub fn search_other_limits(
    study: &TaskStudy,
    scheduler: Scheduler,
    setup: &Setup,
    limits: &[&Limit],
) -> Result<Option<String>> {
    let steps = study.schedule(scheduler).most_steps_per_s() * study.duration.seconds();
    if limits.is_empty() || steps > 10.0 * MOST_STEPS {
        return Ok(None);
    }
    let own = (study.execution, setup.costs.case, "the scenario's own settings");
    for (execution, case, words) in [own].into_iter().chain(TRIALS) {
        let study = TaskStudy { execution, aborting: Default::default(), ..study.clone() };
        let run = serde_json::json!(study.summarise(&with_case(setup, case), scheduler)?);
        if let Some(breach) = other_limits::breach(limits, &run) {
            return Ok(Some(format!("{breach} in a run with {words}")));
        }
    }
    Ok(None)
}

fn with_case(setup: &Setup, case: CostCase) -> Setup {
    Setup { costs: CostModel { case, ..setup.costs.clone() }, ..setup.clone() }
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
