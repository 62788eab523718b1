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

fn exact_figures(task: &Value) -> [f64; 3] {
    ["best_response_us", "worst_response_us", "worst_jitter_us"].map(|key| number(task, key))
}

#[test]
fn a_cooperative_schedule_has_exact_figures_even_if_a_tick_runs_on() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1s'\nschedulers = ['ttc', 'table']\ntask = [\
         {name='a', period='2ms', bcet='100us', wcet='300us'}, {name='b', period='1ms', bcet='50us', wcet='200us'}, \
         {name='c', period='4ms', offset='1ms', bcet='400us', wcet='700us'}]",
    );
    let of_b = |flags: &str| {
        let analysis = desk.json(&format!("analyze s.toml {flags}"));
        Vec::from_iter(items(&analysis["runs"]).iter().map(|run| exact_figures(&run["tasks"][1])))
    };
    assert_eq!(of_b(""), [[50.0, 500.0, 300.0]; 2]);
    assert_eq!(of_b("--set task.c.wcet=1200us"), [[50.0, 900.0, 700.0]; 2]);
}

/// Six prime numbers of ticks, so that the hyperperiod is far over seven days. `x` and `y` never meet.
pub const PRIMES: &str = "duration = '1s'\nschedulers = ['ttc']\ntick = '1ms'\ntask = [\
    {name='x', every=19946, wcet='400us'}, {name='y', every=19934, delay=1, wcet='450us'}, \
    {name='p', every=9949, delay=17, wcet='100us'}, {name='q', every=9941, delay=4, wcet='110us'}, \
    {name='r', every=9931, delay=900, bcet='20us', wcet='120us'}, {name='last', every=1, wcet='200us'}]";

#[test]
fn the_busiest_tick_is_found_however_long_the_hyperperiod() {
    let desk = Desk::new();
    let run = desk.task_set(PRIMES).json("analyze s.toml")["runs"][0].take();
    assert!(run["verdict"] == "proved" && exact_figures(&run["tasks"][5]) == [200.0, 980.0, 780.0], "{run}");
    let ticks = &run["min_tick_us"];
    assert_eq!(["no_overload", "critical_work_us"].map(|key| number(ticks, key)), [980.0; 2]);
    assert_eq!(ticks["critical_tasks"], serde_json::json!(["y", "p", "q", "r", "last"]));
    let tick = ticks["critical_tick"].as_u64().unwrap();
    assert_eq!([19934, 9949, 9941, 9931].map(|period| tick % period), [1, 17, 4, 900]);

    let verdict = |flags: &str| desk.json(&format!("analyze s.toml {flags}"))["runs"][0]["verdict"].take();
    assert_eq!(verdict("--set task.p.wcet=120us"), "proved");
    assert_eq!(verdict("--set task.p.wcet=121us"), "refuted");
    assert_eq!(verdict("--set task.last.jitter_limit=780us"), "proved");
    assert_eq!(verdict("--set task.last.jitter_limit=779us"), "refuted");
    // Work can run on into the next tick, and a handler can come on top.
    assert_eq!(verdict("--set task.p.wcet=400us --set task.last.deadline=1730us"), "proved");
    assert_eq!(verdict("--set task.p.wcet=400us --set task.last.deadline=1279us"), "refuted");
    assert_eq!(
        verdict("--set core.costs=measured --set task.r.interrupt=true --set task.r.wcet=90us"),
        "proved"
    );
}

#[test]
fn every_schedule_that_is_known_to_hold_is_proved() {
    let (desk, Some(problems)) = (Desk::new(), shared_json("oracles/plans.json")) else { return };
    let run = desk.json("analyze {shared}/cases/long-hyperperiod.toml")["runs"][0].take();
    assert!(run["verdict"] == "proved" && number(&run, "min_tick_us.critical_work_us") == 2150.0, "{run}");
    for problem in items(&problems) {
        let (tasks, planted) = (&problem["tasks"], problem["one_solution"].as_array());
        let offsets = || items(tasks).iter().zip(items(&problem["best_offsets_us"])).collect();
        let placed: Vec<_> = planted.map_or_else(offsets, |order| {
            order.iter().map(|it| (named(tasks, it["name"].as_str().unwrap()), &it["offset_us"])).collect()
        });
        let task = |(task, offset): &(&Value, &Value)| {
            let times = task.as_object().unwrap().iter();
            let times = times
                .filter_map(|(key, value)| Some(format!(", {} = '{value}us'", key.strip_suffix("_us")?)));
            format!("{{ name = {}, offset = '{offset}us'{} }}", task["name"], times.collect::<String>())
        };
        let (tick, tasks) = (&problem["tick_us"], placed.iter().map(task).collect::<Vec<_>>().join(",\n"));
        desk.task_set(&format!("duration = '1s'\nschedulers = ['ttc']\ntick = '{tick}us'\ntask = [{tasks}]"));
        let run = desk.json("analyze s.toml")["runs"][0].take();
        match problem["best_peak_us"].as_f64() {
            Some(peak) => {
                assert_eq!(number(&run, "min_tick_us.critical_work_us"), peak, "{}", problem["name"])
            }
            None => assert!(
                run["verdict"] == "proved"
                    && items(&run["tasks"]).iter().all(|it| it["worst_jitter_us"].is_number()),
                "{run}"
            ),
        }
    }
}

#[test]
fn jobs_that_last_many_ticks_of_a_long_hyperperiod_are_bounded_as_a_queue() {
    let desk = Desk::new();
    desk.task_set("duration = '1s'\nschedulers = ['ttc']\ntick = '10us'\nrandom_tasks = { count = 6, utilisation = 0.3, periods = ['20ms', '50ms'] }");
    let (analysis, run) = (desk.json("analyze s.toml")["runs"][0].take(), desk.runs("s.toml").remove(0));
    assert_eq!(analysis["verdict"], "proved");
    assert_eq!(analysis["tasks"][5]["response_bound_us"], run["tasks"][5]["response_us"]["max"]);
    assert!(number(&analysis, "min_tick_us.deadlines") < 10.0);
}
