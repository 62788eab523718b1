//! The warnings of a task set's runs.

use std::collections::BTreeSet;

use super::{Assess, not_measured};
use crate::analysis::{breach_of_other_limits, why_unproved};
use crate::kernel::{Instant, Span};
use crate::model::rules::Rules;
use crate::model::{Code, Result, Setup, Warning, some_names};
use crate::probe::{ChainRun, JobReport, Miss, TaskRun, is_starved};
use crate::schedulers::Schedule;
use crate::study::tasks::{SchedulerRun, TaskStudy};

impl Assess for TaskStudy {
    fn own_warnings(&self, setup: &Setup, rules: &Rules, runs: &[SchedulerRun]) -> Vec<Warning> {
        let of_run = |run: &SchedulerRun| {
            deadlock_warning(run)
                .into_iter()
                .chain(job_warnings(run.name, &run.jobs))
                .chain(chain_warnings(run))
        };
        let mut warnings: Vec<_> = runs.iter().flat_map(of_run).collect();
        // A run that fails has its own warning, and one that holds may have been lucky.
        for (&scheduler, run) in self.schedulers.iter().zip(runs).filter(|(_, run)| run.holds) {
            warnings.extend(why_unproved(self, scheduler, setup, rules).map(|why| {
                let text = format!(
                    "{} held in this run, but is not proved: {why}. `flextt analyze` says more.",
                    run.name
                );
                Code::Unproved.about(run.name, text)
            }));
        }
        warnings.extend(self.short_run());
        warnings.extend(self.never_ran(runs));
        warnings.extend(self.after_end(runs));
        let measuring = |measures: fn(&SchedulerRun) -> bool| {
            Vec::from_iter(runs.iter().map(|run| (run.name, measures(run))))
        };
        let (charged, ticked) =
            (measuring(|run| run.overhead_cpu_percent > 0.0), measuring(|run| run.configuration.is_some()));
        warnings.extend(not_measured(
            rules,
            &["overhead_cpu_percent"],
            &charged,
            "every step in `core.costs` is free",
        ));
        warnings.extend(not_measured(
            rules,
            &["transient_overloads"],
            &ticked,
            "a priority scheduler has no ticks",
        ));
        warnings.extend(self.lowering_warnings(&setup.costs));
        warnings
    }

    /// With these, a run has `unproved` exactly when `analyze` does not prove it.
    fn strict_warnings(&self, setup: &Setup, rules: &Rules, runs: &[SchedulerRun]) -> Result<Vec<Warning>> {
        let mut warnings = Vec::new();
        for (&scheduler, run) in self.schedulers.iter().zip(runs) {
            let why = match run.holds {
                true => breach_of_other_limits(self, scheduler, setup, rules)?,
                false => Some("it fails in this run".into()),
            };
            warnings.extend(
                why.map(|why| Code::Unproved.about(run.name, format!("{} is not proved: {why}.", run.name))),
            );
        }
        Ok(warnings)
    }
}

impl TaskStudy {
    fn never_ran(&self, runs: &[SchedulerRun]) -> Vec<Warning> {
        let mut ticked = self.schedules.iter().filter_map(|schedule| match schedule {
            Schedule::Ticked(schedule) => Some(schedule),
            Schedule::Table(_) | Schedule::Priority(_) => None,
        });
        let phases = ticked
            .find_map(|schedule| some_names(schedule.unreachable_phases().map(|phase| phase.name.as_str())));
        let phases = phases.map(|names| {
            format!("no `next` or event leads to the phase {names}. A phase with no `ticks` never ends.")
        });
        let idle = runs
            .iter()
            .flat_map(|run| &run.jobs.tasks)
            .filter(|task| task.completed + task.overdue + task.aborted + task.skipped == 0);
        let idle: BTreeSet<_> = idle.map(|task| task.name.as_str()).collect();
        let tasks =
            some_names(idle).map(|names| format!("no job of {names} finished or came to its deadline."));
        let silent = runs.iter().flat_map(|run| &run.chains).filter(|chain| chain.reaction_us.is_none());
        let chains = some_names(BTreeSet::from_iter(silent.map(|chain| chain.name.as_str())))
            .map(|names| format!("under two values got through the chain {names}, so it has no latency."));
        phases.into_iter().chain(tasks).chain(chains).map(|text| Code::NeverRan.warning(text)).collect()
    }

