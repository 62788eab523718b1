//! What a guardian allows a job, and what that costs, under any scheduler.

use flextt_sched::Step;
use flextt_sched::overheads::{GUARDIAN_ABORT, GUARDIAN_EACH_HANDLER, GUARDIAN_EACH_JOB, MOST_NESTED};

use super::Body;
use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Core, ENTRY_STEPS, EXIT_STEPS, Resolution, Span};
use crate::model::steps::PriorityStep;
use crate::model::tasks::TaskSet;
use crate::model::{ImageCosts, OnOverrun};

/// What all of a schedule's guardians have in common. Each cost is the worst.
#[derive(Clone, Copy, Debug)]
pub struct GuardianTerms {
    /// How far a job may run past its WCET.
    pub grace: Span,
    /// What each job spends on its guardian, as a part of itself.
    pub watch: Span,
    /// The time of each interrupt's entry and exit, which the countdown cannot see and so gives back to the job.
    pub unseen: Span,
    /// The interrupt that stops a job, from its entry to its exit.
    pub abort: Span,
}

impl GuardianTerms {
    /// The terms of `flextt-sched`'s guardians.
    pub(super) fn time_triggered(set: &TaskSet, costs: &ImageCosts) -> Self {
        let unseen = costs.of(&[ENTRY_STEPS, EXIT_STEPS].concat()).worst;
        let (watch, abort) = (costs.of(GUARDIAN_EACH_JOB).worst, unseen + costs.of(GUARDIAN_ABORT).worst);
        Self { grace: set.overrun_grace, watch, unseen, abort }
    }

    /// The terms under a priority kernel, which knows just what each job has executed, and pays for its guardian in
    /// the context switch.
    pub(super) fn in_a_kernel(set: &TaskSet, costs: &ImageCosts) -> Self {
        Self { watch: Span::ZERO, unseen: Span::ZERO, ..Self::time_triggered(set, costs) }
    }

    /// The terms that `bodies` share, or `None` if none of them has a guardian.
    pub fn of<'a>(bodies: impl IntoIterator<Item = &'a Body>) -> Option<Self> {
        bodies.into_iter().find_map(|body| body.guardian)
    }

    /// Gives a guardian to each of `bodies` that asks for one. A sandwich delay, in steps of `count`, covers the
    /// guardian's work too.
    pub(super) fn assign_to<'a>(self, bodies: impl Iterator<Item = &'a mut Body>, count: Resolution) {
        for body in bodies.filter(|body| body.spec.on_overrun == OnOverrun::Abort) {
            body.guardian = Some(self);
            body.take_up_to(body.spec.wcet + self.watch, count);
        }
    }

    /// The most that a job has taken by the time it has been stopped. Its guarded section is not counted down.
    pub fn stopped_by(self, body: &Body) -> Span {
        let uncounted =
            body.guard.and(body.spec.guarded).unwrap_or_default() + self.unseen * MOST_NESTED.into();
        (self.watch + body.spec.wcet + self.grace + uncounted + self.abort).max(body.wcet())
    }

    /// The most that a job has taken by the time it has been stopped and any recovery has ended.
    pub fn recovered_by(self, body: &Body) -> Span {
        let recovery = body.spec.recovery.as_ref().map(|recovery| self.watch + recovery.wcet);
        self.stopped_by(body) + recovery.unwrap_or_default()
    }
}

/// `costs`, with what any guardians among `bodies` add to every interrupt and to a kernel's switches.
pub fn with_guardian_costs<'a, 'b>(
    costs: ImageCosts<'a>,
    bodies: impl IntoIterator<Item = &'b Body>,
) -> ImageCosts<'a> {
    if GuardianTerms::of(bodies).is_none() {
        return costs;
    }
    // A step with no price must be found, even where no bound adds it up.
    costs.of(&[GUARDIAN_EACH_JOB, GUARDIAN_EACH_HANDLER, GUARDIAN_ABORT, ENTRY_STEPS, EXIT_STEPS].concat());
    costs
        .with_extra_steps(Step::InterruptEntry, GUARDIAN_EACH_HANDLER)
        .with_extra_steps(PriorityStep::ReleaseJob, GUARDIAN_EACH_HANDLER)
        .with_extra_steps(PriorityStep::SwitchContext, GUARDIAN_EACH_JOB)
}

/// How a trace shows one task's aborts.
#[derive(Clone, Copy, Debug, Default)]
pub struct AbortSignals {
    /// High from an abort until the task's next job starts.
    pub mark: Signal,
    pub recovery: Signal,
}

impl AbortSignals {
    /// Declares the signals of each of a set's tasks, and gives them by task index.
    pub(super) fn declare<'a>(
        core: &Core,
        set: &TaskSet,
        bodies: impl IntoIterator<Item = &'a Body>,
    ) -> Vec<Self> {
        let (mut marks, mut recoveries) = (vec![None; set.names.len()], vec![None; set.names.len()]);
        for spec in bodies.into_iter().filter(|body| body.guardian.is_some()).map(|body| &body.spec) {
            let declare = |group, name: &str| core.trace().signal(group, name);
            marks[spec.task]
                .get_or_insert_with(|| declare(Group::Abort, &format!("{} aborted", set.names[spec.task])));
            if let Some(recovery) = &spec.recovery {
                recoveries[spec.task].get_or_insert_with(|| declare(Group::Task, &recovery.name));
            }
        }
        let signals = |(mark, recovery): (Option<_>, Option<_>)| Self {
            mark: mark.unwrap_or_default(),
            recovery: recovery.unwrap_or_default(),
        };
        marks.into_iter().zip(recoveries).map(signals).collect()
    }
}
