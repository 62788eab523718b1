//! Each way in which `analyze` or `run` could give a wrong yes.

use serde_json::Value;

use crate::support::{Desk, number};

/// `keys` are TOML, with `;` for a new line.
fn task_set(keys: &str) -> Desk {
    let desk = Desk::new();
    desk.write("s.toml", format!("kind = 'tasks'\n{}", keys.replace(';', "\n")));
    desk
}

fn verdicts(desk: &Desk, flags: &str) -> Vec<String> {
    let analysis = desk.json(&format!("analyze s.toml {flags}"));
    let verdict = |run: &Value| {
        assert_eq!(run["schedulable"], run["verdict"] == "proved");
        run["verdict"].as_str().unwrap().to_owned()
    };
    analysis["runs"].as_array().unwrap().iter().map(verdict).collect()
}

#[test]
fn a_balanced_job_is_padded_to_whole_counts() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['tth', 'dual']; timer_resolution = '50us'; task = [\
         {name='p', period='500us', wcet='210us', preempt=true, balance=true}, {name='a', period='5ms', wcet='2.6ms'}]",
    );
    assert_eq!(verdicts(&desk, ""), ["refuted"; 2]);
    assert_eq!(verdicts(&desk, "--set timer_resolution=10us"), ["proved"; 2]);
}

const LONG_GUARD: &str = "duration = '5s'; schedulers = ['tth', 'dual', 'dual-single-timer']; task = [\
    {name='p', period='90ms', wcet='1ms', preempt=true}, \
    {name='a', period='180ms', wcet='30ms'}, {name='b', period='180ms', wcet='45ms', guarded='45ms'}]";

#[test]
fn time_is_kept_through_a_long_guarded_section() {
    let desk = task_set(LONG_GUARD);
    for run in desk.runs("s.toml") {
        assert_eq!(
            (number(&run, "tasks.0.response_us.max"), number(&run, "tasks.0.completed")),
            (1000.0, 56.0)
        );
    }
}

#[test]
fn a_guarded_section_that_could_lose_time_is_refused_by_name() {
    let (desk, longer) = (task_set(LONG_GUARD), "--set task.b.wcet=70ms --set task.b.guarded=70ms");
    desk.refuses(
        &format!("run s.toml {longer}"),
        &["`task[2].guarded`", "`b`", "`dual`", "timer_resolution"],
    );
    for remedy in ["timer_resolution=10us", "schedulers=tth"] {
        assert_eq!(desk.runs(&format!("s.toml {longer} --set {remedy}"))[0]["holds"], true);
    }
}

#[test]
fn no_tick_is_long_enough_for_a_guarded_section_that_never_fits() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['dual']; tick = '1ms'; task = [\
         {name='p', period='200us', wcet='120us', preempt=true}, {name='a', every=1, wcet='90us', guarded='90us'}]",
    );
    let ticks = |flags: &str| desk.json(&format!("analyze s.toml {flags}"))["runs"][0]["min_tick_us"].clone();
    assert!(
        ["deadlines", "low_jitter", "no_overload"].iter().all(|criterion| ticks("")[criterion].is_null())
    );
    let shorter = "--set task.a.guarded=40us";
    let run = &desk.runs(&format!("s.toml {shorter} --set tick={}us", ticks(shorter)["no_overload"]))[0];
    assert!(run["holds"] == true && run["transient_overloads"] == 0, "{run}");
}

#[test]
fn the_shortest_tick_of_a_hybrid_allows_for_the_interrupts_that_it_brings() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['tth']; tick = '5ms'; core = {costs='measured', case='worst'}; task = [\
         {name='p', period='1ms', wcet='100us', preempt=true}, {name='a', every=1, wcet='2.2ms'}]",
    );
    let tick_us = number(&desk.json("analyze s.toml"), "runs.0.min_tick_us.no_overload");
    assert_eq!(desk.runs(&format!("s.toml --set tick={tick_us}us"))[0]["transient_overloads"], 0);
}

