use serde_json::{Value, json};

use crate::support::{Desk, number, shared_json};

fn assert_matches_oracle(desk: &Desk, scenario: &str, case: &Value) {
    let (run, analysis) = (&desk.runs(scenario)[0], desk.json(&format!("analyze {scenario}")));
    for (index, expected) in case["expect"].as_array().unwrap().iter().enumerate() {
        let task = &run["tasks"][index];
        for (ours, theirs) in [
            ("completed", "completed"),
            ("deadline_misses", "deadline_misses"),
            ("response_us.min", "response_min_us"),
            ("response_us.max", "response_max_us"),
        ] {
            assert_eq!(
                number(task, ours),
                number(expected, theirs),
                "{} {} {ours}",
                case["name"],
                task["name"]
            );
        }
        if let Some(bound) = expected["rta_bound_us"].as_f64() {
            assert_eq!(number(&analysis, &format!("runs.0.tasks.{index}.response_bound_us")), bound);
        }
    }
}

#[test]
fn independent_tools_give_the_same_results() {
    let desk = Desk::new();
    for case in shared_json("oracles/task-sets.json").iter().flat_map(|cases| cases.as_array().unwrap()) {
        let task = |task: &Value| {
            let [period, wcet, deadline, offset] =
                ["period_us", "wcet_us", "deadline_us", "offset_us"].map(|key| format!("{}us", task[key]));
            json!({"name": task["name"], "period": period, "wcet": wcet, "deadline": deadline, "offset": offset})
        };
        let tasks: Vec<_> = case["tasks"].as_array().unwrap().iter().map(task).collect();
        let scenario = json!({"kind": "tasks", "duration": format!("{}us", case["duration_us"]), "schedulers": [case["policy"]], "task": tasks});
        assert_matches_oracle(desk.write("s.json", scenario.to_string()), "s.json", case);
    }
    for case in shared_json("oracles/simso-expected.json").iter().flat_map(|cases| cases.as_array().unwrap())
    {
        assert_matches_oracle(&desk, &format!("{{shared}}/oracles/{}", case["file"].as_str().unwrap()), case);
    }
}

const SIMSO: &str = r#"<?xml version="1.0" ?>
<simulation duration="3000000" cycles_per_ms="1000000" etm="wcet">
<sched overhead="0" class="simso.schedulers.EDF_mono"/>
<processors><processor name="cpu" speed="1.0"/></processors>
<tasks><task name="a &amp; b" task_type="Periodic" abort_on_miss="no" period="0.3" deadline="0.3" WCET="0.28999999999999998"/></tasks>
</simulation>"#;

#[test]
fn a_simso_file_is_rounded_and_its_overheads_and_speed_are_honoured() {
    let response = |from, to| {
        number(
            &Desk::new().write("s.xml", SIMSO.replace(from, to)).runs("s.xml")[0],
            "tasks.0.response_us.max",
        )
    };
    assert_eq!(
        [response("", ""), response("overhead=\"0", "overhead=\"2000"), response("1.0\"/", "2\"/")],
        [290.0, 292.0, 145.0]
    );
}

#[test]
fn aborting_on_a_miss_is_no_obstacle_if_nothing_misses() {
    let runs = |text: &str| Desk::new().write("s.xml", text).runs("s.xml");
    assert_eq!(runs(&SIMSO.replace("abort_on_miss=\"no\"", "")), runs(SIMSO));
}

#[test]
fn what_we_do_not_model_of_simso_is_refused_by_name() {
    for (from, to, phrase) in [
        ("</processors>", "<processor/></processors>", "s.xml:4: there are several processors"),
        ("no\" period=\"0.3", "yes\" period=\"0.2", "s.xml:5: the task aborts on a miss"),
        ("\"wcet", "\"acet", "`etm`"),
        ("EDF_mono", "PD2", "s.xml:3: flextt does not model the scheduler"),
        ("\"Periodic", "\"Sporadic", "`Sporadic`"),
        ("period=\"0.3", "period=\"0", "s.xml:5: `task[0].period`"),
        ("</tasks>", "", "not valid XML"),
        ("<tasks>", &"<a>".repeat(100_000), "nests too deeply"),
    ] {
        Desk::new().write("s.xml", SIMSO.replace(from, to)).refuses("run s.xml", &[phrase]);
    }
}

