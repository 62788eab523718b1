//! The instrument that times jobs against their releases and deadlines.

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

/// How one task fared.
#[derive(Clone, Debug, Serialize)]
pub struct TaskRun {
    #[serde(skip)]
    pub index: TaskIndex,
    pub name: String,
    /// The period that it started with, after any rounding. A task in a phase or an engine has none.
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
    pub response_us: Option<Spread>,
    /// Equation 2-1: the largest change, from one job to the next, in the wait before starting.
    pub release_jitter_us: Option<f64>,
    pub jitter_limit_us: Option<f64>,
    /// Whether no job was late or overdue, and jitter was within its limit.
    pub holds: bool,
}

/// A late job may yet finish, but a task that has more overdue than finished is not being run.
pub fn is_starved(completed: u64, overdue: u64) -> bool {
    overdue > completed
}

/// The job whose deadline was the first to pass.
#[derive(Clone, Debug, Serialize)]
pub struct Miss {
    pub task: String,
    pub release_us: f64,
    pub deadline_us: f64,
    /// `None` if it never finished.
    pub finish_us: Option<f64>,
    /// What else the core did between the release and the deadline, the longest first.
    pub interference: Vec<Interference>,
    /// The same, under the name that the first release gave it.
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
#[derive(Clone, Debug, Default, Serialize)]
pub struct JobReport {
    pub deadline_misses: u64,
    pub overdue: u64,
    pub overruns: u64,
    pub preemptions: u64,
    pub first_miss: Option<Miss>,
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
}

#[derive(Debug)]
pub struct JobProbe {
    records: Vec<Record>,
    /// Its task, its time from release to deadline, and its finish.
    first_miss: Option<(TaskIndex, Window, Option<Instant>)>,
    watch: JobWatch,
    pub chains: ChainProbe,
    /// Whether either of those needs to see every job.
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
            watch: watch.clone(),
            chains,
            is_followed,
        }
    }

    #[inline(always)]
    pub fn finished(&mut self, job: &Job) {
        let record = &mut self.records[job.task];
        let (wait, response) = (job.start - job.release, job.finish - job.release);
        if wait != record.last_wait && record.response.count() > 0 {
            record.jitter = record.jitter.max(wait.abs_diff(record.last_wait));
        }
        record.last_wait = wait;
        record.response.add_span(response);
        if job.finish > job.deadline || self.is_followed {
            self.late_or_followed(job);
        }
    }

    #[cold]
    #[inline(never)]
    fn late_or_followed(&mut self, job: &Job) {
        let &Job { task, release, start, finish, deadline } = job;
        self.chains.finished(job);
        if finish > deadline {
            self.records[task].misses += 1;
            self.miss(task, Window::between(release, deadline), Some(finish));
        }
        self.watch.show(SeenJob { task, release, deadline, start: Some(start), end: finish });
    }

    /// A job had not finished by `end`. False if it still had time.
    pub fn unfinished(&mut self, task: TaskIndex, release: Instant, deadline: Instant, end: Instant) -> bool {
        if deadline <= end {
            self.records[task].overdue += 1;
            self.miss(task, Window::between(release, deadline), None);
        }
        self.watch.show(SeenJob { task, release, deadline, start: None, end });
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
            response_us: self.response.spread_us(),
            release_jitter_us: (completed > 0).then(|| self.jitter.micros()),
            jitter_limit_us: jitter_limit.map(Span::micros),
            holds: self.misses + self.overdue == 0 && jitter_limit.is_none_or(|limit| self.jitter <= limit),
        }
    }
}
