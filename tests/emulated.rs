//! Generated crates, run in QEMU and held to the simulator. Run it with `cargo test --test emulated`.

#[allow(dead_code)]
#[path = "cli/support.rs"]
mod support;

use std::collections::BTreeMap;
use std::process::Command;
use std::sync::Mutex;

use support::{Desk, named, number, shared_json};

const MACHINES: [(&str, &str); 3] =
    [("microbit", "16MHz"), ("mps2-an385", "25MHz"), ("netduinoplus2", "168MHz")];
/// The simulator's scheduler is free here, while each emulated instruction takes 16 ns.
const MOST_APART_US: f64 = 90.0;

/// The crates share a folder for what is built, and have one name.
static TARGET: Mutex<&str> = Mutex::new(concat!(env!("CARGO_TARGET_TMPDIR"), "/emulated"));

/// Runs a cargo command on the crate in `firmware`, and gives what it prints, with its errors if it fails.
fn try_cargo(desk: &Desk, arguments: &str) -> (String, Result<(), String>) {
    let target = TARGET.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    let mut command = Command::new("timeout");
    command
        .args(["600", concat!(env!("CARGO_MANIFEST_DIR"), "/firmware/cargo-arm")])
        .args(arguments.split(' '));
    let output =
        command.current_dir(desk.path("firmware")).env("CARGO_TARGET_DIR", *target).output().unwrap();
    let [printed, errors] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    (printed, if output.status.success() { Ok(()) } else { Err(errors) })
}

fn cargo(desk: &Desk, arguments: &str) -> String {
    let (printed, outcome) = try_cargo(desk, arguments);
    outcome.unwrap_or_else(|errors| panic!("cargo {arguments}\n{printed}{errors}"));
    printed
}

const REHEARSE: &str = "run --release --features rehearsal";

/// Each job's task and its start in microseconds, in order. The cooperative jobs are apart from the pre-empting.
type Starts = BTreeMap<String, Vec<(String, f64)>>;

/// What the simulator gives, and what QEMU does.
fn starts(desk: &Desk, scenario: &str, (machine, clock): (&str, &str)) -> [Starts; 2] {
    let scenario = format!("{scenario} --set core.clock={clock} --set core.costs=ideal --set execution=wcet");
    desk.prints(&format!("generate {scenario} --chip {machine} --out firmware"));
    let rows = |path: &str| {
        Vec::from_iter(csv::Reader::from_path(desk.path(path)).unwrap().records().map(Result::unwrap))
    };
    let table = rows("firmware/schedule.csv");
    let by_role = |jobs: Vec<(&str, f64)>, column: usize| {
        let mut starts = Starts::new();
        for (name, start_us) in jobs {
            let row = table.iter().find(|row| &row[column] == name).unwrap();
            starts.entry(row[2].to_owned()).or_default().push((row[0].to_owned(), start_us));
        }
        starts
    };
    let run = &desk.json(&format!("run {scenario} --out simulated"))["runs"][0];
    let jobs = rows(&format!("simulated/{}/jobs.csv", run["name"].as_str().unwrap()));
    let simulated = by_role(jobs.iter().map(|job| (&job[0], job[2].parse().unwrap())).collect(), 0);
    let printed = cargo(desk, REHEARSE);
    let lines = printed.lines().map(|line| line.split_once(',').unwrap());
    [simulated, by_role(lines.map(|(name, start_us)| (name, start_us.parse().unwrap())).collect(), 1)]
}

/// Gives the first job on which they differ, if there is one.
fn difference([simulated, emulated]: &[Starts; 2]) -> Option<String> {
    simulated.iter().find_map(|(role, expected)| {
        let found = emulated.get(role).map_or(&[][..], Vec::as_slice);
        // The simulator lists no job that is unfinished at the end.
        let has_as_many = (expected.len()..=expected.len() + 1).contains(&found.len());
        let differs = |(ours, its): &(&(String, f64), &(String, f64))| {
            ours.0 != its.0 || (its.1 - ours.1).abs() > MOST_APART_US
        };
        let first = expected.iter().zip(found).find(differs).map(|pair| format!("{pair:?}"));
        first.or((!has_as_many).then(|| format!("{} {role} jobs, and not {}", found.len(), expected.len())))
    })
}

