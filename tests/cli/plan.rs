use serde_json::{Value, json};

use crate::support::*;

const HEAD: &str = "duration = '1s'\n";

/// Plans `s.toml` into `p.toml`, which must then be proved.
#[track_caller]
fn planned(desk: &Desk, flags: &str) -> Value {
    let plan = desk.json(&format!("plan s.toml --out p.toml {flags}"));
    let runs = &desk.json("analyze p.toml")["runs"];
    assert!(plan["found"] == true && items(runs).len() == 1 && runs[0]["name"] == plan["scheduler"]);
    assert_eq!(runs[0]["verdict"], "proved");
    plan
}

fn plan_of(keys: &str) -> Value {
    planned(Desk::new().task_set(&format!("{HEAD}{keys}")), "")
}

fn impasse(keys: &str, phrases: &[&str]) -> Value {
    let desk = Desk::new();
    desk.task_set(&format!("{HEAD}{keys}")).fails("plan s.toml --effort 50 --out p.toml", phrases);
    assert!(!desk.path("p.toml").exists());
    serde_json::from_slice(&desk.exits(1, "plan s.toml --effort 50 --json").stdout).unwrap()
}

fn each(plan: &Value, key: &str) -> Value {
    items(&plan["tasks"]).iter().map(|task| task[key].clone()).collect()
}

#[test]
fn each_known_problem_is_solved_with_a_peak_at_or_near_the_best() {
    let Some(problems) = shared_json("oracles/plans.json") else { return };
    for problem in items(&problems) {
        let task = |task: &Value| -> Value {
            let key = |(key, value): (&String, &Value)| match key.strip_suffix("_us") {
                Some(key) => (key.to_owned(), json!(format!("{value}us"))),
                None => (key.clone(), value.clone()),
            };
            task.as_object().unwrap().iter().map(key).collect()
        };
        let (desk, tick_us, tasks) = (Desk::new(), number(problem, "tick_us"), items(&problem["tasks"]));
        let settings = json!({
            "kind": "tasks", "duration": "1s", "schedulers": ["ttc"], "tick": format!("{tick_us}us"),
            "task": Vec::from_iter(tasks.iter().map(task)),
        });
        let best_us = problem["best_peak_us"].as_f64();
        let plan = planned(
            desk.write("s.toml", settings.to_string()),
            if best_us.is_some() { "" } else { "--effort 100" },
        );
        let work_us = |tick: u32| -> f64 {
            let is_due = |it: &&Value| {
                (f64::from(tick) * tick_us - number(it, "offset_us")) % number(it, "period_us") == 0.0
            };
            let wcet_us =
                |it: &Value| number(named(&problem["tasks"], it["name"].as_str().unwrap()), "wcet_us");
            items(&plan["tasks"]).iter().filter(is_due).map(wcet_us).sum()
        };
        let (peak_us, name) = ((0..400).map(work_us).fold(0.0, f64::max), &problem["name"]);
        assert_eq!((number(&plan, "peak_tick_us"), number(&plan, "tick_us")), (peak_us, tick_us), "{name}");
        if let Some(best_us) = best_us {
            assert!(peak_us <= best_us * if tasks.len() <= 14 { 1.0 } else { 1.01 }, "{name}: {peak_us}");
            assert!(number(&plan, "peak_lower_bound_us") <= best_us.min(peak_us), "{name}");
        }
    }
}

#[test]
fn the_simplest_scheduler_that_works_is_chosen() {
    let with = |slow: &str, more: &str| {
        plan_of(&format!(
            "schedulers = ['fp', 'tth', 'ttc']\ncore.costs = 'measured'
            task = [{{ name = 'slow', period = '20ms', wcet = '{slow}' }}, {{ name = 'fast', period = '1ms', wcet = '100us' }}{more}]"
        ))
    };
    assert_eq!(with("500us", "")["scheduler"], "ttc");
    let hybrid = with("3ms", "");
    assert_eq!((&hybrid["scheduler"], each(&hybrid, "name")), (&json!("tth"), json!(["fast", "slow"])));
    assert_eq!(
        (each(&hybrid, "preempt"), &hybrid["rejected"][0]["impossible"]),
        (json!([true, false]), &json!(true))
    );
    // This one must pre-empt the slow one, and be pre-empted itself.
    let nested = with("9ms", ", { name = 'middle', period = '5ms', wcet = '1900us' }");
    assert_eq!((&nested["scheduler"], each(&nested, "priority")), (&json!("fp"), json!([3, 2, 1])));
    assert!(nested["tick_us"].is_null() && nested["peak_tick_us"].is_null());
}

