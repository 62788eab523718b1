//! Finds the job, cycle or sample behind a failed metric, and what delayed it, by running again.

mod jobs;
mod rows;

use serde_json::Value;

pub use rows::Blame;

use super::reading::{Reading, name_of};
use super::{Finding, rounded};
use crate::kernel::trace::Pulses;
use crate::kernel::{Instant, Span, Window};
use crate::model::metrics::Metric;
use crate::model::{Result, Setup};
use crate::probe::{ExecutionTimes, Interference};

/// The moment that shows a failure best.
#[derive(Clone, Debug)]
pub struct Evidence {
    pub words: String,
    /// Words for what the core ran in that time.
    pub delay: Option<String>,
    pub window: Window,
}

/// What is needed of a failed reading to look for its cause.
#[derive(Clone, Debug)]
pub(super) struct Suspect {
    task: Option<String>,
    metric: Metric,
    /// The mean of the metric's family, such as `response_us.mean` for `response_us.max`.
    mean: f64,
    is_too_low: bool,
    first_loss: Option<(f64, String)>,
    /// For a chain, its longest latency of the metric's family.
    longest_latency: Option<Window>,
    /// For an output, when it was first missed or was furthest from its angle, with words for that.
    pulse: Option<(f64, &'static str)>,
}

/// The worst job, cycle or sample.
struct Culprit {
    words: String,
    window: Window,
    /// The window in which it was delayed, and the words that introduce what ran then.
    wait: Option<(Window, &'static str)>,
    task: Option<String>,
}

impl Suspect {
    pub fn new(reading: &Reading, is_too_low: bool) -> Self {
        let loss = &reading.run["losses"][0];
        let (subject, family) = (reading.subject(), reading.metric.family());
        let time = |micros: &Value| Some(Span::MICROSECOND.scaled(micros.as_f64()?));
        let from = time(&subject[format!("longest_{}_from_us", family.trim_end_matches("_us"))]);
        let longest = from.zip(time(&subject[family]["max"]));
        let pulse = match family {
            "missed" => Some(("first_miss_at_s", "the pulse before the first that it missed")),
            "error_deg" | "worst_error_deg" => {
                Some(("worst_at_s", "the pulse that was furthest from its angle"))
            }
            _ => None,
        };
        Self {
            pulse: pulse.and_then(|(field, words)| Some((reading.figures()[field].as_f64()?, words))),
            longest_latency: longest.map(|(from, length)| Window { at: Instant::after_start(from), length }),
            task: reading.member.map(|task| name_of(task).to_owned()),
            metric: reading.metric.clone(),
            mean: subject[family]["mean"].as_f64().unwrap_or(0.0),
            is_too_low,
            first_loss: loss["at_s"].as_f64().zip(loss["cause"].as_str().map(str::to_owned)),
        }
    }

    /// How much to blame a job or a row is, if it adds `value` to the metric's family.
    fn badness(&self, value: f64) -> f64 {
        match self.metric.path.rsplit('.').next() {
            Some("p2p" | "sd") => (value - self.mean).abs(),
            Some("min") => -value,
            Some("max") => value,
            _ if self.is_too_low => -value,
            _ => value,
        }
    }

    fn longest_latency(&self) -> Option<Culprit> {
        let window = self.longest_latency.filter(|_| !self.is_too_low)?;
        let words =
            format!("from the read at {}, with {} µs", window.at.elapsed(), rounded(window.length.micros()));
        Some(Culprit { words, window, wait: Some((window, "in that time the core ran")), task: None })
    }

    fn pulse(&self) -> Option<Culprit> {
        let ((at_s, words), length) = (self.pulse?, Span::MILLISECOND * 4);
        let window =
            Window { at: Instant::after_start(Span::from_seconds(at_s).saturating_sub(length)), length };
        Some(Culprit { words: format!("{words}, at {at_s:.4} s"), window, wait: None, task: None })
    }

