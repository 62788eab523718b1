//! How fast each kind of study runs. `benches/peers/compare.py` sets flextt beside other tools.

use std::time::Instant;

use flextt::{Error, Scenario, Summary};

#[path = "../tests/support/euler.rs"]
mod euler;

fn main() -> Result<(), Error> {
    engine()?;
    motor()?;
    many_tasks()
}

/// The result, and the seconds that the fastest of three tries took.
fn timed<T>(work: impl Fn() -> T) -> (T, f64) {
    let once = |_| {
        let start = Instant::now();
        (work(), start.elapsed().as_secs_f64())
    };
    (0..3).map(once).min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are three")
}

fn run(scenario: &Scenario) -> Result<(Summary, f64), Error> {
    let (summary, seconds) = timed(|| scenario.run());
    Ok((summary?, seconds))
}

fn engine() -> Result<(), Error> {
    const SIMULATED_S: f64 = 2000.0;
    println!("| engine at 3000 RPM | simulated seconds a second |\n|---|--:|");
    for name in ["et", "static-tt", "flexible-tt", "predictive-tt"] {
        let (only, cycles) =
            (format!("engine.architectures=['{name}']"), format!("engine.cycles={}", 100.0 * SIMULATED_S));
        let changes = [&only, &cycles, "engine.rpm=3000", "core.costs=measured"];
        let (_, seconds) = run(&Scenario::open("engine-basic", &changes)?)?;
        println!("| {name} | {:.0} |", SIMULATED_S / seconds);
    }
    Ok(())
}

/// Euler's method is given the longest step that keeps it within the integrator's tolerances.
fn motor() -> Result<(), Error> {
    const SIMULATED_S: f64 = 20.0;
    const STEPS_US: [f64; 7] = [10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1];
    println!("\n| motor | simulated seconds a second | Euler's step, us | Euler's speed | faster by |");
    println!("|---|--:|--:|--:|--:|");
    for (driver, poll_us, duty, load_mnm) in
        [("high-rate", 50.0, 1.0, 0.0), ("low-rate", 250.0, 1.0, 0.0), ("high-rate", 50.0, 0.5, 20.0)]
    {
        let changes = [
            format!("motor.drivers=['{driver}']"),
            format!("motor.duty_percent={}", 100.0 * duty),
            format!("motor.load_mnm={load_mnm}"),
            format!("motor.duration={SIMULATED_S}s"),
            format!("motor.supply_v={}", euler::SUPPLY_V),
            format!("motor.friction_mnm={}", euler::FRICTION_MNM),
            format!("motor.hall_lag_deg={}", euler::HALL_LAG_DEG),
        ];
        let (_, seconds) = run(&Scenario::open("motor-no-load", &changes.each_ref().map(String::as_str))?)?;

        let drive = euler::Drive { poll_us, duty, load_mnm };
        let (rpm, current_a) = euler::run(&drive, 0.02, 0.06, 0.2);
        let is_accurate = |&step_us: &f64| {
            let coarse = euler::run(&drive, step_us, 0.06, 0.2);
            (coarse.0 / rpm - 1.0).abs() < 0.001 && (coarse.1 / current_a - 1.0).abs() < 0.03
        };
        let step_us = STEPS_US.into_iter().find(is_accurate).expect("a fine step is accurate");
        let (_, euler_seconds) = timed(|| std::hint::black_box(euler::run(&drive, step_us, 0.0, 1.0)));
        let (speed, euler_speed) = (SIMULATED_S / seconds, 1.0 / euler_seconds);
        println!(
            "| {driver}, {} % duty, {load_mnm} mNm | {speed:.0} | {step_us} | {euler_speed:.1} | {:.1} |",
            100.0 * duty,
            speed / euler_speed
        );
    }
    Ok(())
}

/// Periods grow with the number of tasks, so that every set has about as many jobs and is 70 % busy.
fn many_tasks() -> Result<(), Error> {
    println!("\n| nanoseconds a job | 10 tasks | 100 | 1000 |\n|---|--:|--:|--:|");
    for scheduler in ["rm", "dm", "edf"] {
        print!("| {scheduler} |");
        for count in [10, 100, 1000] {
            let mut text =
                format!("kind='tasks'\nduration='500s'\nschedulers=['{scheduler}']\ncore.costs='ideal'\n");
            for task in 0..count {
                let period_us = 50 * count + 97 * task;
                let wcet_ns = 700 * period_us / count;
                text += &format!("[[task]]\nname='t{task}'\nperiod='{period_us}us'\nwcet='{wcet_ns}ns'\n");
            }
            let (summary, seconds) = run(&Scenario::parse(&text)?)?;
            let completed = |task| summary.number(scheduler, &format!("tasks.{task}.completed"));
            print!(" {:.0} |", 1e9 * seconds / (0..count).filter_map(completed).sum::<f64>());
        }
        println!();
    }
    Ok(())
}