#[test]
fn the_longest_tick_that_works_is_chosen_unless_one_is_stated() {
    let tasks = "schedulers = ['ttc']
        task = [{ name = 'a', period = '2ms', wcet = '300us', jitter_limit = '10us' },
                { name = 'b', period = '3ms', wcet = '200us', jitter_limit = '10us' }]";
    assert_eq!(plan_of(tasks)["tick_us"], 500.0);
    assert_eq!(plan_of(&tasks.replace("'10us'", "'1ms'"))["tick_us"], 1000.0);
    assert_eq!(plan_of(&format!("tick = '100us'\n{tasks}"))["tick_us"], 100.0);
    let stuck = impasse(&format!("tick = '1ms'\n{tasks}"), &["every order and offset", "remove the `tick`"]);
    assert_eq!(stuck["impossible"], true);
}

#[test]
fn the_schedulers_own_overheads_count() {
    let tasks = "schedulers = ['ttc']\ntick = '1ms'
        task = [{ name = 'a', period = '1ms', wcet = '500us' }, { name = 'b', period = '2ms', wcet = '500us', deadline = '1ms' }]";
    plan_of(tasks);
    assert_eq!(impasse(&format!("core.costs = 'measured'\n{tasks}"), &[])["impossible"], true);
}

/// Lehoczky's (1990) case, which deadline-monotonic priorities fail.
#[test]
fn audsleys_method_finds_the_order_that_deadlines_do_not_give() {
    let with = |a: &str, b: &str| {
        format!(
            "schedulers = ['fp']\ntask = [{{ name = 'a', period = '100ms', wcet = '52ms', deadline = '110ms'{a} }},
            {{ name = 'b', period = '140ms', wcet = '52ms', deadline = '154ms'{b} }}]"
        )
    };
    let plan = plan_of(&with("", ""));
    assert_eq!((each(&plan, "name"), each(&plan, "priority")), (json!(["b", "a"]), json!([2, 1])));
    assert_eq!(each(&plan_of(&with("", ", priority = 0")), "priority"), json!([0, -1]));
    let pinned = with(", priority = 9", ", priority = 5");
    impasse(&pinned, &["raise the `deadline` of `b` from 154ms to 156ms", "--afresh"]);
    assert_eq!(
        each(&planned(Desk::new().task_set(&format!("{HEAD}{pinned}")), "--afresh"), "name"),
        json!(["b", "a"])
    );
}

#[test]
fn a_chains_limit_sets_the_offsets_and_the_order() {
    let with = |scheduler: &str, limit: &str| {
        format!(
            "schedulers = ['{scheduler}']\ntask = [{{ name = 'drive', period = '10ms', wcet = '700us' }},
            {{ name = 'control', period = '10ms', wcet = '700us', bcet = '10us' }}, {{ name = 'other', period = '5ms', wcet = '200us' }},
            {{ name = 'sample', period = '10ms', wcet = '600us' }}]
            chain = [{{ name = 'c', tasks = ['sample', 'control', 'drive'], data_age_limit = '{limit}' }}]"
        )
    };
    assert_eq!(plan_of(&format!("tick = '1ms'\n{}", with("ttc", "2.8ms")))["peak_tick_us"], 700.0);
    assert_eq!(each(&plan_of(&with("fp", "2ms")), "name"), json!(["sample", "control", "drive", "other"]));
    impasse(&with("ttc", "1.8ms"), &["raise the `data_age_limit` of the chain `c` from 1.8ms to 2ms"]);
}

