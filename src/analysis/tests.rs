//! The analysis against the simulator, on seeded random task sets.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{TaskAnalysis, Verdict};
use crate::study::Study;
use crate::study::tasks::SchedulerRun;
use crate::study::tasks::tests::scenario;

fn analyse_and_run(keys: &str) -> Vec<(Verdict, SchedulerRun)> {
    let (setup, study) = scenario(keys);
    let runs = study.schedulers.iter().map(|&scheduler| study.summarise(&setup, scheduler).unwrap());
    TaskAnalysis::new(&study, &setup.costs).runs.into_iter().zip(runs).collect()
}

/// Period in ms, WCET and deadline in percent of it, and offset in ms.
type Task = (u64, u64, u64, u64);

fn task_sets(most_offset_ms: u64) -> impl Strategy<Value = Vec<Task>> {
    vec(
        (
            prop::sample::select(&[1, 2, 3, 4, 5, 6, 10, 12, 15, 20][..]),
            1..35u64,
            40..160u64,
            0..=most_offset_ms,
        ),
        1..6,
    )
}

/// Sets that all but fill the core, and so have the longest busy periods.
fn crowded_task_sets() -> impl Strategy<Value = Vec<Task>> {
    (task_sets(7), 98..=100u64).prop_map(|(mut tasks, percent)| {
        let drawn: u64 = tasks.iter().map(|task| task.1).sum();
        tasks.iter_mut().for_each(|task| task.1 = (task.1 * percent / drawn).max(1));
        tasks
    })
}

