//! `--window`: the part of a run that the Gantt chart and a trace cover.

use crate::check::{Blame, worst_window};
use crate::input::duration;
use crate::kernel::{Clock, Instant, Window};
use crate::model::{Place, Result, Setup, TaskIndex, suggest};
use crate::study::Study;

#[derive(Clone, Copy)]
pub enum WindowChoice {
    Times(Window),
    /// Around the worst job of a task, or else the worst job, cycle or sample of all.
    Worst(Option<TaskIndex>),
}

impl WindowChoice {
    pub fn parse(text: &str, study: &impl Study, clock: Clock) -> Result<Self> {
        let (place, names) = (Place::whole(&format!("--window {text}")), study.task_names());
        if let Some(task) = text.strip_prefix("worst:") {
            let fix = || if names.is_empty() { "use `--window worst`".into() } else { suggest(task, names) };
            let index = names.iter().position(|name| name == task);
            return index
                .map(|index| Self::Worst(Some(index)))
                .ok_or_else(|| place.error("there is no such task", fix()));
        }
        let (instant, duration_s) =
            (|text| duration::parse(text, clock).ok().map(Instant::after_start), study.duration_s());
        match text.split_once("..").and_then(|(from, to)| instant(from).zip(instant(to))) {
            None if text == "worst" => Ok(Self::Worst(None)),
            Some((from, _)) if from.seconds() >= duration_s => {
                Err(place.error("the run is over by then", format!("start it before {duration_s:.3}s")))
            }
            Some((from, to)) if from < to => Ok(Self::Times(Window::between(from, to))),
            _ => Err(place.error(
                "this is not two times in order",
                "give each a unit, as in `--window 0s..40ms`, or use `--window worst`",
            )),
        }
    }

    /// With no job or sync at all, the worst is where the study would look anyway.
    pub fn locate<S: Blame>(self, study: &S, setup: &Setup, runs: &[S::Run]) -> Result<Window> {
        match self {
            Self::Times(window) => Ok(window),
            Self::Worst(task) => {
                let results: Vec<_> = runs.iter().map(|run| serde_json::json!(run)).collect();
                Ok(worst_window(study, setup, &results, task)?.unwrap_or_else(|| study.default_window(runs)))
            }
        }
    }
}
