//! What each of a task table's columns holds, as its heading tells.

use std::collections::BTreeMap;

use super::units::Unit;
use crate::input::table::{Column, Columns};
use crate::model::{Result, quote};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Name,
    Period,
    Rate,
    /// The period of a sporadic task.
    LeastGap,
    Wcet,
    Bcet,
    Offset,
    Deadline,
    JitterLimit,
    Jitter,
    Priority,
    Core,
}

/// Words that do not change what a heading means.
const FILLERS: &str = "task tasks thread job time times in of the per case relative rel";
/// Words that make a column something that is worked out from a task, or about something else.
const DISQUALIFIERS: &str = "percent load utilisation utilization response avg average mean typical total \
    stack memory bytes miss misses missed met count slack typ last blocking between note notes comment source unit units";

/// Terms that give a heading its role, whatever other words it has. The first that is found decides.
const TERMS: [(Role, &str); 11] = [
    (Role::JitterLimit, "jitter limit, jitter tolerance, allowed jitter, jitter budget"),
    (Role::Jitter, "jitter"),
    (Role::Deadline, "deadline, frist"),
    (Role::Bcet, "bcet"),
    (Role::Wcet, "wcet"),
    (Role::Offset, "offset"),
    (Role::Priority, "priority, prio, priorität, priorité, prioridad"),
    (Role::LeastGap, "interarrival, inter arrival"),
    (Role::Period, "period, periode, période, periodo, período, periodicity, zykluszeit"),
    (Role::Rate, "rate, frequency, freq, frequenz, fréquence, frecuencia"),
    (Role::Name, "name, taskname, nom, nombre"),
];

/// Terms that give a role only if they are the whole heading, apart from units and fillers.
const WHOLE_HEADINGS: [(Role, &str); 9] = [
    (Role::Name, "function, process, runnable, isr, activity, aufgabe, tâche, tarea"),
    (Role::Period, "t, ti, p, interval, cycle, every"),
    (Role::Wcet, "c, ci, max, maximum, worst, peak, longest, budget, cost, capacity, duration, cmax, c max"),
    (Role::Bcet, "min, minimum, best, cmin, c min"),
    (Role::Offset, "o, phase, phasing, release, first release, start, arrival, initial delay"),
    (Role::Deadline, "d, di"),
    (Role::Jitter, "j, ji"),
    (Role::Priority, "pri"),
    (Role::Core, "core, core id, processor, cpu core"),
];

const EXECUTION: &str =
    "execution exec run runtime computation compute cpu processing laufzeit ausführungszeit";

/// How clearly a heading states its role. Of two columns with one role, the clearer gets it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Confidence {
    Possible,
    Likely,
    Certain,
}

/// How much a row looks like a task table's header.
pub fn score(columns: &[Column]) -> usize {
    let mut roles: Vec<_> = columns.iter().filter_map(|column| Some(role_of(column)?.0)).collect();
    roles.sort();
    roles.dedup();
    if roles.len() > 1 { roles.len() } else { 0 }
}

pub fn assign(columns: &Columns) -> Result<BTreeMap<Role, Column>> {
    let mut claims: Vec<_> =
        columns.all.iter().filter_map(|column| Some((role_of(column)?, column))).collect();
    claims.sort_by_key(|&((role, confidence), _)| (role, std::cmp::Reverse(confidence)));
    let mut assigned = BTreeMap::new();
    for rivals in claims.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
        let (claim, column) = rivals[0];
        if let Some((_, rival)) = rivals.get(1).filter(|(other, _)| *other == claim && claim.0 != Role::Name)
        {
            let cause = format!(
                "the columns {} and {} seem to hold the same",
                quote(&column.name),
                quote(&rival.name)
            );
            return Err(columns.error(cause, "remove or rename the one that is not to be used"));
        }
        assigned.insert(claim.0, column.clone());
    }
    Ok(assigned)
}

/// Whether a column that was given no role, or lost it to another, could hold the WCET.
pub fn may_hold_wcet(column: &Column) -> bool {
    let is_work = matches!(Unit::of(column), Some(Unit::Time(_) | Unit::Cycles));
    is_work
        && column.has_any(&["wcet", "max", "maximum", "worst", "peak", "longest"])
        && !column.has_any(&["response"])
}

fn role_of(column: &Column) -> Option<(Role, Confidence)> {
    let is_among = |list: &str, word: &str| list.split_whitespace().any(|listed| listed == word);
    let has_any = |list: &str| column.words.iter().any(|word| is_among(list, word));
    if has_any(DISQUALIFIERS) || (has_any("margin") && !has_any("incl including with plus")) {
        return None;
    }
    let is_essential = |word: &&str| !is_among(FILLERS, word) && Unit::in_heading(word).is_none();
    let essence: Vec<_> = column.words.iter().map(String::as_str).filter(is_essential).collect();
    let (essence, unit) = (essence.join(" "), Unit::of(column));
    let has_term = |term: &str| column.has_phrase(&term.split(' ').collect::<Vec<_>>());
    let term =
        TERMS.iter().find_map(|&(role, terms)| Some((role, terms.split(", ").find(|term| has_term(term))?)));
    if let Some((role, term)) = term {
        return Some((role, if essence == term { Confidence::Certain } else { Confidence::Likely }));
    }
    if has_any(EXECUTION) && (has_any("time execution exec runtime") || unit.is_some()) {
        return Some(match (has_any("min minimum best shortest"), has_any("max maximum worst longest")) {
            (true, _) => (Role::Bcet, Confidence::Likely),
            (_, true) => (Role::Wcet, Confidence::Likely),
            _ => (Role::Wcet, Confidence::Possible),
        });
    }
    let whole = WHOLE_HEADINGS.iter().find(|(_, headings)| headings.split(", ").any(|it| it == essence));
    let role = match (whole, unit) {
        // Textbooks use P for the priority too.
        (_, None) if essence == "p" => return None,
        (Some((Role::Name, _)), _) => return Some((Role::Name, Confidence::Possible)),
        (Some(&(role, _)), _) => role,
        (None, Some(Unit::Hertz(_))) if essence.is_empty() || essence == "f" => Role::Rate,
        (None, Some(Unit::Cycles)) if essence.is_empty() => Role::Wcet,
        (None, None) if essence.is_empty() && has_any("task tasks thread job") && !has_any("time") => {
            Role::Name
        }
        (None, _) => return None,
    };
    let confidence = if role == Role::Name {
        Confidence::Certain
    } else if has_any("max maximum worst peak longest interval cycle") {
        Confidence::Likely
    } else {
        Confidence::Possible
    };
    Some((role, confidence))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heading_has_the_role_that_its_writer_meant() {
        for (role, headings) in [
            (Some(Role::Name), &["Task", "Task name", "taskName", "Function"][..]),
            (Some(Role::Period), &["Task period (ms)", "T [us]", "Cycle time/ms", "interval_us"]),
            (Some(Role::Rate), &["rate/hz", "Hz", "Frequency [kHz]", "Loop rate"]),
            (
                Some(Role::Wcet),
                &["Max time (us)", "max/us", "C", "Worst-case execution time", "CPU time, ms"],
            ),
            (Some(Role::Bcet), &["Min time (us)", "Best-case execution time", "exec_min_us"]),
            (Some(Role::Deadline), &["Relative deadline", "D (ms)"]),
            (
                None,
                &["avg/us", "WCET %", "Max response (ms)", "maxload", "Max stack", "CPU", "P", "Owner", ""],
            ),
        ] {
            for heading in headings {
                assert_eq!(role_of(&Column::new(0, heading, "")).map(|(role, _)| role), role, "{heading}");
            }
        }
    }
}
