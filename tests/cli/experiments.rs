//! Random task sets, and sweeps of their analysis.

use crate::support::{Desk, assert_near, items, number};

const RANDOM: &str = "duration = '1s'\nschedulers = ['rm', 'edf']\n\
    random_tasks = { count = 10, utilisation = 0.7, periods = ['1ms', '1s'] }";

fn periods(desk: &Desk, flags: &str) -> Vec<f64> {
    items(&desk.runs(&format!("s.toml {flags}"))[0]["tasks"])
        .iter()
        .map(|task| number(task, "period_us"))
        .collect()
}

#[test]
fn a_set_is_drawn_from_the_seed() {
    let desk = Desk::new();
    assert_near(number(&desk.task_set(RANDOM).json("analyze s.toml"), "utilisation"), 0.7, 1e-5);
    let drawn = periods(&desk, "");
    assert!(drawn.len() == 10 && drawn != periods(&desk, "--seed 2"));
    assert_eq!(drawn, periods(&desk, "--set random_tasks.utilisation=0.3"));
    assert!(
        periods(&desk, "--set tick=5ms --set schedulers=ttc").iter().all(|period| period % 5000.0 == 0.0)
    );
    let run =
        &desk.runs("s.toml --set random_tasks.bcet_percent=50 --set execution=bcet --set duration=100s")[0];
    assert_near(number(run, "cpu_percent"), 35.0, 0.5);
}

#[test]
fn a_mistake_in_random_tasks_gets_its_remedy() {
    let desk = Desk::new();
    for (change, words) in [
        ("random_tasks.count=0", "from 1 to 10000"),
        ("random_tasks.utilisation=70", "out of range"),
        ("random_tasks.periods=1ms", "not two durations"),
        ("random_tasks.periods=1s,1ms", "the shortest first"),
        ("random_tasks.periods=0s,1ms", "no time at all"),
        ("random_tasks.period_step=2s", "no multiple of 2s"),
        ("random_tasks.utilization=1", "`utilisation`"),
        ("task.0.wcet=1ms", "`task"),
        ("task=[{name='a',period='1ms',wcet='1us'}]", "cannot go with `[[task]]`"),
        ("schedulers=table", "in the set that seed 1 draws"),
    ] {
        desk.task_set(RANDOM).refuses(&format!("run s.toml --set {change}"), &[words]);
    }
}

#[test]
fn each_seed_of_a_check_has_its_own_set_and_a_witness_keeps_its_seed() {
    let desk = Desk::new();
    desk.task_set(&format!("{RANDOM}\nallow_warnings = ['short-run']"));
    let flags = "s.toml --set schedulers=rm --set random_tasks.utilisation=0.9";
    desk.prints(&format!("check {flags} --strict"));
    let report = desk.fails(&format!("check {flags} --strict --seeds 30"), &["--seed "]);
    let seed: String =
        report.split("--seed ").nth(1).unwrap().chars().take_while(char::is_ascii_digit).collect();
    assert_eq!(
        desk.json(&format!("analyze {flags} --seed {seed} --witness w.toml"))["runs"][0]["verdict"],
        "refuted"
    );
    assert_eq!(desk.runs("w.toml")[0]["holds"], false);
}
