//! What a model requires: its tasks' deadlines, and the latencies of its event chains.

use std::collections::BTreeMap;

use super::xmi::{Element, Id};
use crate::input::import::{Kind, Notes};
use crate::kernel::Span;
use crate::model::Result;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measure {
    Response,
    Reaction,
    DataAge,
}

/// The tightest upper limit on each measure of a task or a chain.
pub struct Limits(BTreeMap<(Id, Measure), Span>);

impl Limits {
    pub fn new(root: Element, notes: &mut Notes) -> Result<Self> {
        let mut limits = BTreeMap::new();
        for constraint in
            root.members("constraintsModel", "requirements timingConstraints dataAgeConstraints")
        {
            match read(constraint)? {
                Some((subject, measure, most)) => {
                    let tightest = limits.entry((subject.id(), measure)).or_insert(most);
                    *tightest = most.min(*tightest);
                }
                None => notes.add_about(constraint.name(), Kind::LeftOut, "these constraints"),
            }
        }
        Ok(Self(limits))
    }

    pub fn on(&self, subject: Element, measure: Measure) -> Option<Span> {
        self.0.get(&(subject.id(), measure)).copied()
    }
}

fn read(constraint: Element<'_>) -> Result<Option<(Element<'_>, Measure, Span)>> {
    let is_deadline = |limit: &Element| {
        limit.attribute("metric") == Some("ResponseTime")
            && limit.attribute("limitType") == Some("UpperLimit")
    };
    let deadline = constraint.child("limit").filter(is_deadline);
    let (subject, measure, most) = match (constraint.class(), constraint.attribute("type"), deadline) {
        ("ProcessRequirement", _, Some(limit)) => ("process", Measure::Response, limit.span("limitValue")?),
        ("EventChainLatencyConstraint", Some("Reaction"), _) => {
            ("scope", Measure::Reaction, constraint.span("maximum")?)
        }
        ("EventChainLatencyConstraint", Some("Age"), _) => {
            ("scope", Measure::DataAge, constraint.span("maximum")?)
        }
        _ => return Ok(None),
    };
    Ok(constraint.target(subject)?.zip(most).map(|(subject, most)| (subject, measure, most)))
}
