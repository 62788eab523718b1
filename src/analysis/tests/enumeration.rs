//! Exact figures against plain enumeration, and every witness against a run.
//!
//! Times here are a few quanta, so that every execution time can be tried.

use std::collections::BTreeSet;

use super::dice::{Dice, for_each_seed, resolve};
use crate::analysis::bounds::Exact;
use crate::analysis::leads::Measure;
use crate::analysis::proof::Wanted;
use crate::analysis::question::Question;
use crate::kernel::Span;
use crate::study::AnyStudy;

/// One cycle at 3 GHz, and one count of the timers.
const COUNT: u64 = 3;

#[derive(Clone, Copy, Debug)]
pub struct Task {
    period: u64,
    offset: u64,
    bcet: u64,
    wcet: u64,
    deadline: u64,
    jitter_limit: Option<u64>,
    priority: u64,
}

pub fn draw(dice: &mut Dice) -> Vec<Task> {
    let (count, load) = (2 + dice.below(3), dice.pick(&[0.7, 1.0, 1.4, 1.8]));
    let task = |_| {
        let period = 8 * COUNT * dice.pick(&[1, 2, 2, 3, 4, 6]);
        let wcet = 9.max((dice.within(0.2..1.0) * load * period as f64 / count as f64) as u64);
        Task {
            period,
            offset: COUNT * 4 * dice.pick(&[0, 0, 1, 2, 3, 5, 14]),
            bcet: wcet - dice.pick(&[0, 1, 4, wcet / 2, wcet]).min(12),
            wcet,
            deadline: dice.pick(&[period, period, period * 2, period * 3 / 4, period / 2]),
            jitter_limit: dice.chance(0.3).then(|| dice.below(12)),
            priority: dice.below(3),
        }
    };
    (0..count).map(task).collect()
}

pub fn toml(tasks: &[Task], scheduler: &str) -> String {
    let ns = |quanta: u64| format!("'{}ns'", quanta as f64 / 9.0);
    let task = |(index, task): (usize, &Task)| {
        let [period, offset, bcet, wcet, deadline] =
            [task.period, task.offset, task.bcet, task.wcet, task.deadline].map(ns);
        format!(
            "{{ name = 't{index}', period = {period}, offset = {offset}, bcet = {bcet}, wcet = {wcet}, \
             deadline = {deadline}, priority = {}, preemptible = false{} }}",
            task.priority,
            task.jitter_limit.map_or(String::new(), |limit| format!(", jitter_limit = {}", ns(limit)))
        )
    };
    format!(
        "kind = 'tasks'\nduration = '1us'\nschedulers = ['{scheduler}']\ncore.clock = '3GHz'\n\
         timer_resolution = '1 cycles'\ntask = [{}]",
        tasks.iter().enumerate().map(task).collect::<Vec<_>>().join(",\n")
    )
}

/// The best response, the worst response and the worst jitter of one task, over twelve hyperperiods.
fn enumerate(tasks: &[Task], scheduler: &str, watched: usize) -> [u64; 3] {
    let arrival = |task: usize, job: u64| tasks[task].offset + tasks[task].period * job;
    let urgency = |task: usize, arrival: u64| match scheduler {
        "np-fp" => (tasks[task].deadline, 0, task),
        "np-edf" => (arrival + tasks[task].deadline, arrival, task),
        "fp" => (9 - tasks[task].priority, arrival, task),
        _ => (arrival, 0, task),
    };
    let end = 12 * tasks.iter().fold(1, |cycle, task| num_integer::lcm(cycle, task.period));
    let (mut best, mut worst, mut jitter) = (u64::MAX, 0, 0);
    // When the core is free, how many jobs each task has run, and how long the watched one last waited.
    let mut states = BTreeSet::from([(0, [0; 4], None::<u64>)]);
    while let Some((free, mut jobs, mut last_wait)) = states.pop_first().filter(|state| state.0 < end) {
        let next = || (0..tasks.len()).map(|task| (task, arrival(task, jobs[task])));
        let start = free.max(next().map(|(_, at)| at).min().unwrap());
        let (task, at) =
            next().filter(|&(_, at)| at <= start).min_by_key(|&(task, at)| urgency(task, at)).unwrap();
        let Task { bcet, wcet, .. } = tasks[task];
        if task == watched {
            let wait = start - at;
            jitter = jitter.max(wait.abs_diff(last_wait.replace(wait).unwrap_or(wait)));
            (best, worst) = (best.min(wait + bcet), worst.max(wait + wcet));
        }
        jobs[task] += 1;
        states.extend((bcet..=wcet).map(|time| (start + time, jobs, last_wait)));
    }
    [best, worst, jitter]
}

