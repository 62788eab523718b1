//! Locks, under each protocol.

use crate::support::{Desk, EVERY_SCHEDULER, items, named, number, shared_json};

/// `high` comes while `low` holds the bus, and `middle` just after.
const INVERSION: &str = "duration = '20ms'\nschedulers = ['fp', 'edf']\ntask = [\
    { name = 'high', priority = 3, period = '20ms', deadline = '10ms', offset = '1ms', wcet = '1ms', sections = [{ lock = 'bus', length = '500us' }] }, \
    { name = 'middle', priority = 2, period = '20ms', deadline = '15ms', offset = '1.5ms', wcet = '5ms' }, \
    { name = 'low', priority = 1, period = '20ms', wcet = '4ms', sections = [{ lock = 'bus', start = '500us', length = '2ms' }] }]";

const CROSSED: &str = "duration = '1s'\nschedulers = ['fp']\nlocking = 'inheritance'\ntask = [\
    { name = 'a', priority = 2, period = '10ms', offset = '500us', wcet = '2ms', sections = [{ lock = 'spi', length = '2ms' }, { lock = 'log', start = '1ms', length = '1ms' }] }, \
    { name = 'b', priority = 1, period = '10ms', wcet = '2ms', sections = [{ lock = 'log', length = '2ms' }, { lock = 'spi', start = '1ms', length = '1ms' }] }, \
    { name = 'c', priority = 0, period = '10ms', wcet = '1ms' }]";

#[test]
fn a_protocol_bounds_the_inversion() {
    let desk = Desk::new();
    desk.task_set(INVERSION);
    for (locking, response_us, bound_us) in
        [("ceiling", 2500.0, 3000.0), ("inheritance", 2500.0, 3000.0), ("none", 7500.0, 10_000.0)]
    {
        let arguments = format!("s.toml --set locking={locking}");
        for (run, analysis) in
            desk.runs(&arguments).iter().zip(items(&desk.json(&format!("analyze {arguments}"))["runs"]))
        {
            assert_eq!(number(run, "tasks.0.response_us.max"), response_us, "{locking} {run}");
            assert_eq!(number(analysis, "tasks.0.response_bound_us"), bound_us, "{locking} {analysis}");
        }
    }
    assert_eq!(number(&desk.json("analyze s.toml"), "runs.0.tasks.1.blocking_bound_us"), 2000.0);
}

#[test]
fn pathfinder_has_its_known_responses() {
    if shared_json("oracles/sporadic.json").is_none() {
        return;
    }
    let desk = Desk::new();
    let arguments = |locking: &str| format!("{{shared}}/cases/pathfinder.toml --set locking={locking}");
    for (locking, response_us) in [("none", 175e3), ("inheritance", 100e3), ("ceiling", 100e3)] {
        assert_eq!(number(&desk.runs(&arguments(locking))[0], "tasks.1.response_us.max"), response_us);
    }
    assert_eq!(
        number(&desk.json(&format!("analyze {}", arguments("ceiling"))), "runs.0.tasks.1.response_bound_us"),
        125e3
    );
}

#[test]
fn a_deadlock_is_named_and_fails_a_check_and_ceilings_prevent_it() {
    let desk = Desk::new();
    desk.task_set(CROSSED);
    let words =
        "a deadlock at 2ms: `b` waits for `spi`, which `a` holds; `a` waits for `log`, which `b` holds";
    for locking in ["inheritance", "none"] {
        let run = &desk.runs(&format!("s.toml --set locking={locking}"))[0];
        assert_eq!(
            (&run["holds"], &run["deadlock"]["locks"]),
            (&false.into(), &serde_json::json!(["spi", "log"]))
        );
        assert_eq!(number(named(&run["tasks"], "c"), "completed"), 100.0);
    }
    desk.fails("check s.toml --set duration=3ms", &[words]);
    assert!(desk.json("analyze s.toml")["runs"][0]["reason"].as_str().unwrap().contains(words));
    let lucky = &desk.json("analyze s.toml --set task.a.offset=5ms")["runs"][0];
    assert!(
        lucky["verdict"] == "unknown" && lucky["reason"].as_str().unwrap().contains("more than one order")
    );
    assert_eq!(desk.json("analyze s.toml --set locking=ceiling")["runs"][0]["verdict"], "proved");
}

