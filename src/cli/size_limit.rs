//! Refuses a run that sets out to write more than its user can have meant.

use clap::Args;

use crate::kernel::trace::{Declaration, Signal, TraceSink};
use crate::kernel::{Instant, Span, Window};
use crate::model::{Result, Setup};
use crate::report::trace::TraceFormat;
use crate::study::Study;

const GB: f64 = 1e9;
/// A trace's size is judged from this much of it, if it is many times longer.
const TRACE_SAMPLE: Span = Span::SECOND;

#[derive(Args, Clone, Copy)]
pub struct SizeLimit {
    /// Refuse a run whose rows, or whose traces, would come to more gigabytes than this
    #[arg(long, value_name = "GB", default_value_t = 20.0, value_parser = above_zero)]
    max_gb: f64,
}

fn above_zero(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|&number: &f64| number > 0.0).ok_or("give a number above zero")
}

impl SizeLimit {
    pub fn check_rows(self, setup: &Setup, expected_bytes: f64) -> Result<()> {
        self.check(
            setup,
            "rows",
            expected_bytes,
            "use --summary-only, which writes no file, or shorten the run",
        )
    }

    pub fn check_traces<S: Study>(
        self,
        (setup, study): (&Setup, &S),
        formats: &[TraceFormat],
        window: Window,
    ) -> Result<()> {
        let samples =
            (window.end().seconds().min(study.duration_s()) - window.at.seconds()) / TRACE_SAMPLE.seconds();
        if formats.is_empty() || samples < 10.0 {
            return Ok(());
        }
        let sample = Window { length: TRACE_SAMPLE, ..window };
        let count = |&design| Ok(study.replay(setup, design, sample, ChangeCount(0))?.0);
        let changes = study.designs().iter().map(count).sum::<Result<u64>>()?;
        let bytes_per_change: u64 = formats.iter().map(|format| format.bytes_per_change).sum();
        let remedy = "trace less with --window FROM..TO, or write no file with --summary-only";
        self.check(setup, "traces", samples * (changes * bytes_per_change) as f64, remedy)
    }

    fn check(self, setup: &Setup, what: &str, bytes: f64, remedy: &str) -> Result<()> {
        let (gb, most) = (bytes / GB, self.max_gb);
        if gb <= most {
            return Ok(());
        }
        let decimals = if gb < 10.0 { 3 } else { 0 };
        Err(setup.place.clone().error(
            format!("its {what} would come to about {gb:.decimals$} GB, and the limit is {most} GB"),
            format!("{remedy}; or raise the limit with --max-gb, well past this estimate"),
        ))
    }
}

/// Refuses a trace that needs too much memory. A starved job holds back all that comes after its release, which can
/// be most of a trace.
pub fn check_held_back(setup: &Setup, bytes: f64) -> Result<()> {
    const MOST_GB: f64 = 2.0;
    if bytes / GB <= MOST_GB {
        return Ok(());
    }
    Err(setup.place.clone().error(
        format!(
            "a job waits so long that its trace needs {:.1} GB of memory, and the limit is {MOST_GB} GB",
            bytes / GB
        ),
        "trace less with --window FROM..TO",
    ))
}

pub struct ChangeCount(pub u64);

impl TraceSink for ChangeCount {
    fn start(&mut self, _: Instant, _: &[Declaration]) {}

    fn change(&mut self, _: Instant, _: Signal, _: bool) {
        self.0 += 1;
    }
}
