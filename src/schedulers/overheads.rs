//! What a time-triggered scheduler spends besides its tasks.

use flextt_sched::overheads::{CooperativeSteps, TICKER};

use crate::kernel::{ENTRY_STEPS, EXIT_STEPS, Span};
use crate::model::{CostRange, ImageCosts};

/// Work that comes at most once a period.
#[derive(Clone, Copy, Debug)]
pub struct Load {
    pub cost: Span,
    pub period: Span,
    /// How late it can come, and so how much sooner after that the next can.
    pub jitter: Span,
}

impl Load {
    pub fn new(cost: Span, period: Span) -> Self {
        Self { cost, period, jitter: Span::ZERO }
    }
}

/// A scheduler's costs. Those of the main loop are as [`CooperativeSteps`] describes them.
#[derive(Clone, Debug)]
pub struct Overheads {
    pub dispatch: CostRange,
    pub enter_phase: CostRange,
    pub check_task: CostRange,
    pub end_pass: CostRange,
    pub handlers: TimerCosts,
}

/// What a scheduler's interrupts spend. A field that is a single span is the worst case, unless it says otherwise.
#[derive(Clone, Debug, Default)]
pub struct TimerCosts {
    /// What they spend at the start of each tick.
    pub tick: Span,
    /// The least that they take there, with any of `others` that always come then.
    pub least_at_tick: Span,
    /// An interrupt of the tick's own timer that only marks time in a long tick.
    pub within_tick: Span,
    /// Any other interrupts, apart from those for pre-empting jobs.
    pub others: Vec<Load>,
    /// What each pre-empting job adds to its own time.
    pub per_job: CostRange,
    /// The least time from a pre-empting job's release to its start.
    pub least_before_job: Span,
    /// What a handler has still to spend when a job ends.
    pub after_job: Span,
    /// What is spent with interrupts masked, before the first tick.
    pub start_up: Span,
    /// The periods of the interrupts that a guarded section must fit between.
    pub guard_periods: Vec<Span>,
}

impl Overheads {
    /// `handlers` is given the cost of beginning a tick.
    pub(super) fn new(
        steps: CooperativeSteps,
        has_tasks: bool,
        costs: &ImageCosts,
        handlers: impl FnOnce(CostRange) -> TimerCosts,
    ) -> Self {
        Self {
            handlers: handlers(costs.of(steps.begin_tick)),
            dispatch: costs.of(steps.dispatch),
            enter_phase: costs.of(steps.enter_phase),
            check_task: costs.times(has_tasks.into(), steps.check_task),
            end_pass: costs.of(steps.end_pass),
        }
    }
}

impl TimerCosts {
    /// The costs of a timer that does nothing but begin ticks.
    pub(super) fn of_ticker(begin_tick: CostRange, costs: &ImageCosts) -> Self {
        let interrupt = ticker_interrupt(costs);
        let CostRange { best, worst } = interrupt + begin_tick;
        Self { tick: worst, least_at_tick: best, within_tick: interrupt.worst, ..Self::default() }
    }
}

/// The cost of a ticker's interrupt from entry to exit, with no tick begun.
pub(super) fn ticker_interrupt(costs: &ImageCosts) -> CostRange {
    costs.of(&[ENTRY_STEPS, TICKER, EXIT_STEPS].concat())
}
