//! The limits of which the bounds say nothing. A run can break one, and nothing proves it.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::model::metrics::{DATA_AGE, Member, REACTION};
use crate::model::rules::{Limit, Rules, Subjects};
use crate::model::tasks::TaskSet;
use crate::model::{Code, Warning, some_names};

/// Whether a proof covers `limit`: it holds if every deadline does, or it is on a metric that has a bound.
pub fn is_provable(limit: &Limit) -> bool {
    match limit.target.metric.path.as_str() {
        "deadline_misses" | "overdue" | "skipped" => limit.admits(0.0),
        "holds" => limit.admits(1.0),
        "response_us.max" | "release_jitter_us" | REACTION | DATA_AGE => {
            limit.min.is_none_or(|min| min <= 0.0)
        }
        _ => false,
    }
}

pub fn of_run<'a>(rules: &'a Rules, run: &str) -> Vec<&'a Limit> {
    rules.limits.iter().filter(|limit| limit.target.selects_run(run) && !is_provable(limit)).collect()
}

/// For each of `limits`, words for how a run's results break it, if they do.
pub fn breaches<'a>(
    limits: impl IntoIterator<Item = &'a Limit>,
    run: &'a Value,
) -> impl Iterator<Item = Option<String>> {
    let by_name = |kind: Member| {
        BTreeMap::from_iter(kind.all_in(run).filter_map(|it| Some((it["name"].as_str()?, it))))
    };
    let members = BTreeMap::from(Member::ALL.map(|kind| (kind, by_name(kind))));
    limits.into_iter().map(move |limit| {
        let metric = &limit.target.metric;
        let subjects = match (metric.member, &limit.target.subjects) {
            (Some(kind), Subjects::Named(name)) => {
                members[&kind].get(name.as_str()).into_iter().copied().collect()
            }
            (Some(kind), _) => members[&kind].values().copied().collect(),
            (None, _) => vec![run],
        };
        let value = subjects
            .into_iter()
            .filter_map(|subject| metric.of(subject))
            .find(|&value| !limit.admits(value))?;
        Some(format!("the limit on `{}` is broken: it is {}", metric.path, value as f32))
    })
}

pub fn task_set_warnings(rules: &Rules, runs: &[&str], set: &TaskSet) -> Vec<Warning> {
    let chains = set.chains.iter().map(|chain| (Some(Member::Chain), &chain.name));
    let members: BTreeSet<_> =
        set.names.iter().map(|name| (Some(Member::Task), name)).chain(chains).collect();
    let selects_nothing = |limit: &&Limit| {
        !runs.iter().any(|run| limit.target.selects_run(run))
            || matches!(&limit.target.subjects, Subjects::Named(name) if !members.contains(&(limit.target.metric.member, name)))
    };
    let (idle, others): (Vec<_>, Vec<_>) = rules.limits.iter().partition(selects_nothing);
    let warnings = [
        warning(idle, "names a run, a task or a chain that is not here, and was left out"),
        warning(
            others.into_iter().filter(|limit| !is_provable(limit)),
            "can be broken by a run, but has no bound to prove it",
        ),
    ];
    warnings.into_iter().flatten().collect()
}

pub fn engine_warning(rules: &Rules) -> Option<Warning> {
    warning(&rules.limits, "plays no part in the speeds; `flextt check` holds the scenario to it")
}

fn warning<'a>(limits: impl IntoIterator<Item = &'a Limit>, predicate: &str) -> Option<Warning> {
    let metrics: BTreeSet<_> = limits.into_iter().map(|limit| limit.target.metric.path.as_str()).collect();
    Some(Code::NotAnalysed.warning(format!("a limit on {} {predicate}.", some_names(metrics)?)))
}
