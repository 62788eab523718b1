//! Tasks that are given by a rate.

use crate::support::{Desk, assert_near, items, number};

const RATES: &str = "duration = '10s'\nschedulers = ['ttc', 'rm']\ntask = [{ name = 'loop', rate = '400Hz', wcet = '300us' }, \
    { name = 'radio', rate = '250Hz', wcet = '100us' }, { name = 'lamp', rate = '3.3Hz', wcet = '10us' }]";

#[test]
fn a_rate_is_rounded_only_where_there_is_a_tick_and_the_run_says_so() {
    let desk = Desk::new();
    let runs = desk.task_set(RATES).runs("s.toml");
    assert_eq!([number(&runs[0], "tick_us"), number(&runs[0], "tasks.2.period_us")], [500.0, 303_000.0]);
    assert_near(number(&runs[1], "tasks.2.period_us"), 1e6 / 3.3, 1e-3);
    assert_eq!(number(&runs[1], "tasks.2.completed"), 33.0);
    assert!(desk.warnings("s.toml --set schedulers=rm").is_empty());
    assert!(desk.prints("run s.toml --summary-only").contains("ttc rounded `lamp` from 3.3 Hz to 303ms."));
    assert!(items(&desk.json("analyze s.toml")["runs"]).iter().all(|run| run["verdict"] == "proved"));
}

#[test]
fn a_rate_that_no_tick_fits_is_refused_unless_its_tolerance_allows() {
    let desk = Desk::new();
    desk.task_set(RATES);
    desk.refuses(
        "run s.toml --set tick=2.5ms",
        &["s.toml:4", "`radio` is 250 Hz", "5ms", "set `tick` to 500us"],
    );
    desk.refuses("run s.toml --set period_tolerance_percent=0", &["`lamp`", "no tick fits"]);
    let runs = desk.runs("s.toml --set tick=2.5ms --set task.radio.period_tolerance_percent=25");
    assert_eq!([0, 1].map(|run| number(&runs[run], "tasks.1.period_us")), [5000.0, 4000.0]);
    desk.refuses("run s.toml --set task.lamp.rate=3", &["not a frequency", "Hz"]);
    desk.refuses("run s.toml --set task.lamp.rate=0Hz", &["above zero"]);
}

#[test]
fn a_watch_crystal_gives_any_rate_within_a_percent() {
    let desk = Desk::new();
    desk.task_set("duration = '1min'\nschedulers = ['ttc', 'tth', 'dual', 'table']\ncore.clock = '32768Hz'\ntask = [{ name = 'a', rate = '100Hz', wcet = '1ms', preempt = true }, { name = 'b', rate = '1Hz', wcet = '2ms' }]");
    for run in desk.runs("s.toml") {
        assert_near(number(&run, "tasks.0.period_us"), 10_000.0, 100.0);
        assert_eq!((number(&run, "tasks.1.period_us"), &run["holds"]), (1e6, &true.into()));
    }
}
