//! The engine images, wired to the simulator's crank generator and sync probe.

use std::ops::ControlFlow;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use flextt::rig::chart::{Axis, Chart, Colour, Envelope, Panel, Series};
use flextt::rig::{
    Architecture, Cycle, EVENT_TRIGGERED, EngineStudy, FLEXIBLE_TT, Instant, PREDICTIVE_TT, STATIC_TT, Setup,
    Study,
};

use crate::emulator::{self, Outcome};
use crate::engine_bench::EngineBench;
use crate::image::Image;

/// An image, and the scenario keys that describe it to the simulator.
#[derive(Clone, Copy)]
pub struct Design {
    pub image: &'static str,
    pub architecture: Architecture,
    keys: &'static [&'static str],
}

pub const DESIGNS: [Design; 5] = [
    Design { image: "et", architecture: EVENT_TRIGGERED, keys: &[] },
    Design { image: "static-tt", architecture: STATIC_TT, keys: &[] },
    Design { image: "flexible-tt", architecture: FLEXIBLE_TT, keys: &[] },
    Design { image: "predictive-tt", architecture: PREDICTIVE_TT, keys: &[] },
    Design { image: "any-wheel", architecture: FLEXIBLE_TT, keys: &["engine.wheel=36-2"] },
];

/// A built-in scenario, with some keys changed.
type Signal = (&'static str, &'static [&'static str]);

/// The only signal that the cost table is measured on. The dropout is long enough to be a stall.
const MEASURING: Signal = (
    "engine-basic",
    &["engine.faults.glitches_per_s=50", "engine.faults.dropouts=[{at='10s',length='300ms'}]"],
);
const BASIC: Signal = ("engine-basic", &[]);
/// The first minute or so: idling, then pulling away through the gears.
const DRIVE: Signal = ("engine-drive-cycle", &["engine.cycles=6000"]);

/// Where the speed never stays, this many cycles stand for a plateau.
const BLOCK_CYCLES: usize = 200;

impl Design {
    pub fn measure(&self, image: &Image) -> Result<Outcome> {
        Ok(self.emulate(image, MEASURING, Instant::NEVER)?.0)
    }

    fn scenario(&self, (name, keys): Signal, more: &[&str]) -> Result<(Setup, EngineStudy)> {
        let keys = ["engine.timer_resolution=1us"].iter().chain(self.keys).chain(keys).chain(more);
        crate::engine_scenario(name, keys)
    }

    fn emulate(
        &self,
        image: &Image,
        signal: Signal,
        button_pressed: Instant,
    ) -> Result<(Outcome, Vec<Cycle>)> {
        let (setup, study) = self.scenario(signal, &[])?;
        let mut bench = EngineBench::new(&study, setup.seed);
        bench.button_pressed = button_pressed;
        Ok((emulator::run(image, &mut bench)?, bench.cycles))
    }

    fn simulate(&self, signal: Signal, table: &Path, case: &str) -> Result<Vec<Cycle>> {
        let (setup, study) = self
            .scenario(signal, &[&format!("core.costs={}", table.display()), &format!("core.case={case}")])?;
        let mut cycles = Vec::new();
        study.run(&setup, self.architecture, &mut |cycle| {
            cycles.push(*cycle);
            ControlFlow::Continue(())
        })?;
        Ok(cycles)
    }

    fn compare(&self, image: &Image, signal: Signal) -> Result<Comparison> {
        let table = crate::repository().join("profiles/measured.toml");
        Ok(Comparison {
            image: self.image,
            signal: signal.0,
            emulated: self.emulate(image, signal, Instant::NEVER)?.1,
            typical: self.simulate(signal, &table, "typical")?,
            worst: self.simulate(signal, &table, "worst")?,
        })
    }
}

/// One image on one signal, emulated, and simulated with typical and with worst costs.
pub struct Comparison {
    image: &'static str,
    signal: &'static str,
    emulated: Vec<Cycle>,
    typical: Vec<Cycle>,
    worst: Vec<Cycle>,
}

impl Comparison {
    pub fn check(&self) -> Result<()> {
        let name = format!("{} on {}", self.image, self.signal);
        let (Some(emulated), Some(simulated)) = (first_sync(&self.emulated), first_sync(&self.typical))
        else {
            bail!("{name} never synced");
        };
        ensure!(
            self.emulated.len() == self.typical.len(),
            "{name} stopped after {} cycles",
            self.emulated.len()
        );
        ensure!(
            emulated.abs_diff(simulated) <= 1,
            "{name} first synced in cycle {emulated}, and in {simulated} when simulated"
        );
        ensure!(self.missed_cycles() == 0, "{name} missed {} cycles", self.missed_cycles());
        ensure!(
            self.ratio_difference() <= 0.002,
            "{name} differs in mean sync ratio by {:.4}",
            self.ratio_difference()
        );
        ensure!(
            self.cpu_difference() <= 0.05,
            "{name} differs in CPU time by {:.1} %",
            100.0 * self.cpu_difference()
        );
        ensure!(
            self.least_worst_case_margin() >= 1.0,
            "{name} took longer over a cycle than worst costs allow"
        );
        Ok(())
    }

    fn missed_cycles(&self) -> usize {
        let missed = |cycles: &[Cycle]| {
            cycles
                .iter()
                .skip_while(|cycle| cycle.sync.is_none())
                .filter(|cycle| cycle.sync.is_none())
                .count()
        };
        missed(&self.emulated) + missed(&self.typical)
    }

    /// The emulated and the simulated cycles of each plateau.
    fn plateaus(&self) -> Vec<(&[Cycle], &[Cycle])> {
        let plateaus: Vec<_> = match self.signal == BASIC.0 {
            true => {
                self.emulated.chunk_by(|a, b| a.rpm == b.rpm).filter(|plateau| plateau.len() > 1).collect()
            }
            false => self.emulated.chunks(BLOCK_CYCLES).collect(),
        };
        plateaus
            .into_iter()
            .map(|plateau| (plateau, &self.typical[plateau[0].index as usize..][..plateau.len()]))
            .collect()
    }

    fn ratio_difference(&self) -> f64 {
        let ratio = |cycles: &[Cycle]| mean(cycles.iter().filter_map(|cycle| Some(cycle.sync?.ratio)));
        self.plateaus()
            .into_iter()
            .map(|(emulated, simulated)| (ratio(emulated) - ratio(simulated)).abs())
            .fold(0.0, f64::max)
    }

    fn cpu_difference(&self) -> f64 {
        self.plateaus()
            .into_iter()
            .map(|(emulated, simulated)| (cpu_us(simulated) / cpu_us(emulated) - 1.0).abs())
            .fold(0.0, f64::max)
    }

    fn least_worst_case_margin(&self) -> f64 {
        let margins = self
            .worst
            .iter()
            .zip(&self.emulated)
            .map(|(worst, emulated)| worst.usage.cpu.ratio(emulated.usage.cpu));
        margins.fold(f64::INFINITY, f64::min)
    }
}

fn first_sync(cycles: &[Cycle]) -> Option<usize> {
    cycles.iter().position(|cycle| cycle.sync.is_some())
}

pub fn cpu_us(cycles: &[Cycle]) -> f64 {
    mean(cycles.iter().map(|cycle| cycle.usage.cpu.micros()))
}

fn mean(values: impl Iterator<Item = f64> + Clone) -> f64 {
    values.clone().sum::<f64>() / values.count() as f64
}

pub fn compare_all() -> Result<Vec<Comparison>> {
    let pairs = [BASIC, DRIVE].into_iter().flat_map(|signal| DESIGNS.map(|design| (signal, design)));
    pairs.map(|(signal, design)| design.compare(&Image::load("images", design.image)?, signal)).collect()
}

pub fn agreement_table(comparisons: &[Comparison]) -> String {
    let row = |it: &Comparison| {
        let [emulated, simulated] = [&it.emulated, &it.typical]
            .map(|cycles| first_sync(cycles).map_or(String::new(), |cycle| cycle.to_string()));
        format!(
            "{},{},{emulated},{simulated},{},{:.5},{:.1},{:.1},{:.1},{:.2}\n",
            it.image,
            it.signal,
            it.missed_cycles(),
            it.ratio_difference(),
            cpu_us(&it.emulated),
            cpu_us(&it.typical),
            100.0 * it.cpu_difference(),
            it.least_worst_case_margin(),
        )
    };
    let header = "image,signal,first_sync_emulated,first_sync_simulated,missed_cycles,largest_ratio_difference,\
        cpu_us_emulated,cpu_us_simulated,largest_cpu_difference_percent,least_worst_case_margin\n";
    header.to_owned() + &comparisons.iter().map(row).collect::<String>()
}

/// The thesis's three designs on the basic profile: emulated in colour, simulated in black.
pub fn overlay(comparisons: &[Comparison]) -> Chart {
    let shown = &comparisons[..Architecture::THESIS.len()];
    let panel = |y: Axis, value: fn(&Cycle) -> Option<f64>| {
        let emulated = shown.iter().enumerate().map(|(index, it)| {
            let points: Envelope =
                it.emulated.iter().filter_map(|cycle| Some((cycle.index as f64, value(cycle)?))).collect();
            Series::new(&format!("{}, emulated", it.image), Colour::nth(index), points.ranges())
        });
        let simulated = shown.iter().enumerate().map(|(index, it)| {
            let points: Envelope = it
                .typical
                .iter()
                .step_by(11)
                .filter_map(|cycle| Some((cycle.index as f64, value(cycle)?)))
                .collect();
            Series::new(if index == 0 { "simulated" } else { "" }, Colour::BLACK, points.ranges())
        });
        Panel::new("Cycle", y, emulated.chain(simulated))
    };
    let mut chart = Chart::new(
        "agreement",
        "Emulated images, and every eleventh simulated cycle",
        panel("Sync ratio".into(), |cycle| Some(cycle.sync?.ratio)),
    );
    chart
        .panels
        .push(panel(Axis::from_zero("CPU time per cycle (µs)"), |cycle| Some(cycle.usage.cpu.micros())));
    chart
}

#[cfg(test)]
mod tests {
    use flextt::rig::{Span, steps};

    use super::*;

    const FLEXIBLE: Design = DESIGNS[2];
    const STEADY: Signal = ("engine-drive-cycle", &["engine.rpm=3000", "engine.cycles=200"]);

    #[test]
    fn an_image_with_a_wrong_prescaler_is_caught() {
        let check =
            |build| FLEXIBLE.compare(&Image::load(build, FLEXIBLE.image).unwrap(), STEADY).unwrap().check();
        check("images").unwrap();
        assert!(
            check("wrong-prescaler")
                .unwrap_err()
                .to_string()
                .starts_with("flexible-tt on engine-drive-cycle")
        );
    }

    #[test]
    fn the_cycle_counter_build_prints_a_table_that_the_simulator_takes() {
        let pressed = Instant::after_start(Span::MILLISECOND * 1500);
        let (recorded, _) =
            FLEXIBLE.emulate(&Image::load("dwt-costs", FLEXIBLE.image).unwrap(), STEADY, pressed).unwrap();
        let (marked, emulated) = FLEXIBLE
            .emulate(&Image::load("images", FLEXIBLE.image).unwrap(), STEADY, Instant::NEVER)
            .unwrap();
        let table = crate::repository().join("firmware/target/rig/dwt-costs.toml");
        std::fs::write(&table, recorded.serial).unwrap();
        let ratio = cpu_us(&FLEXIBLE.simulate(STEADY, &table, "typical").unwrap()) / cpu_us(&emulated);
        assert!((0.95..1.1).contains(&ratio), "{ratio}");

        let costs = FLEXIBLE.scenario(STEADY, &[&format!("core.costs={}", table.display())]).unwrap().0.costs;
        for (step, marked) in steps::all().filter_map(|step| Some((step, marked.costs.mean(step)?))) {
            let extra_cycles = costs.cost(FLEXIBLE.image, step).unwrap().typical.ratio(Span::CYCLE)
                - marked.ratio(Span::CYCLE);
            assert!(extra_cycles.abs() < 100.0, "{}: {extra_cycles}", steps::name(step));
        }
    }
}