#[test]
fn table_5_1_has_the_shortest_ticks_of_section_5_4_2() {
    let analysis = Desk::new().json("analyze table-5-1");
    assert_eq!((number(&analysis, "utilisation"), number(&analysis, "hyperperiod_us")), (0.675, 40_000.0));
    assert_eq!(
        analysis["runs"][0]["min_tick_us"],
        json!({"deadlines": 6750.0, "low_jitter": 8000.0, "no_overload": 8000.0, "critical_tick": 0, "critical_tasks": ["A", "B"], "critical_work_us": 8000.0})
    );
    let with_steady_b = |more| {
        Desk::new().json(&format!("analyze table-5-1 --set task.B.jitter_limit=0us {more}"))["runs"][0]["min_tick_us"]["low_jitter"].clone()
    };
    assert_eq!([with_steady_b(""), with_steady_b("--set task.A.balance=true")], [json!(null), json!(7500.0)]);
}

#[test]
fn jobs_are_written_in_order_of_finishing() {
    let desk = Desk::new();
    desk.prints("run table-5-1 --set execution=wcet --set duration=20ms --out o");
    assert_eq!(
        desk.read("o/ttc/jobs.csv"),
        "task,release_us,start_us,finish_us\nA,0,0,4000\nB,0,4000,8000\nA,10000,10000,14000\nC,10000,14000,17000\n"
    );
}

#[test]
fn a_mistake_in_a_task_set_gets_its_remedy() {
    let task = "{name='a', period='10ms', wcet='1ms'}";
    let phases = "phase = [{name='x', tick='1.2ms', ticks=1}, {name='y', tick='2ms', ticks=1}]";
    for (scheduler, keys, phrases) in [
        ("rm", String::new(), &["has no tasks", "[[task]]"][..]),
        ("rm", format!("task = [{}]", task.replace("10ms", "0ms")), &["s.toml:4:", "above zero"]),
        ("rm", format!("task = [{task}, {task}]"), &["s.toml:4:", "duplicate"]),
        (
            "rm",
            format!("task = [{}]", task.replace("10ms", "10ns").replace("1ms", "1ns")),
            &["s.toml:2:", "the limit"],
        ),
        (
            "ttc",
            format!("task = [{task}]\ntick = '4ms'"),
            &["not a multiple of the 4ms tick", "8ms or 12ms, or set `tick` to 2ms"],
        ),
        ("ttc", format!("task = [{}]", task.replace("10ms", "1000.5us")), &["timer_resolution"]),
        (
            "ttmpc",
            "phase = [{name='idle', tick='1ms', next='idel'}]".into(),
            &["unknown phase", "did you mean `idle`?"],
        ),
        (
            "ttmpc",
            format!("task = [{task}]\nevent = [{{at='1ms', force_phase='x'}}]"),
            &["s.toml:5:", "unknown phase"],
        ),
        ("ttmpc", format!("task = [{task}]\n{phases}"), &["no scheduler that runs the task `a`"]),
        ("ttmpvrh", format!("timer_resolution='14 cycles'\ntask = [{task}]"), &["timer_resolution"]),
        (
            "ttmpvrh",
            format!("task = [{{name='p', period='1us', wcet='1ns', preempt=true}}]\n{phases}"),
            &["base period of 400us", "1 to 255"],
        ),
        (
            "ttmpvrh",
            format!("task = [{{name='p', period='800us', wcet='1us', preempt=true}}]\n{phases}"),
            &["1 to 255"],
        ),
        (
            "table",
            format!(
                "task = [{task}, {{name='b', period='99991ms', wcet='1ms'}}, {{name='c', period='9973ms', wcet='1ms'}}]"
            ),
            &["hyperperiod"],
        ),
    ] {
        let text = format!("kind = 'tasks'\nduration = '1h'\nschedulers = ['{scheduler}']\n{keys}");
        Desk::new().write("s.toml", text).refuses("run s.toml", phrases);
    }
}

#[test]
fn a_thousand_tasks_run_and_meet_their_bounds() {
    let tasks: Vec<_> = (0..1000)
        .map(|index| json!({"name": index, "period": format!("{}us", 20_000 + 137 * index), "wcet": "40us"}))
        .collect();
    let desk = Desk::new();
    desk.write(
        "s.json",
        json!({"kind": "tasks", "duration": "1s", "schedulers": ["rm", "dm", "edf"], "task": tasks})
            .to_string(),
    );
    let (summary, analysis) = (desk.json("run s.json"), desk.json("analyze s.json"));
    assert!(
        (0..3)
            .all(|run| summary["runs"][run]["holds"] == true && analysis["runs"][run]["schedulable"] == true)
    );
    assert_eq!(
        summary["runs"][0]["tasks"][999]["response_us"]["max"],
        analysis["runs"][0]["tasks"][999]["response_bound_us"]
    );
}

#[test]
fn a_scheduler_that_leaves_a_task_out_says_so_and_is_not_recommended() {
    let desk = Desk::new();
    let printed = desk.prints("run dual --summary-only --set schedulers=ttmpc,dual");
    assert!(
        printed.contains("ttmpc does not run `current` and 1 more") && printed.contains("limit: dual,"),
        "{printed}"
    );
    assert!(desk.prints("analyze dual --set schedulers=ttmpc,dual").contains("it does not run `current`"));
}

