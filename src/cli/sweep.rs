//! `flextt sweep` and `flextt merge`

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::Args;

use super::options::{Changes, output_folder};
use super::terminal::{print, progress_bar, warn};
use crate::input::scenario::{Kind, ScenarioFile};
use crate::model::metrics::{HEADROOM, Metric, Metrics};
use crate::model::{Place, printable, suggest};
use crate::output::OutputFolder;
use crate::report::shell_word;
use crate::report::sweep::SweepReport;
use crate::sweep::{self, Definition, Dimension, Grid, Journal, Merged, Shard};

const MOST_ROWS_PRINTED: usize = 40;

/// Run a scenario over a grid of settings and seeds, on every core
#[derive(Args)]
#[command(
    after_help = "Example:\n  flextt sweep engine-basic --vary engine.rpm=1000..6000:500 --vary engine.timer_resolution=1us,10us"
)]
pub struct Sweep {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    /// A key and its values: a list, with ranges as FROM..TO:STEP
    #[arg(long, value_name = "KEY=A,B,C", required_unless_present = "seeds")]
    vary: Vec<String>,
    /// How many seeds each point gets, counting up from the scenario's [default: 1]
    #[arg(long, value_name = "N")]
    seeds: Option<NonZero<u64>>,
    /// Analyse each task set in place of running it, and count those that are proved
    #[arg(long)]
    analyze: bool,
    #[command(flatten)]
    changes: Changes,
    /// A metric to plot in place of the usual ones, such as `cpu_percent` or `tasks.NAME.response_us.max`
    #[arg(long, value_name = "METRIC")]
    plot: Vec<String>,
    /// The most points to run at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Run only the Kth of N parts, for `flextt merge`
    #[arg(long, value_name = "K/N")]
    shard: Option<String>,
    /// Where to write [default: results/runs/sweep-SCENARIO]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Sweep {
    pub fn execute(&self) -> Result<ExitCode> {
        let (file, overrides) = (ScenarioFile::open(&self.scenario)?, self.changes.overrides()?);
        let dimensions =
            self.vary.iter().map(|assignment| Dimension::parse(assignment)).collect::<Result<_, _>>()?;
        let grid = Grid::new(dimensions, self.seeds.map_or(1, NonZero::get))?;
        let metrics = self.metrics(file.kind(&overrides)?)?;
        let sweep = sweep::Sweep { metrics, file, overrides, grid, is_analysis: self.analyze };
        sweep.check_keys()?;
        let (definition, shard) =
            (self.definition(&sweep)?, self.shard.as_deref().map(Shard::parse).transpose()?);
        let out = output_folder(self.out.as_deref(), &format!("sweep-{}", definition.scenario));

        let mut journal = Journal::open(&out, shard.unwrap_or(Shard::WHOLE), &definition)?;
        if journal.units() > 0 {
            print(format!("Resuming after {} points and seeds.", journal.units()))?;
        }
        let progress = progress_bar(journal.shard().units(definition.units)).with_position(journal.units());
        let cores = std::thread::available_parallelism().unwrap_or(NonZero::<usize>::MIN);
        // A thread for which there is no core would only take memory.
        let jobs = self.jobs.and_then(|jobs| NonZero::new(jobs.into())).map_or(cores, |jobs| cores.min(jobs));
        sweep.run(&mut journal, jobs, || progress.inc(1))?;
        let (path, first_error) = (journal.path().to_owned(), journal.first_error().map(str::to_owned));
        drop(progress);
        if shard.is_some() {
            print(printable(&format!(
                "Wrote {}. Once every shard is there, use `flextt merge`.",
                path.display()
            )))?;
            return match first_error {
                Some(error) => bail!("some points are bad, and their rows will say why. The first:\n{error}"),
                None => Ok(ExitCode::SUCCESS),
            };
        }
        let report = write_results(Merged::open(std::slice::from_ref(&path))?, &out)?;
        journal.remove();
        conclude(report, &out)
    }

