//! The steady speeds at which an architecture keeps sync and runs the user's tasks on time.
//!
//! There is no sound model of a decoder's thresholds against a timer's rounding, so these are found
//! by search: the real code is run at speeds across the whole range, and then more closely at the
//! ends of the widest band in which nothing failed. That is evidence, and not a proof.

mod trial;

use std::ops::RangeInclusive;

use schemars::JsonSchema;
use serde::Serialize;

use super::other_limits;
use crate::model::engine::EngineModel;
use crate::model::rules::Rules;
use crate::model::{Code, Result, Setup, Warning};
use crate::plant::crank::{Crankshaft, Rpm};
use crate::study::engine::{Architecture, BOARD, EngineStudy};
use trial::{Grade, Trials};

const HIGHEST_RPM: u32 = Rpm::HIGHEST.0 as u32;
/// The sampling of the whole range of speeds.
const COARSE: Sampling = Sampling { step: 0.01, cycles: 24 };
/// The sampling of the upper half of each safe band, where rare failures begin.
const FINE: Sampling = Sampling { step: 0.003, cycles: 80 };
/// The sampling near a band's end, which is accepted once `CLOSE_TRIALS` speeds just inside it are safe.
const CLOSE: Sampling = Sampling { step: 0.002, cycles: 200 };
const CLOSE_TRIALS: u32 = 25;
/// Failures too rare to be sampled lie close to those that were seen, so each end of the band is drawn in by
/// this share.
const MARGIN: f64 = 0.02;

#[derive(Clone, Copy)]
struct Sampling {
    /// The step from one speed to the next, as a share of the speed.
    step: f64,
    cycles: u64,
}

#[derive(Debug, JsonSchema, Serialize)]
pub struct EngineAnalysis {
    /// How the speeds were found.
    method: &'static str,
    pub warnings: Vec<Warning>,
    pub runs: Vec<SafeSpeeds>,
}

#[derive(Debug, JsonSchema, Serialize)]
pub struct SafeSpeeds {
    pub name: &'static str,
    /// Whether the scenario's highest speed is safe, and every speed that it holds can be followed.
    pub schedulable: bool,
    /// The lowest speed of the safe band.
    pub min_rpm: f64,
    pub max_safe_rpm: Option<f64>,
    /// What goes wrong above `max_safe_rpm`, or at the lowest speed if none is safe.
    pub reason: &'static str,
    /// The highest safe speed up to which no tick's work runs on into the next.
    pub max_rpm_without_overload: Option<f64>,
}

impl EngineAnalysis {
    /// Fails if the code spends a step that the cost table does not price.
    pub fn new(study: &EngineStudy, setup: &Setup, rules: &Rules) -> Result<Self> {
        let warnings = caveats(&study.model).into_iter().chain(other_limits::engine_warning(rules)).collect();
        let modelled = study.architectures.iter().filter(|&&architecture| architecture != BOARD);
        let runs = modelled.map(|&architecture| SafeSpeeds::new(&study.model, setup, architecture));
        Ok(Self { method: "search", warnings, runs: runs.collect::<Result<_>>()? })
    }
}

fn caveats(model: &EngineModel) -> Vec<Warning> {
    let caveats = [
        (!model.crankshaft.is_clean(), "the speeds are for a clean signal, and leave out `engine.faults`."),
        (
            !model.outputs.is_empty(),
            "the speeds allow for the outputs' work, but do not judge their timing; `flextt check` does.",
        ),
        (
            model.interrupt_load.is_some(),
            "`engine.interrupt_load` is random, so a rare burst of it can do harm at any speed.",
        ),
    ];
    caveats
        .into_iter()
        .filter(|&(applies, _)| applies)
        .map(|(_, text)| Code::NotAnalysed.warning(text))
        .collect()
}

impl SafeSpeeds {
    fn new(model: &EngineModel, setup: &Setup, architecture: Architecture) -> Result<Self> {
        let (search, signal) =
            (SpeedSearch::new(Trials::new(model, setup, architecture))?, &model.crankshaft);
        let name = architecture.name();
        let Some((speeds, reason)) = search.safe_band()? else {
            let (rpm, reason) = search.why_none_is_safe(signal);
            return Ok(Self {
                name,
                schedulable: false,
                min_rpm: rpm.into(),
                max_safe_rpm: None,
                reason,
                max_rpm_without_overload: None,
            });
        };
        let (min_rpm, max_rpm) = (f64::from(*speeds.start()), f64::from(*speeds.end()));
        Ok(Self {
            name,
            schedulable: signal.highest_rpm().0 <= max_rpm && signal.lowest_held_rpm().0 >= min_rpm,
            min_rpm,
            max_safe_rpm: Some(max_rpm),
            reason,
            max_rpm_without_overload: search.highest_without_overload(speeds)?.map(f64::from),
        })
    }
}

struct SpeedSearch<'a> {
    trials: Trials<'a>,
    /// The grades of speeds across the whole range, from the lowest up.
    survey: Vec<(u32, Grade)>,
}

