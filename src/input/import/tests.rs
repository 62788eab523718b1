use std::io::Cursor;

use proptest::prelude::*;
use serde_json::Value;

use super::*;
use crate::input::spoiled::{config, spoiled};
use crate::kernel::Span;

const US: Span = Span::MICROSECOND;

fn read(bytes: Vec<u8>, core: Option<&str>) -> Result<Draft> {
    Draft::from_bytes("file", Cursor::new(bytes), 0, &Hints { core, ..Hints::default() })
}

/// Each millisecond `slow` starts, and `fast` pre-empts it. They take 500 us and 100 us.
fn trace_lines(is_numbered: bool) -> Vec<String> {
    let cycle = [
        (0, "slow", "activate"),
        (0, "slow", "start"),
        (200, "fast", "activate"),
        (200, "slow", "preempt"),
        (200, "fast", "start"),
        (300, "fast", "terminate"),
        (300, "slow", "resume"),
        (600, "slow", "terminate"),
    ];
    let lines = (0..30).flat_map(|job| {
        let instance = if is_numbered { job } else { 0 };
        cycle.map(|(at, task, action)| format!("{},Core,0,T,{task},{instance},{action}", job * 1000 + at))
    });
    lines.collect()
}

fn trace(lines: &[String]) -> Vec<u8> {
    format!("#version 2.2.0\n#timeScale us\n{}\n", lines.join("\n")).into()
}

/// Checks that the tasks' times are right, and returns whether there is a warning.
fn check_times_survive(lines: &[String]) -> bool {
    let draft = read(trace(lines), None).unwrap();
    for (name, execution) in [("slow", US * 500), ("fast", US * 100)] {
        let task = draft.tasks.iter().find(|task| task.name == name).unwrap();
        let expected = (
            Arrivals::Period(US * 1000),
            Some(ExecutionTime::Time(execution)),
            ExecutionTime::Time(execution),
        );
        assert_eq!((task.arrivals, task.bcet, task.wcet), expected, "{name}");
    }
    draft.notes.iter().any(Note::is_doubt)
}

#[test]
fn any_one_event_lost_or_doubled_is_noticed_and_changes_no_time() {
    for is_numbered in [false, true] {
        let lines = trace_lines(is_numbered);
        assert!(!check_times_survive(&lines));
        for index in 8..lines.len() - 8 {
            for copies in [0, 2] {
                let damaged =
                    [&lines[..index], &vec![lines[index].clone(); copies], &lines[index + 1..]].concat();
                assert!(check_times_survive(&damaged), "{copies} of {}", lines[index]);
            }
        }
    }
}

#[test]
fn a_lost_pre_emption_is_known_by_what_ran_meanwhile() {
    let mut lines = trace_lines(true);
    lines.retain(|line| !line.ends_with("slow,5,preempt") && !line.ends_with("slow,5,resume"));
    assert!(check_times_survive(&lines));
}

#[test]
fn a_last_job_whose_end_is_lost_does_not_run_on_through_anothers() {
    let mut lines = trace_lines(true);
    lines.retain(|line| !line.ends_with("fast,29,terminate") && !line.ends_with("slow,29,resume"));
    assert!(check_times_survive(&lines));
}

#[test]
fn a_stretch_that_is_written_twice_changes_no_time() {
    let lines = trace_lines(true);
    for length in 2..40 {
        assert!(check_times_survive(&[&lines[..100], &lines[100 - length..]].concat()), "{length}");
    }
}

#[test]
fn a_task_with_no_whole_job_keeps_the_most_that_was_seen_of_one() {
    let mut lines = trace_lines(true);
    lines.retain(|line| !line.ends_with("preempt"));
    let draft = read(trace(&lines), None).unwrap();
    assert_eq!(draft.tasks[0].wcet, ExecutionTime::Time(US * 300));
    assert!(draft.notes.iter().any(|note| note.sentence().contains("longer than is given: `slow`")));
}

fn check_spoiled(bytes: Vec<u8>, core: Option<&str>) {
    let outcome =
        read(bytes, core).and_then(|draft| draft.check(&Value::Object(draft.settings()).to_string()));
    if let Err(error) = outcome {
        assert!(error.to_string().starts_with("file") && !error.cause().contains("JSON"), "{error}");
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_spoiled_task_table_is_read_or_refused(bytes in spoiled(vec![
        "Task,Period (ms),WCET (us),BCET (us),Priority,Jitter\na,1,100,50,2,0\nb,2.5,300,0,1,5us\n".into(),
        "Tasks\nname;rate;max;deadline\n;Hz;cycles;ms\na;3,3;1200;20\n\"b\";1 kHz;90;0,5\n".into(),
    ])) {
        check_spoiled(bytes, None);
    }

    #[test]
    fn a_spoiled_model_is_read_or_refused(bytes in spoiled(vec![
        include_str!("../../../tests/models/0.7.2.amxmi").replace("main", "A").into(),
        include_str!("../../../tests/models/3.0.0.amxmi").into(),
    ])) {
        check_spoiled(bytes, Some("A"));
    }

    #[test]
    fn a_spoiled_trace_is_read_or_refused(
        bytes in spoiled(vec![trace(&trace_lines(true)), trace(&trace_lines(false)[..20])]),
    ) {
        check_spoiled(bytes, None);
    }

    #[test]
    fn a_trace_that_is_spoiled_by_a_few_lost_events_keeps_its_times(
        lost in prop::collection::btree_set(0..240usize, 1..12),
    ) {
        // With both tasks' events gone from around a pre-emption, nothing is left to show it.
        let hides_a_pre_emption = lost.iter().any(|index| index % 8 == 3 && lost.contains(&(index + 3)));
        prop_assume!(!hides_a_pre_emption);
        let kept = trace_lines(true).into_iter().enumerate().filter(|(index, _)| !lost.contains(index));
        check_times_survive(&kept.map(|(_, line)| line).collect::<Vec<_>>());
    }
}
