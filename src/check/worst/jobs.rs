//! The worst job, of a task set or of an engine's own tasks.

use super::{Culprit, Suspect};
use crate::check::rounded;
use crate::kernel::{Span, Window};
use crate::model::{JobSink, Result, SeenJob, Setup, TaskIndex};
use crate::study::Study;

/// Keeps the first of the jobs to which `judge` gives the highest badness.
struct WorstJob<Judge> {
    task: Option<TaskIndex>,
    judge: Judge,
    so_far: Option<(f64, SeenJob)>,
}

impl<Judge: FnMut(SeenJob) -> Option<(f64, SeenJob)>> JobSink for WorstJob<Judge> {
    fn see(&mut self, job: SeenJob) {
        if self.task.is_none_or(|task| task == job.task)
            && let Some((badness, job)) = (self.judge)(job)
            && self.so_far.is_none_or(|(worst, _)| badness > worst)
        {
            self.so_far = Some((badness, job));
        }
    }
}

fn worst<S: Study>(
    (study, setup, design): (&S, &Setup, S::Design),
    task: Option<TaskIndex>,
    judge: impl FnMut(SeenJob) -> Option<(f64, SeenJob)> + 'static,
) -> Result<Option<(f64, SeenJob)>> {
    Ok(setup
        .watch_jobs(WorstJob { task, judge, so_far: None }, |setup| study.summarise(setup, design))?
        .0
        .so_far)
}

pub(super) fn most_urgent<S: Study>(
    study: &S,
    setup: &Setup,
    design: S::Design,
    task: Option<TaskIndex>,
) -> Result<Option<(f64, Window)>> {
    let judge =
        |job: SeenJob| (job.start.is_some() || job.is_missed()).then(|| (job.share_of_deadline(), job));
    Ok(worst((study, setup, design), task, judge)?.map(|(share, job)| (share, lifetime(job))))
}

pub(super) fn can_explain(suspect: &Suspect) -> bool {
    let families =
        ["response_us", "release_jitter_us", "deadline_misses", "overdue", "completed", "holds", "aborted"];
    families.contains(&suspect.metric.family())
}

pub(super) fn culprit<S: Study>(
    study: &S,
    setup: &Setup,
    design: S::Design,
    suspect: &Suspect,
) -> Result<Option<Culprit>> {
    let (run, names) = ((study, setup, design), study.task_names());
    let task = suspect.task.as_ref().and_then(|task| names.iter().position(|name| name == task));
    let culprit = |job: SeenJob, words: String, wait: Window| Culprit {
        words,
        window: lifetime(job),
        wait: Some((wait, "delayed by")),
        task: Some(names[job.task].clone()),
    };
    let named = |job: SeenJob| match task {
        Some(_) => format!("the job released at {}", job.release.elapsed()),
        None => format!("the job of `{}` released at {}", names[job.task], job.release.elapsed()),
    };
    let whole = |job: SeenJob, finished: String| {
        let ending = if job.start.is_some() { finished } else { "which never finished".into() };
        culprit(job, format!("{}, {ending}", named(job)), lifetime(job))
    };
    // One that never finishes is worse than any that does.
    let unless_overdue = |job: SeenJob, badness: f64| match job.start {
        Some(_) => (!job.is_aborted).then_some((badness, job)),
        None => job.is_missed().then_some((f64::INFINITY, job)),
    };
    Ok(match suspect.metric.family() {
        "response_us" => {
            let (suspect, response) =
                (suspect.clone(), |job: SeenJob| (job.end.max(job.release) - job.release).micros());
            let found = worst(run, task, move |job| unless_overdue(job, suspect.badness(response(job))))?;
            found.map(|(_, job)| whole(job, format!("with {} µs", rounded(response(job)))))
        }
        "deadline_misses" => {
            let lateness = |job: SeenJob| (job.end.max(job.deadline) - job.deadline).micros();
            let found =
                worst(run, task, move |job| unless_overdue(job, lateness(job)).filter(|_| job.is_missed()))?;
            found.map(|(late_us, job)| whole(job, format!("{} µs late", rounded(late_us))))
        }
        "release_jitter_us" => worst(run, task, longer_of_each_pair())?.map(|(jitter_us, job)| {
            let words =
                format!("{}, with {} µs more wait than its neighbour", named(job), rounded(jitter_us));
            culprit(job, words, Window { at: job.release, length: wait(job) })
        }),
        family => {
            let (counts_misses, counts_aborts) =
                (family != "aborted", ["aborted", "completed"].contains(&family));
            let counts = move |job: SeenJob| {
                if job.is_aborted { counts_aborts } else { counts_misses && job.is_missed() }
            };
            let found = worst(run, task, move |job| counts(job).then_some((-job.deadline.seconds(), job)))?;
            found.map(|(_, job)| match job.is_aborted {
                true => culprit(job, format!("the first abort, of {}", named(job)), lifetime(job)),
                false => culprit(
                    job,
                    format!("the first miss, by {}", named(job)),
                    Window::between(job.release, job.deadline),
                ),
            })
        }
    })
}

/// Judges each two consecutive jobs by the difference of their waits, and blames the one that waited longer.
fn longer_of_each_pair() -> impl FnMut(SeenJob) -> Option<(f64, SeenJob)> {
    let mut previous = None;
    move |job| {
        let before: SeenJob = job.start.and_then(|_| previous.replace(job))?;
        Some((wait(job).abs_diff(wait(before)).micros(), if wait(job) > wait(before) { job } else { before }))
    }
}

fn wait(job: SeenJob) -> Span {
    job.start.map_or(Span::ZERO, |start| start - job.release)
}

/// The time from a job's release to its finish, or to its deadline if it never finished.
fn lifetime(job: SeenJob) -> Window {
    Window::between(job.release, if job.start.is_some() { job.end } else { job.deadline })
}