impl<'a> SpeedSearch<'a> {
    fn new(trials: Trials<'a>) -> Result<Self> {
        let (mut survey, mut rpm, mut top_of_band) = (Vec::new(), HIGHEST_RPM, None);
        while rpm > 0 {
            let sampling = if top_of_band.is_some_and(|top| 2 * rpm > top) { FINE } else { COARSE };
            let grade = trials.grade(rpm, sampling.cycles)?;
            top_of_band = grade.is_safe().then(|| top_of_band.unwrap_or(rpm));
            survey.push((rpm, grade));
            rpm -= share_of(rpm, sampling.step).max(1);
        }
        survey.reverse();
        Ok(Self { trials, survey })
    }

    /// The part of the widest band that holds when it is tried closely, and what fails above it.
    fn safe_band(&self) -> Result<Option<(RangeInclusive<u32>, &'static str)>> {
        let bands =
            self.survey.chunk_by(|a, b| a.1.is_safe() == b.1.is_safe()).filter(|band| band[0].1.is_safe());
        let ends = bands.map(|band| (band[0].0, band[band.len() - 1].0));
        let Some((lowest, highest)) = ends.max_by_key(|(lowest, highest)| highest - lowest) else {
            return Ok(None);
        };

        let Some((top, failure)) = self.close_in(highest, lowest, Grade::Overloaded)? else {
            return Ok(None);
        };
        let above = self.survey.iter().find(|&&(rpm, _)| rpm > highest);
        let failure = failure.or(above.and_then(|(_, grade)| grade.failure()));
        let top = if failure.is_some() { top - share_of(top, MARGIN) } else { top };

        let below = self.survey.iter().rfind(|&&(rpm, _)| rpm < lowest);
        let edge = below.map_or(Ok(lowest), |&(fails, _)| self.bisect(lowest, fails))?;
        let Some((bottom, _)) = self.close_in(edge, top, Grade::Overloaded)? else { return Ok(None) };
        // Below a timer's range or a design's own limit, nothing syncs at all. That edge is sharp.
        let is_sharp = self
            .survey
            .iter()
            .take_while(|&&(rpm, _)| rpm < lowest)
            .all(|(_, grade)| matches!(grade, Grade::NeverSyncs(_)));
        let bottom = if is_sharp { bottom } else { bottom + share_of(bottom, MARGIN) };
        Ok((bottom <= top).then_some((bottom..=top, failure.unwrap_or("no engine is faster"))))
    }

    fn highest_without_overload(&self, speeds: RangeInclusive<u32>) -> Result<Option<u32>> {
        let near_the_top = speeds.end() + share_of(*speeds.end(), MARGIN);
        let mut band = self.survey.iter().filter(|(rpm, _)| (speeds.start()..=&near_the_top).contains(&rpm));
        let Some(&(overloaded, _)) = band.find(|&&(_, grade)| grade != Grade::Clean) else {
            return Ok(Some(*speeds.end()));
        };
        let highest = self.close_in(overloaded, *speeds.start(), Grade::Clean)?;
        Ok(highest.map(|(rpm, _)| (rpm - share_of(rpm, MARGIN)).min(*speeds.end())))
    }

    /// The lowest speed that keeps sync, or else the scenario's highest, and what fails there.
    fn why_none_is_safe(&self, signal: &Crankshaft) -> (u32, &'static str) {
        let in_sync = self.survey.iter().find(|(_, grade)| matches!(grade, Grade::TaskFails(_)));
        let own = self.survey.iter().rfind(|&&(rpm, _)| f64::from(rpm) <= signal.highest_rpm().0);
        let (rpm, grade) = *in_sync.or(own).unwrap_or(&self.survey[0]);
        (rpm, grade.failure().unwrap_or("it fails at speeds close to any that holds"))
    }

    /// Finds a safe speed that is next to one that fails.
    fn bisect(&self, mut holds: u32, mut fails: u32) -> Result<u32> {
        while holds.abs_diff(fails) > 1 {
            let middle = holds.midpoint(fails);
            if self.trials.grade(middle, CLOSE.cycles)?.is_safe() { holds = middle } else { fails = middle }
        }
        Ok(holds)
    }

    /// Moves from `end` towards `limit`, until a stretch of speeds has been no worse than `allowed`.
    /// Gives the first speed of that stretch, and the last failure before it.
    fn close_in(&self, end: u32, limit: u32, allowed: Grade) -> Result<Option<(u32, Option<&'static str>)>> {
        let next = |&rpm: &u32| match (share_of(rpm, CLOSE.step).max(1), end > limit) {
            (step, true) => Some(rpm - step).filter(|&rpm| rpm >= limit),
            (step, false) => Some(rpm + step).filter(|&rpm| rpm <= limit),
        };
        let (mut first, mut held, mut failure) = (end, 0, None);
        for rpm in std::iter::successors(Some(end), next) {
            let grade = self.trials.grade(rpm, CLOSE.cycles)?;
            if held == 0 {
                first = rpm;
            }
            held += 1;
            if grade > allowed {
                (held, failure) = (0, grade.failure());
            } else if held == CLOSE_TRIALS {
                return Ok(Some((first, failure)));
            }
        }
        Ok(None)
    }
}

fn share_of(rpm: u32, share: f64) -> u32 {
    (f64::from(rpm) * share) as u32
}