#[test]
fn analysis_holds_every_scheduler_to_jitter_limits() {
    let schedulable = |limit: &str| {
        let keys = format!(
            "table-5-1 --set schedulers=table,rm,edf --set task.B.jitter_limit={limit} --set task.A.period=8ms"
        );
        let desk = Desk::new();
        let analysed: Vec<_> = desk.json(&format!("analyze {keys}"))["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| run["schedulable"] == true)
            .collect();
        assert!(
            desk.runs(&keys).iter().zip(&analysed).all(|(run, &is_shown)| run["holds"] == true || !is_shown)
        );
        analysed
    };
    assert_eq!([schedulable("10us"), schedulable("20ms")], [[false; 3], [true; 3]]);
    let steady = Desk::new().json("analyze table-5-1 --set task.B.jitter_limit=0us");
    assert!(steady["runs"][0]["schedulable"] == false && steady["runs"][1]["schedulable"] == true);
}

#[test]
fn a_job_that_spans_the_end_of_the_table_is_no_overload() {
    let tasks = "[{name='a',period='10ms',wcet='6ms'},{name='b',period='10ms',wcet='3ms',offset='9ms'}]";
    let run = &Desk::new().runs(&format!("table-5-1 --set schedulers=table --set task={tasks}"))[0];
    assert!(run["transient_overloads"] == 0 && run["holds"] == true, "{run}");
}

#[test]
fn events_that_cannot_be_honoured_are_named() {
    let desk = Desk::new();
    desk.refuses("run hybrid --set event=[{at='5ms',task='sample',overrun='100ms'}]", &["with its overrun"]);
    let printed =
        desk.prints("run hybrid --summary-only --set event=[{at='20s',task='sample',overrun='1ms'}]");
    assert!(printed.contains("Events after the end had no effect: 1."));
}

#[test]
fn a_hyperperiod_too_long_for_a_table_names_its_period_and_the_others_run() {
    let desk = Desk::new();
    for (periods, blamed) in [
        (["1ms", "333333us", "1s"], "333.333ms period of `t1`"),
        (["997ms", "10ms", "1009001us"], "1.009001s period of `t2`"),
        (["100us", "200s", "1ms"], "200s period of `t1`"),
    ] {
        let task = |(index, period)| format!("{{name='t{index}',period='{period}',wcet='10us'}}");
        let tasks: Vec<_> = periods.into_iter().enumerate().map(task).collect();
        desk.write(
            "s.toml",
            format!("kind='tasks'\nduration='1s'\nschedulers=['table','rm']\ntask=[{}]", tasks.join(",")),
        );
        desk.refuses("run s.toml --set schedulers=table", &["s.toml:4:", blamed]);
        for command in ["run", "analyze"] {
            let output = desk.exits(2, &format!("{command} s.toml --json"));
            let result: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
            assert!(
                result["runs"][0]["name"] == "rm"
                    && result["warnings"].to_string().contains("scheduler-not-run")
            );
            assert!(String::from_utf8_lossy(&output.stderr).contains(blamed));
        }
    }
    desk.exits(2, "sweep s.toml --seeds 2 --out o");
    assert_eq!(desk.read("o/sweep.csv").matches(",rm,").count(), 2);
}

#[test]
fn an_event_sets_one_jobs_time_within_its_range() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '4ms'\nschedulers = ['ttc', 'table', 'rm']\n\
         task = [{name='a', period='1ms', bcet='100us', wcet='400us'}]\n\
         event = [{at='1.5ms', task='a', execution='250us'}]",
    );
    desk.prints("run s.toml --out out");
    for run in ["out/ttc", "out/table", "out/rm"] {
        let times: Vec<_> = desk.jobs(run, "a").iter().map(|[_, start, finish]| finish - start).collect();
        assert_eq!(times, [400.0, 400.0, 250.0, 400.0], "{run}");
    }
    for time in ["99us", "401us"] {
        desk.refuses(
            &format!("run s.toml --set event.0.execution={time}"),
            &["`event[0].execution`", "from 100us to 400us"],
        );
    }
}

#[test]
fn extremes_are_only_the_bcet_and_the_wcet() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '40ms'\nschedulers = ['rm']\nexecution = 'extremes'\n\
         task = [{name='a', period='1ms', bcet='100us', wcet='400us'}]",
    );
    desk.prints("run s.toml --out out");
    let times = desk.jobs("out/rm", "a").into_iter().map(|[_, start, finish]| (finish - start) as u32);
    assert_eq!(std::collections::BTreeSet::from_iter(times), [100, 400].into());
}
