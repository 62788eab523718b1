//! Cores at other clocks than 72 MHz.

use crate::support::{Desk, assert_near, number};

const SCHEDULERS: &str =
    "['ttc', 'table', 'tth', 'ttmpc', 'ttmpvrh', 'dual', 'dual-single-timer', 'rm', 'edf']";

/// No period here is a whole number of ninths of a nanosecond.
#[test]
fn the_last_of_many_jobs_starts_on_its_own_cycle() {
    for (hz, cycles) in [(32_768u64, 33), (14_745_600, 1001), (168_000_000, 1000), (999_999_937, 997)] {
        let (desk, jobs) = (Desk::new(), 20_000);
        desk.write(
            "s.toml",
            format!(
                "kind = 'tasks'\nschedulers = {SCHEDULERS}\ncore.clock = '{hz}Hz'\ntimer_resolution = '1 cycle'\n\
                 duration = '{} cycles'\ntask = [{{ name = 'a', period = '{cycles} cycles', wcet = '9 cycles', preempt = true }}, \
                 {{ name = 'b', period = '{} cycles', wcet = '5 cycles' }}]",
                jobs * cycles,
                2 * cycles
            ),
        );
        for run in desk.json("run s.toml --out o")["runs"].as_array().unwrap() {
            assert_eq!((number(run, "tasks.0.completed"), &run["holds"]), (jobs as f64, &true.into()));
            let last = desk.jobs(&format!("o/{}", run["name"].as_str().unwrap()), "a").pop().unwrap();
            let expected_us = 1e6 * ((jobs - 1) * cycles) as f64 / hz as f64;
            last[..2].iter().for_each(|&time| assert_near(time, expected_us, 0.0006));
        }
        let analysis = desk.json("analyze s.toml");
        assert!(
            analysis["runs"].as_array().unwrap().iter().all(|run| run["verdict"] == "proved"),
            "{analysis}"
        );
    }
}

#[test]
fn costs_in_cycles_follow_the_clock_and_others_say_that_they_do_not() {
    let desk = Desk::new();
    let overhead = |clock: &str| {
        let runs = desk.runs(&format!("table-5-1 --set core.costs=measured --set core.clock={clock}"));
        number(&runs[0], "overhead_cpu_percent")
    };
    assert_near(overhead("168MHz") / overhead("72MHz"), 72.0 / 168.0, 1e-3);
    assert!(desk.warnings("engine-basic --set core.clock=168MHz").contains(&"ignored-key".into()));
    assert!(desk.warnings("engine-basic --set core.clock=168MHz --set core.costs=measured").is_empty());
}

#[test]
fn the_default_timer_fits_a_clock_that_makes_no_microsecond() {
    let runs = Desk::new().runs("table-5-1 --set core.clock=14.7456MHz --set schedulers=ttc");
    assert_eq!((number(&runs[0], "tick_us"), &runs[0]["holds"]), (10_000.0, &true.into()));
}

#[test]
fn a_clock_that_cannot_serve_is_refused() {
    let desk = Desk::new();
    desk.refuses("run table-5-1 --set core.clock=168", &["core.clock", "not a frequency"]);
    desk.refuses("run table-5-1 --set core.clock=32kHz", &["out of range", "32768Hz"]);
    desk.refuses("run table-5-1 --set core.clock=32768Hz", &["10ms", "steps of 30.518us", "cycles"]);
    desk.refuses("run table-5-1 --set core.clock=8MHz --set timer_resolution=100ns", &["from 8MHz"]);
    desk.refuses("run engine-basic --set core.clock=14.7456MHz", &["whole number of MHz"]);
}
