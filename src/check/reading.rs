//! The figures of a scenario's runs, and the rules that select each.

use std::collections::{BTreeSet, HashMap, HashSet};

use serde_json::Value;

use super::worst::Suspect;
use super::{Against, Finding, Record, Status};
use crate::model::metrics::{BANDS, Member, Metric, Metrics};
use crate::model::rules::{Rules, Subjects, Target};
use crate::model::{Result, suggest};

/// A metric of one run, or of one of its tasks, chains or outputs.
#[derive(Clone, Copy)]
pub(super) struct Reading<'a> {
    pub run: &'a Value,
    pub member: Option<&'a Value>,
    pub metric: &'a Metric,
}

pub(super) fn name_of(run_or_task: &Value) -> &str {
    run_or_task["name"].as_str().unwrap_or_default()
}

impl<'a> Reading<'a> {
    pub fn all(runs: &'a [Value], of_runs: &'a Metrics, of_members: &'a Metrics) -> Vec<Self> {
        let mut readings = Vec::new();
        for run in runs {
            readings.extend(of_runs.0.iter().map(|metric| Self { run, member: None, metric }));
            for (kind, member) in
                Member::ALL.into_iter().flat_map(|kind| kind.all_in(run).map(move |it| (kind, it)))
            {
                let metrics = of_members.0.iter().filter(|metric| metric.member == Some(kind));
                readings.extend(metrics.map(|metric| Self { run, member: Some(member), metric }));
            }
        }
        readings
    }

    pub fn subject(&self) -> &'a Value {
        self.member.unwrap_or(self.run)
    }

    /// The subject's figures, in the metric's band if it has one.
    pub fn figures(&self) -> &'a Value {
        self.metric.band().map_or(self.subject(), |band| &self.subject()[BANDS][band])
    }

    pub fn value(&self) -> Option<f64> {
        self.metric.of(self.subject())
    }

    pub fn key(&self) -> String {
        let path = &self.metric.path;
        self.metric
            .member
            .map_or(path.clone(), |kind| format!("{}.{}.{path}", kind.list(), name_of(self.subject())))
    }

    pub fn finding(&self, against: Against, status: Status, message: String, is_too_low: bool) -> Finding {
        Finding {
            suspect: (status == Status::Failed).then(|| Box::new(Suspect::new(self, is_too_low))),
            ..Finding::new(name_of(self.run), self.key(), against, status, message)
        }
    }
}

/// Rules by their metric and task, so that ten thousand tasks with one each take linear time.
pub(super) struct Index<'a, Rule>(HashMap<Selector<'a>, Vec<(usize, &'a Target, &'a Rule)>>);

/// A metric's path, whether it is a member's, and that member's name if it is one in particular.
type Selector<'a> = (&'a str, bool, Option<&'a str>);

fn selector(target: &Target) -> Selector<'_> {
    match &target.subjects {
        Subjects::Run => (&target.metric.path, false, None),
        Subjects::Each => (&target.metric.path, true, None),
        Subjects::Named(name) => (&target.metric.path, true, Some(name)),
    }
}

impl<'a, Rule> Index<'a, Rule> {
    pub fn new(rules: &'a [Rule], target: fn(&Rule) -> &Target) -> Self {
        let mut index = HashMap::<_, Vec<_>>::new();
        for (place, rule) in rules.iter().enumerate() {
            index.entry(selector(target(rule))).or_default().push((place, target(rule), rule));
        }
        Self(index)
    }

    /// The rules that select `reading`, in the scenario's order.
    pub fn on(&self, reading: &Reading<'a>) -> Vec<&'a Rule> {
        self.on_metric(name_of(reading.run), reading.member.map(name_of), &reading.metric.path)
    }

    pub fn on_metric(&self, run: &str, task: Option<&'a str>, path: &'a str) -> Vec<&'a Rule> {
        let selectors = [Some((path, task.is_some(), None)), task.map(|name| (path, true, Some(name)))];
        let rules = selectors.iter().flatten().filter_map(|selector| self.0.get(selector)).flatten();
        let mut rules: Vec<_> = rules.filter(|(_, target, _)| target.selects_run(run)).collect();
        rules.sort_by_key(|&&(place, ..)| place);
        rules.into_iter().map(|&(.., rule)| rule).collect()
    }
}

/// Refuses a rule that selects nothing, since it would pass by accident. One for a run that only the baseline
/// has is let through, as that is a failure already.
pub(super) fn refuse_idle_rules(rules: &Rules, runs: &[Value], baseline: Option<&Record>) -> Result<()> {
    let names: Vec<_> = runs.iter().map(name_of).collect();
    let members = |kind: Member| {
        Vec::from_iter(runs.iter().map(|run| HashSet::<_>::from_iter(kind.all_in(run).map(name_of))))
    };
    let members: HashMap<_, _> = Member::ALL.map(|kind| (kind, members(kind))).into();
    let selects_any = |target: &Target| {
        let mut selected = (0..runs.len()).filter(|&run| target.selects_run(names[run]));
        selected.any(|run| match (target.metric.member, &target.subjects) {
            (Some(kind), Subjects::Named(name)) => members[&kind][run].contains(name.as_str()),
            (Some(kind), _) => !members[&kind][run].is_empty(),
            (None, _) => true,
        })
    };
    let has_vanished = |run: &String| {
        !names.contains(&run.as_str()) && baseline.is_some_and(|baseline| baseline.contains_key(run))
    };
    let mut targets = (rules.limits.iter().map(|limit| &limit.target))
        .chain(rules.tolerances.iter().map(|rule| &rule.target));
    let Some(target) =
        targets.find(|target| !selects_any(target) && !target.run.as_ref().is_some_and(has_vanished))
    else {
        return Ok(());
    };
    let kind = target.metric.member.unwrap_or(Member::Task);
    let known: BTreeSet<_> = members[&kind].iter().flatten().collect();
    let (cause, fix) = match (&target.run, &target.subjects) {
        (Some(run), _) if !names.contains(&run.as_str()) => {
            ("names an unknown run".into(), suggest(run, &names))
        }
        (_, Subjects::Named(name)) if !known.is_empty() => (
            format!(
                "names {} {} that the run does not have",
                if kind == Member::Output { "an" } else { "a" },
                kind.key()
            ),
            suggest(name, &Vec::from_iter(known)),
        ),
        _ => (
            format!("is for a metric of {}, and there are none", kind.list()),
            "choose a metric of the run".into(),
        ),
    };
    Err(target.place.clone().error(format!("this rule {cause}"), fix))
}
