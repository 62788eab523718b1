//! Timelines of small task sets. Times in the logs are in microseconds.

use std::ops::ControlFlow;

use super::{SchedulerRun, TaskStudy};
use crate::input::scenario::ScenarioFile;
use crate::model::Setup;
use crate::probe::Job;
use crate::study::{AnyStudy, Study};

/// `keys` are TOML, with `;` for a new line.
pub fn scenario(keys: &str) -> (Setup, TaskStudy) {
    let text = format!("kind = 'tasks'\n{}", keys.replace(';', "\n"));
    let scenario = ScenarioFile::parse("test", &text)
        .and_then(|file| file.resolve(&[]))
        .unwrap_or_else(|error| panic!("{error}"));
    let AnyStudy::Tasks(study) = scenario.study else { unreachable!() };
    (scenario.setup, study)
}

struct Timeline {
    names: Vec<String>,
    jobs: Vec<Job>,
    run: SchedulerRun,
}

fn run(scheduler: &str, keys: &str) -> Timeline {
    let ((setup, study), mut jobs) = (scenario(&format!("schedulers = ['{scheduler}']; {keys}")), Vec::new());
    let mut keep = |job: &Job| {
        jobs.push(*job);
        ControlFlow::Continue(())
    };
    let run = study.run(&setup, study.schedulers[0], &mut keep).unwrap();
    Timeline { names: study.set.names.clone(), jobs, run }
}

impl Timeline {
    fn of(&self, task: &str, time: fn(&Job) -> crate::kernel::Instant) -> Vec<u64> {
        self.jobs
            .iter()
            .filter(|job| self.names[job.task] == task)
            .map(|job| time(job).elapsed().micros() as u64)
            .collect()
    }

    fn releases(&self, task: &str) -> Vec<u64> {
        self.of(task, |job| job.release)
    }

    fn starts(&self, task: &str) -> Vec<u64> {
        self.of(task, |job| job.start)
    }

    fn order(&self) -> String {
        self.jobs.iter().map(|job| self.names[job.task].as_str()).collect()
    }
}

const TABLE_5_1: &str = "duration = '40ms'; tick = '10ms'; task = [{name='A', period='10ms', bcet='2ms', wcet='4ms'}, \
    {name='B', period='20ms', wcet='4ms'}, {name='C', period='40ms', offset='10ms', wcet='3ms'}]";

#[test]
fn the_table_is_table_5_3_however_long_jobs_take() {
    let table = run("table", &format!("execution = 'bcet'; {TABLE_5_1}"));
    assert_eq!(
        (table.starts("A"), table.starts("B"), table.starts("C")),
        (vec![0, 10_000, 20_000, 30_000], vec![4000, 24_000], vec![14_000])
    );
    assert_eq!(run("ttc", &format!("execution = 'bcet'; {TABLE_5_1}")).starts("B"), [2000, 22_000]);
}

#[test]
fn a_sandwich_delay_takes_the_jitter_out_of_the_next_task() {
    let jitter = |balance: &str| {
        let keys =
            TABLE_5_1.replace("bcet=", &format!("balance={balance}, bcet=")).replace("'40ms';", "'4s';");
        run("ttc", &format!("execution = 'uniform'; {keys}")).run.jobs.tasks[1].release_jitter_us.unwrap()
    };
    assert!(jitter("false") > 1500.0);
    assert_eq!(jitter("true"), 0.0);
}

#[test]
fn every_scheduler_gets_the_same_execution_times() {
    let times = |scheduler| {
        let timeline = run(scheduler, &format!("execution = 'uniform'; {TABLE_5_1}"));
        timeline.jobs.iter().filter(|job| job.task == 0).map(|job| job.finish - job.start).collect::<Vec<_>>()
    };
    assert!(times("ttc")[0] != times("ttc")[1]);
    assert!(["table", "dual", "rm", "np-edf"].into_iter().all(|scheduler| times(scheduler) == times("ttc")));
}

#[test]
fn a_utilisation_of_exactly_one_fits_under_edf_and_a_microsecond_more_does_not() {
    for scheduler in ["edf", "llf", "muf"] {
        let with = |wcet| {
            run(scheduler, &format!("duration = '0.3s'; task = [{{name='a', period='0.1ms', wcet='50us'}}, {{name='b', period='0.3ms', wcet='{wcet}'}}]")).run
        };
        assert_eq!((with("150us").cpu_percent, with("150us").holds), (100.0, true));
        assert!(with("151us").jobs.deadline_misses > 0);
    }
}

