//! The images that have a cam and eight outputs, through the scenario `engine-start`.

use std::ops::ControlFlow;

use anyhow::{Result, ensure};
use flextt::rig::{Architecture, EVENT_TRIGGERED, EngineStudy, OutputRun, PREDICTIVE_TT, Setup, Study};

use crate::emulator::{self, Outcome};
use crate::engine::cpu_us;
use crate::engine_bench::EngineBench;
use crate::image::Image;

pub const ARCHITECTURES: [Architecture; 2] = [EVENT_TRIGGERED, PREDICTIVE_TT];
pub const HEADINGS: &str = "image,rpm,fired_emulated,fired_simulated,missed_or_doubled,worst_error_deg_emulated,\
    worst_error_deg_simulated,cpu_us_emulated,cpu_us_simulated\n";

/// The costs are measured with faults, so that every path is taken, and compared without.
const FAULTS: [&str; 3] = [
    "engine.faults.glitches_per_s=5",
    "engine.faults.dropouts=[{at='2.5s',length='350ms'}]",
    "engine.faults.lost_teeth=['4s']",
];
const MOST_ERROR_DIFFERENCE_DEG: f64 = 0.2;
const MOST_CPU_DIFFERENCE: f64 = 0.05;

fn scenario(keys: &[&str]) -> Result<(Setup, EngineStudy)> {
    crate::engine_scenario("engine-start", keys.iter())
}

pub fn measure(image: &Image) -> Result<Outcome> {
    let (setup, study) = scenario(&FAULTS)?;
    emulator::run(image, &mut EngineBench::new(&study, setup.seed))
}

/// Gives a row for each of the scenario's bands of speed, and one for the whole run.
pub fn compare(image: &Image, architecture: Architecture) -> Result<String> {
    let table = crate::repository().join("profiles/measured.toml");
    let (setup, study) = scenario(&[&format!("core.costs={}", table.display())])?;
    let (mut bench, mut cycles) = (EngineBench::new(&study, setup.seed), Vec::new());
    emulator::run(image, &mut bench)?;
    let run = study.run(&setup, architecture, &mut |cycle| {
        cycles.push(*cycle);
        ControlFlow::Continue(())
    })?;
    let (name, both) = (&image.name, [bench.outputs.finish(run.end), run.outputs]);
    let cpu = [cpu_us(&bench.cycles), cpu_us(&cycles)];
    ensure!(
        (cpu[1] / cpu[0] - 1.0).abs() <= MOST_CPU_DIFFERENCE,
        "{name} differs in CPU time: {cpu:?} µs a turn"
    );

    let row = |band: Option<&String>| {
        let [emulated, simulated] = both.each_ref().map(|outputs| totals(outputs, band));
        ensure!(
            emulated.fired.abs_diff(simulated.fired) <= 2
                && emulated.faults + simulated.faults == 0
                && (emulated.worst_deg - simulated.worst_deg).abs() <= MOST_ERROR_DIFFERENCE_DEG,
            "{name} gives {emulated:?}, and when simulated {simulated:?}"
        );
        let cpu = if band.is_some() { ",".into() } else { format!("{:.1},{:.1}", cpu[0], cpu[1]) };
        Ok(format!(
            "{name},{},{},{},{},{:.2},{:.2},{cpu}\n",
            band.map_or("all", String::as_str),
            emulated.fired,
            simulated.fired,
            emulated.faults + simulated.faults,
            emulated.worst_deg,
            simulated.worst_deg,
        ))
    };
    both[0][0].bands.keys().map(Some).chain([None]).map(row).collect()
}

/// Figures over all the outputs.
#[derive(Debug)]
struct Totals {
    fired: u64,
    faults: u64,
    worst_deg: f64,
}

fn totals(outputs: &[OutputRun], band: Option<&String>) -> Totals {
    let figures = || outputs.iter().map(|output| band.map_or(&output.figures, |band| &output.bands[band]));
    Totals {
        fired: figures().map(|it| it.fired).sum(),
        faults: figures().map(|it| it.missed + it.doubled).sum(),
        worst_deg: figures().map(|it| it.worst_error_deg.unwrap_or(f64::INFINITY)).fold(0.0, f64::max),
    }
}