    fn metrics(&self, kind: Kind) -> Result<Metrics> {
        let of_a_member =
            |path: &String| Some(Metric { path: path.clone(), ..Metrics::split_member(path)?.1 });
        match (self.analyze, kind) {
            (false, _) => Ok(Metrics(
                kind.metrics().0.into_iter().chain(self.plot.iter().filter_map(of_a_member)).collect(),
            )),
            (true, Kind::Tasks) => Ok(Metrics::analysis()),
            (true, Kind::Engine | Kind::Motor) => Err(Place::whole("--analyze")
                .error("only a task set has a verdict to count", "leave it out, to sweep the scenario's runs")
                .into()),
        }
    }

    fn definition(&self, sweep: &sweep::Sweep) -> Result<Definition> {
        let (metrics, grid) = (sweep.metrics.paths(), &sweep.grid);
        if let Some(unknown) = self.plot.iter().find(|metric| !metrics.contains(&metric.as_str())) {
            let of_a_task = if self.analyze {
                ""
            } else {
                "for a task's, write `tasks.NAME.response_us.max`, say; or else "
            };
            let fix = format!("{of_a_task}{}", suggest(unknown, &metrics));
            return Err(Place::whole(&format!("--plot {unknown}"))
                .error("there is no such metric", fix)
                .into());
        }
        let flags = |flag: &str, values: &[String]| {
            values.iter().map(|value| format!(" {flag} {}", shell_word(value))).collect::<String>()
        };
        let seeds = flags("--seeds", &Vec::from_iter(self.seeds.map(|seeds| seeds.to_string())));
        let listed = grid
            .dimensions
            .iter()
            .flat_map(|dimension| dimension.listed().filter_map(|value| dimension.set_to(value).ok()));
        let usual =
            if self.analyze { &[HEADROOM] } else { sweep.file.kind(&sweep.overrides)?.headline_metrics() };
        let usual = usual.iter().map(|&metric| metric.to_owned());
        Ok(Definition {
            scenario: sweep.file.name().to_owned(),
            command: self.changes.command("sweep", &self.scenario)
                + &flags("--vary", &self.vary)
                + &seeds
                + if self.analyze { " --analyze" } else { "" }
                + &flags("--plot", &self.plot),
            fingerprint: sweep.file.fingerprint(sweep.overrides.iter().cloned().chain(listed)),
            is_fingerprint_portable: true,
            keys: grid.dimensions.iter().map(|dimension| dimension.key.clone()).collect(),
            metrics: metrics.into_iter().map(str::to_owned).collect(),
            plotted: if self.plot.is_empty() { usual.collect() } else { self.plot.clone() },
            units: grid.units(),
            is_analysis: self.analyze,
        })
    }
}

/// Join the shards of a sweep into the results that one run would give
#[derive(Args)]
#[command(after_help = "Example:\n  flextt merge shards --out results")]
pub struct Merge {
    /// The files that `flextt sweep --shard` wrote, or their folders
    #[arg(required = true)]
    shards: Vec<PathBuf>,
    /// Where to write [default: results/runs/sweep-SCENARIO]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Merge {
    pub fn execute(&self) -> Result<ExitCode> {
        let units = Merged::open(&self.shards)?;
        let out = output_folder(self.out.as_deref(), &format!("sweep-{}", units.definition.scenario));
        if units.mixes_releases {
            warn(
                "some shards are from the first release, so their files could not be compared with the others'",
            );
        }
        conclude(write_results(units, &out)?, &out)
    }
}

/// Writes a sweep's results. If no point ran, the mistake is in the sweep itself, and earlier results stay.
fn write_results(units: Merged, out: &Path) -> Result<SweepReport> {
    let mut folder = OutputFolder::open(out, "sweep")?;
    let report = SweepReport::write(units, &mut folder)?;
    if !report.is_all_bad() {
        folder.replace_all()?;
    }
    Ok(report)
}

fn conclude(report: SweepReport, out: &Path) -> Result<ExitCode> {
    if report.is_all_bad() {
        bail!("{}", report.errors.first().map_or("no point ran", String::as_str));
    }
    if report.headline().rows.len() <= MOST_ROWS_PRINTED {
        print(report.headline().for_terminal() + "\n ")?;
    }
    print(printable(&format!("{} Results and the plot are in {}", report.tally(), out.display())))?;
    if report.bad_units > 0 {
        bail!("some points are bad, and their rows say why:\n{}", report.errors.join("\n"));
    }
    Ok(ExitCode::SUCCESS)
}
