//! Exact verdicts, where nothing is pre-empted.

use serde_json::Value;

use crate::support::{Desk, assert_near, items, named, number, shared_json};

/// Writes `s.toml`, from an oracle's tasks.
pub fn write_oracle(desk: &Desk, case: &Value, scheduler: &str) {
    let task = |task: &Value| {
        let times =
            ["period", "offset", "bcet", "wcet", "deadline"].map(|key| format!("{key} = '{}us'", task[key]));
        format!("{{ name = {}, {} }}", task["name"], times.join(", "))
    };
    let tasks: Vec<_> = items(&case["tasks"]).iter().map(task).collect();
    desk.task_set(&format!("duration = '1s'\nschedulers = ['{scheduler}']\ntask = [{}]", tasks.join(",\n")));
}

/// `urgent` is late only if `first` ends early, so that `long` starts just before `urgent` is released.
pub const ANOMALY: &str = "duration = '1s'\nschedulers = ['np-fp', 'np-edf']\ntask = [\
    {name='urgent', period='10ms', offset='2ms', wcet='1ms', deadline='3ms'}, \
    {name='first', period='10ms', bcet='1ms', wcet='2ms', deadline='9ms'}, {name='long', period='10ms', wcet='2001us'}]";

#[test]
fn nptest_gives_the_same_verdicts_and_responses() {
    let desk = Desk::new();
    for file in ["oracles/non-preemptive.json", "oracles/non-preemptive-large.json"] {
        let Some(cases) = shared_json(file) else { return };
        for case in items(&cases) {
            for (scheduler, expected) in case["expected"].as_object().unwrap() {
                write_oracle(&desk, case, scheduler);
                let run = desk.json("analyze s.toml")["runs"][0].take();
                let verdict = if expected["schedulable"] == true { "proved" } else { "refuted" };
                assert_eq!(run["verdict"], verdict, "{} under {scheduler}", case["id"]);
                for (index, task) in items(&run["tasks"]).iter().enumerate() {
                    assert_near(
                        number(task, "best_response_us"),
                        number(expected, &format!("best_dense.{index}")),
                        0.001,
                    );
                    assert_near(
                        number(task, "worst_response_us"),
                        number(expected, &format!("worst_dense.{index}")),
                        0.001,
                    );
                    assert!(number(task, "worst_jitter_us") <= number(task, "worst_response_us"));
                }
            }
        }
    }
}

#[test]
fn a_miss_that_needs_a_short_job_is_found_though_no_run_at_wcets_has_it() {
    let desk = Desk::new();
    assert!(desk.task_set(ANOMALY).runs("s.toml").iter().all(|run| run["holds"] == true));
    assert_eq!(desk.warnings("s.toml"), ["unproved"; 2]);
    for run in items(&desk.json("analyze s.toml")["runs"]) {
        assert!(
            run["verdict"] == "refuted" && run["reason"].as_str().unwrap().contains("one job runs short"),
            "{run}"
        );
        assert_near(number(named(&run["tasks"], "urgent"), "worst_response_us"), 3001.0, 0.001);
    }
}

#[test]
fn offsets_prove_what_the_bound_for_any_phasing_cannot() {
    let desk = Desk::new();
    let flags = "s.toml --set task.first.bcet=2ms";
    for run in items(&desk.task_set(ANOMALY).json(&format!("analyze {flags}"))["runs"]) {
        let urgent = named(&run["tasks"], "urgent");
        assert!(run["verdict"] == "proved" && number(urgent, "response_bound_us") > 3000.0, "{run}");
        assert_eq!(
            ["best_response_us", "worst_response_us", "worst_jitter_us"].map(|key| number(urgent, key)),
            [1000.0, 1000.0, 0.0]
        );
    }
    assert!(desk.warnings(flags).is_empty());
    // With overheads nothing is exact, and no run fails.
    let run = desk.json(&format!("analyze {flags} --set core.costs=measured"))["runs"][0].take();
    assert!(run["verdict"] == "unknown" && run["tasks"][0]["worst_response_us"].is_null(), "{run}");
}

#[test]
fn past_the_limit_of_work_the_answer_is_the_safe_bounds() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1s'\nschedulers = ['np-fp']\ntask = [\
         {name='a', period='1ms', wcet='100us', deadline='200us'}, {name='b', period='99991ms', offset='200us', wcet='200us'}, \
         {name='c', period='99989ms', offset='500us', wcet='200us'}]",
    );
    let run = desk.json("analyze s.toml")["runs"][0].take();
    assert!(
        run["verdict"] == "unknown" && run["reason"].as_str().unwrap().contains("limit of work"),
        "{run}"
    );
    assert!(
        run["tasks"][0]["worst_response_us"].is_null() && number(&run, "tasks.0.response_bound_us") > 200.0
    );
    // A miss near the start is still found.
    let early = "--set task.b.offset=800us --set task.c.offset=700us --set task.c.wcet=300us --set task.c.bcet=0us --set task.b.wcet=101us";
    assert_eq!(desk.json(&format!("analyze s.toml {early}"))["runs"][0]["verdict"], "refuted");
}