#[test]
fn releasing_a_less_urgent_task_is_no_preemption() {
    for costs in ["ideal", "thesis"] {
        let keys = format!(
            "duration = '1s'; core.costs = '{costs}'; task = [{{name='a', period='10ms', wcet='4ms'}}, {{name='b', period='20ms', offset='1ms', wcet='7ms'}}]"
        );
        assert_eq!(
            run("rm", &keys).run.jobs.tasks.iter().map(|task| task.preemptions).collect::<Vec<_>>(),
            [0, 50]
        );
    }
}

#[test]
fn ties_go_as_documented() {
    let keys = "duration = '10ms'; task = [{name='a', period='20ms', deadline='8ms', offset='2ms', wcet='1ms'}, {name='b', period='20ms', deadline='10ms', wcet='3ms'}]";
    assert_eq!(
        ["rm", "dm", "edf", "np-fp"].map(|scheduler| run(scheduler, keys).order()),
        ["ab", "ab", "ba", "ba"]
    );
}

#[test]
fn under_overload_muf_keeps_its_critical_tasks_on_time() {
    let keys = "duration = '1s'; task = [{name='a', period='6ms', wcet='2ms'}, {name='b', period='10ms', wcet='4ms'}, {name='c', period='15ms', wcet='7ms'}]";
    let holds =
        |scheduler| run(scheduler, keys).run.jobs.tasks.iter().map(|task| task.holds).collect::<Vec<_>>();
    assert_eq!((holds("muf"), holds("llf")), (vec![true, true, false], vec![false; 3]));
}

#[test]
fn a_starved_task_fails_and_the_first_miss_names_what_interfered() {
    let starved = run("rm", "duration = '1s'; task = [{name='hog', period='1ms', wcet='1ms'}, {name='b', period='10ms', wcet='1ms'}]").run;
    let (task, miss) = (&starved.jobs.tasks[1], starved.jobs.first_miss.as_ref().unwrap());
    assert_eq!((task.completed, task.deadline_misses, task.overdue, starved.holds), (0, 0, 100, false));
    assert_eq!(
        (&*miss.task, miss.finish_us, &*miss.interference[0].name, miss.interference[0].ran_us),
        ("b", None, "hog", 10_000.0)
    );
}

#[test]
fn a_release_on_the_timer_s_wrap_is_on_time() {
    for scheduler in ["ttc", "table", "tth", "ttmpc", "ttmpvrh", "dual", "dual-single-timer"] {
        let timeline = run(
            scheduler,
            "duration = '200ms'; task = [{name='a', period='65536us', wcet='1ms', preempt=true}, {name='b', period='65536us', wcet='1ms'}]",
        );
        assert_eq!(
            (timeline.starts("a"), timeline.starts("b")),
            (vec![0, 65_536, 131_072, 196_608], vec![1000, 66_536, 132_072, 197_608]),
            "{scheduler}"
        );
    }
}

#[test]
fn due_times_survive_the_wrap_of_the_rig_s_10_us_timer() {
    let timeline = run(
        "dual",
        "duration = '2s'; timer_resolution = '10us'; tick = '1ms'; task = [{name='a', period='50us', wcet='8us', preempt=true}]",
    );
    assert!(timeline.starts("a").into_iter().eq((0..2_000_000).step_by(50)));
}

#[test]
fn a_period_change_keeps_the_release_that_is_awaited() {
    for scheduler in ["ttc", "tth", "dual", "dual-single-timer", "edf"] {
        for preempt in [false, true] {
            let keys = format!(
                "duration = '30ms'; tick = '1ms'; task = [{{name='a', period='4ms', wcet='0.5ms', preempt={preempt}}}]; event = [{{at='7.5ms', task='a', period='9ms'}}]"
            );
            let timeline = run(scheduler, &keys);
            assert_eq!(
                (timeline.starts("a"), timeline.releases("a")),
                (vec![0, 4000, 8000, 17_000, 26_000], timeline.starts("a")),
                "{scheduler}"
            );
        }
    }
}

#[test]
fn releases_stay_true_while_the_dispatcher_is_behind_a_changing_tick() {
    let keys = "duration = '60ms'; tick = '10ms'; task = [{name='a', every=1, wcet='1ms'}]; \
        event = [{at='0ms', task='a', overrun='40ms'}, {at='15ms', tick='5ms'}, {at='30ms', tick='12ms'}]";
    let timeline = run("ttc", keys);
    assert_eq!(timeline.releases("a"), [0, 10_000, 20_000, 25_000, 30_000, 42_000, 54_000]);
    assert_eq!(
        (timeline.run.jobs.overruns, timeline.run.transient_overloads, timeline.run.configuration.unwrap()),
        (1, 5, "SCVTC".into())
    );
}