/// The tasks with the shortest periods pre-empt, under the hybrids.
fn toml(tasks: &[Task]) -> String {
    let task = |(index, (period, wcet, deadline, offset)): (usize, &Task)| {
        let [bcet, wcet, deadline] = [wcet * 4, wcet * 10, deadline * 10].map(|permille| period * permille);
        format!(
            "{{name='t{index}', period='{period}ms', bcet='{bcet}us', wcet='{wcet}us', deadline='{deadline}us', offset='{offset}ms', preempt={}}}",
            *period < 3
        )
    };
    format!(
        "duration = '250ms'; task = [{}]",
        tasks.iter().enumerate().map(task).collect::<Vec<_>>().join(",")
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(4), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn no_response_exceeds_its_bound(
        tasks in prop_oneof![task_sets(7), crowded_task_sets()],
        core in prop::sample::select(&["{costs='ideal'}", "{costs='thesis', case='worst', scale=5}", "{costs='measured', case='random', scale=20}"][..]),
        execution in prop::sample::select(&["wcet", "uniform"][..]),
    ) {
        let schedulers = "['rm', 'dm', 'edf', 'llf', 'muf', 'np-fp', 'np-edf', 'ttc', 'table', 'tth', 'ttmpc', 'dual', 'dual-single-timer']";
        for (verdict, run) in analyse_and_run(&format!("schedulers = {schedulers}; core = {core}; execution = '{execution}'; {}", toml(&tasks))) {
            prop_assert!(run.holds || !verdict.schedulable, "{}", run.name);
            for bound in &verdict.tasks {
                let task = run.jobs.tasks.iter().find(|task| task.name == bound.name).unwrap();
                if let Some((bound, response)) = bound.response_bound_us.zip(task.response_us) {
                    prop_assert!(response.max <= bound, "{} {}: {} > {bound}", run.name, task.name, response.max);
                }
            }
        }
    }

    #[test]
    fn at_the_critical_instant_the_analysis_is_exact(tasks in task_sets(0)) {
        for (verdict, run) in analyse_and_run(&format!("schedulers = ['rm', 'dm', 'edf', 'ttc']; {}", toml(&tasks))) {
            let is_overloaded = verdict.tasks.iter().any(|task| task.response_bound_us.is_none());
            prop_assert!(verdict.schedulable == run.holds || is_overloaded, "{}", run.name);
            for (bound, task) in verdict.tasks.iter().zip(&run.jobs.tasks).filter(|_| run.name != "edf") {
                prop_assert!(bound.response_bound_us.is_none_or(|bound| Some(bound) == task.response_us.map(|it| it.max)), "{}", run.name);
            }
        }
    }

    #[test]
    fn the_shortest_ticks_are_the_last_that_work(
        tasks in vec((1..5u32, 0..5u32, 50..30_000u32), 1..6),
        costs in prop::sample::select(&["ideal", "thesis"][..]),
    ) {
        let task = |(index, (every, delay, wcet)): (usize, &(u32, u32, u32))| format!("{{name='t{index}', every={every}, delay={delay}, wcet='{wcet}us'}}");
        let tasks = tasks.iter().enumerate().map(task).collect::<Vec<_>>().join(",");
        let at = |tick_us: f64, ticks: f64| {
            let core = format!("core = {{costs='{costs}', case='worst'}}");
            analyse_and_run(&format!("schedulers = ['ttc']; {core}; tick = '{tick_us}us'; duration = '{}us'; task = [{tasks}]", ticks * tick_us)).remove(0)
        };
        let shortest = at(1000.0, 1.0).0.min_tick_us.unwrap();
        let (no_overload, deadlines) = (shortest.no_overload.unwrap(), shortest.deadlines.unwrap());
        prop_assert_eq!(at(no_overload, 40.0).1.transient_overloads, 0);
        prop_assert!(at(no_overload - 1.0, 40.0).1.transient_overloads > 0);
        prop_assert!(at(deadlines, 400.0).1.holds && deadlines <= no_overload);
    }
}

#[test]
fn a_busy_period_that_outlasts_two_cycles_is_followed_to_its_end() {
    let tasks = toml(&[(15, 21, 40, 2), (5, 22, 40, 6), (3, 33, 40, 0), (2, 23, 40, 0)]);
    for (verdict, run) in analyse_and_run(&format!("schedulers = ['tth', 'dual']; {tasks}")) {
        let (bound, response) = (verdict.tasks[1].response_bound_us, run.jobs.tasks[1].response_us);
        assert_eq!((bound, response.map(|it| it.max)), (Some(3710.0), Some(3710.0)), "{}", run.name);
    }
}

#[test]
fn work_that_one_phase_leaves_over_voids_the_bounds_of_the_next() {
    let phases = "{name='a', tick='1ms', ticks=1, task=[{name='long', every=1, wcet='1.5ms'}]}, \
                  {name='b', tick='1ms', ticks=4, task=[{name='short', every=1, wcet='0.1ms'}]}";
    let keys = format!("duration = '20ms'; schedulers = ['ttmpc']; core.costs = 'ideal'; phase = [{phases}]");
    let (verdict, run) = analyse_and_run(&keys).remove(0);
    assert_eq!(run.jobs.tasks[1].response_us.map(|it| it.max), Some(600.0));
    assert_eq!(verdict.tasks[1].response_bound_us, None);
    assert_eq!(verdict.reason, "phase `a` can leave work over for the next");
}

#[test]
fn the_spread_of_the_schedulers_own_costs_counts_as_jitter() {
    for (limit, holds) in [("1us", false), ("100us", true)] {
        let (verdict, run) = analyse_and_run(&format!(
            "duration = '1s'; schedulers = ['ttc']; core = {{costs='measured', case='random', scale=5}}; \
             task = [{{name='a', period='1ms', wcet='100us', jitter_limit='{limit}'}}]"
        ))
        .remove(0);
        assert_eq!((verdict.schedulable, run.holds), (holds, holds), "{limit}");
    }
}

#[test]
fn periods_whose_hyperperiod_overflows_get_an_answer() {
    let tasks = [9973, 9967, 9949, 9941, 9931, 9929]
        .map(|prime| format!("{{name='{prime}', period='{prime}ms', deadline='9s', wcet='1.4s'}}"));
    let (setup, study) = scenario(&format!(
        "duration = '1s'; schedulers = ['rm', 'edf', 'ttc']; task = [{}]",
        tasks.join(",")
    ));
    let analysis = TaskAnalysis::new(&study, &setup.costs);
    let ticks = analysis.runs[2].min_tick_us.as_ref().unwrap();
    assert_eq!((analysis.hyperperiod_us, ticks.no_overload, ticks.critical_tick), (None, Some(8.4e6), None));
    assert!(analysis.runs[0].schedulable && analysis.runs[1].schedulable);
}