/// Whether it is proved, and whether it fails only if some job runs short.
fn attack(seed: u64) -> Vec<(bool, bool)> {
    let tasks = draw(&mut Dice::new(seed));
    if tasks.iter().map(|task| task.wcet as f64 / task.period as f64).sum::<f64>() > 0.97 {
        return Vec::new();
    }
    let under = |scheduler: &str| {
        let text = toml(&tasks, scheduler);
        let scenario = resolve(&text).unwrap_or_else(|error| panic!("{error}\n{text}"));
        let (AnyStudy::Tasks(study), setup) = (&scenario.study, &scenario.setup) else { unreachable!() };
        let question = Question::new(study, study.schedulers[0], setup, &scenario.rules);
        let (proof, mut holds) = (question.prove_quietly(Wanted::Figures), true);
        for (index, (task, bound)) in tasks.iter().zip(&proof.bounds.tasks).enumerate() {
            let Exact { best_response, worst_response, worst_jitter } = bound.exact;
            let found = [best_response, worst_response, worst_jitter].map(|time| time.map(Span::quanta));
            if scheduler != "table" {
                assert_eq!(found, enumerate(&tasks, scheduler, index).map(Some), "t{index} of\n{text}");
            }
            let [_, worst, jitter] = found.map(|time| time.unwrap_or_else(|| panic!("t{index} of\n{text}")));
            holds &= worst <= task.deadline && task.jitter_limit.is_none_or(|limit| jitter <= limit);
            for (measure, quanta) in [(Measure::Response, worst), (Measure::Jitter, jitter)] {
                let Some(trial) = question.leads_to_the_worst(&proof, bound, measure).pop() else { continue };
                let run = trial.run(&question, |_| false).unwrap().0.jobs.tasks.remove(index);
                let reached_us = match measure {
                    Measure::Response => run.response_us.map(|it| it.max),
                    Measure::Jitter => run.release_jitter_us,
                };
                let is_early =
                    proof.explored.is_none() && tasks.iter().any(|task| task.offset >= task.period);
                assert!(
                    reached_us == Some(Span::from_quanta(quanta).micros()) || is_early,
                    "t{index}, {trial:?}, of\n{text}"
                );
            }
        }
        assert_eq!(proof.shortfall.is_none(), holds, "{text}");
        assert_eq!(question.prove_quietly(Wanted::Verdict).shortfall.is_none(), holds, "{text}");
        let witness =
            (!holds).then(|| question.refute(&proof).unwrap_or_else(|| panic!("no witness of\n{text}")));
        (holds, witness.is_some_and(|witness| !witness.trial.short_jobs.is_empty()))
    };
    ["np-fp", "np-edf", "fp", "ttc", "table"].map(under).into()
}

#[test]
fn every_exact_figure_is_what_enumeration_gives_and_a_run_reaches_it() {
    let outcomes = for_each_seed(150, attack);
    let (proved, anomalous) =
        (outcomes.iter().filter(|it| it.0).count(), outcomes.iter().filter(|it| it.1).count());
    println!(
        "{} cases, of which {proved} are proved and {anomalous} fail only with a short job",
        outcomes.len()
    );
    assert!(proved > outcomes.len() / 5 && anomalous > outcomes.len() / 100);
}
