//! Boots the firmware images in an emulator, measures their steps, and holds them to the simulator.
//!
//! `firmware/check` builds the images and then runs this. With `--update`, it rewrites the
//! committed results instead of failing when they are stale. With `time`, it counts the cycles of
//! one function of any ELF file instead.

mod chip;
mod costs;
mod emulator;
mod engine;
mod engine_bench;
mod fault_bench;
mod faults;
mod frame;
#[cfg(test)]
mod generated;
mod image;
mod motor;
mod sparks;
mod stopwatch;
mod timing;

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use flextt::rig::{AnyStudy, EngineStudy, MotorStudy, Override, Scenario, ScenarioFile, Setup, Study};
use flextt_control::motor::Driver;

use costs::StepCosts;
use image::Image;

/// Table 7-2, which each image must be smaller than.
const THESIS_BYTES: [(&str, usize); 3] = [("et", 20_648), ("static-tt", 23_140), ("flexible-tt", 25_268)];

fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// A built-in scenario, with some keys changed.
fn scenario<'a>(name: &str, keys: impl Iterator<Item = &'a &'a str>) -> Result<Scenario> {
    let overrides = keys.map(|key| Override::parse("--set", key)).collect::<Result<Vec<_>, _>>()?;
    Ok(ScenarioFile::open(Path::new(name))?.resolve(&overrides)?)
}

/// As [`scenario`], for one that has an engine.
fn engine_scenario<'a>(name: &str, keys: impl Iterator<Item = &'a &'a str>) -> Result<(Setup, EngineStudy)> {
    let scenario = scenario(name, keys)?;
    let AnyStudy::Engine(study) = scenario.study else { bail!("{name} is not an engine scenario") };
    Ok((scenario.setup, study))
}

fn main() -> Result<()> {
    let update = match std::env::args().nth(1).as_deref() {
        None => false,
        Some("--update") => true,
        Some("time") => return stopwatch::command(&std::env::args().skip(2).collect::<Vec<_>>()),
        Some(other) => bail!("unknown argument `{other}`; there are `--update` and `time`"),
    };
    let faults = faults::table()?;
    println!("{faults}");
    check_or_update(update, "results/firmware/faults.csv", &faults)?;

    let mut costs = BTreeMap::<_, StepCosts>::new();
    let mut sizes = String::from("image,flash_bytes,static_ram_bytes,peak_stack_bytes\n");
    for design in engine::DESIGNS {
        let image = Image::load("images", design.image)?;
        let run = design.measure(&image)?;
        costs.entry(design.architecture.name()).or_default().merge(&run.costs);
        writeln!(sizes, "{}", size_row(&image, run.peak_stack_bytes)?)?;
    }
    let (mut with_outputs, mut spark_images) = (BTreeMap::new(), Vec::new());
    for (name, architecture) in
        sparks::ARCHITECTURES.iter().filter_map(|&it| Some((it.image_with_outputs?, it)))
    {
        let image = Image::load("images", name)?;
        let run = sparks::measure(&image)?;
        writeln!(sizes, "{}", size_row(&image, run.peak_stack_bytes)?)?;
        with_outputs.insert(name, run.costs);
        spark_images.push((image, architecture));
    }
    let open_loop = Image::load("images", motor::OPEN_LOOP.image)?;
    let (mut timed_speed, hall_speed) =
        (StepCosts::default(), Image::load("images", motor::HALL_SPEED.image)?);
    sizes += &measure_motor(&motor::OPEN_LOOP, &open_loop, |driver, run| {
        costs.entry(MotorStudy::image(driver)).or_default().merge(run);
    })?;
    sizes += &measure_motor(&motor::HALL_SPEED, &hall_speed, |_, run| timed_speed.merge(run))?;
    // The simulator reads the table from here, so it must be current before anything is compared.
    check_or_update(update, "profiles/measured.toml", &costs::table(&costs, &with_outputs, &timed_speed))?;
    check_or_update(update, "results/firmware/sizes.csv", &sizes)?;

    let rows = spark_images.iter().map(|(image, architecture)| sparks::compare(image, *architecture));
    let spark_agreement = sparks::HEADINGS.to_owned() + &rows.collect::<Result<String>>()?;
    println!("{spark_agreement}");
    check_or_update(update, "results/firmware/spark-agreement.csv", &spark_agreement)?;

    let comparisons = engine::compare_all()?;
    let agreement = engine::agreement_table(&comparisons);
    print!("{sizes}\n{agreement}");
    comparisons.iter().try_for_each(engine::Comparison::check)?;
    let motor_agreement =
        [motor::HEADINGS, &motor::OPEN_LOOP.compare(&open_loop)?, &motor::HALL_SPEED.compare(&hall_speed)?]
            .concat();
    print!("\n{motor_agreement}");
    check_or_update(update, "results/firmware/motor-agreement.csv", &motor_agreement)?;
    check_or_update(update, "results/firmware/engine-agreement.csv", &agreement)?;
    check_or_update(update, "results/firmware/engine-agreement.svg", &engine::overlay(&comparisons).svg()?)
}

/// Shows `take` the costs of each run, and gives the image's row of sizes.
fn measure_motor(
    application: &motor::Application,
    image: &Image,
    mut take: impl FnMut(Driver, &StepCosts),
) -> Result<String> {
    let mut peak_stack_bytes = 0;
    for driver in motor::DRIVERS {
        for run in application.measure(image, driver)? {
            take(driver, &run.costs);
            peak_stack_bytes = peak_stack_bytes.max(run.peak_stack_bytes);
        }
    }
    Ok(size_row(image, peak_stack_bytes)? + "\n")
}

fn size_row(image: &Image, peak_stack_bytes: usize) -> Result<String> {
    let (name, flash_bytes) = (&image.name, image.flash.len());
    if let Some((_, thesis)) = THESIS_BYTES.iter().find(|(thesis_name, _)| thesis_name == name) {
        ensure!(flash_bytes < *thesis, "{name} takes {flash_bytes} bytes, and the thesis's took {thesis}");
    }
    let banned: Vec<_> = image.symbols.keys().filter(|symbol| image::is_heap_or_float(symbol)).collect();
    ensure!(banned.is_empty(), "{name} links an allocator or a floating-point routine: {banned:?}");
    Ok(format!("{name},{flash_bytes},{},{peak_stack_bytes}", image.static_ram_bytes))
}

/// Checks that a committed file has these contents, or makes it so.
fn check_or_update(update: bool, name: &str, contents: &str) -> Result<()> {
    let path = repository().join(name);
    if fs::read_to_string(&path).is_ok_and(|committed| committed == contents) {
        return Ok(());
    }
    ensure!(update, "{name} is stale: run `firmware/check --update` and commit the result");
    let beside = path.with_extension("new");
    fs::write(&beside, contents)
        .and_then(|()| fs::rename(&beside, &path))
        .with_context(|| format!("cannot write {name}"))
}
