//! Holds crates that `flextt generate` wrote for this chip to the simulator. `generated` has their tasks' code.

use std::ops::ControlFlow;

use flextt::rig::{Instant, Scenario, Span, Study, Usage};

use crate::chip::{Sensor, Wiring};
use crate::fault_bench::{FaultBench, Pins, Trigger};
use crate::faults::{self, Fault};
use crate::image::Image;

const TASK_PORT: usize = 0;
const FIRST_PIN: usize = 4;
const DURATION: Span = Span::MILLISECOND.times(300);

#[derive(Default)]
struct Pulses {
    /// When each task's pin rose.
    rises: [Vec<Instant>; 4],
    pins: u32,
    is_over: bool,
}

impl Wiring for Pulses {
    fn next_event(&mut self) -> Option<Instant> {
        (!self.is_over).then_some(Instant::after_start(DURATION))
    }

    fn advance(&mut self, _: Usage) -> Option<(Sensor, bool)> {
        self.is_over = true;
        None
    }

    fn drive(&mut self, now: Instant, port: usize, pins: u32) {
        if port != TASK_PORT {
            return;
        }
        let risen = pins & !std::mem::replace(&mut self.pins, pins);
        risen.checked_ilog2().into_iter().for_each(|pin| self.rises[pin as usize - FIRST_PIN].push(now));
    }

    fn sense(&mut self, _: Instant, _port: usize) -> u32 {
        0
    }
}

fn emulated_starts(name: &str) -> [Vec<Instant>; 4] {
    let mut pulses = Pulses::default();
    crate::emulator::run(&Image::load("generated", name).unwrap(), &mut pulses).unwrap();
    pulses.rises
}

/// For each task, the starts of its jobs that complete.
fn simulated_starts<const N: usize>(scenario: &Scenario, tasks: [&str; N]) -> [Vec<Instant>; N] {
    let (study, mut starts) = (scenario.task_study("run").unwrap(), tasks.map(|_| Vec::new()));
    let rows = study.run(&scenario.setup, study.schedulers[0], &mut |job| {
        starts[tasks.iter().position(|&name| name == study.set.names[job.task]).unwrap()].push(job.start);
        ControlFlow::Continue(())
    });
    rows.unwrap();
    starts
}

/// How much sooner each job starts on the chip.
fn leads_us(simulated: &[Instant], emulated: &[Instant]) -> Vec<f64> {
    simulated
        .iter()
        .zip(emulated)
        .map(|(simulated, emulated)| simulated.elapsed().micros() - emulated.elapsed().micros())
        .collect()
}

#[test]
fn each_job_starts_when_the_simulator_says() {
    const TASKS: [&str; 4] = ["current", "position", "filter", "compute"];
    let tasks = ["task.current", "task.position", "phase.measure.task.filter", "phase.control.task.compute"];
    let keys = tasks.iter().flat_map(|task| ["wcet", "bcet"].map(|key| format!("{task}.{key}=20cycles")));
    let keys = Vec::from_iter(
        keys.chain([format!("duration={DURATION}"), "phase.measure.task.filter.guarded=1cycles".into()]),
    );
    let keys = Vec::from_iter(keys.iter().map(String::as_str).chain(["core.costs=measured", "event=[]"]));
    let starts = simulated_starts(&crate::scenario("dual", keys.iter()).unwrap(), TASKS);
    for ((name, simulated), emulated) in TASKS.iter().zip(&starts).zip(&emulated_starts("dual")) {
        let apart = simulated
            .iter()
            .zip(emulated)
            .map(|(simulated, emulated)| simulated.elapsed().abs_diff(emulated.elapsed()))
            .max();
        println!("{name}: {} jobs, at most {} apart", emulated.len(), apart.unwrap());
        assert!(simulated.len() == emulated.len() && apart < Some(Span::MICROSECOND * 2), "{name}");
    }
}

#[test]
fn jobs_that_never_return_are_stopped_no_later_than_the_simulator_says() {
    let path = crate::repository().join("firmware/rig/generated/guardians.toml");
    let scenario = crate::scenario(path.to_str().unwrap(), [].iter()).unwrap();
    let simulated = simulated_starts(&scenario, ["control", "after"]);
    let [control, log, close, after] = emulated_starts("guardians");
    assert_eq!([&control, &log, &close, &after].map(Vec::len), [300, 30, 30, 30]);

    // `poll` lands in each job of `log`, and the time until it is stopped is not counted against that.
    let budgets = Span::MICROSECOND * (2500 + 200);
    assert!(log.iter().zip(&close).all(|(&start, &recovery)| recovery - start > budgets));
    let [control, after] = [leads_us(&simulated[0], &control), leads_us(&simulated[1], &after)];
    assert!(control.len() == 30 && control.iter().all(|us| us.abs() < 2.0), "{control:.1?}");
    // It follows two aborts and a recovery, so this holds only if the guardian's assumed costs are enough.
    assert!(after.len() == 3 && after.iter().all(|us| (0.0..5.0).contains(us)), "{after:.1?}");
}

#[test]
fn each_fault_turns_the_load_off_and_shows_itself() {
    const LOAD: Pins = [0, 1, 0];
    let trigger = Trigger { pins: [1 << FIRST_PIN, 0, 0], after: Span::MILLISECOND * 20 };
    let (at_once, by_watchdog) = (Span::MICROSECOND * 30, Span::MILLISECOND * 200);
    for (fault, limit, blinks) in [
        (Fault::ClockLost, at_once, 2),
        (Fault::Panic, at_once, 3),
        (Fault::Hard, at_once, 4),
        (Fault::UnexpectedInterrupt, at_once, 5),
        (Fault::StuckTask, by_watchdog, 6),
        (Fault::StuckHandler, by_watchdog, 6),
        (Fault::DeadTimer(4), by_watchdog, 6),
        (Fault::MaskedLoop, by_watchdog, 7),
        (Fault::DebuggerHalt, by_watchdog, 7),
    ] {
        let (image, injections) = faults::prepare(&Image::load("generated", "dual").unwrap(), fault).unwrap();
        let mut pulses = Pulses::default();
        let mut bench = FaultBench::new(&mut pulses, LOAD, trigger);
        bench.injections = injections;
        crate::emulator::run(&image, &mut bench).unwrap();
        let timeline = bench.timeline;
        let (off, _) = timeline.pins_low.unwrap_or_else(|| panic!("{fault:?} left the load on"));
        let taken = off - timeline.fault.unwrap();
        println!("{fault:?}: {taken}");
        assert!(taken <= limit, "{fault:?}");
        assert_eq!(
            (off < timeline.resets[0], timeline.blink_code()),
            (blinks != 7, Some(blinks)),
            "{fault:?}"
        );
    }
}