const TWO_PHASES: &str = "phase = [{name='x', tick='1.2ms', ticks=1, task=[{name='a', wcet='0.1ms'}]}, {name='y', tick='2ms', ticks=1, task=[{name='b', wcet='0.1ms'}]}]";

#[test]
fn a_forced_change_drops_the_backlog_and_starts_on_a_tick() {
    let timeline = run(
        "ttmpc",
        &format!(
            "duration = '9ms'; {TWO_PHASES}; event = [{{at='0s', task='a', overrun='4ms'}}, {{at='1ms', force_phase='x'}}]"
        ),
    );
    assert_eq!((timeline.releases("a"), timeline.releases("b")), (vec![0, 4400, 7600], vec![5600, 8800]));
    assert_eq!(timeline.run.configuration.unwrap(), "MCFTC");
}

#[test]
fn a_forced_phase_does_not_wait_for_a_long_tick_that_was_dropped() {
    let phases = "phase = [{name='fast', tick='1ms', ticks=1, task=[{name='a', wcet='0.5ms'}]}, \
        {name='slow', tick='100ms', ticks=1, next='fast', task=[{name='b', wcet='1ms'}]}, \
        {name='safe', tick='5ms', task=[{name='c', wcet='1ms'}]}]";
    for scheduler in ["ttmpc", "dual", "dual-single-timer"] {
        for asked in ["0.5ms", "1.5ms", "2.4ms"] {
            let events = format!(
                "event = [{{at='0s', task='a', overrun='2ms'}}, {{at='{asked}', force_phase='safe'}}]"
            );
            let timeline = run(scheduler, &format!("duration = '15ms'; {phases}; {events}"));
            assert_eq!([timeline.releases("c"), timeline.starts("c")], [[3000, 8000, 13_000]; 2]);
        }
    }
}

#[test]
fn the_preempting_task_keeps_its_period_across_phases() {
    for scheduler in ["ttmpvrh", "dual", "dual-single-timer"] {
        let timeline = run(
            scheduler,
            &format!(
                "duration = '20ms'; {TWO_PHASES}; task = [{{name='p', period='0.2ms', wcet='10us', preempt=true}}]"
            ),
        );
        assert!(timeline.starts("p").into_iter().eq((0..20_000).step_by(200)));
        assert_eq!(
            (timeline.starts("b")[..2].to_vec(), timeline.run.configuration.unwrap()),
            (vec![1210, 4410], "SCFTC + FPH".into())
        );
    }
}

/// Ticks go on only if their interrupt outranks the hung task. Each then finds the last unfinished.
#[test]
fn a_hung_preempting_task_stops_the_tick_unless_the_tick_has_its_own_timer() {
    let keys = "duration = '100ms'; task = [{name='p', period='1ms', wcet='10us', preempt=true}, {name='a', period='1ms', wcet='0.1ms'}]; \
        event = [{at='10ms', task='p', overrun='1h'}]";
    for (scheduler, late_ticks) in [("tth", 0), ("ttmpvrh", 0), ("dual-single-timer", 0), ("dual", 89)] {
        let run = run(scheduler, keys).run;
        let overdue: Vec<_> = run.jobs.tasks.iter().map(|task| task.overdue).collect();
        assert_eq!((run.transient_overloads, overdue), (late_ticks, vec![90, 90]), "{scheduler}");
    }
}

#[test]
fn preempting_tasks_preempt_only_cooperative_ones() {
    let keys = "duration = '10ms'; task = [{name='c', period='10ms', wcet='3ms'}, \
        {name='p', period='2ms', offset='1ms', wcet='0.5ms', preempt=true}, {name='q', period='2ms', offset='0.8ms', wcet='0.4ms', preempt=true}]";
    for scheduler in ["tth", "dual", "dual-single-timer"] {
        let timeline = run(scheduler, keys);
        assert_eq!(
            (timeline.starts("q")[0], timeline.starts("p")[0], &timeline.order()[..5]),
            (800, 1200, "qpqpc")
        );
        assert_eq!(
            timeline.run.jobs.tasks.iter().map(|task| task.preemptions).collect::<Vec<_>>(),
            [2, 0, 0]
        );
    }
}

#[test]
fn a_guarded_section_waits_for_room_and_never_delays_a_preemption() {
    for scheduler in ["tth", "dual"] {
        let keys = "duration = '10ms'; task = [{name='p', period='1ms', wcet='0.1ms', preempt=true}, \
            {name='a', period='10ms', wcet='0.6ms'}, {name='b', period='10ms', wcet='0.5ms', guarded='0.5ms'}]";
        let timeline = run(scheduler, keys);
        assert_eq!(
            (timeline.of("b", |job| job.finish), timeline.run.jobs.tasks[0].release_jitter_us),
            (vec![1600], Some(0.0))
        );
    }
}