    /// The first loss of sync, if the metric is a count that such losses add to.
    fn first_loss(&self) -> Option<Culprit> {
        let counts = ["missed_cycles", "sync_losses", "lock_losses", "fall_backs", "stalls", "overdue"];
        let (at_s, cause) =
            self.first_loss.as_ref().filter(|_| counts.contains(&self.metric.path.as_str()))?;
        let at = Instant::after_start(Span::from_seconds(*at_s));
        let words = format!("the first loss of sync, at {at_s:.4} s ({cause})");
        Some(Culprit { words, window: Window { at, length: Span::MILLISECOND * 20 }, wait: None, task: None })
    }
}

pub(super) fn explain<S: Blame>(study: &S, setup: &Setup, failure: &mut Finding) -> Result<()> {
    let design = study.designs().iter().find(|&&design| S::name(design) == failure.run);
    let Some((suspect, &design)) = failure.suspect.take().zip(design) else { return Ok(()) };
    let setup = &Setup { seed: failure.seed.unwrap_or(setup.seed), ..setup.clone() };
    let culprit = match suspect.first_loss().or(suspect.longest_latency()).or(suspect.pulse()) {
        Some(known) => Some(known),
        None if jobs::can_explain(&suspect) => jobs::culprit(study, setup, design, &suspect)?,
        None => rows::culprit(study, setup, design, &suspect)?,
    };
    let Some(Culprit { words, window, wait, task }) = culprit else { return Ok(()) };
    let ran = |(wait, lead): (Window, &str)| -> Result<_> {
        let ran = study.replay(setup, design, wait, Pulses::<ExecutionTimes>::default())?.sink.longest();
        Ok(delay_words(lead, &ran, task.as_deref()))
    };
    let delay = wait.filter(|(wait, _)| wait.length > Span::ZERO).map(ran).transpose()?.flatten();
    failure.evidence = Some(Evidence { words, delay, window: centred_on(window) });
    Ok(())
}

fn delay_words(lead: &str, ran: &[Interference], own_task: Option<&str>) -> Option<String> {
    const MOST_NAMED: usize = 4;
    let time = |it: &Interference| Span::MICROSECOND.scaled(it.ran_us);
    let (own, others): (Vec<_>, Vec<_>) = ran.iter().partition(|it| Some(it.name.as_str()) == own_task);
    let others: Vec<_> =
        others.iter().take(MOST_NAMED).map(|it| format!("{} for {}", it.name, time(it))).collect();
    let others = if others.is_empty() { "nothing".into() } else { others.join(", ") };
    let own = own.first().map(|it| format!("; the task itself ran for {}", time(it)));
    (!ran.is_empty()).then(|| format!("{lead}: {others}{}", own.unwrap_or_default()))
}

/// A window around the job, of `task` or of any, that took most of the time to its deadline in any of `runs`.
/// For an engine or a motor with no `task` given, it is around the worst cycle or sample.
pub fn worst_window<S: Blame>(
    study: &S,
    setup: &Setup,
    runs: &[Value],
    task: Option<usize>,
) -> Result<Option<Window>> {
    let worst_of = |(&design, run): (&S::Design, &Value)| match (task, S::HEADLINE) {
        (None, Some(family)) => rows::furthest_from_mean(study, setup, design, family, run),
        _ => jobs::most_urgent(study, setup, design, task),
    };
    let worst = study.designs().iter().zip(runs).map(worst_of).collect::<Result<Vec<_>>>()?;
    let worst =
        worst.into_iter().flatten().reduce(|worst, other| if other.0 > worst.0 { other } else { worst });
    Ok(worst.map(|(_, window)| centred_on(window)))
}

fn centred_on(window: Window) -> Window {
    let (grain, margin) = (Span::MICROSECOND, window.length.max(Span::MICROSECOND * 10));
    let [start, end] = [window.at.elapsed().saturating_sub(margin), window.end().elapsed() + margin];
    Window::between(
        Instant::after_start(start.floor_to(grain)),
        Instant::after_start(end.ceil_to(grain).min(Span::LONGEST)),
    )
}
