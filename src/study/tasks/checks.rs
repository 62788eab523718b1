//! Why a task set's study is refused: what its schedulers, or the simulator, cannot run.

use super::TaskStudy;
use crate::model::{Checks, Flaw, Result, quote};
use crate::probe::JobReport;
use crate::schedulers::{Body, Schedule, Scheduler};

/// The most steps in a run: some minutes of computing. More is taken for a slip in a unit.
const MOST_STEPS: f64 = 2e10;

impl TaskStudy {
    pub(super) fn check_preempting(&self, schedule: &Schedule) -> Checks {
        let Schedule::Ticked(schedule) = schedule else { return Ok(()) };
        let (longest, overruns) = (schedule.timebase.max_lateness(), self.set.overruns());
        for body @ Body { spec, .. } in schedule.preempting.iter().map(|task| &task.body) {
            let excesses = overruns[spec.task].iter().map(|&(at, extra)| (at, body.excess(extra)));
            // A task that hangs for the rest of the run never comes back to read the time.
            let ending = excesses.filter(|&(at, excess)| at.elapsed() + excess < self.duration);
            let most = spec.wcet + ending.map(|(_, excess)| excess).max().unwrap_or_default();
            if most > longest {
                let overrun = if most > spec.wcet { " with its overrun" } else { "" };
                return Err(Flaw::new(
                    format!("task[{}].wcet", spec.task),
                    format!("is {most}{overrun}, and a handler loses count of time after {longest}"),
                    "make the task cooperative, or set a coarser `timer_resolution`",
                ));
            }
        }
        Ok(())
    }

    pub(super) fn check_steps(&self, scheduler: Scheduler, schedule: &Schedule) -> Checks {
        match schedule.steps_per_s() * self.duration.seconds() {
            steps if steps <= MOST_STEPS => Ok(()),
            steps => Err(Flaw::new(
                "duration",
                format!(
                    "would take `{}` {steps:.1e} steps, and the limit is {MOST_STEPS:.0e}",
                    scheduler.name()
                ),
                "shorten it, or check the units of the shortest period and of the tick",
            )),
        }
    }

    pub(super) fn check_every_task_runs(&self) -> Checks {
        let mut left_out_by = vec![0; self.set.names.len()];
        self.schedules
            .iter()
            .flat_map(|schedule| self.tasks_left_out(schedule))
            .for_each(|task| left_out_by[task] += 1);
        match left_out_by.iter().position(|&schedules| schedules == self.schedules.len()) {
            Some(task) => Err(Flaw::new(
                "schedulers",
                format!("has no scheduler that runs the task {}", quote(&self.set.names[task])),
                "for phases add `ttmpc`; beside them, a `[[task]]` needs `preempt = true` and `dual`, or a \
                 scheduler with no phases",
            )),
            None => Ok(()),
        }
    }

    /// Aborting is not modelled, and up to a task's first miss it would change nothing.
    pub(super) fn check_no_abort(&self, jobs: &JobReport, scheduler: Scheduler) -> Result<()> {
        let mut late = jobs.tasks.iter().filter(|task| task.deadline_misses + task.overdue > 0);
        match late.find_map(|task| self.aborting.get(&task.name)) {
            Some(place) => Err(place.clone().error(
                format!(
                    "the task aborts on a miss (`abort_on_miss`), and it misses under `{}`",
                    scheduler.name()
                ),
                "turn `abort_on_miss` off: under flextt a late job runs to its end",
            )),
            None => Ok(()),
        }
    }
}