#[track_caller]
fn assert_agrees(desk: &Desk, scenario: &str, machine: (&str, &str)) {
    let starts = starts(desk, scenario, machine);
    assert_eq!(difference(&starts), None, "{scenario} on {machine:?}");
    let pairs = || starts[0].values().zip(starts[1].values()).flat_map(|(ours, its)| ours.iter().zip(its));
    let apart_us = pairs().map(|(ours, its)| (its.1 - ours.1).abs()).fold(0.0, f64::max);
    assert!(pairs().count() > 20);
    println!("{scenario} on {}: {} jobs, at most {apart_us} µs apart", machine.0, pairs().count());
}

const PREEMPTING: &str = "[[task]]\nname = 'loop'\nperiod = '1ms'\nwcet = '100us'\npreempt = true\n";
/// The second tick overruns, the last name needs care, and a guarded section must wait for room.
const COOPERATIVE: &str = "
    [[task]]\nname = 'read'\nperiod = '2ms'\nwcet = '300us'\nbalance = true
    [[task]]\nname = 'think'\nperiod = '8ms'\noffset = '2ms'\nwcet = '2100us'
    [[task]]\nname = '3 Größen, \"x\"'\nperiod = '12ms'\nwcet = '900us'\nguarded = '750us'\n";
const PHASES: &str = "
    [[phase]]\nname = 'fast'\ntick = '1ms'\nticks = 5
    task = [{ name = 'read', wcet = '200us' }, { name = 'filter', wcet = '350us', every = 2, delay = 1 }]
    [[phase]]\nname = 'slow'\ntick = '3ms'\nticks = 2
    task = [{ name = 'think', wcet = '1400us' }, { name = 'read', wcet = '200us' }]\n";

#[test]
fn every_scheduler_runs_the_simulators_jobs_on_every_core() {
    let odd = "[[task]]\nname = 'odd'\nperiod = '5ms'\noffset = '4ms'\nwcet = '50us'\npreempt = true\n";
    let sets = [
        ("ttc", COOPERATIVE.to_owned()),
        ("table", COOPERATIVE.into()),
        ("ttmpc", PHASES.into()),
        ("tth", [PREEMPTING, odd, COOPERATIVE].concat()),
        ("ttmpvrh", [PREEMPTING, PHASES].concat()),
        ("dual", [PREEMPTING, odd, PHASES].concat()),
        ("dual-single-timer", [odd, PREEMPTING, COOPERATIVE].concat()),
        // Its tick is longer than the timer can count.
        ("ttc", "[[task]]\nname = 'slow'\nperiod = '70ms'\nwcet = '1ms'\n".into()),
    ];
    for machine in MACHINES {
        let desk = Desk::new();
        for (scheduler, tasks) in &sets {
            desk.task_set(&format!("duration = '1.6s'\nschedulers = ['{scheduler}']\n{tasks}"));
            assert_agrees(&desk, "s.toml", machine);
            if machine == MACHINES[0] {
                cargo(&desk, "clippy --release --all-features -- -D warnings");
            }
        }
    }
}

/// `log` and `fast` will hang, and `steady` will take nearly all of its WCET.
const HANGING: &str = "duration = '200ms'\noverrun_grace = '100us'
    [[task]]\nname = 'control'\nperiod = '1ms'\nwcet = '200us'
    [[task]]\nname = 'log'\nperiod = '10ms'\nwcet = '300us'\non_overrun = 'abort'
    recovery = { name = 'close', wcet = '50us' }
    [[task]]\nname = 'steady'\nperiod = '10ms'\noffset = '5ms'\nwcet = '600us'\non_overrun = 'abort'
    recovery = { name = 'never', wcet = '50us' }
    [[task]]\nname = 'fast'\nperiod = '20ms'\noffset = '2ms'\nwcet = '100us'\npreempt = true\non_overrun = 'abort'
    recovery = { name = 'mend', wcet = '50us' }\n";

/// It spoils every register that it can, with a deep stack and in the middle of IT blocks.
const HANG: &str = "let mut words = [1u32; 40];
    loop {
        core::hint::black_box(&mut words).rotate_left(3);
        words.iter_mut().for_each(|word| *word = if *word & 1 == 0 { *word >> 1 } else { word.wrapping_mul(3) ^ 1 });
    }";

/// Generates `s.toml`, and gives its tasks this code.
fn generate(desk: &Desk, (machine, clock): (&str, &str), code: &[(&str, String)]) {
    desk.prints(&format!("generate s.toml --set core.clock={clock} --chip {machine} --out firmware"));
    code.iter().for_each(|(task, text)| _ = desk.write(&format!("firmware/src/tasks/{task}.rs"), text));
}