#[test]
fn pins_are_kept_and_a_plan_is_its_own_plan() {
    let desk = Desk::new();
    desk.task_set(&format!(
        "{HEAD}schedulers = ['ttc', 'tth']\ntick = '1ms'
        task = [{{ name = 'a', period = '4ms', wcet = '300us', offset = '0ms' }}, {{ name = 'b', every = 4, wcet = '300us', delay = 4 }},
        {{ name = 'c', every = 2, wcet = '300us' }}, {{ name = 'd', period = '1ms', wcet = '10us', preempt = true }}]"
    ));
    let plan = planned(&desk, "");
    assert_eq!(
        (each(&plan, "offset_us"), &plan["scheduler"]),
        (json!([0.0, 0.0, 4000.0, 1000.0]), &json!("tth"))
    );
    assert!(
        plan["peak_tick_us"] == 600.0
            && plan["peak_lower_bound_us"] == 600.0
            && desk.read("p.toml").contains("delay = 1")
    );
    assert_eq!(desk.json("plan p.toml --out again.toml")["tasks"], plan["tasks"]);
    assert_eq!(desk.read("again.toml"), desk.read("p.toml"));
    assert_eq!(planned(&desk, "--afresh")["peak_tick_us"], 310.0);
}

#[test]
fn each_phase_is_planned_and_no_task_loses_a_job() {
    let plan = plan_of(
        "schedulers = ['ttmpc']
        [[phase]]\nname = 'short'\ntick = '1ms'\nticks = 6
        task = [{ name = 'a', wcet = '400us', every = 4 }, { name = 'b', wcet = '400us', every = 4 }, { name = 'c', wcet = '100us', every = 4 }]
        [[phase]]\nname = 'long'\ntick = '2ms'
        [[phase.task]]\nname = 'a'\nwcet = '1.5ms'\nevery = 2
        [[phase.task]]\nname = 'd'\nwcet = '1.4ms'\nevery = 2\ndeadline = '1.5ms'",
    );
    let peaks = Vec::from_iter(items(&plan["phases"]).iter().map(|phase| number(phase, "peak_tick_us")));
    assert_eq!(
        (peaks, number(&plan, "peak_tick_us"), number(&plan, "peak_before_us")),
        (vec![500.0, 1500.0], 1500.0, 2900.0)
    );
    assert!(
        items(&plan["tasks"])
            .iter()
            .all(|task| task["phase"] == "long" || number(task, "offset_us") <= 1000.0)
    );
}

#[test]
fn comments_move_with_their_tasks_and_flags_are_written_in() {
    let desk = Desk::new();
    let [slow, fast] = [
        "\n# Slow, and second.\n[[task]]\nname = 'slow'   # its name\nperiod = '2ms'\nwcet = '0.5ms'\n",
        "\n# Fast, and first.\n[[task]]\nname = 'fast'\nperiod = '1ms'\nwcet = '0.1ms'\ndeadline = '0.2ms' # tight\n",
    ];
    let (lock, end) = ("[[task.sections]] # held\nlock = 'bus'\nlength = '1us'\n", "\n# The end.\n");
    let head = "# Mine.\nkind = 'tasks'\nduration = '1s'\nschedulers = ['rm', 'ttc'] # two\n";
    desk.write(
        "s.toml",
        [head, slow, lock, fast, "[[limit]]\nrun = 'rm'\nmetric = 'holds'\nmin = 1\n", end].concat(),
    );
    planned(&desk, "--set task.slow.wcet=0.6ms --set core.costs=measured");
    let head = head.replace("['rm', 'ttc']", "[\"ttc\"]") + "core.costs = \"measured\"\ntick = \"1ms\"\n";
    let expected =
        [&head, fast, &slow.replace("'0.5ms'", "\"0.6ms\""), "offset = \"0s\"\n", lock, end].concat();
    assert_eq!(desk.read("p.toml").split_once('\n').unwrap().1, expected);
    desk.prints("check --strict p.toml");

    let [slow, fast] = [
        "\n  # above\n  { name = 'slow', period = '1ms', wcet = '0.5ms' }",
        "\n  { name = 'fast', period = '1ms', wcet = '0.1ms', deadline = '0.2ms' }",
    ];
    desk.task_set(&format!(
        "{HEAD}schedulers = ['ttc']\ntask = [ # all{slow}, # beside slow{fast} # beside fast\n]\n"
    ));
    planned(&desk, "");
    assert!(
        desk.read("p.toml").contains(&format!("[ # all{fast}, # beside fast{slow} # beside slow\n]")),
        "{}",
        desk.read("p.toml")
    );
}

