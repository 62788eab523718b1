use std::collections::BTreeMap;

use crate::import::{Imported, refuses};
use crate::support::{Desk, number, shared_json};

/// When each event of a job came, in nanoseconds, by its task and instance.
type Jobs = BTreeMap<(String, u64), Vec<(u64, String)>>;

/// Holds a trace to the specification, and to one process at a time. Only in a window may a job begin midway.
fn jobs_in(trace: &str, is_window: bool) -> Jobs {
    assert!(trace.starts_with("#version 2.2.0\n") && trace.contains("\n#timeScale ns\n"));
    let (mut jobs, mut running, mut trigger, mut now) = (Jobs::new(), None, None, 0);
    for line in trace.lines().skip_while(|line| line.starts_with('#')) {
        let [time, source, source_instance, kind, target, instance, action] =
            line.split(',').collect::<Vec<_>>()[..]
        else {
            panic!("{line}")
        };
        assert!(std::mem::replace(&mut now, time.parse().unwrap()) <= now, "{line}");
        assert!(
            target.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c)) && !target.is_empty(),
            "{line}"
        );
        if kind == "STI" {
            trigger = Some((target, instance));
            continue;
        }
        let job = (target.to_owned(), instance.parse().unwrap());
        let history = jobs.entry(job.clone()).or_default();
        let is_legal = match (history.last().map(|(_, last)| last.as_str()), action) {
            (None, "activate") => trigger.take() == Some((source, source_instance)),
            (None, "start" | "resume") => is_window && running.replace(job).is_none(),
            (Some("activate"), "start") | (Some("preempt"), "resume") => running.replace(job).is_none(),
            (Some("start" | "resume"), "preempt" | "terminate") => running.take() == Some(job),
            _ => false,
        };
        assert!(is_legal && ["T", "I"].contains(&kind), "{line}");
        history.push((now, action.to_owned()));
    }
    jobs
}

#[test]
fn a_trace_is_legal_and_has_every_job_that_the_run_finished() {
    for scenario in [
        "table-5-1 --set duration=0.3s --set schedulers=ttc,table,np-fp --set core.costs=measured",
        "table-5-1 --set duration=0.3s --set schedulers=ttc,rm,llf --set task.A.bcet=30ms --set task.A.wcet=45ms",
        "hybrid --set duration=50ms --set task.display.balance=true",
        "dual --set duration=50ms",
        "security-system",
    ] {
        let desk = Desk::new();
        for run in desk.json(&format!("run {scenario} --trace btf --out o"))["runs"].as_array().unwrap() {
            let read = |file| desk.read(&format!("o/{}/{file}", run["name"].as_str().unwrap()));
            let (jobs, mut instances) = (jobs_in(&read("trace.btf"), false), BTreeMap::new());
            for row in read("jobs.csv").lines().skip(1) {
                let cells: Vec<_> = row.split(',').collect();
                let instance =
                    instances.entry(cells[0].to_owned()).and_modify(|count| *count += 1).or_insert(0);
                let events = &jobs[&(cells[0].replace(' ', "_"), *instance)];
                let (first, last) = (&events[0], events.last().unwrap());
                let is_at =
                    |ns: u64, cell: &str| (ns as f64 - cell.parse::<f64>().unwrap() * 1e3).abs() <= 1.0;
                assert!(
                    is_at(first.0, cells[1]) && is_at(last.0, cells[3]) && last.1 == "terminate",
                    "{row}"
                );
            }
            assert!(!instances.is_empty());
        }
    }
}

#[test]
fn engines_and_motors_show_their_interrupts_and_their_work() {
    for (scenario, window, run, processes) in [
        ("motor-start-up --set motor.drivers=et", "--window 5ms..25ms", "et", [",I,hall,", ",T,commutate,"]),
        (
            "engine-tasks --set engine.cycles=20",
            "--window 200ms..260ms",
            "flexible-tt",
            [",T,crank_task,", ",T,fuel,"],
        ),
    ] {
        for window in ["", window] {
            let desk = Desk::new();
            desk.prints(&format!("run {scenario} {window} --trace btf --out o"));
            let trace = desk.read(&format!("o/{run}/trace.btf"));
            assert!(jobs_in(&trace, !window.is_empty()).len() > 10);
            assert!(processes.iter().all(|process| trace.contains(process)), "{scenario} {window}");
        }
    }
}

