//! How an analysis is shown.

use super::tasks::MOST_TASKS_SHOWN;
use super::{TextTable, chains, warning_lines};
use crate::analysis::{EngineAnalysis, SchedulerAnalysis, ShortestTicks, TaskAnalysis, Verdict};
use crate::model::printable;

fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.into()
}

fn verdict(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Proved => "proved",
        Verdict::Refuted => "refuted",
        Verdict::Unknown => "unknown",
    }
}

impl EngineAnalysis {
    pub fn paragraphs(&self) -> Vec<String> {
        let mut table = TextTable::new(&[
            "\narchitecture",
            "safe on\nthis signal",
            "lowest\nRPM",
            "highest\nsafe RPM",
            "with no\noverload",
            "\nabove the highest",
        ]);
        for run in &self.runs {
            let [lowest, safe, calm] = [Some(run.min_rpm), run.max_safe_rpm, run.max_rpm_without_overload]
                .map(|rpm| TextTable::number(rpm, 0));
            table.add([run.name.into(), yes_or_no(run.schedulable), lowest, safe, calm, run.reason.into()]);
        }
        vec![
            table.for_terminal(),
            "These were found by search, and are not proved. The real code ran at steady speeds over the whole \
             range,\nwith worst costs and the capture timer's rounding at its worst. Run the scenario to see its \
             speed changes and faults."
                .into(),
warning_lines(&self.warnings),
        ]
    }
}

impl TaskAnalysis {
    pub fn paragraphs(&self) -> Vec<String> {
        let load = self.utilisation.map(|utilisation| {
            let hyperperiod =
                self.hyperperiod_us.map_or("over 7 days".into(), |micros| TextTable::duration(Some(micros)));
            format!("Utilisation is {utilisation:.4}, and the hyperperiod is {hyperperiod}.")
        });
        let mut verdicts = TextTable::new(&["scheduler", "verdict", "tick", "why"]);
        let mut bounds = TextTable::new(&["scheduler", "task", "response bound", "deadline", "jitter bound"]);
        let mut ticks = TextTable::new(&[
            "\nscheduler",
            "\nphase",
            "shortest tick for\ndeadlines",
            "\nlow jitter",
            "\nno overload",
            "\ncritical tick",
        ]);
        for run in &self.runs {
            verdicts.add([
                run.name.into(),
                verdict(run.verdict).into(),
                TextTable::duration(run.tick_us),
                run.reason.clone(),
            ]);
            for task in run.tasks.iter().take(MOST_TASKS_SHOWN) {
                bounds.add([
                    run.name.into(),
                    task.phase
                        .as_ref()
                        .map_or(task.name.clone(), |phase| format!("{} in {phase}", task.name)),
                    TextTable::duration(task.response_bound_us),
                    TextTable::duration(Some(task.deadline_us)),
                    TextTable::duration(task.jitter_bound_us),
                ]);
            }
            tick_rows(run).for_each(|row| ticks.add(row));
        }
        let tables = [verdicts, bounds, chains::bounds_table(&self.runs), ticks]
            .into_iter()
            .filter(|table| !table.rows.is_empty())
            .map(|table| table.for_terminal());
        let mut scope = "A bound holds for any execution times and costs in their ranges.".to_owned();
        if self.runs.iter().any(|run| run.min_tick_us.is_some()) {
            scope += " At another tick, each period keeps its number of ticks.";
        }
        load.into_iter().chain(tables).chain([scope, warning_lines(&self.warnings)]).collect()
    }
}

fn tick_rows(run: &SchedulerAnalysis) -> impl Iterator<Item = [String; 6]> {
    let whole = run.min_tick_us.iter().filter(|_| run.phases.is_empty()).map(|ticks| ("-", ticks));
    whole.chain(run.phases.iter().map(|phase| (phase.name.as_str(), &phase.min_tick_us))).map(
        |(phase, ticks)| {
            let [deadlines, low_jitter, no_overload] =
                [ticks.deadlines, ticks.low_jitter, ticks.no_overload].map(TextTable::duration);
            [run.name.into(), phase.into(), deadlines, low_jitter, no_overload, critical_tick(ticks)]
        },
    )
}

fn critical_tick(ShortestTicks { critical, .. }: &ShortestTicks) -> String {
    let tasks = match &critical.tasks[..] {
        few @ ([_] | [_, _] | [_, _, _] | [_, _, _, _]) => printable(&few.join(", ")),
        many => format!("{} tasks", many.len()),
    };
    let tick = match critical.number {
        Some(number) => number.to_string(),
        None => if critical.is_assumed { "assumed" } else { "far off" }.into(),
    };
    format!("{tick}: {} of {tasks}", TextTable::duration(Some(critical.work_us)))
}