fn edit_app(desk: &Desk, from: &str, to: &str) {
    desk.write("firmware/src/app.rs", desk.read("firmware/src/app.rs").replace(from, to));
}

/// Each task's starts in microseconds.
fn rehearse(desk: &Desk) -> BTreeMap<String, Vec<f64>> {
    let mut starts = BTreeMap::<_, Vec<_>>::new();
    for (name, start_us) in cargo(desk, REHEARSE).lines().filter_map(|line| line.split_once(',')) {
        starts.entry(name.to_owned()).or_default().push(start_us.parse().unwrap());
    }
    starts
}

fn cooperative(body: &str) -> String {
    format!("pub fn run(_: &mut crate::app::State) {{ {body} }}")
}

#[test]
fn a_task_that_never_returns_is_stopped_and_the_others_keep_their_ticks() {
    let works = "use flextt_sched::Clock;
        let end = crate::port::Core.now() + flextt_sched::Counts(590);
        while crate::port::Core.now().is_before(end) { cortex_m::asm::delay(20) }";
    let code = [
        ("log", cooperative(HANG)),
        ("steady", cooperative(works)),
        ("fast", format!("pub fn run() {{ {HANG} }}")),
    ];
    for (machine, scheduler) in MACHINES.into_iter().zip(["dual", "tth", "dual-single-timer"]) {
        let desk = Desk::new();
        desk.task_set(&format!("schedulers = ['{scheduler}']\n{HANGING}"));
        generate(&desk, machine, &[]);
        cargo(&desk, "clippy --release -- -D warnings");
        generate(&desk, machine, &code);
        let starts = rehearse(&desk);
        let delays = |task: &str, after: &str| {
            Vec::from_iter(starts[task].iter().zip(&starts[after]).map(|(a, b)| a - b))
        };
        let counts = ["control", "log", "close", "steady", "fast", "mend"].map(|task| starts[task].len());
        assert_eq!((counts, starts.get("never")), ([200, 20, 20, 20, 10, 10], None), "{machine:?}");
        // The beat is the grace, and each gives the job up to 200 cycles back. `generate` allows for as much.
        let unseen_us = 200.0 / machine.1.trim_end_matches("MHz").parse::<f64>().unwrap();
        for (delays, budget_us) in [(delays("close", "log"), 400.0), (delays("mend", "fast"), 200.0)] {
            let beats = ((budget_us + 2.0 * unseen_us) / (100.0 - unseen_us)).ceil() + 1.0;
            let latest_us = budget_us + (2.0 + beats) * unseen_us + 100.0;
            // Then the abort itself takes some time.
            assert!(delays.iter().all(|us| (budget_us..latest_us + 10.0).contains(us)), "{delays:?}");
        }
        let waits =
            starts["control"].iter().zip(0..).map(|(start_us, tick)| start_us - f64::from(tick) * 1000.0);
        let longest_us =
            waits.zip(0..).filter(|(_, tick)| tick % 20 != 2).map(|(us, _)| us).fold(0.0, f64::max);
        println!(
            "{}: stopped after {:?} µs, and `control` waits up to {longest_us} µs",
            machine.0,
            delays("close", "log")
        );
        assert!(longest_us < MOST_APART_US);
    }
}

#[test]
fn ticks_that_a_stall_has_made_late_are_skipped() {
    let stalls = "use flextt_sched::Clock;
        if crate::port::Core.now().0 < 5000 { crate::port::Core.wait_until(flextt_sched::Time(25_500)) }";
    for scheduler in ["ttc", "ttmpc", "table"] {
        let desk = Desk::new();
        desk.task_set(&format!(
            "schedulers = ['{scheduler}']\nduration = '40ms'\nlate_ticks = 'skip'
            task = [{{ name = 'beat', period = '4ms', wcet = '100us' }}, {{ name = 'flash', period = '8ms', offset = '1ms', wcet = '1ms' }}]"
        ));
        generate(&desk, MACHINES[1], &[("flash", cooperative(stalls))]);
        edit_app(&desk, "crate::schedule::STALL_LIMIT_MS", "Some(40)");
        let starts = rehearse(&desk);
        let ticks = |task: &str| Vec::from_iter(starts[task].iter().map(|us| (us / 1000.0) as u32));
        assert_eq!([ticks("beat"), ticks("flash")], [vec![0, 28, 32, 36], vec![1, 33]], "{scheduler}");
    }
}

