//! The motor's integrator beside Euler's method, and the cost of a job in large task sets.
//! `benches/peers/compare.py` sets flextt beside other tools.

use std::time::Instant;

use flextt::{Error, Scenario, Summary};

#[path = "../tests/support/euler.rs"]
mod euler;

fn main() -> Result<(), Error> {
    motor()?;
    many_tasks()
}

/// The result, and the median of the seconds that seven tries took.
fn timed<T>(work: impl Fn() -> T) -> (T, f64) {
    let once = |_| {
        let start = Instant::now();
        (work(), start.elapsed().as_secs_f64())
    };
    let mut tries = Vec::from_iter((0..7).map(once));
    tries.sort_by(|a, b| a.1.total_cmp(&b.1));
    tries.swap_remove(tries.len() / 2)
}

fn run(scenario: &Scenario) -> Result<(Summary, f64), Error> {
    let (summary, seconds) = timed(|| scenario.run());
    Ok((summary?, seconds))
}

/// Errors are the worst over some operating points, against Euler's method with a 0.02 µs step.
fn motor() -> Result<(), Error> {
    const SETTLE_S: f64 = 0.1;
    const MEASURED_S: f64 = 1.0;
    // A driver, how often it polls, its duty and its load.
    const POINTS: [(&str, f64, f64, f64); 4] = [
        ("et", 0.0, 1.0, 0.0),
        ("high-rate", 50.0, 1.0, 0.0),
        ("low-rate", 250.0, 1.0, 0.0),
        ("high-rate", 50.0, 5.0 / 12.0, 20.0),
    ];
    let by_euler = |step_us: f64| {
        POINTS.map(|(_, poll_us, duty, load_mnm)| {
            let drive = euler::Drive { poll_us: poll_us.max(step_us), duty, load_mnm };
            euler::run(&drive, step_us, SETTLE_S, MEASURED_S)
        })
    };
    let reference = by_euler(0.02);
    let print_row = |method: &str, results: &[(f64, f64)], seconds: f64| {
        let error_percent = |pick: fn(&(f64, f64)) -> f64| {
            let errors =
                results.iter().zip(&reference).map(|(it, exact)| (pick(it) / pick(exact) - 1.0).abs());
            100.0 * errors.fold(0.0, f64::max)
        };
        let speed = POINTS.len() as f64 * (SETTLE_S + MEASURED_S) / seconds;
        println!(
            "| {method} | {:.3} | {:.2} | {speed:.1} |",
            error_percent(|it| it.0),
            error_percent(|it| it.1)
        );
    };

    println!(
        "\n| motor | speed error, % | current error, % | simulated seconds a second |\n|---|--:|--:|--:|"
    );
    let (mut results, mut seconds) = (Vec::new(), 0.0);
    for (driver, _, duty, load_mnm) in POINTS {
        let (summary, taken) = run(&Scenario::parse(&format!(
            "kind='motor'\ncore.costs='ideal'\n[motor]\ndrivers=['{driver}']\nduty_percent={}\nload_mnm={load_mnm}\n\
             settle='{SETTLE_S}s'\nduration='{MEASURED_S}s'\nsupply_v={}\nfriction_mnm={}\nhall_lag_deg={}",
            100.0 * duty,
            euler::SUPPLY_V,
            euler::FRICTION_MNM,
            euler::HALL_LAG_DEG
        ))?)?;
        results.extend(summary.number(driver, "shaft_rpm").zip(summary.number(driver, "current_a")));
        seconds += taken;
    }
    print_row("flextt", &results, seconds);
    for step_us in [10.0, 2.5, 1.0, 0.5, 0.25] {
        let (results, seconds) = timed(|| by_euler(step_us));
        print_row(&format!("Euler, {step_us} us"), &results, seconds);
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
