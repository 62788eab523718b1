//! `flextt run`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;

use super::options::{Changes, one_of, output_folder};
use super::rows::simulate;
use super::size_limit::{ChangeCount, SizeLimit, check_held_back};
use super::terminal::print;
use super::window::WindowChoice;
use crate::check::Blame;
use crate::input::scenario::ScenarioFile;
use crate::kernel::{Clock, Window};
use crate::model::rules::Rules;
use crate::model::{InputError, Setup, printable};
use crate::output::OutputFolder;
use crate::report::chart::Chart;
use crate::report::trace::{Subject, TraceFormat, gantt};
use crate::report::{self, Page, Report};
use crate::study::{Study, Threads, with_study};
use crate::summary::Summary;

/// Simulate a scenario, compare its designs, and write results and plots
#[derive(Args)]
#[command(after_help = "Example:\n  flextt run engine-basic --set engine.timer_resolution=1us")]
pub struct Run {
    /// A built-in scenario's name (see `flextt list`), or a file
    scenario: PathBuf,
    #[command(flatten)]
    changes: Changes,
    /// Where to write [default: results/runs/SCENARIO]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Print the summary as JSON, and nothing else
    #[arg(long)]
    json: bool,
    /// Write no file
    #[arg(long)]
    summary_only: bool,
    /// Also write each run's interrupts, tasks, locks, phases and pins, for a waveform or trace viewer
    #[arg(long, value_name = "FORMAT", value_delimiter = ',', conflicts_with = "summary_only", value_parser = one_of(&TraceFormat::ALL, TraceFormat::name))]
    trace: Vec<TraceFormat>,
    /// What the Gantt chart and a trace cover: as in `1.5s..1.52s`, or `worst` or `worst:TASK` for the worst job or cycle [default: the first miss or loss of sync, or else the start, and the whole run]
    #[arg(long, value_name = "FROM..TO", conflicts_with = "summary_only")]
    window: Option<String>,
    #[command(flatten)]
    size_limit: SizeLimit,
}

impl Run {
    pub fn execute(&self) -> Result<ExitCode> {
        let scenario =
            ScenarioFile::open(&self.scenario)?.resolve_what_can_run(&self.changes.overrides()?)?;
        with_study!(&scenario.study, |study| self.run(&scenario.setup, study, &scenario.rules))?;
        scenario.check_whole()?;
        Ok(ExitCode::SUCCESS)
    }

    fn run<S: Report + Blame>(&self, setup: &Setup, study: &S, rules: &Rules) -> Result<()> {
        let out = (!self.summary_only).then(|| output_folder(self.out.as_deref(), &setup.name));
        let window = self
            .window
            .as_deref()
            .map(|text| WindowChoice::parse(text, study, setup.costs.clock))
            .transpose()?;
        match window {
            Some(WindowChoice::Worst(_)) => {}
            Some(WindowChoice::Times(window)) => {
                self.size_limit.check_traces((setup, study), &self.trace, window)?
            }
            None => self.size_limit.check_traces((setup, study), &self.trace, Window::WHOLE_RUN)?,
        }
        let folder = out.as_deref().map(|out| OutputFolder::open(out, "run")).transpose()?;
        let (runs, sketches) = simulate(setup, study, folder.as_ref(), self.size_limit)?;
        let summary = Summary::new(setup, study, rules, &runs);
        let mut findings: Vec<_> = summary.warnings.iter().map(report::warning_line).collect();
        findings.extend(study.findings(&runs, &summary.warnings));
        let costs = &setup.costs;
        let clock =
            if costs.clock == Clock::DEFAULT { String::new() } else { format!(", at {}", costs.clock) };
        let subject =
            format!("{}; {} costs from `{}`{clock}", study.subject(), costs.case.name(), costs.table.name);
        let (tables, summary) = (study.tables(&runs), report::json(&summary)?);
        if let Some(mut folder) = folder {
            let mut page = Page::new(&setup.name);
            page.paragraph(&subject).command(&self.changes.command("run", &self.scenario));
            findings.iter().for_each(|finding| _ = page.paragraph(finding));
            tables.iter().for_each(|table| _ = page.table(table));
            let window = window.map(|choice| choice.locate(study, setup, &runs)).transpose()?;
            let gantt = gantt_chart(setup, study, window.unwrap_or_else(|| study.default_window(&runs)))?;
            for chart in study.charts(&runs, &sketches).iter().chain([&gantt]) {
                chart.save(&mut folder)?;
                page.chart(chart)?;
            }
            for &format in &self.trace {
                write_traces(setup, study, format, window.unwrap_or(Window::WHOLE_RUN), &folder)?;
            }
            folder.write("summary.json", &summary)?;
            folder.write("index.html", page.html())?;
            folder.replace_all()?;
        }
        if self.json {
            return print(summary);
        }

        let mut paragraphs = vec![printable(&format!("{}: {subject}", setup.name))];
        paragraphs.extend(tables.iter().map(report::TextTable::for_terminal));
        paragraphs.push(findings.iter().map(|finding| printable(finding)).collect::<Vec<_>>().join("\n"));
        paragraphs.extend(out.map(|out| {
            printable(&format!("Results and plots are in {}; open its index.html", out.display()))
        }));
        paragraphs.retain(|paragraph| !paragraph.is_empty());
        print(paragraphs.join("\n\n"))
    }
}

fn gantt_chart<S: Study>(setup: &Setup, study: &S, window: Window) -> Result<Chart> {
    let panel = |setup: &Setup, design| {
        let replay = |setup: &Setup| study.replay(setup, design, window, gantt::recorder(window));
        let (moments, trace) = setup.watch_jobs(gantt::Moments::new(window, study.task_names()), replay)?;
        Ok(trace.sink.marked_panel(S::name(design), &moments))
    };
    Ok(gantt::chart(window, Threads::All.map(setup, study.designs(), panel)?))
}

fn write_traces<S: Study>(
    setup: &Setup,
    study: &S,
    format: TraceFormat,
    window: Window,
    folder: &OutputFolder,
) -> Result<()> {
    let write = |setup: &Setup, design| {
        let name = format!("{}/{}", S::name(design), format.file_name);
        let subject = trace_subject(setup, study, design, format, window)?;
        let recorder = format.recorder(folder.create(&name)?, &subject);
        setup.watch_jobs(recorder.clone(), |setup| study.replay(setup, design, window, recorder.clone()))?;
        recorder.finish().map_err(|error| folder.cannot_write(&name, &error))
    };
    // A trace of jobs can take gigabytes of memory.
    let threads = if format.shows_jobs { Threads::One } else { Threads::All };
    threads.map(setup, study.designs(), write)?;
    Ok(())
}

/// What a trace is of. A format that shows jobs takes a replay of its own, to find the longest.
fn trace_subject<S: Study>(
    setup: &Setup,
    study: &S,
    design: S::Design,
    format: TraceFormat,
    window: Window,
) -> Result<Subject, InputError> {
    let tasks =
        study.task_names().iter().enumerate().map(|(task, name)| (name.clone(), study.is_handler(task)));
    let subject = Subject::new(tasks.collect(), window);
    if !format.shows_jobs {
        return Ok(subject);
    }
    let replay = |setup: &Setup| study.replay(setup, design, window, ChangeCount(0));
    let (subject, ChangeCount(changes)) = setup.watch_jobs(subject, replay)?;
    check_held_back(setup, subject.bytes_held_back(changes, study.duration_s()))?;
    Ok(subject)
}
