//! When a task arrives, from the stimulus that activates it.

use super::bounds::Bounds;
use super::callers::Callers;
use super::demand::prescaler;
use super::xmi::Element;
use crate::input::import::{Arrivals, Kind, Notes};
use crate::kernel::Span;
use crate::model::Result;

/// The most tasks that are followed back through their triggers, which may form a cycle.
const LONGEST_TRIGGER_CHAIN: usize = 32;

#[derive(Clone, Copy)]
pub struct Activation {
    pub arrivals: Arrivals,
    pub offset: Span,
    pub jitter: Span,
}

impl Activation {
    /// `None` if no stimulus of the process has a least gap.
    pub fn of<'a>(process: Element<'a>, callers: &Callers<'a>, notes: &mut Notes) -> Result<Option<Self>> {
        let (stimuli, mut activations) = (process.targets("stimuli")?, Vec::new());
        for &stimulus in &stimuli {
            activations
                .extend(Self::through_triggers(stimulus, callers)?.map(|activation| (activation, stimulus)));
        }
        let Some((activation, stimulus)) =
            activations.into_iter().min_by_key(|(it, _)| it.arrivals.least_gap())
        else {
            return Ok(None);
        };
        let mut doubt = |text| notes.add_about(process.name(), Kind::Doubt, text);
        if stimuli.len() > 1 {
            doubt("these have several stimuli, and all but the fastest are left out");
        }
        match kind(stimulus) {
            "InterProcess" => {
                doubt("another task triggers these, so they take its period, but do not wait for it")
            }
            "VariableRate" => {
                doubt("these have a varying rate, and are taken as evenly spaced at the highest")
            }
            _ => {}
        }
        Ok(Some(activation))
    }

    /// Follows a stimulus back through the tasks that trigger it, to one that time alone drives.
    fn through_triggers<'a>(mut stimulus: Element<'a>, callers: &Callers<'a>) -> Result<Option<Self>> {
        let mut divisor = 1u64;
        for _ in 0..LONGEST_TRIGGER_CHAIN {
            if kind(stimulus) != "InterProcess" {
                return Ok(Self::timed(stimulus)?.map(|activation| activation.divided_by(divisor)));
            }
            let Some((path, trigger)) = callers.only_path(stimulus) else { break };
            for counted in path.into_iter().chain([stimulus]) {
                divisor = divisor.saturating_mul(prescaler(counted)?);
            }
            let [earlier] = trigger.targets("stimuli")?[..] else { break };
            stimulus = earlier;
        }
        Ok(None)
    }

    fn timed(stimulus: Element) -> Result<Option<Self>> {
        let deviation = |tags| stimulus.child(tags).map(|it| Bounds::of(it, Element::seconds)).transpose();
        let mut jitter = Span::ZERO;
        let arrivals = match kind(stimulus) {
            "Periodic" => {
                let Bounds { least, most } = deviation("jitter stimulusDeviation")?.unwrap_or_default();
                jitter = stimulus.to_span(most - least.min(0.0))?;
                stimulus.span("recurrence")?.map(Arrivals::Period)
            }
            "Sporadic" | "RelativePeriodic" => {
                let gaps =
                    deviation("nextOccurrence stimulusDeviation step")?.filter(|gaps| gaps.least != 0.0);
                gaps.map(|gaps| between(stimulus, gaps)).transpose()?
            }
            "VariableRate" => at_highest_rate(stimulus)?,
            "ArrivalCurve" => closest_pair(stimulus)?,
            _ => None,
        };
        let offset = stimulus.span("offset")?.unwrap_or_default();
        Ok(arrivals.map(|arrivals| Self { arrivals, offset, jitter }))
    }

    /// This activation, with only one arrival in every `divisor` kept.
    fn divided_by(self, divisor: u64) -> Self {
        let longer = |gap: Span| gap.saturating_mul(divisor);
        let arrivals = match self.arrivals {
            Arrivals::Sporadic { least_gap, longest_gap } => {
                Arrivals::Sporadic { least_gap: longer(least_gap), longest_gap: longest_gap.map(longer) }
            }
            periodic => Arrivals::Period(longer(periodic.least_gap())),
        };
        Self { arrivals, ..self }
    }
}

/// A stimulus's class, without the suffix that version 0.8 gave them all.
fn kind(stimulus: Element<'_>) -> &str {
    stimulus.class().trim_end_matches("Stimulus")
}

fn between(stimulus: Element, gaps_s: Bounds) -> Result<Arrivals> {
    Ok(match (stimulus.to_span(gaps_s.least)?, stimulus.to_span(gaps_s.most)?) {
        (least_gap, longest) if least_gap < longest => {
            Arrivals::Sporadic { least_gap, longest_gap: Some(longest) }
        }
        (period, _) => Arrivals::Period(period),
    })
}

fn at_highest_rate(stimulus: Element) -> Result<Option<Arrivals>> {
    let Some((step, occurrences)) = stimulus.span("step")?.zip(stimulus.child("occurrencesPerStep")) else {
        return Ok(None);
    };
    let least_gap = stimulus.to_span(step.seconds() / Bounds::of(occurrences, Element::count)?.most)?;
    Ok(Some(Arrivals::Sporadic { least_gap, longest_gap: None }))
}

fn closest_pair(curve: Element) -> Result<Option<Arrivals>> {
    let is_pair = |entry: &Element| {
        ["numberOfOccurrences", "numberOfEvents"].into_iter().any(|count| entry.attribute(count) == Some("2"))
    };
    let Some(pair) = curve.children("entries arrivalCurveEntries").find(is_pair) else { return Ok(None) };
    let least_gap = pair.span("lowerTimeBorder")?.filter(|&gap| gap > Span::ZERO);
    let longest_gap = pair.span("upperTimeBorder")?.filter(|&gap| Some(gap) >= least_gap);
    Ok(least_gap.map(|least_gap| Arrivals::Sporadic { least_gap, longest_gap }))
}