#[test]
fn a_fault_or_a_stall_makes_the_outputs_safe_and_stops_every_task() {
    let hangs = "loop { cortex_m::asm::nop() }";
    let faults = [
        ("Panic", "think", cooperative("panic!()")),
        ("HardFault", "think", cooperative("cortex_m::asm::udf()")),
        ("Stall", "think", cooperative(hangs)),
        ("Stall", "task_loop", format!("pub fn run() {{ {hangs} }}")),
    ];
    for ((cause, task, code), machine) in faults.into_iter().zip(MACHINES.into_iter().cycle()) {
        let desk = Desk::new();
        desk.task_set(&format!("duration = '1s'\nschedulers = ['dual']\n{PREEMPTING}{COOPERATIVE}"));
        generate(&desk, machine, &[(task, code)]);
        edit_app(&desk, "make_safe() {}", "make_safe() { cortex_m_semihosting::hprintln!(\"safe\") }");
        let (printed, outcome) = try_cargo(&desk, REHEARSE);
        assert!(printed.ends_with(&format!("safe\nstopped: {cause}\n")), "{printed}{outcome:?}");
        // The pre-empting task starts once a millisecond until then.
        assert!(printed.matches("task_loop").count() < 30, "{printed}");
    }
}

#[test]
fn a_wrong_offset_is_caught() {
    let desk = Desk::new();
    desk.task_set(&format!("duration = '50ms'\nschedulers = ['ttc']\n{COOPERATIVE}"));
    let [simulated, _] = starts(&desk, "s.toml", MACHINES[1]);
    let [_, emulated] = starts(&desk, "s.toml --set task.think.offset=4ms", MACHINES[1]);
    assert!(difference(&[simulated, emulated]).is_some());
}

#[test]
fn a_crate_for_a_board_builds_with_no_lint_and_is_formatted() {
    for (scenario, chip) in [("brake-controller", "stm32f103"), ("security-system", "cortex-m0")] {
        let desk = Desk::new();
        desk.prints(&format!("generate {scenario} --chip {chip} --out firmware"));
        cargo(&desk, "clippy --release -- -D warnings");
        cargo(&desk, "build --release");
        assert!(
            Command::new("cargo")
                .args(["fmt", "--check"])
                .current_dir(desk.path("firmware"))
                .status()
                .unwrap()
                .success()
        );
    }
}

#[test]
fn the_tutorials_table_runs_as_planned() {
    let desk = Desk::new();
    let (tutorial, flashing) = include_str!("../docs/first-firmware.md").split_once("## Flash it").unwrap();
    desk.follow(tutorial);
    let rehearsal = tutorial.lines().find_map(|line| line.strip_prefix("cargo ")).unwrap();
    assert!(cargo(&desk, rehearsal).starts_with("current_loop,"));
    desk.follow(flashing);
    cargo(&desk, "build --release");
    assert_agrees(&desk, "planned.toml", MACHINES[1]);
}

#[test]
fn arducopter_goes_from_its_table_to_proved_firmware() {
    let Some(_) = shared_json("oracles/plans.json") else { return };
    let desk = Desk::new();
    desk.prints("import {shared}/data/task-tables/arducopter-2015.csv --out s.toml");
    let fast_loop =
        "# Assumed.\n[[task]]\nname = 'fast_loop'\nperiod = '2.5ms'\nwcet = '300us'\njitter_limit = '50us'\n";
    desk.write("s.toml", desk.read("s.toml") + fast_loop);
    let verdict =
        |file: &str| named(&desk.json(&format!("analyze {file}"))["runs"], "ttc")["verdict"].clone();
    let plan = desk.json("plan s.toml --set core.costs=measured --out planned.toml");
    assert_eq!([verdict("s.toml"), verdict("planned.toml")], ["refuted", "proved"]);
    let figures =
        ["tick_us", "peak_before_us", "peak_tick_us", "peak_lower_bound_us"].map(|key| number(&plan, key));
    assert_eq!(figures, [2500.0, 5720.0, 2205.0, 2205.0]);
    // The rarest task has a period of 10 s.
    MACHINES
        .into_iter()
        .for_each(|machine| assert_agrees(&desk, "planned.toml --set duration=10.5s", machine));
}
