//! What the schedulers make of a task set that its author may not expect. No run is needed for these.

use std::cmp::Reverse;

use super::TaskStudy;
use crate::kernel::Span;
use crate::model::{Code, CostModel, JobSpec, Warning, some_names};
use crate::schedulers::{Feature, Schedule, Scheduler};

/// A tick that was chosen for us is tiny if the shortest period has more of them than this, or if it
/// has several and they take more than this share of the core.
const MOST_TICKS_IN_A_PERIOD: u64 = 20;
const MOST_OVERHEAD: f64 = 0.1;

impl TaskStudy {
    pub fn lowering_warnings(&self, costs: &CostModel) -> Vec<Warning> {
        let mut warnings = self.unused_settings();
        warnings.extend(
            self.refusal.iter().map(|refusal| Code::SchedulerNotRun.warning(format!("{}.", refusal.cause()))),
        );
        warnings.extend(
            self.unlike_simso
                .map(|why| Code::UnlikeSimSo.warning(format!("SimSo's own results can differ: {why}."))),
        );
        for (scheduler, schedule) in self.lowered() {
            let name = scheduler.name();
            warnings.extend(
                self.left_out(schedule).map(|words| Code::TaskNotRun.about(name, format!("{name} {words}."))),
            );
            for feature in [Feature::Preempt, Feature::Guarded, Feature::Criticality] {
                warnings.extend(self.ignored_by(scheduler, feature).map(|tasks| {
                    let text = format!("{name} ignores `{}` of {tasks}. {}", feature.key(), remedy(feature));
                    Code::IgnoredKey.about(name, text)
                }));
            }
            warnings.extend(self.tiny_tick(name, schedule, costs));
        }
        warnings
    }

    /// Words for the tasks that a schedule does not run, if there are any. It runs either the phases
    /// or the cooperative tasks, and beside phases only some schedulers can pre-empt.
    pub fn left_out(&self, schedule: &Schedule) -> Option<String> {
        let mut others = self.tasks_left_out(schedule).map(|task| &self.set.names[task]);
        Some(match (others.next()?, others.count()) {
            (name, 0) => format!("does not run `{name}`"),
            (name, more) => format!("does not run `{name}` and {more} more"),
        })
    }

    pub(super) fn tasks_left_out(&self, schedule: &Schedule) -> impl Iterator<Item = usize> + use<> {
        let mut is_run = vec![false; self.set.names.len()];
        schedule.specs().into_iter().for_each(|spec| is_run[spec.task] = true);
        (0..is_run.len()).filter(move |&task| !is_run[task])
    }

    /// The names of the tasks that `scheduler` runs without a feature that they ask for.
    pub fn ignored_by(&self, scheduler: Scheduler, feature: Feature) -> Option<String> {
        let schedule = self.schedule(scheduler);
        // A task in a phase has none of a periodic task's own keys, even if they share a name.
        let periodic =
            |spec: &JobSpec| self.set.tasks.get(spec.task).filter(|_| !scheduler.runs_phases_of(&self.set));
        let asks = |spec: &&JobSpec| match feature {
            Feature::Guarded => spec.guarded.is_some(),
            Feature::Preempt => periodic(spec).is_some_and(|task| task.preempts),
            Feature::Criticality => periodic(spec).is_some_and(|task| task.criticality.is_some()),
            Feature::Tick | Feature::TimerResolution | Feature::LaxityQuantum | Feature::Phases => false,
        };
        let asking: std::collections::BTreeSet<_> =
            schedule.specs().into_iter().filter(asks).map(|spec| spec.task).collect();
        some_names(asking.into_iter().map(|task| self.set.names[task].as_str()))
            .filter(|_| !scheduler.honours(feature))
    }

    /// A scheduler's own setting is no surprise in a comparison, unless none of them reads it.
    fn unused_settings(&self) -> Vec<Warning> {
        let set = &self.set;
        let is_honoured = |feature| self.schedulers.iter().any(|scheduler| scheduler.honours(feature));
        let has_tick = set.tasks.iter().any(|task| task.is_in_ticks)
            || self.schedules.iter().any(|it| it.tick().is_some());
        let settings = [
            (Feature::Tick, set.tick, has_tick),
            (Feature::TimerResolution, set.resolution, is_honoured(Feature::TimerResolution)),
            (Feature::LaxityQuantum, set.laxity_quantum, is_honoured(Feature::LaxityQuantum)),
        ];
        let unused = settings.into_iter().filter(|&(_, value, is_used)| value.is_some() && !is_used);
        let warning = |(feature, ..): (Feature, _, _)| {
            let remedy =
                if is_honoured(feature) { "Each phase has its own.".into() } else { remedy(feature) };
            Code::IgnoredKey.warning(format!("every scheduler here ignores `{}`. {remedy}", feature.key()))
        };
        unused.map(warning).collect()
    }

    fn tiny_tick(&self, name: &'static str, schedule: &Schedule, costs: &CostModel) -> Option<Warning> {
        let (Schedule::Ticked(ticked), tick) = (schedule, schedule.tick()?) else { return None };
        let (what, chosen, tasks): (_, _, Vec<_>) =
            match ticked.shared_interrupt_period().filter(|&period| period < tick) {
                Some(period) => ("interrupts every", period, self.set.tasks.iter().collect()),
                None if self.set.tick.is_none() => (
                    "has a tick of",
                    tick,
                    ticked.phases[0].tasks.iter().map(|task| &self.set.tasks[task.body.spec.task]).collect(),
                ),
                None => return None,
            };
        let shortest = tasks.iter().map(|task| task.period).min()?;
        let overheads = ticked.overheads(&costs.of_image(name));
        let each_time = overheads.handlers.least_at_tick + overheads.end_pass.best;
        let is_tiny = shortest / chosen > MOST_TICKS_IN_A_PERIOD
            || (chosen < shortest && each_time.ratio(chosen) > MOST_OVERHEAD);

        let mut times: Vec<_> = (tasks.iter().map(|task| (task.spec.task, "period", task.period)))
            .chain(tasks.iter().map(|task| (task.spec.task, "offset", task.offset)))
            .collect();
        // With the roundest first, the one to blame is the one that cuts the common divisor most.
        times.retain(|&(.., span)| span > Span::ZERO);
        times.sort_by_key(|&(.., span)| Reverse(span.gcd(Span::SECOND)));
        let count = ticked.timebase.count;
        let divisors = times.iter().scan(Span::ZERO, |divisor, &time| {
            Some((std::mem::replace(divisor, count.gcd(*divisor, time.2)), *divisor, time))
        });
        let (before, _, (task, key, span)) =
            divisors.min_by_key(|&(before, after, _)| Reverse(before / after)).filter(|_| is_tiny)?;
        let grain = if before > Span::ZERO { before } else { tick };
        let nearest = (span + grain.scaled(0.5)).floor_to(grain).max(grain);
        let task = &self.set.names[task];
        Some(Code::TinyTick.about(
            name,
            format!(
                "{name} {what} {chosen}, to fit the {span} {key} of `{task}`. Round that, to {nearest} say."
            ),
        ))
    }
}

fn remedy(feature: Feature) -> String {
    let others = some_names(feature.honoured_by().map(Scheduler::name)).unwrap_or_default();
    format!("Remove the key, or use a scheduler that honours it: {others}.")
}
