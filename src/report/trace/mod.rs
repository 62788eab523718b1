//! A run's trace, for other programs to show or as a chart.

mod btf;
pub mod gantt;
mod perfetto;
mod vcd;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, BufWriter};
use std::rc::Rc;

use crate::kernel::trace::{Declaration, Signal, TraceSink};
use crate::kernel::{Instant, Span, Window};
use crate::model::{JobSink, SeenJob};

#[derive(Clone, Copy, Debug)]
pub struct TraceFormat {
    name: &'static str,
    pub file_name: &'static str,
    /// An estimate, for judging a trace's size before it is written.
    pub bytes_per_change: u64,
    /// Whether it has jobs as well as signals, and so needs [`Subject::longest_job`].
    pub shows_jobs: bool,
    open: fn(BufWriter<File>, &Subject) -> Box<dyn TraceWriter>,
}

impl TraceFormat {
    pub const ALL: [Self; 3] = [vcd::FORMAT, perfetto::FORMAT, btf::FORMAT];

    pub fn name(self) -> &'static str {
        self.name
    }

    /// Takes one run's trace and jobs, and writes them to `file`.
    pub fn recorder(self, file: File, subject: &Subject) -> Recorder {
        Recorder(Rc::new(RefCell::new((self.open)(BufWriter::with_capacity(1 << 16, file), subject))))
    }
}

/// What a writer is told of a run beforehand. As a [`JobSink`], it finds the longest job.
pub struct Subject {
    /// Each task's name, and whether it is an interrupt's handler.
    tasks: Vec<(String, bool)>,
    window: Window,
    /// The longest time from a job's release to its end, within the window.
    longest_job: Span,
}

impl Subject {
    pub fn new(tasks: Vec<(String, bool)>, window: Window) -> Self {
        Self { tasks, window, longest_job: Span::ZERO }
    }

    /// About how much a writer of jobs keeps in memory, if the run lasts `duration_s` and has so many `changes`.
    pub fn bytes_held_back(&self, changes: u64, duration_s: f64) -> f64 {
        const BYTES_PER_CHANGE: f64 = 150.0;
        let traced_s = self.window.end().seconds().min(duration_s) - self.window.at.seconds();
        BYTES_PER_CHANGE * changes as f64 * (self.longest_job.seconds() / traced_s).min(1.0)
    }
}

impl JobSink for Subject {
    fn see(&mut self, job: SeenJob) {
        let lifetime = job.end.elapsed().saturating_sub(job.release.max(self.window.at).elapsed());
        self.longest_job = self.longest_job.max(lifetime);
    }
}

trait TraceWriter: TraceSink {
    /// Ends the file, and gives the first error that writing it met.
    fn finish(self: Box<Self>) -> io::Result<()>;

    fn jobs(&mut self) -> Option<&mut dyn JobSink> {
        None
    }
}

/// A handle on a writer, so that a run's trace and its watch can have one each.
#[derive(Clone)]
pub struct Recorder(Rc<RefCell<Box<dyn TraceWriter>>>);

impl Recorder {
    pub fn finish(self) -> io::Result<()> {
        Rc::into_inner(self.0).expect("the run has let go of its recorder").into_inner().finish()
    }
}

impl TraceSink for Recorder {
    fn start(&mut self, at: Instant, signals: &[Declaration]) {
        self.0.borrow_mut().start(at, signals);
    }

    fn change(&mut self, at: Instant, signal: Signal, is_high: bool) {
        self.0.borrow_mut().change(at, signal, is_high);
    }

    fn end(&mut self, at: Instant) {
        self.0.borrow_mut().end(at);
    }
}

impl JobSink for Recorder {
    fn see(&mut self, job: SeenJob) {
        if let Some(jobs) = self.0.borrow_mut().jobs() {
            jobs.see(job);
        }
    }
}

/// A writer that stops at its first error and keeps it, since a sink cannot fail a run.
struct Latched<W> {
    inner: W,
    result: io::Result<()>,
}

impl<W> Latched<W> {
    fn new(inner: W) -> Self {
        Self { inner, result: Ok(()) }
    }

    fn attempt(&mut self, write: impl FnOnce(&mut W) -> io::Result<()>) {
        if self.result.is_ok() {
            self.result = write(&mut self.inner);
        }
    }
}

fn nanoseconds(at: Instant) -> u64 {
    (at.elapsed().quanta() + Span::NANOSECOND.quanta() / 2) / Span::NANOSECOND.quanta()
}

/// `name`, with a number after it if it is empty or already `taken`.
fn unique(name: &str, taken: &mut BTreeSet<String>) -> String {
    let numbered = (taken.len()..).map(|number| format!("{name}_{number}"));
    let mut candidates = [name.to_owned()].into_iter().chain(numbered);
    candidates.find(|candidate| !candidate.is_empty() && taken.insert(candidate.clone())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_held_back_grows_with_the_part_of_the_longest_job_that_is_in_the_window() {
        let at = |seconds| Instant::after_start(Span::SECOND * seconds);
        let held_back = |release, end| {
            let mut subject = Subject::new(Vec::new(), Window::between(at(10), at(20)));
            subject.see(SeenJob {
                task: 0,
                release: at(release),
                deadline: at(end),
                start: None,
                end: at(end),
                is_aborted: false,
            });
            subject.bytes_held_back(1000, 60.0)
        };
        assert!(held_back(0, 5) == 0.0 && held_back(15, 20) > 0.0);
        assert_eq!(held_back(0, 20), 2.0 * held_back(15, 20));
    }
}
