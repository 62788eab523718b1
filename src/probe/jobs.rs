//! The instrument that times jobs against their releases and deadlines.

use schemars::JsonSchema;
use serde::Serialize;

use super::interference::Interference;
use super::{ChainProbe, Fold, Spread};
use crate::kernel::{Instant, Span, Window};
use crate::model::{JobSpec, JobWatch, SeenJob, TaskIndex};

/// A job that has finished.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Job {
    pub task: TaskIndex,
    /// Its arrival, which is earlier than its true release only by its task's `jitter`.
    pub release: Instant,
    pub start: Instant,
    pub finish: Instant,
    pub deadline: Instant,
}

impl From<&Job> for SeenJob {
    fn from(&Job { task, release, start, finish, deadline }: &Job) -> Self {
        Self { task, release, deadline, start: Some(start), end: finish, is_aborted: false }
    }
}

/// How one task fared.
#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct TaskRun {
    #[serde(skip)]
    pub index: TaskIndex,
    pub name: String,
    /// The period that the task started with, after any rounding. It is absent for a task in a phase or an engine.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period_us: Option<f64>,
    pub completed: u64,
    /// Completed jobs that were late.
    pub deadline_misses: u64,
    /// Jobs that were unfinished at the end, with their deadline reached.
    pub overdue: u64,
    pub preemptions: u64,
    /// Jobs that needed more than the WCET.
    pub overruns: u64,
    /// Jobs that a guardian stopped. They are neither completed nor late.
    pub aborted: u64,
    /// Jobs that never ran, because their ticks were dropped after a stall.
    pub skipped: u64,
    pub response_us: Option<Spread>,
    /// The largest change, from one job to the next, in the wait before starting (the thesis's Equation 2-1).
    pub release_jitter_us: Option<f64>,
    pub jitter_limit_us: Option<f64>,
    /// Whether no job was late, overdue or skipped, and jitter was within its limit.
    pub holds: bool,
}

/// Whether a task is not being run. A late job may yet finish, so it takes more jobs overdue than finished.
pub fn is_starved(completed: u64, overdue: u64) -> bool {
    overdue > completed
}

/// The job whose deadline was the first to pass.
#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct Miss {
    pub task: String,
    pub release_us: f64,
    pub deadline_us: f64,
    /// When the job finished, or null if it never did.
    pub finish_us: Option<f64>,
    /// What else the core did between the release and the deadline, the longest first.
    pub interference: Vec<Interference>,
    /// A copy of `interference`, under the name that the first release gave it.
    in_the_way: Vec<Interference>,
    #[serde(skip)]
    pub window: Window,
}

impl Miss {
    pub fn explain(&mut self, interference: Vec<Interference>) {
        (self.in_the_way, self.interference) = (interference.clone(), interference);
    }
}

/// How all of a run's tasks fared.
#[derive(Clone, Debug, Default, JsonSchema, Serialize)]
pub struct JobReport {
    pub deadline_misses: u64,
    pub overdue: u64,
    pub overruns: u64,
    pub aborted: u64,
    pub skipped: u64,
    pub preemptions: u64,
    pub first_miss: Option<Miss>,
    /// From the first aborted job's release to its deadline, or to its end if that is later.
    #[serde(skip)]
    pub first_abort: Option<Window>,
    pub tasks: Vec<TaskRun>,
}

#[derive(Clone, Debug, Default)]
struct Record {
    response: Fold,
    last_wait: Span,
    jitter: Span,
    misses: u64,
    overdue: u64,
    preemptions: u64,
    overruns: u64,
    aborted: u64,
    skipped: u64,
}

#[derive(Debug)]
pub struct JobProbe {
    records: Vec<Record>,
    /// The first late job's task, its time from release to deadline, and its finish.
    first_miss: Option<(TaskIndex, Window, Option<Instant>)>,
    first_abort: Option<Window>,
    watch: JobWatch,
    pub chains: ChainProbe,
    /// Whether `watch` or `chains` needs to see every job.
    is_followed: bool,
}

impl JobProbe {
    pub fn new(tasks: usize, watch: &JobWatch) -> Self {
        Self::with_chains(tasks, watch, ChainProbe::default())
    }

    pub fn with_chains(tasks: usize, watch: &JobWatch, chains: ChainProbe) -> Self {
        let is_followed = watch.is_on() || !chains.is_empty();
        Self {
            records: vec![Record::default(); tasks],
            first_miss: None,
            first_abort: None,
            watch: watch.clone(),
            chains,
            is_followed,
        }
    }

    #[inline(always)]
    pub fn finished(&mut self, job: &Job) {
        let record = &mut self.records[job.task];
        record.add_wait(job.start - job.release);
        record.response.add_span(job.finish - job.release);
        if job.finish > job.deadline || self.is_followed {
            self.late_or_followed(*job);
        }
    }