#[test]
fn a_run_that_was_lucky_is_not_recommended() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['ttc', 'table']; core.costs = 'measured'; task = [\
         {name='a', period='5ms', bcet='0.1ms', wcet='1ms'}, {name='b', period='5ms', wcet='50us', jitter_limit='30us'}]",
    );
    let printed = desk.prints("run s.toml --summary-only");
    assert!(
        printed.contains("warning: unproved: ttc held") && printed.contains("limit: table,"),
        "{printed}"
    );
    assert_eq!(verdicts(&desk, ""), ["refuted", "proved"]);
}

#[test]
fn a_run_that_is_shorter_than_the_hyperperiod_says_so() {
    let desk = task_set(
        "duration = '2s'; schedulers = ['ttc']; task = [{name='a', period='1ms', wcet='0.6ms', jitter_limit='20us'}, \
         {name='b', period='101ms', offset='1ms', wcet='0.3ms'}, {name='c', period='100ms', offset='50ms', wcet='0.3ms'}]",
    );
    let printed = desk.prints("run s.toml --summary-only");
    assert!(
        printed.contains("the hyperperiod is 10.1s") && printed.contains("No scheduler is recommended"),
        "{printed}"
    );
    assert_eq!(desk.warnings("s.toml"), ["unproved", "short-run"]);
    assert_eq!(desk.warnings("s.toml --set duration=10.1s"), ["jitter"]);
    assert_eq!(verdicts(&desk, ""), ["refuted"]);
}

#[test]
fn each_key_that_a_scheduler_ignores_is_named_with_what_to_use() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['rm', 'dual']; laxity_quantum = '1ms'; task = [\
         {name='p', period='1ms', wcet='0.1ms', preempt=true}, {name='a', period='5ms', wcet='1ms', guarded='0.2ms'}]",
    );
    for command in ["run s.toml --summary-only", "analyze s.toml"] {
        let printed = desk.prints(command);
        for phrase in [
            "rm ignores `preempt` of `p`",
            "rm ignores `guarded` of `a`",
            "it: `tth`",
            "ignores `laxity_quantum`",
        ] {
            assert!(printed.contains(phrase), "{phrase} is not in\n{printed}");
        }
        assert!(!printed.contains("dual ignores") && !printed.contains("met by rm"), "{printed}");
    }
}

#[test]
fn a_tiny_tick_is_shown_and_its_period_is_blamed() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['ttc']; \
         task = [{name='a', period='2ms', wcet='50us'}, {name='odd', period='142857us', wcet='50us'}]",
    );
    for (flags, tick_us, words) in [
        ("", 1.0, "ttc has a tick of 1us, to fit the 142.857ms period of `odd`. Round that, to 142ms"),
        ("--set task.odd.period=333us", 1.0, "to fit the 333us period of `odd`"),
        (
            "--set schedulers=tth --set task.odd.preempt=true",
            2000.0,
            "tth interrupts every 1us, to fit the 142.857ms",
        ),
    ] {
        let summary = desk.json(&format!("run s.toml --summary-only {flags}"));
        assert!(summary["warnings"].to_string().contains(words), "{}", summary["warnings"]);
        assert_eq!(number(&summary, "runs.0.tick_us"), tick_us);
    }
    assert!(desk.warnings("s.toml --set task.odd.period=143ms").is_empty());
}

#[test]
fn a_limit_on_a_response_and_an_overrun_are_part_of_what_is_proved() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['ttc', 'rm', 'edf']; task = [{name='a', period='5ms', wcet='1ms'}]",
    );
    for (flags, verdict) in [
        ("--set limit=[{metric='response_us.max',max=1000}]", "proved"),
        ("--set limit=[{metric='tasks.a.response_us.max',max=999}]", "refuted"),
        ("--set event=[{at='20ms',task='a',overrun='3ms'}]", "proved"),
        ("--set event=[{at='20ms',task='a',overrun='5ms'}]", "refuted"),
        ("--set event=[{at='20ms',task='a',period='0.5ms'}]", "refuted"),
    ] {
        assert_eq!(verdicts(&desk, flags), [verdict; 3], "{flags}");
    }
}

#[test]
fn what_is_neither_proved_nor_seen_to_fail_is_unknown() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['rm']; task = [{name='a', period='4ms', wcet='2ms'}, \
         {name='b', period='4ms', offset='2ms', deadline='2ms', wcet='2ms'}]",
    );
    assert_eq!(verdicts(&desk, ""), ["unknown"]);
}