#[test]
fn an_edited_file_is_never_replaced_and_a_cost_table_is_still_found() {
    let desk = Desk::new();
    desk.prints("init measured --out mine.toml");
    desk.task_set(&format!("{HEAD}schedulers = ['ttc']\ncore.costs = 'mine.toml'\ntask = {{ name = 7, period = '1ms', wcet = '1us' }}"));
    desk.refuses("plan s.toml --out s.toml", &["will not be replaced"]);
    (0..2).for_each(|_| _ = desk.prints("plan s.toml --out deep/p.toml"));
    assert_eq!(desk.json("analyze deep/p.toml")["runs"][0]["verdict"], "proved");
    desk.write("deep/p.toml", desk.read("deep/p.toml") + "# mine\n")
        .refuses("plan s.toml --out deep/p.toml", &["edited"]);
    desk.refuses("plan engine-basic", &["is for a task set"]);
}

#[test]
fn a_drawn_set_is_written_out_and_the_answer_never_varies() {
    let desk = Desk::new();
    desk.task_set(&format!("{HEAD}schedulers = ['ttc']\ntick = '5ms'\nrandom_tasks = {{ count = 30, utilisation = 0.3, periods = ['10ms', '100ms'] }}"));
    assert_eq!(planned(&desk, "--effort 20"), planned(&desk, "--effort 20"));
    assert_eq!(desk.read("p.toml").matches("[[task]]").count(), 30);
}

#[test]
fn with_no_schedule_it_names_the_conflict_and_the_smallest_change() {
    let with = |wcet: &str| {
        format!(
            "schedulers = ['ttc']\ntask = [{{ name = 'fast', period = '1ms', wcet = '100us' }},
            {{ name = 'bystander', period = '10ms', wcet = '5us' }}, {{ name = 'slow', period = '20ms', wcet = '{wcet}' }}]"
        )
    };
    let blocked =
        impasse(&with("3ms"), &["No schedule can exist", "at most 1.8ms between them", "add `tth`"]);
    assert_eq!((&blocked["found"], &blocked["conflict"]), (&json!(false), &json!(["fast", "slow"])));
    assert_eq!(blocked["remedies"][0]["words"], "cut the `wcet` of `slow` from 3ms to 1.8ms");
    plan_of(&with("1.8ms"));
    impasse(&with("19ms").replace("'ttc'", "'edf'"), &["need 105.1 % of the processor"]);
    impasse(&with("21ms"), &["its deadline is 20ms", "even for `slow` alone"]);
}

#[test]
fn a_table_that_no_effort_finds_is_not_lost_with_more_and_has_no_tick_to_warn_of() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1s'\nschedulers = ['table']\ncore.costs = 'measured'\ntask = [
            { name = 'a', wcet = '1301us', period = '8ms' },
            { name = 'b', wcet = '138us', period = '2ms' },
            { name = 'c', wcet = '1238us', period = '8ms' },
            { name = 'd', wcet = '273us', period = '2ms' },
            { name = 'e', wcet = '718us', period = '4ms', bcet = '286us' },
            { name = 'f', wcet = '607us', period = '3ms', bcet = '493us', offset = '0ms' },
            { name = 'irq', interrupt = true, period = '700us', wcet = '15us' },
        ]",
    );
    for effort in [0, 2, 50] {
        assert!(!planned(&desk, &format!("--effort {effort}"))["warnings"].to_string().contains("`tick`"));
    }
}