fn traced(tasks: &str, flags: &str) -> Desk {
    let desk = Desk::new();
    desk.write(
        "own.toml",
        format!("kind = 'tasks'\nduration = '200ms'\nschedulers = ['rm']\ntask = [{tasks}]"),
    );
    desk.prints(&format!("run own.toml {flags} --trace btf --out o"));
    desk
}

#[test]
fn a_window_is_that_part_of_the_whole_trace() {
    let tasks = "{name='a',period='5ms',wcet='1ms'},{name='b',period='20ms',wcet='9ms'},{name='c',period='20ms',wcet='1ms'}";
    let events = |flags| {
        let trace = traced(tasks, flags).read("o/rm/trace.btf");
        jobs_in(&trace, true);
        let time = |line: &str| line.split(',').next()?.parse::<u64>().ok();
        let inside = |line: &&str| time(line).is_some_and(|ns| (23_000_001..63_000_000).contains(&ns));
        (trace.lines().filter(inside).map(str::to_owned).collect::<Vec<_>>(), trace)
    };
    let (part, trace) = events("--window 23ms..63ms");
    assert_eq!(part, events("").0);
    assert!(
        trace.contains("ns\n23000000,Core_0,0,T,b,1,resume\n") && trace.ends_with("T,b,3,start\n"),
        "{trace}"
    );
}

