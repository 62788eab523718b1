//! Adds up what the core executed in a window, to say what delayed a job.

use schemars::JsonSchema;
use serde::Serialize;

use crate::kernel::trace::{Declaration, Group, PulseSink, Signal};
use crate::kernel::{Span, Window};

const MOST_LISTED: usize = 10;

#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct Interference {
    /// A task, or `scheduler` for overheads. The late task's own time is listed too.
    pub name: String,
    pub ran_us: f64,
}

#[derive(Default)]
pub struct ExecutionTimes(Vec<(Declaration, Span)>);

impl PulseSink for ExecutionTimes {
    fn start(&mut self, signals: &[Declaration]) {
        self.0 = signals.iter().map(|signal| (signal.clone(), Span::ZERO)).collect();
    }

    fn pulse(&mut self, signal: Signal, window: Window) {
        self.0[signal.0].1 += window.length;
    }
}

impl ExecutionTimes {
    /// What executed at all, the longest first.
    pub fn longest(self) -> Vec<Interference> {
        let Self(mut totals) = self;
        totals.retain(|(signal, total)| {
            matches!(signal.group, Group::Task | Group::Overhead) && *total > Span::ZERO
        });
        totals.sort_by_key(|&(_, total)| std::cmp::Reverse(total));
        let entry =
            |(signal, total): (Declaration, Span)| Interference { name: signal.name, ran_us: total.micros() };
        totals.into_iter().take(MOST_LISTED).map(entry).collect()
    }
}
