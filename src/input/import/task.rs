//! Tasks and chains as a reader finds them, and the keys that say the same in a scenario.

use serde_json::{Value, json};

use crate::kernel::Span;
use crate::model::Place;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Arrivals {
    Period(Span),
    Rate { hz: f64 },
    Sporadic { least_gap: Span, longest_gap: Option<Span> },
}

impl Arrivals {
    pub fn least_gap(self) -> Span {
        match self {
            Self::Period(gap) | Self::Sporadic { least_gap: gap, .. } => gap,
            Self::Rate { hz } => Span::from_seconds(1.0 / hz).min(Span::LONGEST),
        }
    }
}

/// An execution time, in the unit that the file gave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExecutionTime {
    Time(Span),
    Cycles(u64),
}

impl ExecutionTime {
    fn text(self) -> String {
        match self {
            Self::Time(span) => span.to_string(),
            Self::Cycles(cycles) => format!("{cycles} cycles"),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Task {
    pub name: String,
    /// Where the imported file defines it.
    pub place: Place,
    pub arrivals: Arrivals,
    pub offset: Span,
    pub jitter: Span,
    pub bcet: Option<ExecutionTime>,
    pub wcet: ExecutionTime,
    pub deadline: Option<Span>,
    pub jitter_limit: Option<Span>,
    pub priority: Option<i64>,
    pub is_handler: bool,
    pub is_preemptible: bool,
    /// A lock that each job takes when it starts, and how long it holds it.
    pub section: Option<(&'static str, ExecutionTime)>,
}

impl Task {
    pub fn new(name: &str, place: Place, arrivals: Arrivals, wcet: ExecutionTime) -> Self {
        Self {
            name: name.to_owned(),
            place,
            arrivals,
            offset: Span::ZERO,
            jitter: Span::ZERO,
            bcet: None,
            wcet,
            deadline: None,
            jitter_limit: None,
            priority: None,
            is_handler: false,
            is_preemptible: true,
            section: None,
        }
    }

    /// The task's scenario keys. One that has its default is null.
    pub fn settings(&self) -> Value {
        let unless_zero = |span: Span| text((span > Span::ZERO).then_some(span));
        let (period, rate, sporadic, longest_gap) = match self.arrivals {
            Arrivals::Period(period) => (Some(period), None, None, None),
            Arrivals::Rate { hz } => (None, Some(format!("{hz}Hz")), None, None),
            Arrivals::Sporadic { least_gap, longest_gap } => (Some(least_gap), None, Some(true), longest_gap),
        };
        json!({
            "name": self.name,
            "interrupt": self.is_handler.then_some(true),
            "sporadic": sporadic,
            "period": text(period),
            "rate": rate,
            "longest_gap": text(longest_gap),
            "offset": unless_zero(self.offset),
            "jitter": unless_zero(self.jitter),
            "bcet": self.bcet.filter(|&bcet| bcet != self.wcet).map(ExecutionTime::text),
            "wcet": self.wcet.text(),
            "deadline": text(self.deadline),
            "jitter_limit": text(self.jitter_limit),
            "priority": self.priority,
            "preemptible": (!self.is_preemptible).then_some(false),
            "sections": self.section.map(|(lock, length)| json!([{"lock": lock, "length": length.text()}])),
        })
    }
}

#[derive(Clone, Debug)]
pub struct Chain {
    pub name: String,
    pub place: Place,
    pub tasks: Vec<String>,
    pub reaction_limit: Option<Span>,
    pub data_age_limit: Option<Span>,
}

impl Chain {
    pub fn settings(&self) -> Value {
        json!({
            "name": self.name,
            "tasks": self.tasks,
            "reaction_limit": text(self.reaction_limit),
            "data_age_limit": text(self.data_age_limit),
        })
    }
}

fn text(span: Option<Span>) -> Option<String> {
    span.map(|span| span.to_string())
}