    fn after_end(&self, runs: &[SchedulerRun]) -> Vec<Warning> {
        let is_late = |at: Instant| at.elapsed() >= self.duration;
        let late_events = self.set.events.iter().filter(|event| is_late(event.at)).count();
        // An overrun applies to a task's next job, and there may be none.
        let overruns = self.set.overruns().concat();
        let in_time = overruns.iter().filter(|&&(at, extra)| !is_late(at) && extra > Span::ZERO).count();
        let happened = runs.iter().map(|run| run.jobs.overruns as usize).max().unwrap_or_default();
        let idle = [
            ("Events after the end", late_events),
            ("Overruns after their task's last job", in_time.saturating_sub(happened)),
        ];
        let warning = |(what, count)| Code::AfterEnd.warning(format!("{what} had no effect: {count}."));
        idle.into_iter().filter(|&(_, count)| count > 0).map(warning).collect()
    }

    fn short_run(&self) -> Option<Warning> {
        let cycles = self.schedules.iter().map(|schedule| schedule.hyperperiod());
        let (hyperperiod, remedy) =
            match cycles.collect::<Option<Vec<_>>>().and_then(|cycles| cycles.into_iter().max()) {
                Some(hyperperiod) if hyperperiod <= self.duration => return None,
                Some(hyperperiod) => (hyperperiod.to_string(), "Set `duration` to that"),
                None => ("over 7 days".into(), "Make the periods multiples of each other"),
            };
        Some(Code::ShortRun.warning(format!(
            "the run lasts {} and the hyperperiod is {hyperperiod}, so its figures may miss the worst case. {remedy}.",
            self.duration
        )))
    }
}

fn chain_warnings(run: &SchedulerRun) -> impl Iterator<Item = Warning> + use<> {
    let listed = |code: Code, what: &str, is_so: fn(&ChainRun) -> bool| {
        let names =
            some_names(run.chains.iter().filter(|chain| is_so(chain)).map(|chain| chain.name.as_str()))?;
        Some(code.about(run.name, format!("{}: the chain {names} {what}.", run.name)))
    };
    let warnings = [
        listed(Code::Latency, "exceeded its limit", |chain| !chain.holds),
        listed(
            Code::NotMeasured,
            "had too many values unread to keep, so its latencies may be too long",
            |chain| chain.approximate,
        ),
    ];
    warnings.into_iter().flatten()
}

fn deadlock_warning(run: &SchedulerRun) -> Option<Warning> {
    let remedy = "Take locks in one order, or set `locking` to \"ceiling\"";
    Some(Code::Deadlock.about(run.name, format!("{}: {}. {remedy}.", run.name, run.deadlock.as_ref()?)))
}

pub(super) fn job_warnings(run: &'static str, jobs: &JobReport) -> Vec<Warning> {
    let listed = |code: Code, what: &str, is_so: fn(&TaskRun) -> bool| {
        let names = some_names(jobs.tasks.iter().filter(|task| is_so(task)).map(|task| task.name.as_str()))?;
        Some(code.about(run, format!("{run}: {names} {what}.")))
    };
    let warnings = [
        jobs.first_miss.as_ref().map(|miss| Code::MissedDeadline.about(run, explain(run, miss))),
        listed(Code::Starved, "starved, with more jobs overdue than finished", |task| {
            is_starved(task.completed, task.overdue)
        }),
        listed(Code::Aborted, "overran, and lost a job to the guardian", |task| task.aborted > 0),
        listed(Code::Skipped, "lost jobs in the ticks that were skipped after a stall", |task| {
            task.skipped > 0
        }),
        listed(Code::Jitter, "exceeded the jitter limit", |task| {
            task.release_jitter_us.zip(task.jitter_limit_us).is_some_and(|(jitter, limit)| jitter > limit)
        }),
    ];
    warnings.into_iter().flatten().collect()
}

fn explain(run: &str, miss: &Miss) -> String {
    let time = |micros: f64| Span::MICROSECOND.scaled(micros);
    let end = miss.finish_us.map_or("never finished".into(), |finish| {
        format!("finished {} late", time(finish - miss.deadline_us))
    });
    let ran: Vec<_> =
        miss.interference.iter().take(4).map(|it| format!("`{}` {}", it.name, time(it.ran_us))).collect();
    let ran = if ran.is_empty() { "nothing".into() } else { ran.join(", ") };
    format!(
        "{run}: first miss: `{}`, released at {}, {end}. Before its deadline the core ran {ran}.",
        miss.task,
        time(miss.release_us)
    )
}