    #[cold]
    #[inline(never)]
    fn late_or_followed(&mut self, job: Job) {
        self.chains.finished(&job);
        if job.finish > job.deadline {
            self.records[job.task].misses += 1;
            self.miss(job.task, Window::between(job.release, job.deadline), Some(job.finish));
        }
        self.watch.show((&job).into());
    }

    /// Records an aborted job, whose finish is that of any recovery. It wrote nothing, so no chain hears of it.
    #[cold]
    pub fn aborted(&mut self, job: &Job) {
        self.records[job.task].add_wait(job.start - job.release);
        self.records[job.task].aborted += 1;
        self.first_abort.get_or_insert(Window::between(job.release, job.deadline.max(job.finish)));
        self.watch.show(SeenJob { is_aborted: true, ..job.into() });
    }

    pub fn skipped(&mut self, task: TaskIndex, jobs: u32) {
        self.records[task].skipped += u64::from(jobs);
    }

    /// Records a job that had not finished by `end`. False if it still had time.
    pub fn unfinished(&mut self, task: TaskIndex, release: Instant, deadline: Instant, end: Instant) -> bool {
        if deadline <= end {
            self.records[task].overdue += 1;
            self.miss(task, Window::between(release, deadline), None);
        }
        self.watch.show(SeenJob { task, release, deadline, start: None, end, is_aborted: false });
        deadline <= end
    }

    pub fn never_released(&mut self, task: TaskIndex, jobs: u64) {
        self.records[task].overdue += jobs;
    }

    #[inline]
    pub fn preempted(&mut self, task: TaskIndex) {
        self.records[task].preemptions += 1;
    }

    /// A job is about to need more than its WCET.
    #[cold]
    pub fn overran(&mut self, task: TaskIndex) {
        self.records[task].overruns += 1;
    }

    /// `specs` are those that the run had, in which a task may come more than once.
    pub fn report<'a>(&self, names: &[String], specs: impl Iterator<Item = &'a JobSpec>) -> JobReport {
        let mut limits = std::collections::BTreeMap::new();
        for spec in specs {
            let limit: &mut Option<Span> = limits.entry(spec.task).or_default();
            *limit = limit.iter().copied().chain(spec.jitter_limit).min();
        }
        let tasks: Vec<_> =
            limits.iter().map(|(&task, &limit)| self.records[task].run(task, &names[task], limit)).collect();
        let total = |pick: fn(&TaskRun) -> u64| tasks.iter().map(pick).sum();
        JobReport {
            deadline_misses: total(|task| task.deadline_misses),
            overdue: total(|task| task.overdue),
            overruns: total(|task| task.overruns),
            aborted: total(|task| task.aborted),
            skipped: total(|task| task.skipped),
            preemptions: total(|task| task.preemptions),
            first_miss: self.first_miss.map(|(task, window, finish)| Miss {
                task: names[task].clone(),
                release_us: window.at.elapsed().micros(),
                deadline_us: window.end().elapsed().micros(),
                finish_us: finish.map(|finish| finish.elapsed().micros()),
                interference: Vec::new(),
                in_the_way: Vec::new(),
                window,
            }),
            first_abort: self.first_abort,
            tasks,
        }
    }

    #[cold]
    fn miss(&mut self, task: TaskIndex, window: Window, finish: Option<Instant>) {
        if self.first_miss.is_none_or(|(_, first, _)| window.end() < first.end()) {
            self.first_miss = Some((task, window, finish));
        }
    }
}

impl Record {
    #[inline(always)]
    fn add_wait(&mut self, wait: Span) {
        if wait != self.last_wait && self.response.count() + self.aborted > 0 {
            self.jitter = self.jitter.max(wait.abs_diff(self.last_wait));
        }
        self.last_wait = wait;
    }

    fn run(&self, index: TaskIndex, name: &str, jitter_limit: Option<Span>) -> TaskRun {
        let completed = self.response.count();
        TaskRun {
            index,
            name: name.to_owned(),
            period_us: None,
            completed,
            deadline_misses: self.misses,
            overdue: self.overdue,
            preemptions: self.preemptions,
            overruns: self.overruns,
            aborted: self.aborted,
            skipped: self.skipped,
            response_us: self.response.spread_us(),
            release_jitter_us: (completed + self.aborted > 0).then(|| self.jitter.micros()),
            jitter_limit_us: jitter_limit.map(Span::micros),
            holds: self.misses + self.overdue + self.skipped == 0
                && jitter_limit.is_none_or(|limit| self.jitter <= limit),
        }
    }
}
