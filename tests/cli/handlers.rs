//! Interrupts' handlers, which are above every task.

use crate::support::{Desk, EVERY_SCHEDULER, items, named, number};

fn with_a_handler() -> Desk {
    let desk = Desk::new();
    desk.task_set(&format!(
        "duration = '20ms'\n{EVERY_SCHEDULER}\ntask = [\
         {{ name = 'control', priority = 99, preempt = true, period = '2ms', wcet = '500us' }}, \
         {{ name = 'uart', interrupt = true, period = '4ms', offset = '100us', wcet = '300us' }}]"
    ));
    desk
}

#[test]
fn a_handler_delays_tasks_under_every_scheduler() {
    let desk = with_a_handler();
    for (run, analysis) in desk.runs("s.toml").iter().zip(items(&desk.json("analyze s.toml")["runs"])) {
        let [control, uart] = ["control", "uart"].map(|task| named(&run["tasks"], task));
        assert_eq!([control, uart].map(|task| number(task, "response_us.max")), [800.0, 300.0], "{run}");
        assert_eq!([number(control, "preemptions"), number(uart, "completed")], [5.0, 5.0], "{run}");
        assert_eq!(number(named(&analysis["tasks"], "uart"), "response_bound_us"), 300.0);
        match &named(&analysis["tasks"], "control")["response_bound_us"] {
            bound if bound.is_null() => assert!(run["name"] == "llf" || run["name"] == "muf"),
            bound => assert_eq!(bound, 800.0, "{analysis}"),
        }
    }
}

#[test]
fn a_handler_is_named_in_traces_and_as_the_cause_of_a_miss() {
    let desk = with_a_handler();
    for run in items(&desk.json("run s.toml --set task.control.deadline=700us --trace vcd --out o")["runs"]) {
        assert_eq!(number(named(&run["first_miss"]["interference"], "uart"), "ran_us"), 300.0);
        assert!(desk.read(&format!("o/{}/trace.vcd", run["name"].as_str().unwrap())).contains(" uart "));
    }
}

#[test]
fn handlers_nest_by_priority_and_pay_for_entry_and_exit() {
    let desk = Desk::new();
    desk.task_set(
        "duration = '1ms'\nschedulers = ['ttc', 'rm']\ncore.step.interrupt_entry = { typical = '1us', source = 'assumed' }\ntask = [\
         { name = 'low', interrupt = true, priority = 1, period = '1ms', offset = '10us', wcet = '100us' }, \
         { name = 'equal', interrupt = true, priority = 1, period = '1ms', offset = '20us', wcet = '10us' }, \
         { name = 'high', interrupt = true, priority = 2, period = '1ms', offset = '30us', wcet = '20us' }]",
    );
    desk.prints("run s.toml --out o");
    for run in ["o/ttc", "o/rm"] {
        let jobs = ["high", "low", "equal"].map(|task| desk.jobs(run, task)[0]);
        assert_eq!(jobs, [[30.0, 31.0, 51.0], [10.0, 11.0, 132.0], [20.0, 133.0, 143.0]]);
    }
}

#[test]
fn handlers_that_fill_the_core_starve_every_task() {
    for run in with_a_handler().runs("s.toml --set task.uart.wcet=5ms --set task.uart.offset=0us") {
        assert_eq!(number(named(&run["tasks"], "control"), "overdue"), 10.0, "{run}");
    }
}

#[test]
fn a_handler_cannot_also_be_a_preempting_task() {
    with_a_handler()
        .refuses("run s.toml --set task.uart.preempt=true", &["preempt", "cannot go with `interrupt`"]);
}
