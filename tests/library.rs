//! The library, used as a firmware author would use it.

use std::time::Duration;

use flextt::{Chip, CostCase, Engine, Error, Interrupt, Motor, Outcome, Scenario, Simulation};
use flextt_control::crank::{Config, Crank, RoverDecoder};
use flextt_control::engine::{FlexibleScheduler, FlexibleTt};
use flextt_control::motor::{Command, Driver, MotorControl, MotorScheduler, PREEMPTION_COUNT_US, Rpm};
use flextt_sched::{Counts, Cpu, Spend, Step, Work};

const SECOND: Duration = Duration::from_secs(1);

fn busy(simulation: &Simulation) -> Result<Outcome<()>, Error> {
    simulation.run(
        (),
        SECOND,
        |_, _| {},
        |chip| {
            while chip.is_running() {
                chip.spend(Work("job"));
            }
        },
    )
}

#[test]
fn work_costs_what_its_case_says() -> Result<(), Error> {
    let simulation = Simulation::new("ideal")?.cost("job", SECOND / 1000..=3 * SECOND / 1000);
    for (case, count) in [(CostCase::Best, 1000), (CostCase::Typical, 500), (CostCase::Worst, 333)] {
        let outcome = busy(&simulation.clone().case(case))?;
        assert_eq!((outcome.count("job"), outcome.cpu_percent), (count, 100.0));
    }
    let random = |seed| {
        busy(&simulation.clone().case(CostCase::Random).seed(seed)).map(|outcome| outcome.elapsed_us("job"))
    };
    assert!(random(1)? == random(1)? && random(1)? != random(2)?);
    Ok(())
}

#[test]
fn a_mistake_is_an_error_with_a_remedy() -> Result<(), Error> {
    let (ideal, tasks) = (Simulation::new("ideal")?, Scenario::open("table-5-1", &[])?);
    for (error, phrase) in [
        (busy(&ideal.clone().cost("jobb", SECOND..=SECOND)).err(), "did you mean `jobb`?"),
        (busy(&ideal.clone().cost("job", 2 * SECOND..=SECOND)).err(), "best time first"),
        (
            busy(&ideal.clone().resolution(Interrupt::Tick, Duration::ZERO)).err(),
            "whole number of 72MHz cycles",
        ),
        (ideal.run((), Duration::MAX, |_, _| {}, |_| {}).err(), "at most 7 days"),
        (Simulation::new("mesured").err(), "mesured"),
        (Engine::new(&tasks).err(), "kind = \"engine\""),
        (Motor::new(&tasks).err(), "kind = \"motor\""),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(phrase) && message.contains("fix: "), "{message}");
    }
    Ok(())
}

#[test]
fn the_flexible_design_syncs_on_a_chip_as_it_does_in_a_scenario() -> Result<(), Error> {
    let (scenario, scheduler) = (Scenario::open("engine-basic", &[])?, FlexibleScheduler::new());
    let main = |chip: &Chip<Engine>| {
        let mut application =
            FlexibleTt::new(&scheduler, Crank::new(Config::new(Counts(10)), RoverDecoder::new()));
        scheduler.start(&chip.timer(Interrupt::Tick));
        while chip.is_running() {
            application.pass(chip, &chip.timer(Interrupt::Tick), |_| {});
        }
    };
    let handler = |chip: &Chip<Engine>, interrupt| scheduler.on_interrupt(chip, &chip.timer(interrupt));
    let engine = Engine::new(&scenario)?;
    let duration = engine.duration();
    let engine = Simulation::new("thesis")?.run(engine, duration, handler, main)?.plant;
    let summary = scenario.run()?;
    assert_eq!(Some(engine.cycles() as f64), summary.number("flexible-tt", "cycles"));
    // A plant is told the time in whole nanoseconds.
    let difference_deg =
        engine.sync_angle_deg().unwrap().mean - summary.number("flexible-tt", "sync_angle_deg.mean").unwrap();
    assert!(difference_deg.abs() < 1e-4);
    Ok(())
}

