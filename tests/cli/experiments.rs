//! Random task sets, and sweeps of their analysis.

use crate::support::{Desk, assert_near, items, number, texts};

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

#[test]
fn a_sweep_of_the_analysis_finds_the_classic_limits_of_utilisation() {
    let desk = Desk::new();
    desk.task_set(RANDOM)
        .prints("sweep s.toml --vary random_tasks.utilisation=0.69,0.97,1.03 --seeds 12 --analyze --out out");
    let counts = desk.read("out/acceptance.csv");
    let rows: Vec<_> = counts.lines().collect();
    assert_eq!(rows[..3], ["random_tasks.utilisation,run,sets,proved", "0.69,rm,12,12", "0.69,edf,12,12"]);
    assert!(rows[3].starts_with("0.97,rm,12,") && rows[3] != "0.97,rm,12,12");
    assert_eq!(rows[4..], ["0.97,edf,12,12", "1.03,rm,12,0", "1.03,edf,12,0"]);
    let each = desk.read("out/sweep.csv");
    assert!(
        each.starts_with("point,random_tasks.utilisation,seed,run,verdict,schedulable,headroom_percent,")
    );
    assert!(
        each.contains("\n0,0.69,12,edf,proved,1,44.92,") && each.contains("\n2,1.03,1,edf,refuted,0,-2.92,"),
        "{each}"
    );
    assert!(texts(&desk.read("out/acceptance.svg")).contains(&"Sets proved (%)".into()));
}

#[test]
fn shards_of_an_analysis_merge_though_some_sets_are_refused() {
    let desk = Desk::new();
    let sweep = "sweep s.toml --analyze --seeds 8 --set schedulers=table --set random_tasks.count=4 --set tick=1ms --set random_tasks.periods=10ms,900ms";
    desk.task_set(RANDOM).exits(2, &format!("{sweep} --out whole"));
    (1..=2).for_each(|shard| _ = desk.command(&format!("{sweep} --shard {shard}/2 --out shards")).output());
    desk.exits(2, "merge shards --out merged");
    assert_eq!(desk.files("merged"), desk.files("whole"));
    let [analysed, proved] =
        [",table,", ",table,proved,"].map(|cells| desk.read("whole/sweep.csv").matches(cells).count());
    assert!((1..8).contains(&analysed));
    assert_eq!(desk.read("whole/acceptance.csv"), format!("run,sets,proved\ntable,8,{proved}\n"));
    desk.refuses("sweep engine-basic --seeds 2 --analyze", &["--analyze", "only a task set"]);
}
