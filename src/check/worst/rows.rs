//! An engine's worst cycle, and a motor's worst sample.

use std::ops::ControlFlow;

use serde_json::Value;

use super::{Culprit, Suspect};
use crate::check::rounded;
use crate::kernel::{Instant, Span, Window};
use crate::model::{Result, Setup};
use crate::probe::Cycle;
use crate::study::Study;
use crate::study::engine::EngineStudy;
use crate::study::motor::{MotorStudy, Sample};
use crate::study::tasks::TaskStudy;

/// A study in which one row, such as a cycle or a sample, can be blamed for a failed metric.
pub trait Blame: Study {
    /// The family of metrics by which a row is the worst, if none has failed.
    const HEADLINE: Option<&str> = None;

    /// What a row adds to a family of metrics, such as `sync_ratio`.
    fn contribution_to(&self, _row: &Self::Row, _family: &str) -> Option<Contribution> {
        None
    }

    fn describe(_row: &Self::Row) -> String {
        String::new()
    }
}

pub struct Contribution {
    value: f64,
    /// The time that the row covers.
    window: Window,
    /// The part of `window` in which the core's work decided the value, and the words that introduce what ran
    /// then.
    wait: Option<(Window, &'static str)>,
}

/// Its rows are jobs, which are blamed in the same way in every kind of study.
impl Blame for TaskStudy {}

impl Blame for EngineStudy {
    const HEADLINE: Option<&str> = Some("sync_angle_deg");

    fn contribution_to(&self, cycle: &Cycle, family: &str) -> Option<Contribution> {
        let (window, sync) =
            (Window { at: cycle.start, length: cycle.period }, cycle.extra_sync.or(cycle.sync));
        let before_sync = sync.map(|sync| {
            (Window { length: cycle.period.scaled(sync.ratio), ..window }, "before its sync the core ran")
        });
        let whole = Some((window, "in it the core ran"));
        let (value, wait) = match family {
            "sync_ratio" => (sync?.ratio, before_sync),
            "sync_angle_deg" => (sync?.angle_deg, before_sync),
            "cpu_us_per_cycle" | "cpu_percent" => (cycle.usage.cpu.micros(), whole),
            "overhead_us_per_cycle" => (cycle.usage.overhead.micros(), whole),
            _ => return None,
        };
        Some(Contribution { value, window, wait })
    }

    fn describe(cycle: &Cycle) -> String {
        format!("cycle {}, at {:.3} s and {:.0} RPM", cycle.index, cycle.start.seconds(), cycle.rpm.0)
    }
}

impl Blame for MotorStudy {
    const HEADLINE: Option<&str> = Some("peak_phase_current_a");

    fn contribution_to(&self, sample: &Sample, family: &str) -> Option<Contribution> {
        let value = match family {
            "rpm" => sample.rpm?,
            "current_a" => sample.current_a,
            "shaft_rpm" => sample.shaft_rpm,
            "peak_phase_current_a" => sample.phase_currents_a.map(f64::abs).into_iter().fold(0.0, f64::max),
            _ => return None,
        };
        let start = Instant::after_start(sample.at.elapsed().saturating_sub(Span::MILLISECOND * 2));
        (sample.at.elapsed() > self.model.settle).then(|| Contribution {
            value,
            window: Window::between(start, sample.at),
            wait: None,
        })
    }

    fn describe(sample: &Sample) -> String {
        format!("the sample at {}", sample.at.elapsed())
    }
}

fn worst<S: Blame>(
    (study, setup, design): (&S, &Setup, S::Design),
    family: &str,
    badness: impl Fn(f64) -> f64,
) -> Result<Option<(f64, S::Row, Contribution)>> {
    let mut worst: Option<(f64, S::Row, Contribution)> = None;
    study.run(setup, design, &mut |row| {
        if let Some(contribution) = study.contribution_to(row, family)
            && worst.as_ref().is_none_or(|&(so_far, ..)| badness(contribution.value) > so_far)
        {
            worst = Some((badness(contribution.value), *row, contribution));
        }
        ControlFlow::Continue(())
    })?;
    Ok(worst)
}

pub(super) fn culprit<S: Blame>(
    study: &S,
    setup: &Setup,
    design: S::Design,
    suspect: &Suspect,
) -> Result<Option<Culprit>> {
    let found = worst((study, setup, design), suspect.metric.family(), |value| suspect.badness(value))?;
    Ok(found.map(|(_, row, Contribution { value, window, wait })| Culprit {
        words: format!("{}, with {}", S::describe(&row), rounded(value)),
        window,
        wait,
        task: None,
    }))
}

pub(super) fn furthest_from_mean<S: Blame>(
    study: &S,
    setup: &Setup,
    design: S::Design,
    family: &str,
    run: &Value,
) -> Result<Option<(f64, Window)>> {
    let mean = run[family]["mean"].as_f64().unwrap_or(0.0);
    let found = worst((study, setup, design), family, |value| (value - mean).abs())?;
    Ok(found.map(|(distance, _, contribution)| (distance, contribution.window)))
}