#[test]
fn our_own_trace_gives_back_its_tasks_whatever_their_names() {
    let names =
        [r#""a,b\n1,x""#, r#""a_b_1_x""#, r#""=温度 \"1\"""#, r#""Core_0""#, r#""tick""#, r##""#7""##];
    let task = |(index, name): (usize, &&str)| {
        format!(
            "name = {name}\nperiod = \"{}ms\"\noffset = \"1ms\"\nwcet = \"{}00us\"\n",
            2 << (index % 3),
            index + 1
        )
    };
    let tasks: Vec<_> = names.iter().enumerate().map(task).collect();
    let inline: String =
        tasks.iter().map(|task| format!("{{{}}},", task.trim().replace('\n', ","))).collect();
    for scheduler in ["rm", "ttc"] {
        let desk = traced(&inline, &format!("--set schedulers={scheduler} --set core.costs=measured"));
        jobs_in(&desk.read(&format!("o/{scheduler}/trace.btf")), false);
        let imported = Imported::by(desk, &format!("o/{scheduler}/trace.btf"));
        assert_eq!((imported.entries().len(), imported.warnings.as_str()), (names.len(), ""));
        assert!(tasks.iter().all(|task| imported.text.contains(task)), "{}", imported.text);
    }
}

#[test]
fn jobs_that_run_back_to_back_or_take_no_time_are_told_apart() {
    let busy = Imported::by(traced("{name='a',period='1ms',wcet='1ms'}", ""), "o/rm/trace.btf");
    assert_eq!(busy.entries(), ["name=a period=1ms wcet=1ms"]);
    let desk = traced("{name='a',period='1ms',bcet='0s',wcet='1ms'}", "--set execution=bcet");
    assert!(jobs_in(&desk.read("o/rm/trace.btf"), false).len() >= 200);
    assert_eq!(Imported::by(desk, "o/rm/trace.btf").entries(), ["name=a period=1ms bcet=0s wcet=1ns"]);
}

#[test]
fn a_handler_and_a_sporadic_task_come_back_as_such() {
    let tasks = "{name='rx',interrupt=true,sporadic=true,period='300us',longest_gap='900us',wcet='20us'},\
        {name='work',period='2ms',bcet='0.5ms',wcet='1ms'}";
    for scheduler in ["rm", "ttc"] {
        let desk = traced(tasks, &format!("--set execution=uniform --set schedulers={scheduler}"));
        let trace = desk.read(&format!("o/{scheduler}/trace.btf"));
        assert!(jobs_in(&trace, false).len() > 300 && trace.contains(",I,rx,") && trace.contains(",T,work,"));
        let imported = Imported::by(desk, &format!("o/{scheduler}/trace.btf"));
        assert!(
            imported.entries().iter().any(|entry| entry.starts_with("name=rx interrupt=true sporadic=true"))
        );
        for (task, key, range_us) in [
            ("rx", "period", 300.0..=320.0),
            ("rx", "wcet", 20.0..=20.0),
            ("work", "period", 2000.0..=2000.0),
            ("work", "bcet", 500.0..=550.0),
            ("work", "wcet", 950.0..=1000.0),
        ] {
            assert!(
                range_us.contains(&(imported.time(task, key) / 1e3)),
                "{task} {key} in {}",
                imported.text
            );
        }
    }
}

const TWO_CORES: &str = "#version 2.2.0\n#timescale ms\n#typeMapping 0 T\n#entityMapping 7 left\n\
    0,s,0,0,7,0,activate\n0,C1,0,0,7,0,start\n1,C2,0,T,right,0,start\n1,right,0,R,step,0,start\n\
    2,C1,0,0,7,0,terminate\n4,C2,0,T,right,0,terminate\n10,s,1,0,7,1,activate\n21,C2,0,T,right,1,start\n";

#[test]
fn a_trace_of_several_cores_gives_one_or_all() {
    let [left, right] = ["name=left period=10ms wcet=2ms", "name=right period=20ms offset=1ms wcet=3ms"];
    assert_eq!(Imported::of(TWO_CORES, "--core C2").entries(), [right]);
    let all = Imported::of(TWO_CORES, "");
    assert_eq!(all.entries(), [left, right]);
    assert!(all.warnings.contains("--core: `C1`, `C2`") && all.printed.contains("not a bound"));
    refuses(TWO_CORES, "--core C3", &["`C3`", "`C1`, `C2`"]);
}

#[test]
fn a_trace_of_slices_gives_a_job_for_each() {
    let (work, idle) = ("[0/0001]Work", "[0/0002]IDLE");
    let mut trace = format!("#version 2.2.0\n#timeScale us\n9000,Core_0,0,T,{work},0,preempt,create pri:3\n");
    for (from, to) in [(9000, 9040), (9500, 9520), (9800, 9890)] {
        trace += &format!("{from},{idle},0,T,{work},0,resume,\n{to},Core_0,0,T,{work},0,preempt,\n");
        trace += &format!("{to},{work},0,T,{idle},0,resume,\n{},Core_0,0,T,{idle},0,preempt,\n", to + 200);
    }
    let imported = Imported::of(trace, "--core Core_0");
    let expected = "name=Work#1 sporadic=true period=300us longest_gap=500us bcet=20us wcet=90us priority=3";
    assert_eq!(imported.entries(), [expected]);
    assert!(imported.printed.contains("the idle task: `IDLE#2`"));
    assert!(imported.warnings.contains("each slice") && !imported.warnings.contains("lost"));
}

#[test]
fn a_bad_trace_is_refused_but_one_that_is_cut_short_is_not() {
    assert!(Imported::of(format!("{TWO_CORES}22,C2,0,T,ri"), "").warnings.contains("cut short"));
    for (good, bad, phrases) in [
        ("#timescale ms\n", "", ["file:4:", "#timeScale"]),
        ("timescale ms", "timescale ticks", ["file:2:", "time scale"]),
        ("\n4,C2", "\nfour,C2", ["file:10:", "not an event"]),
        ("\n21,", "\n999999999,", ["file:12:", "7 days"]),
    ] {
        refuses(TWO_CORES.replace(good, bad), "", &phrases);
    }
    refuses("#version 2.2.0\n#timeScale ns\n", "", &["no task"]);
    let desk = Desk::new();
    desk.write("big", TWO_CORES.repeat(100));
    std::fs::File::options().write(true).open(desk.path("big")).unwrap().set_len(2 << 30).unwrap();
    desk.refuses("import big --out s.toml", &["limit of 1024 MiB"]);
}

#[test]
fn real_traces_give_their_periods_and_execution_times() {
    for (folder, measure, ns) in [("ta-toolsuite", "execution", 1.0), ("freertos-1core", "slices", 1e3)] {
        let Some(truth) = shared_json(&format!("data/traces/{folder}/truth.json")) else { return };
        let file = format!("{{shared}}/data/traces/{folder}/{}", truth["source"]["file"].as_str().unwrap());
        let imported = Imported::by(Desk::new(), &file);
        for (name, task) in truth["tasks"].as_object().unwrap().iter().filter(|(name, _)| *name != "IDLE#2") {
            let traced = ["min", "max"].map(|end| number(&task[measure], end) * ns);
            assert_eq!(["bcet", "wcet"].map(|key| imported.time(name, key)), traced, "{name}");
            if let Some(gap) = task.get("activation_gap") {
                assert_eq!(imported.time(name, "period"), number(gap, "min"), "{name}");
            }
        }
        assert!(!imported.warnings.contains("lost"), "{}", imported.warnings);
        assert!(number(&imported.desk.runs("s.toml")[0], "cpu_percent") > 0.0);
    }
}

/// Each event is a time in microseconds, an instance and an action, all of the task `a`.
fn lone_task(events: impl IntoIterator<Item = (u64, u64, &'static str)>) -> Imported {
    let line = |(at_us, instance, action)| format!("{at_us},Core,0,T,a,{instance},{action}\n");
    Imported::of(
        format!("#version 2.2.0\n#timeScale us\n{}", String::from_iter(events.into_iter().map(line))),
        "",
    )
}

fn job(at_us: u64, instance: u64) -> [(u64, u64, &'static str); 3] {
    [(at_us, instance, "activate"), (at_us, instance, "start"), (at_us + 400, instance, "terminate")]
}

#[test]
fn a_job_that_outlasts_the_trace_sets_the_wcet() {
    let hung = [(30_000, 3, "activate"), (30_000, 3, "start"), (40_000, 4, "activate")];
    let imported = lone_task((0..3).flat_map(|index| job(index * 10_000, index)).chain(hung));
    assert_eq!(imported.entries(), ["name=a period=10ms bcet=400us wcet=10ms"]);
    assert!(imported.warnings.contains("took longer than is given"));
}

#[test]
fn a_task_that_waits_in_a_loop_has_a_job_for_each_waking() {
    let iteration = |index: u64| {
        [(0, "release"), (20, "resume"), (120, "preempt"), (150, "resume"), (250, "wait")]
            .map(|(at_us, action)| (index * 1000 + at_us, 0, action))
    };
    let imported = lone_task(
        [(0, 0, "activate"), (0, 0, "start"), (50, 0, "wait")].into_iter().chain((1..30).flat_map(iteration)),
    );
    assert_eq!(
        (imported.entries(), imported.warnings.as_str()),
        (vec!["name=a period=1ms offset=1ms wcet=200us".into()], "")
    );
}

#[test]
fn a_burst_is_told_from_a_doubled_event_however_jobs_are_numbered() {
    let mut times: Vec<_> = (0..40).map(|index| index * 10_000).chain([100_500]).collect();
    times.sort();
    for numbering in [0, 1, 17] {
        let imported = lone_task(times.iter().zip(0..).flat_map(|(&at_us, index)| {
            job(at_us, if index < 2 { index * numbering.min(1) } else { index * numbering })
        }));
        assert_eq!(
            imported.entries(),
            ["name=a sporadic=true period=500us longest_gap=10ms wcet=400us"],
            "{numbering}"
        );
    }
    let mut events: Vec<_> = (0..40).flat_map(|index| job(index * 10_000 + index * index * 100, 0)).collect();
    events.insert(32, (events[30].0 + 1, 0, "activate"));
    let imported = lone_task(events);
    assert!(imported.entries()[0].contains("period=10.1ms") && imported.warnings.contains("doubled"));
}