#[test]
fn the_motor_holds_its_speed_against_a_brake() -> Result<(), Error> {
    let (mut motor, scheduler) =
        (Motor::new(&Scenario::open("motor-load-step", &[])?)?, MotorScheduler::new());
    motor.set_load_mnm(20.0);
    let mut application = MotorControl::new(&scheduler, motor.config());
    application.command(Command::Speed(Rpm(10_000)));
    let count = Duration::from_micros(PREEMPTION_COUNT_US.into());
    let outcome = Simulation::new("measured")?.resolution(Interrupt::Preemption, count).run(
        motor,
        SECOND / 2,
        |chip, interrupt| match interrupt {
            Interrupt::Tick => scheduler.on_tick_interrupt(chip, &chip.timer(interrupt)),
            _ => scheduler.on_preemption_interrupt(chip, &chip.timer(interrupt)),
        },
        |chip| {
            scheduler.start(
                chip,
                Driver::MultiRate,
                &chip.timer(Interrupt::Tick),
                &chip.timer(Interrupt::Preemption),
            );
            while chip.is_running() {
                application.pass(chip);
            }
        },
    )?;
    assert!((outcome.plant.rpm() - 10_000.0).abs() < 100.0 && outcome.plant.sent().len() == 500);
    assert!(outcome.plant.currents_a().iter().any(|current_a| current_a.abs() > 0.2));
    Ok(())
}

#[test]
fn a_summary_finds_numbers_by_name_and_by_index() -> Result<(), Error> {
    let summary = Scenario::parse("kind = 'tasks'\nduration = '1s'\nschedulers = ['rm']\ntask = [{ name = 'a', period = '10ms', wcet = '4ms' }]")?.run()?;
    assert_eq!(summary.number("rm", "tasks.a.response_us.max"), Some(4000.0));
    assert_eq!(summary.number("rm", "tasks.0.completed"), Some(100.0));
    assert_eq!((summary.number("edf", "cpu_percent"), summary.number("rm", "tasks.b")), (None, None));
    assert!(summary.to_json().starts_with("{\n  \"format\": 1"));
    Ok(())
}

#[test]
fn the_schedulers_costs_follow_the_clock() -> Result<(), Error> {
    let cpu_percent = |simulation: Simulation| {
        let spend = |chip: &Chip<()>| {
            chip.spend(Step::Dispatch);
            chip.sleep_unless(|| false);
        };
        simulation.run((), SECOND, |_, _| {}, spend).map(|outcome| outcome.cpu_percent)
    };
    let ratio = cpu_percent(Simulation::new("measured")?)?
        / cpu_percent(Simulation::new("measured")?.clock_hz(168_000_000)?)?;
    assert!((ratio - 168.0 / 72.0).abs() < 1e-3, "{ratio}");
    let watch = Simulation::new("ideal")?.clock_hz(32_768)?.resolution(Interrupt::Tick, SECOND / 32_768);
    assert!(cpu_percent(watch.clone()).is_err(), "the other timer still counts microseconds");
    cpu_percent(watch.resolution(Interrupt::Preemption, SECOND / 1024)).map(drop)
}

#[test]
fn handlers_locks_and_chains_are_run_and_bounded() -> Result<(), Error> {
    let scenario = Scenario::open("brake-controller", &[])?;
    let (summary, analysis) = (scenario.run()?, scenario.analyze()?);
    assert!(analysis.is_schedulable("rm") && !analysis.is_schedulable("no such run"));
    for (seen, bound) in [
        ("tasks.can-rx.response_us.max", "tasks.can-rx.response_bound_us"),
        ("chains.pedal-to-valves.reaction_us.max", "chains.pedal-to-valves.reaction_bound_us"),
    ] {
        assert!(summary.number("rm", seen).unwrap() <= analysis.number("rm", bound).unwrap());
    }
    Ok(())
}