#[test]
fn a_step_with_no_price_is_not_taken_to_be_free() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['rm']; core.costs = 'c.toml'; task = [{name='a', period='5ms', wcet='1ms'}]",
    );
    desk.write("c.toml", "format = 1").refuses("analyze s.toml", &["`rm` needs the step"]);
    desk.refuses("analyze engine-basic --set core.costs=c.toml", &["`et` needs the step"]);
}

#[test]
fn every_summary_has_warnings() {
    let desk = Desk::new();
    for command in ["run table-5-1", "run engine-basic", "analyze table-5-1", "profile ftp-75"] {
        assert_eq!(desk.json(command)["warnings"], serde_json::json!([]), "{command}");
    }
    assert!(desk.warnings("motor-no-load --set motor.duration=10ms").contains(&"start-current".to_owned()));
}

/// Each of these has few jobs, and between them millions of steps.
#[test]
fn the_search_for_a_failing_run_counts_every_step() {
    let tied =
        "task = [{name='a', period='100ms', wcet='10.001ms'}, {name='b', period='100ms', wcet='10ms'}]";
    let desk =
        task_set(&format!("duration = '1s'; schedulers = ['llf', 'muf']; core.costs = 'measured'; {tied}"));
    assert!(!verdicts(&desk, "").contains(&"proved".into()));
    let desk = task_set(
        "duration = '1s'; schedulers = ['ttc']; timer_resolution = '125ns'; task = [\
         {name='a', period='1s', wcet='100ms', bcet='10ms'}, {name='b', period='1s', wcet='1ms', jitter_limit='1ms'}]",
    );
    assert_eq!(verdicts(&desk, ""), ["refuted"]);
}

#[test]
fn a_limit_that_has_no_bound_is_tried_by_running_and_is_named() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['ttc']; execution = 'bcet'; task = [{name='a', period='1ms', wcet='300us', bcet='100us'}]",
    );
    for (limit, verdict, warning) in [
        ("metric='cpu_percent',max=20", "refuted", Some("no bound")),
        ("metric='response_us.p2p',max=10", "refuted", Some("no bound")),
        ("metric='completed',task='a',min=2000", "refuted", Some("no bound")),
        ("metric='cpu_percent',max=31", "proved", Some("no bound")),
        ("metric='response_us.max',task='A',max=10", "proved", Some("not here")),
        ("metric='response_us.max',run='tcc',max=10", "proved", Some("not here")),
        ("metric='holds',min=1", "proved", None),
    ] {
        let flags = format!("--set limit=[{{{limit}}}]");
        assert_eq!(verdicts(&desk, &flags), [verdict], "{limit}");
        let warnings = desk.json(&format!("analyze s.toml {flags}"))["warnings"].to_string();
        assert!(warnings.contains(warning.unwrap_or("[]")), "{limit}: {warnings}");
    }
}

#[test]
fn an_overrun_pays_for_prompt_changes_even_if_the_scenario_forces_none() {
    let desk = task_set(
        "duration = '200ms'; schedulers = ['ttmpc']; core = {costs='measured', case='worst'}; phase = [\
         {name='fast', tick='100us', ticks=1, task=[{name='a', wcet='10ms', deadline='10.05ms'}]}, \
         {name='slow', tick='100ms', ticks=1, task=[{name='b', wcet='1ms'}]}]",
    );
    assert_eq!(verdicts(&desk, ""), ["refuted"]);
    let without = "--set phase.fast.prompt_changes=false --set phase.slow.prompt_changes=false";
    assert_eq!(verdicts(&desk, without), ["proved"]);
}

#[test]
fn an_overload_too_slight_for_any_run_to_show_is_named() {
    let desk = task_set(
        "duration = '1s'; schedulers = ['rm', 'edf', 'np-fp', 'np-edf']; task = [{name='a', period='1ms', wcet='1000001ns', deadline='1s'}]",
    );
    assert_eq!(desk.prints("analyze s.toml").matches("need more than the whole processor").count(), 4);
}
