//! A plan, as JSON and in words.

mod chart;
mod settings;
mod words;

use schemars::JsonSchema;
use serde::Serialize;

pub use chart::charts;
pub use settings::scenario;
pub use words::paragraphs;

use crate::analysis::Busiest;
use crate::kernel::Span;
use crate::model::{TaskIndex, Warning};
use crate::plan::{Change, Design, Peak, Plan, Remedy};
use crate::schedulers::{Feature, Periodic, Schedule};

/// What `plan --json` prints.
#[derive(JsonSchema, Serialize)]
pub struct PlanSummary {
    format: u32,
    found: bool,
    scheduler: Option<&'static str>,
    /// The tick. It is null if no plan was found, if the scheduler has no tick, or if each phase has its own.
    tick_us: Option<f64>,
    /// Where there are phases, these are the largest of theirs.
    #[serde(flatten)]
    peaks: Peaks,
    phases: Vec<PhaseSummary>,
    tasks: Vec<TaskSummary>,
    rejected: Vec<RejectionSummary>,
    impossible: bool,
    conflict: Vec<String>,
    remedies: Vec<RemedySummary>,
    warnings: Vec<Warning>,
}

#[derive(JsonSchema, Serialize)]
struct Peaks {
    peak_tick_us: Option<f64>,
    peak_lower_bound_us: Option<f64>,
    peak_before_us: Option<f64>,
}

#[derive(JsonSchema, Serialize)]
struct PhaseSummary {
    name: String,
    tick_us: f64,
    #[serde(flatten)]
    peaks: Peaks,
}

#[derive(JsonSchema, Serialize)]
struct TaskSummary {
    name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    phase: Option<String>,
    period_us: f64,
    offset_us: f64,
    preempt: bool,
    interrupt: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    priority: Option<i32>,
}

#[derive(JsonSchema, Serialize)]
struct RejectionSummary {
    scheduler: &'static str,
    impossible: bool,
    reason: String,
}

#[derive(JsonSchema, Serialize)]
struct RemedySummary {
    words: String,
    #[serde(flatten)]
    change: Option<ChangeSummary>,
}

#[derive(JsonSchema, Serialize)]
struct ChangeSummary {
    name: String,
    key: &'static str,
    from_us: f64,
    to_us: f64,
}

impl PlanSummary {
    pub fn new(plan: &Plan, warnings: Vec<Warning>) -> Self {
        let (design, impasse) = (plan.outcome.as_ref().ok(), plan.outcome.as_ref().err());
        let peaks = design.map_or(&[][..], |design| &design.peaks);
        let phase = |peak: &Peak| PhaseSummary {
            name: peak.after.0.name.clone(),
            tick_us: peak.after.0.tick.micros(),
            peaks: Peaks::of(std::slice::from_ref(peak)),
        };
        let rejected = plan.rejected.iter().map(|rejection| RejectionSummary {
            scheduler: rejection.scheduler.name(),
            impossible: rejection.is_impossible,
            reason: rejection.why.clone(),
        });
        Self {
            format: 1,
            found: design.is_some(),
            scheduler: design.map(|design| design.scheduler().name()),
            tick_us: design.and_then(|design| design.schedule().tick()).map(Span::micros),
            peaks: Peaks::of(peaks),
            phases: peaks.iter().map(phase).filter(|phase| !phase.name.is_empty()).collect(),
            tasks: design.map(tasks).unwrap_or_default(),
            rejected: rejected.collect(),
            impossible: plan.is_impossible(),
            conflict: impasse.map(|impasse| impasse.conflict.clone()).unwrap_or_default(),
            remedies: impasse.iter().flat_map(|impasse| &impasse.remedies).map(RemedySummary::new).collect(),
            warnings,
        }
    }
}

impl Peaks {
    fn of(peaks: &[Peak]) -> Self {
        let largest = |pick: fn(&Peak) -> Option<Span>| {
            peaks.iter().map(pick).collect::<Option<Vec<_>>>()?.into_iter().max().map(Span::micros)
        };
        Self {
            peak_tick_us: largest(|peak| peak.after.1.map(|Busiest { work, .. }| work)),
            peak_lower_bound_us: largest(|peak| Some(peak.lower_bound)),
            peak_before_us: largest(|peak| peak.before.1.map(|Busiest { work, .. }| work)),
        }
    }
}

impl RemedySummary {
    fn new(remedy: &Remedy) -> Self {
        let change = match remedy {
            Remedy::Change(Change { name, key, from, to }) => Some(ChangeSummary {
                name: name.clone(),
                key: key.name(),
                from_us: from.micros(),
                to_us: to.micros(),
            }),
            Remedy::Speed { .. } | Remedy::Unpin | Remedy::FreeTick | Remedy::Scheduler(_) => None,
        };
        Self { words: words::remedy(remedy), change }
    }
}

/// The most urgent first: handlers, then those that no tick releases, and then each phase's in their order.
fn tasks(design: &Design) -> Vec<TaskSummary> {
    let (set, schedule) = (&design.study.set, design.schedule());
    let summary = |task: TaskIndex, period: Span, offset: Span| TaskSummary {
        name: set.names[task].clone(),
        phase: None,
        period_us: period.micros(),
        offset_us: offset.micros(),
        preempt: false,
        interrupt: false,
        priority: None,
    };
    let by_clock = |task: &Periodic| {
        let stated = &set.tasks[task.body.spec.task];
        TaskSummary {
            preempt: stated.preempts && design.scheduler().honours(Feature::Preempt),
            interrupt: stated.is_handler,
            priority: stated
                .priority
                .filter(|_| stated.is_handler || design.scheduler().honours(Feature::Priority)),
            ..summary(task.body.spec.task, task.period, task.offset)
        }
    };
    let mut tasks = Vec::from_iter(schedule.handlers().iter().chain(schedule.periodic_tasks()).map(by_clock));
    if let Schedule::Ticked(schedule) = schedule {
        for phase in &schedule.phases {
            let time = |ticks: u32| schedule.timebase.count.times(phase.tick, ticks.into());
            tasks.extend(phase.tasks.iter().map(|task| TaskSummary {
                phase: Some(phase.name.clone()).filter(|name| !name.is_empty()),
                ..summary(task.body.spec.task, time(task.period), time(task.offset))
            }));
        }
    }
    tasks
}
