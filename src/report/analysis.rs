//! How an analysis is shown.

use super::tasks::MOST_TASKS_SHOWN;
use super::{TextTable, chains, warning_lines};
use crate::analysis::{
    EngineAnalysis, LeastSlack, SchedulerAnalysis, ShortestTicks, TaskAnalysis, TaskBounds,
};
use crate::model::printable;

fn yes_or_no(flag: bool) -> String {
    if flag { "yes" } else { "no" }.into()
}

const MOST_DELAYS_NAMED: usize = 4;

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
        let mut verdicts = TextTable::new(&["scheduler", "verdict", "headroom", "tick", "why"]);
        let mut ticks = TextTable::new(&[
            "\nscheduler",
            "\nphase",
            "shortest tick for\ndeadlines",
            "\nlow jitter",
            "\nno overload",
            "\ncritical tick",
        ]);
        for run in &self.runs {
            let headroom = headroom(run.headroom_percent, run.headroom_exact);
            let tick = TextTable::duration(run.tick_us);
            verdicts.add([run.name.into(), run.verdict.name().into(), headroom, tick, run.reason.clone()]);
            tick_rows(run).for_each(|row| ticks.add(row));
        }
        let slacks = self.runs.iter().filter_map(|run| Some(slack_line(run.name, run.least_slack.as_ref()?)));
        let tables = [task_table(&self.runs), chains::bounds_table(&self.runs), ticks]
            .into_iter()
            .filter(|table| !table.rows.is_empty())
            .map(|table| table.for_terminal());
        let overruns = self.runs.iter().flat_map(|run| {
            run.overruns
                .iter()
                .map(|containment| printable(&format!("{}: {}", run.name, containment.words())))
        });
        let lead =
            [verdicts.for_terminal(), Vec::from_iter(slacks).join("\n"), Vec::from_iter(overruns).join("\n")];
        let notes = load.into_iter().chain(self.notes()).collect::<Vec<_>>().join("\n");
        lead.into_iter().chain(tables).chain([notes, warning_lines(&self.warnings)]).collect()
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        let any = |is_so: fn(&SchedulerAnalysis) -> bool| self.runs.iter().any(is_so);
        let notes = [
            (true, "A bound holds for any execution times and costs in their ranges."),
            (
                any(|run| run.tasks.iter().any(is_exact)),
                "An exact figure is for the stated offsets, and some run reaches it.",
            ),
            (true, "Headroom is how far all the WCETs can grow together and still be proved."),
            (
                any(|run| run.headroom_percent.is_some() && !run.headroom_exact),
                "With ≥ a limit of work cut the search for it short; --headroom allows more.",
            ),
            (any(|run| run.min_tick_us.is_some()), "At another tick, each period keeps its number of ticks."),
            (
                any(|run| run.tasks.len() > MOST_TASKS_SHOWN),
                "Only the tasks that take most of their deadlines are shown; the JSON has them all.",
            ),
        ];
        notes.into_iter().filter(|&(applies, _)| applies).map(|(_, note)| note.into())
    }
}

fn is_exact(task: &TaskBounds) -> bool {
    task.worst_response_us.is_some()
}

fn headroom(percent: Option<f64>, is_exact: bool) -> String {
    TextTable::or_none(percent.map(|percent| format!("{}{percent:+} %", if is_exact { "" } else { "≥ " })))
}

fn slack_line(run: &str, least: &LeastSlack) -> String {
    let time = |micros: f64| TextTable::duration(Some(micros.abs()));
    let (task, deadline) = (&least.task, time(least.deadline_us));
    let slack = match (least.slack_us, least.exact) {
        (None, _) => "has no bound on its response".into(),
        (Some(us), true) if us < 0.0 => {
            format!("has the least slack: it can be {} late for its {deadline} deadline", time(us))
        }
        (Some(us), false) if us < 0.0 => {
            format!("has the least slack: its bound is {} past its {deadline} deadline", time(us))
        }
        (Some(us), true) => format!("has the least slack: {} of its {deadline} deadline", time(us)),
        (Some(us), false) => format!("has the least slack: at least {} of its {deadline} deadline", time(us)),
    };
    let mut delays: Vec<_> = least
        .delayed_by
        .iter()
        .take(MOST_DELAYS_NAMED)
        .map(|it| format!("`{}` {}", it.name, time(it.ran_us)))
        .collect();
    delays.extend((least.delayed_by.len() > MOST_DELAYS_NAMED).then(|| "and others".into()));
    let delays = if delays.is_empty() {
        "nothing else runs".into()
    } else {
        format!("it waits for {}", delays.join(", "))
    };
    let job = match (least.found_response_us, least.exact) {
        (Some(us), true) => format!(" In its worst response, of {}, {delays}.", time(us)),
        (Some(us), false) => format!(" In the longest response that was found, of {}, {delays}.", time(us)),
        (None, _) if least.delayed_by.is_empty() => String::new(),
        (None, _) => format!(" Until the first deadline that it misses, {delays}."),
    };
    printable(&format!("{run}: `{task}` {slack}.{job}"))
}

fn task_table(runs: &[SchedulerAnalysis]) -> TextTable {
    let any = |is_so: fn(&TaskBounds) -> bool| runs.iter().flat_map(|run| &run.tasks).any(is_so);
    let (has_exact, has_headroom) = (any(is_exact), any(|task| task.headroom_percent.is_some()));
    let mut header = vec!["\nscheduler", "\ntask", "\ndeadline", "bound on\nresponse", "~\njitter"];
    header.extend(["exact\nbest", "~\nworst", "~\njitter"].into_iter().filter(|_| has_exact));
    header.extend(has_headroom.then_some("headroom\nalone"));
    let mut table = TextTable::new(&header);
    for run in runs {
        let mut tasks = Vec::from_iter(&run.tasks);
        if tasks.len() > MOST_TASKS_SHOWN {
            let share = |task: &TaskBounds| {
                task.worst_response_us.or(task.response_bound_us).unwrap_or(f64::INFINITY) / task.deadline_us
            };
            tasks.sort_by(|a, b| share(b).total_cmp(&share(a)));
        }
        for task in tasks.into_iter().take(MOST_TASKS_SHOWN) {
            let name =
                task.phase.as_ref().map_or(task.name.clone(), |phase| format!("{} in {phase}", task.name));
            let bounds = [Some(task.deadline_us), task.response_bound_us, task.jitter_bound_us];
            let exact = [task.best_response_us, task.worst_response_us, task.worst_jitter_us];
            let times =
                bounds.into_iter().chain(exact.into_iter().filter(|_| has_exact)).map(TextTable::duration);
            let alone = has_headroom.then(|| headroom(task.headroom_percent, run.headroom_exact));
            table.add([run.name.into(), name].into_iter().chain(times).chain(alone));
        }
    }
    table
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
        few if (1..=4).contains(&few.len()) => printable(&few.join(", ")),
        many => format!("{} tasks", many.len()),
    };
    let tick = match critical.number {
        Some(number) => number.to_string(),
        None => if critical.is_assumed { "assumed" } else { "far off" }.into(),
    };
    format!("{tick}: {} of {tasks}", TextTable::duration(Some(critical.work_us)))
}
