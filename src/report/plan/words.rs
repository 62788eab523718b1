//! A plan, for people to read.

use super::{PlanSummary, TaskSummary};
use crate::model::{printable, quote, quote_all};
use crate::plan::{Change, Design, Impasse, Key, Peak, Plan, Rejection, Remedy};
use crate::report::{TextTable, warning_lines};
use crate::schedulers::Class;

pub fn paragraphs(plan: &Plan, summary: &PlanSummary) -> Vec<String> {
    let rejections = Vec::from_iter(plan.rejected.iter().map(rejection)).join("\n");
    let mut paragraphs = match &plan.outcome {
        Ok(design) => vec![rejections, table(&summary.tasks).for_terminal(), verdict(design)],
        Err(impasse) => vec![rejections, failure(impasse, plan)],
    };
    paragraphs.push(warning_lines(&summary.warnings));
    paragraphs.retain(|paragraph| !paragraph.is_empty());
    paragraphs
}

fn rejection(Rejection { scheduler, why, is_impossible }: &Rejection) -> String {
    let outcome = if *is_impossible { "no schedule can exist" } else { "none was found" };
    printable(&format!("Under {}, {outcome}: {why}.", scheduler.name()))
}

/// A column that would be empty is left out.
fn table(tasks: &[TaskSummary]) -> TextTable {
    type Cell = fn(&TaskSummary) -> Option<String>;
    let columns: [(&str, Cell); 6] = [
        ("phase", |task| task.phase.clone()),
        ("task", |task| Some(task.name.clone())),
        ("period", |task| Some(TextTable::duration(Some(task.period_us)))),
        ("offset", |task| Some(TextTable::duration(Some(task.offset_us)))),
        ("priority", |task| task.priority.map(|priority| priority.to_string())),
        ("runs", |task| {
            task.preempt.then_some("pre-empting").or(task.interrupt.then_some("as a handler")).map(Into::into)
        }),
    ];
    let (header, cells): (Vec<_>, Vec<_>) =
        columns.into_iter().filter(|(_, cell)| tasks.iter().any(|task| cell(task).is_some())).unzip();
    let mut table = TextTable::new(&header);
    tasks.iter().for_each(|task| table.add(cells.iter().map(|cell| TextTable::or_none(cell(task)))));
    table
}

fn verdict(design: &Design) -> String {
    let on_tick = design.schedule().tick().map(|tick| format!(", on a tick of {tick}")).unwrap_or_default();
    let proved =
        format!("Proved under {}{on_tick}: every deadline and limit holds.", design.scheduler().name());
    [proved].into_iter().chain(design.peaks.iter().filter_map(peak)).collect::<Vec<_>>().join("\n")
}

fn peak(Peak { before, after: (phase, after), lower_bound, room }: &Peak) -> Option<String> {
    let work = after.filter(|_| !phase.tasks.is_empty())?.work;
    let whose = if phase.name.is_empty() { String::new() } else { format!(" of {}", quote(&phase.name)) };
    let was = before
        .1
        .filter(|it| it.work != work)
        .map(|it| format!(", where it had {}", it.work))
        .unwrap_or_default();
    let least = match work > *lower_bound {
        true => format!("No offsets give less than {lower_bound}."),
        false => "No offsets give less.".into(),
    };
    let spills = if work > *room {
        format!(" It can run on into the next, since a tick has room for {room}.")
    } else {
        String::new()
    };
    Some(format!("The busiest tick{whose} has {work} of work{was}. {least}{spills}"))
}

fn failure(Impasse { conflict, remedies }: &Impasse, plan: &Plan) -> String {
    let can_search_on = |it: &Rejection| !it.is_impossible && it.scheduler.class() != Class::Priority;
    let mut lines =
        vec![String::from(match (plan.is_impossible(), plan.rejected.iter().any(can_search_on)) {
            (true, _) => "No schedule can exist under these schedulers, with what is pinned.",
            (false, true) => {
                "No schedule was found, though one may exist. A larger --effort searches for longer."
            }
            (false, false) => "No schedule was proved, though one may exist.",
        })];
    lines.push(match &conflict[..] {
        [task] => format!("None was found even for {} alone.", quote(task)),
        tasks => format!("These tasks conflict, even with no others: {}.", quote_all(tasks)),
    });
    lines.push(match remedies.len() {
        0 => "No single change that was tried helps.".into(),
        1 => "This change gives a schedule that is proved:".into(),
        _ => "Any one of these changes gives a schedule that is proved. The smallest is first:".into(),
    });
    lines.extend(remedies.iter().map(|it| format!("  - {}", remedy(it))));
    if remedies
        .iter()
        .any(|it| matches!(it, Remedy::Speed { .. } | Remedy::Change(Change { key: Key::Wcet, .. })))
    {
        lines.push("A `bcet` or a section that would outlast its `wcet` must be cut too.".into());
    }
    lines.join("\n")
}

pub(super) fn remedy(remedy: &Remedy) -> String {
    match remedy {
        Remedy::Change(Change { name, key, from, to }) => {
            let verb = if *key == Key::Wcet { "cut" } else { "raise" };
            let kind = if key.is_of_a_chain() { "the chain " } else { "" };
            format!("{verb} the `{}` of {kind}{} from {from} to {to}", key.name(), quote(name))
        }
        Remedy::Speed { percent } => format!("cut every `wcet` by {percent} %"),
        Remedy::Unpin => {
            "let it choose the offsets, `preempt`s and priorities that are stated, with --afresh".into()
        }
        Remedy::FreeTick => "remove the `tick`, and let it choose one".into(),
        Remedy::Scheduler(scheduler) => format!("add `{}` to the `schedulers`", scheduler.name()),
    }
}
