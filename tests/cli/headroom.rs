//! How far WCETs can grow.

use serde_json::Value;

use crate::exact::{ANOMALY, write_oracle};
use crate::support::{Desk, EVERY_SCHEDULER, items, number, shared_json};

const TWO_TASKS: &str =
    "task = [{name='a', period='1ms', wcet='200us'}, {name='b', period='4ms', wcet='600us'}]";

fn headrooms(run: &Value) -> Vec<Option<f64>> {
    [run].into_iter().chain(items(&run["tasks"])).map(|it| it["headroom_percent"].as_f64()).collect()
}

#[test]
fn headroom_is_what_arithmetic_gives() {
    let desk = Desk::new();
    desk.task_set(&format!("duration = '1s'\nschedulers = ['edf', 'ttc']\n{TWO_TASKS}"));
    let runs = |flags: &str| {
        Vec::from_iter(items(&desk.json(&format!("analyze s.toml {flags}"))["runs"]).iter().map(headrooms))
    };
    // EDF fills the core. Under TTC, `a`'s second job must end by 2 ms, behind its first and `b`.
    assert_eq!(runs("--headroom"), [[185.71, 325.0, 433.33].map(Some), [100.0, 250.0, 166.66].map(Some)]);
    assert_eq!(runs(""), [[Some(185.71), None, None], [Some(100.0), None, None]]);
    // They must shrink, and `a` cannot do so enough alone.
    assert_eq!(runs("--headroom --set task.b.wcet=4.2ms")[0], [Some(-20.0), None, Some(-23.81)]);
    assert_eq!(runs("--set limit=[{metric='cpu_percent',max=42.001}]")[0], [Some(20.0), None, None]);
    assert_eq!(runs("--set limit=[{metric='cpu_percent',max=28.001}]")[0], [Some(-20.0), None, None]);
}

#[test]
fn headroom_stops_at_a_growth_that_fails_though_a_larger_one_holds() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1s'\nschedulers = ['table']\ntask = [{name='a', period='10ms', wcet='3ms', balance=true, jitter_limit='1ms'}, \
         {name='b', period='20ms', offset='17ms', wcet='3ms'}, {name='c', period='20ms', wcet='3ms', balance=true}]",
    );
    let run = |wcet: &str| {
        let flags = ["a", "b", "c"].map(|name| format!("--set task.{name}.wcet={wcet}"));
        desk.json(&format!("analyze s.toml {}", flags.join(" ")))["runs"][0].take()
    };
    assert!(run("4.2ms")["verdict"] == "refuted" && run("4999us")["verdict"] == "proved");
    assert!((0.0..40.0).contains(&number(&run("3ms"), "headroom_percent")));
}

#[test]
fn under_every_scheduler_the_headroom_is_proved_and_a_little_more_is_not() {
    let desk = Desk::new();
    let keys = format!(
        "duration = '1s'\n{}\n{TWO_TASKS}",
        EVERY_SCHEDULER.replace("'ttmpvrh', ", "").replace("'llf', 'muf', ", "")
    );
    for run in items(&desk.task_set(&keys).json("analyze s.toml --set core.costs=measured")["runs"]) {
        assert_eq!(run["headroom_exact"], true);
        for (more, is_proved) in [(0.0, true), (0.011, false)] {
            let factor = 1.0 + (number(run, "headroom_percent") + more) / 100.0;
            let grown = [("a", 200.0), ("b", 600.0)].map(|(name, us)| {
                format!("--set task.{name}.bcet={us}us --set task.{name}.wcet={}us", us * factor)
            });
            let flags =
                format!("--set core.costs=measured --set schedulers={} {}", run["name"], grown.join(" "));
            let warnings = desk.warnings(&format!("s.toml {flags}"));
            assert_eq!(warnings.iter().all(|code| code == "no-priority"), is_proved, "{flags}: {warnings:?}");
        }
    }
}

#[test]
fn headroom_follows_the_exact_analysis() {
    let desk = Desk::new();
    let run = desk.task_set(ANOMALY).json("analyze s.toml --headroom")["runs"][0].take();
    // `urgent` ends when all three have run, which must take 1 µs less.
    assert_eq!(headrooms(&run), [-0.02, -0.1, -0.05, -0.05].map(Some));
}

#[test]
fn the_quick_figure_of_a_large_set_is_proved_too() {
    let (desk, Some(cases)) = (Desk::new(), shared_json("oracles/non-preemptive-large.json")) else { return };
    write_oracle(&desk, &cases[0], "np-fp");
    let run = desk.json("analyze s.toml")["runs"][0].take();
    let grown = |task: &Value| {
        let wcet_us = number(task, "wcet") * (1.0 + number(&run, "headroom_percent") / 100.0);
        format!(" --set task.{}.wcet={wcet_us}us", task["name"].as_str().unwrap())
    };
    let flags: String = items(&cases[0]["tasks"]).iter().map(grown).collect();
    assert!(
        number(&run, "headroom_percent") > 0.0
            && desk.json(&format!("analyze s.toml{flags}"))["runs"][0]["schedulable"] == true
    );
}