#[test]
fn a_lock_masks_the_handler_that_shares_it_and_no_other_under_every_scheduler() {
    let desk = Desk::new();
    desk.task_set(&format!(
        "duration = '10ms'\n{EVERY_SCHEDULER}\ntask = [\
         {{ name = 'drain', priority = 0, period = '10ms', wcet = '1ms', sections = [{{ lock = 'queue', length = '400us' }}] }}, \
         {{ name = 'rx', interrupt = true, priority = 1, period = '10ms', offset = '100us', wcet = '20us', sections = [{{ lock = 'queue', length = '5us' }}] }}, \
         {{ name = 'trip', interrupt = true, priority = 2, period = '10ms', offset = '200us', wcet = '10us' }}]"
    ));
    for (run, analysis) in desk.runs("s.toml").iter().zip(items(&desk.json("analyze s.toml")["runs"])) {
        assert_eq!(
            [1, 2].map(|task| number(run, &format!("tasks.{task}.response_us.max"))),
            [330.0, 10.0],
            "{run}"
        );
        assert_eq!(
            [1, 2].map(|task| number(analysis, &format!("tasks.{task}.response_bound_us"))),
            [430.0, 10.0]
        );
    }
    desk.refuses("run s.toml --set locking=none", &["`queue`", "a handler cannot wait"]);
}

#[test]
fn a_cooperative_task_holds_off_the_preempting_one_that_shares_its_lock() {
    let desk = Desk::new();
    desk.task_set(INVERSION);
    let arguments = "s.toml --set schedulers=tth,dual --set task.high.preempt=true";
    for (run, analysis) in
        desk.runs(arguments).iter().zip(items(&desk.json(&format!("analyze {arguments}"))["runs"]))
    {
        assert_eq!(number(named(&run["tasks"], "high"), "response_us.max"), 2500.0);
        assert_eq!(number(named(&analysis["tasks"], "high"), "response_bound_us"), 3000.0);
    }
    assert!(
        desk.prints(&format!("run {arguments} --summary-only --set locking=none"))
            .contains("and uses ceilings")
    );
}

#[test]
fn a_trace_shows_when_each_lock_is_held() {
    let desk = Desk::new();
    desk.task_set(INVERSION).prints("run s.toml --trace perfetto --out o");
    let trace: serde_json::Value = serde_json::from_str(&desk.read("o/fp/trace.json")).unwrap();
    let held =
        items(&trace["traceEvents"]).iter().filter(|event| event["cat"] == "locks" && event["name"] == "bus");
    assert_eq!(
        Vec::from_iter(held.map(|event| [number(event, "ts"), number(event, "dur")])),
        [[500.0, 2000.0], [2500.0, 500.0]]
    );
}

#[test]
fn a_section_that_cannot_be_run_is_refused() {
    let desk = Desk::new();
    desk.task_set(INVERSION);
    desk.refuses(
        "run s.toml --set task.low.wcet=2ms",
        &["s.toml:4", "sections[0]", "`bus`", "past the end of its job"],
    );
    desk.refuses("run s.toml --set task.low.sections.0.length=0us", &["no time at all"]);
    desk.refuses("run s.toml --set task.low.guarded=1ms", &["cannot go with `sections`"]);
    desk.refuses("run s.toml --set locking=inherit", &["inheritance"]);
    desk.task_set(&CROSSED.replace("'log', start", "'spi', start")).refuses("run s.toml", &["holds already"]);
}

/// Such a kernel gives `middle` the lock between the two sections of `high`, which then takes 228 us.
#[test]
fn inheritance_allows_for_a_kernel_that_hands_a_lock_to_a_waiter() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1ms'\nschedulers = ['fp']\nlocking = 'inheritance'\ntask = [\
         { name = 'high', priority = 3, period = '1ms', wcet = '30us', sections = [{ lock = 's', length = '10us' }, { lock = 's', start = '20us', length = '10us' }] }, \
         { name = 'middle', priority = 2, period = '1ms', wcet = '100us', sections = [{ lock = 's', length = '100us' }] }, \
         { name = 'low', priority = 1, period = '1ms', wcet = '100us', sections = [{ lock = 's', length = '100us' }] }]",
    );
    assert_eq!(number(&desk.json("analyze s.toml"), "runs.0.tasks.0.response_bound_us"), 230.0);
}

#[test]
fn inheritance_passes_through_a_job_that_is_itself_waiting() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '20ms'\nschedulers = ['fp']\nlocking = 'inheritance'\ntask = [\
         { name = 'high', priority = 4, period = '20ms', offset = '2.5ms', wcet = '1ms', sections = [{ lock = 'a', length = '1ms' }] }, \
         { name = 'idler', priority = 3, period = '20ms', offset = '3ms', wcet = '9ms' }, \
         { name = 'middle', priority = 2, period = '20ms', offset = '1ms', wcet = '2ms', sections = [{ lock = 'a', length = '2ms' }, { lock = 'b', start = '1ms', length = '1ms' }] }, \
         { name = 'low', priority = 1, period = '20ms', wcet = '5ms', sections = [{ lock = 'b', length = '5ms' }] }]",
    );
    assert_eq!(number(&desk.runs("s.toml")[0], "tasks.0.response_us.max"), 5500.0);
    assert_eq!(number(&desk.json("analyze s.toml"), "runs.0.tasks.0.response_bound_us"), 8000.0);
}
