//! The application on a simulated chip and crank.

use std::cell::Cell;
use std::time::Duration;

use flextt::{Chip, CostCase, Engine, Error, Interrupt, Outcome, Scenario, Simulation};
use ignition::{Handlers, Ignition, Output};

fn simulate(scenario: &Scenario) -> Result<Outcome<Engine<'_>>, Error> {
    let (engine, handlers, us) = (Engine::new(scenario)?, Handlers::new(), Duration::from_micros);
    let (duration, wheel, capture) = (engine.duration(), engine.wheel(), engine.capture_config());

    // In place of the pins, an instrument that sees the true time and angle.
    let rose_at = [Cell::new(Duration::ZERO), Cell::new(Duration::ZERO)];
    let drive = |chip: &Chip<Engine>, output: Output, is_high: bool| {
        let rose_at = &rose_at[output as usize];
        if is_high {
            return rose_at.set(chip.now());
        }
        chip.measure(&format!("{output:?} ms"), 1e3 * (chip.now() - rose_at.get()).as_secs_f64());
        if let Some(angle_deg) = chip.plant().angle_deg().filter(|_| output == Output::Coil) {
            chip.measure("spark", angle_deg);
        }
    };

    let simulation = Simulation::new("measured")?
        .case(CostCase::Random)
        .cost("plan", us(2)..=us(5))
        .cost("switch", us(1)..=us(1));
    simulation.run(
        engine,
        duration,
        |chip, interrupt| match interrupt {
            Interrupt::Tick => handlers.on_tick(chip, &chip.timer(interrupt)),
            _ => handlers
                .on_event(chip, &chip.timer(interrupt), |output, is_high| drive(chip, output, is_high)),
        },
        |chip| {
            let (tick_timer, event_timer) = (chip.timer(Interrupt::Tick), chip.timer(Interrupt::Preemption));
            let mut ignition = Ignition::on_wheel(&handlers, wheel, capture);
            handlers.start(chip, &tick_timer, &event_timer);
            while chip.is_running() {
                ignition
                    .pass(chip, &tick_timer, &event_timer, |output, is_high| drive(chip, output, is_high));
            }
        },
    )
}

#[test]
fn at_a_steady_speed_the_spark_is_within_half_a_degree() -> Result<(), Error> {
    for (rpm, wanted_deg) in [(1000, 137.0), (3100, 130.0), (6100, 120.0)] {
        let scenario = Scenario::open("engine-predictive", &[&format!("engine.rpm={rpm}")])?;
        let outcome = simulate(&scenario)?;
        let spark = outcome.measured("spark").unwrap();
        assert!(spark.min > wanted_deg - 0.5 && spark.max < wanted_deg + 0.5, "{rpm} RPM: {spark:?}");
        assert!(outcome.count("plan") >= outcome.plant.cycles() - 5);
    }
    Ok(())
}

#[test]
fn it_takes_the_scenarios_wheel() -> Result<(), Error> {
    let scenario = Scenario::open("engine-predictive", &["engine.rpm=3100", "engine.wheel=60-2"])?;
    let spark = simulate(&scenario)?.measured("spark").unwrap();
    assert!(spark.min > 129.5 && spark.max < 130.5, "{spark:?}");
    Ok(())
}

#[test]
fn through_a_dropout_no_output_is_left_on() -> Result<(), Error> {
    let scenario = Scenario::open("engine-predictive", &["engine.faults.dropouts=[{at='30s',length='1s'}]"])?;
    let outcome = simulate(&scenario)?;
    assert!(outcome.plant.missed_cycles() > 0);
    assert!(outcome.measured("Coil ms").unwrap().max < 1.52);
    assert!(outcome.measured("Injector ms").unwrap().max < 2.03);
    assert!(outcome.cpu_percent < 5.0);
    Ok(())
}
