//! Bounds on the reaction time and the data age of chains.
//!
//! A job is sure to see only what a producer has surely written, so following those jobs back from
//! an output bounds the age of its data. The next output is at most one gap later, and so that bounds
//! the reaction time too (Günzel and others, 2023). This holds however short jobs run.

mod replay;
mod timing;

pub use replay::exact_latencies;
pub use timing::Periodicity;
use timing::{TaskTiming, TaskTimings};

use super::bounds::Bound;
use super::demand::{Budget, total};
use crate::kernel::Span;
use crate::model::metrics::{DATA_AGE, REACTION};
use crate::model::rules::{Rules, Subjects};
use crate::model::tasks::{Chain, Communication};
use crate::probe::ChainRun;
use crate::schedulers::Schedule;

/// The most links that are followed back for one chain, job by job.
const MOST_LINKS: u64 = 2_000_000;

/// A chain's two latencies: as bounds, as limits, or as a run found them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Latencies {
    pub reaction_us: Option<f64>,
    pub data_age_us: Option<f64>,
}

impl Latencies {
    /// A chain's limits under the scheduler that is named `run`, from its own keys and the `[[limit]]`s.
    pub fn allowed(chain: &Chain, run: &str, rules: &Rules) -> Self {
        let least = |path: &str, own: Option<Span>| {
            let stated = rules.limits.iter().filter(|limit| {
                let is_for_others =
                    matches!(&limit.target.subjects, Subjects::Named(name) if *name != chain.name);
                limit.target.metric.path == path && limit.target.selects_run(run) && !is_for_others
            });
            stated.filter_map(|limit| limit.max).chain(own.map(Span::micros)).reduce(f64::min)
        };
        Self {
            reaction_us: least(REACTION, chain.reaction_limit),
            data_age_us: least(DATA_AGE, chain.data_age_limit),
        }
    }

    pub fn is_empty(self) -> bool {
        self.reaction_us.is_none() && self.data_age_us.is_none()
    }

    /// The longest latencies in a run, or none if it could not measure them exactly.
    pub fn of_run(run: &ChainRun) -> Self {
        if run.approximate {
            return Self::default();
        }
        Self {
            reaction_us: run.reaction_us.map(|spread| spread.max),
            data_age_us: run.data_age_us.map(|spread| spread.max),
        }
    }

    /// The name and any value of each latency that is not known to be within its limit.
    pub fn beyond(self, limits: Self) -> impl Iterator<Item = (&'static str, Option<f64>)> {
        [
            ("reaction time", self.reaction_us, limits.reaction_us),
            ("data age", self.data_age_us, limits.data_age_us),
        ]
        .into_iter()
        .filter(|&(_, value, limit)| limit.is_some_and(|limit| value.is_none_or(|value| value > limit)))
        .map(|(name, value, _)| (name, value))
    }
}

/// Bounds on each chain's latencies. `tasks` has the bounds of every task that the schedule runs.
pub fn bounds(chains: &[Chain], schedule: &Schedule, tasks: &[Bound], budget: &Budget) -> Vec<Latencies> {
    if chains.is_empty() {
        return Vec::new();
    }
    let timings = TaskTimings::new(schedule, tasks);
    chains.iter().map(|chain| bound(chain, &timings, budget).unwrap_or_default()).collect()
}

/// One link of a chain. A job of the next task is sure to see the output of a `producer`'s job that arrived
/// at least `delay` before it.
struct Link<'a> {
    producer: &'a TaskTiming<'a>,
    delay: Span,
}

fn bound(chain: &Chain, timings: &TaskTimings, budget: &Budget) -> Option<Latencies> {
    let stages: Vec<_> = chain.tasks.iter().map(|&task| timings.of(task)).collect::<Option<_>>()?;
    let written = |stage: &TaskTiming| match chain.communication {
        Communication::Implicit => stage.response,
        Communication::Let => stage.response.max(stage.deadline),
    };
    let link = |(&producer, &consumer): (&&TaskTiming, &&TaskTiming)| {
        let by_order =
            timings.precedence(producer, consumer).filter(|_| chain.communication == Communication::Implicit);
        by_order.unwrap_or(Span::LONGEST).min(written(producer))
    };
    let delays = stages.iter().zip(&stages[1..]).map(link);
    let links: Vec<_> =
        stages.iter().zip(delays).map(|(&producer, delay)| Link { producer, delay }).collect();
    let last = stages[stages.len() - 1];
    let lag = match longest_periodic_lag(&links, last, budget) {
        Some(lag) => lag,
        None => total(
            links
                .iter()
                .map(|link| Some(link.delay + link.producer.longest_gap?))
                .collect::<Option<Vec<_>>>()?,
        ),
    };
    let data_age = Some(lag + written(last)).filter(|&age| age <= Span::LONGEST)?;
    Some(Latencies {
        reaction_us: last.longest_gap.map(|gap| (data_age + gap).micros()),
        data_age_us: Some(data_age.micros()),
    })
}

/// The longest time from the arrival of the first task's job to that of the last task's job which uses its
/// data. `None` unless every task is strictly periodic, with a hyperperiod that is short enough.
fn longest_periodic_lag(links: &[Link], last: &TaskTiming, budget: &Budget) -> Option<Span> {
    let producers: Vec<_> =
        links.iter().map(|link| Some((link.producer.periodic?, link.delay))).collect::<Option<_>>()?;
    longest_lag(&producers, last.periodic?, budget)
}

/// The longest time from the release of a chain's first job to that of the output which uses its data. Each
/// of `producers` is a task's releases, and the delay until the next task is sure to see its write.
pub fn longest_lag(producers: &[(Periodicity, Span)], outputs: Periodicity, budget: &Budget) -> Option<Span> {
    let hyperperiod = producers.iter().try_fold(outputs.period, |so_far, (it, _)| so_far.lcm(it.period))?;
    let jobs = hyperperiod / outputs.period;
    budget.spend(Some(jobs * producers.len() as u64).filter(|&steps| steps <= MOST_LINKS)? as usize)?;
    let quanta = |span: Span| span.quanta().cast_signed();
    let lag = |job: u64| {
        let arrival = quanta(outputs.offset + outputs.period * job);
        let origin = producers.iter().rev().fold(arrival, |consumer, &(producer, delay)| {
            let latest = consumer - quanta(delay);
            latest - (latest - quanta(producer.offset)).rem_euclid(quanta(producer.period))
        });
        Span::from_quanta(arrival.abs_diff(origin))
    };
    (0..jobs).map(lag).max()
}
