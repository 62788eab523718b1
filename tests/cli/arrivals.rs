//! Stated priorities, sporadic tasks, release jitter, and tasks that cannot be pre-empted.

use serde_json::Value;

use crate::support::{Desk, EVERY_SCHEDULER, assert_near, items, named, number, shared_json};

#[test]
fn bounds_are_pyrtas_and_no_run_passes_one() {
    let Some(cases) = shared_json("oracles/sporadic.json") else { return };
    let desk = Desk::new();
    for case in items(cases.get("cases").unwrap_or(&cases)) {
        let task = |task: &Value| {
            let times =
                ["period", "jitter", "wcet", "deadline"].map(|key| format!("{key} = '{}us'\n", task[key]));
            let (name, is_sporadic) = (&task["name"], task["kind"] == "sporadic");
            let (priority, is_preemptible) = (&task["priority"], &task["preemptive"]);
            format!(
                "[[task]]\nname = {name}\nsporadic = {is_sporadic}\npriority = {priority}\npreemptible = {is_preemptible}\n{}",
                times.concat()
            )
        };
        let tasks: String = items(&case["tasks"]).iter().map(task).collect();
        desk.task_set(&format!("duration = '20s'\nschedulers = ['fp']\n{tasks}"));
        let (analysis, runs) = (desk.json("analyze s.toml"), desk.runs("s.toml"));
        assert_eq!(analysis["runs"][0]["schedulable"], case["expected"]["schedulable"], "{}", case["id"]);
        for (index, expected) in items(&case["expected"]["from_arrival_dense"]).iter().enumerate() {
            let bound = number(&analysis, &format!("runs.0.tasks.{index}.response_bound_us"));
            assert_near(bound, expected.as_f64().unwrap(), 1.0);
            assert!(number(&runs[0], &format!("tasks.{index}.response_us.max")) <= bound, "{}", case["id"]);
        }
    }
}

#[test]
fn equal_priorities_run_first_come_first_served() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '10ms'\nschedulers = ['fp']\ntask = [\
         { name = 'second', priority = -1, period = '10ms', offset = '2ms', wcet = '1ms' }, \
         { name = 'first', priority = -1, period = '10ms', offset = '1ms', wcet = '1ms' }, \
         { name = 'urgent', priority = 3, period = '10ms', wcet = '3ms' }]",
    );
    desk.prints("run s.toml --out o");
    assert_eq!(
        ["urgent", "first", "second"].map(|task| desk.jobs("o/fp", task)[0][1]),
        [0.0, 3000.0, 4000.0]
    );
}

#[test]
fn arrivals_keep_to_their_gaps_and_are_the_same_under_every_priority_scheduler() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1s'\nschedulers = ['rm', 'np-edf']\ntask = [\
         { name = 'rx', sporadic = true, period = '1ms', longest_gap = '3ms', jitter = '200us', wcet = '10us' }]",
    );
    desk.prints("run s.toml --out o");
    let jobs = desk.jobs("o/rm", "rx");
    let extremes =
        |values: Vec<f64>| [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap());
    let [least_gap, longest_gap] = extremes(jobs.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect());
    let [least_delay, longest_delay] = extremes(jobs.iter().map(|job| job[1] - job[0]).collect());
    assert!((1000.0..1100.0).contains(&least_gap) && (2900.0..=3000.0).contains(&longest_gap));
    assert!(least_delay < 10.0 && (190.0..=200.0).contains(&longest_delay));
    assert_eq!(jobs, desk.jobs("o/np-edf", "rx"));
}

#[test]
fn a_time_triggered_scheduler_says_that_it_polls_and_its_bound_has_the_wait() {
    let desk = Desk::new();
    desk.task_set("duration = '1s'\nschedulers = ['ttc', 'table']\ntask = [{ name = 'rx', sporadic = true, period = '2ms', wcet = '100us' }]");
    assert!(desk.prints("run s.toml --summary-only").contains("ttc ignores `sporadic` of `rx`, and polls"));
    for (deadline, verdict) in [("2ms", "unknown"), ("2.1ms", "proved")] {
        for run in items(&desk.json(&format!("analyze s.toml --set task.rx.deadline={deadline}"))["runs"]) {
            assert_eq!(
                (number(run, "tasks.0.response_bound_us"), &run["verdict"]),
                (2100.0, &verdict.into())
            );
        }
    }
}

#[test]
fn a_task_that_cannot_be_preempted_blocks_a_more_urgent_one() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '20ms'\nschedulers = ['rm', 'edf']\ntask = [{ name = 'fast', period = '5ms', offset = '1ms', wcet = '1ms' }, \
         { name = 'flash', period = '20ms', wcet = '3ms', preemptible = false }]",
    );
    for (run, analysis) in desk.runs("s.toml").iter().zip(items(&desk.json("analyze s.toml")["runs"])) {
        assert_eq!(number(named(&run["tasks"], "fast"), "response_us.max"), 3000.0);
        assert_eq!(number(named(&analysis["tasks"], "fast"), "response_bound_us"), 4000.0);
    }
}

#[test]
fn a_job_can_take_no_time_under_any_scheduler() {
    let desk = Desk::new();
    desk.task_set(&format!(
        "duration = '10ms'\nexecution = 'bcet'\n{}\ntask = [{{ name = 'a', priority = 1, period = '1ms', bcet = '0us', wcet = '1us' }}]",
        EVERY_SCHEDULER
    ));
    for run in desk.runs("s.toml") {
        assert_eq!(
            [number(&run, "tasks.0.completed"), number(&run, "tasks.0.response_us.max")],
            [10.0, 0.0],
            "{run}"
        );
    }
}

#[test]
fn a_priority_that_is_missing_or_unread_is_a_warning() {
    let desk = Desk::new();
    assert!(desk.warnings("table-5-1 --set schedulers=fp").contains(&"no-priority".into()));
    assert_eq!(desk.warnings("table-5-1 --set schedulers=rm --set task.A.priority=1"), ["ignored-key"]);
    desk.refuses("run table-5-1 --set task.A.priority=high", &["priority", "whole number"]);
    desk.refuses("run table-5-1 --set task.A.longest_gap=1s", &["longest_gap", "sporadic = true"]);
    desk.refuses("run table-5-1 --set task.A.sporadic=true --set task.A.longest_gap=1ms", &["least gap"]);
}

#[test]
fn polls_that_are_slower_than_the_arrivals_prove_nothing() {
    let desk = Desk::new();
    let keys = "duration = '1s'\nschedulers = ['ttc']\ntask = [{ name = 'rx', sporadic = true, rate = '101Hz', wcet = '100us', deadline = '1s' }]";
    desk.task_set(keys).refuses("run s.toml --set tick=1ms", &["the nearest period is 9ms"]);
    let tolerant = "s.toml --set tick=1ms --set period_tolerance_percent=10";
    assert_eq!(number(&desk.runs(tolerant)[0], "tasks.0.period_us"), 9000.0);
    assert_eq!(desk.json(&format!("analyze {tolerant}"))["runs"][0]["verdict"], "proved");
    desk.task_set(&format!("{keys}\nevent = [{{ at = '10ms', tick = '2ms' }}]"));
    let run = &desk.json(&format!("analyze {tolerant}"))["runs"][0];
    assert!(
        run["verdict"] == "unknown" && run["reason"].as_str().unwrap().contains("poll less often"),
        "{run}"
    );
}
