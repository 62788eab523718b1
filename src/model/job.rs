//! What a task's jobs need and must achieve, in any kind of scenario.

use std::collections::BTreeSet;

use super::{Checks, CriticalSection, Flaw, OnOverrun, Recovery, check_positive, quote};
use crate::kernel::Span;

pub const MOST_TASKS: usize = 10_000;
const LONGEST_NAME: usize = 200;

/// A task's index among a scenario's distinct names.
pub type TaskIndex = usize;

/// Everything about a task's jobs except when they are released.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobSpec {
    pub task: TaskIndex,
    pub wcet: Span,
    pub bcet: Span,
    /// The relative deadline, from a job's arrival. With none, it is the task's period.
    pub deadline: Option<Span>,
    /// The most release jitter that it may have.
    pub jitter_limit: Option<Span>,
    /// Whether a sandwich delay pads each job to the WCET.
    pub is_balanced: bool,
    /// How much of the start of each job shares data with a pre-empting task.
    pub guarded: Option<Span>,
    pub sections: Vec<CriticalSection>,
    pub on_overrun: OnOverrun,
    pub recovery: Option<Recovery>,
}

impl JobSpec {
    /// Sets the WCET, and shortens whatever must fit within it.
    pub fn set_wcet(&mut self, wcet: Span) {
        self.wcet = wcet;
        self.bcet = self.bcet.min(wcet);
        self.guarded = self.guarded.map(|guarded| guarded.min(wcet));
        self.sections.retain(|section| section.start + Span::NANOSECOND <= wcet);
        self.sections.iter_mut().for_each(|section| section.end = section.end.min(wcet));
    }

    /// Checks the list of tasks that has the key `list`.
    pub(super) fn check_list<'a>(
        list: &str,
        specs: impl Iterator<Item = &'a Self>,
        names: &[String],
        locks: &[String],
    ) -> Checks {
        let mut seen = BTreeSet::new();
        for (index, spec) in specs.enumerate() {
            let key = format!("{list}[{index}]");
            let flaw = |predicate: &str, fix: String| Err(Flaw::new(format!("{key}.name"), predicate, fix));
            let Some(name) = names.get(spec.task) else { return flaw("is missing", "name the task".into()) };
            check_name(&key, name)?;
            if spec.task >= MOST_TASKS {
                return flaw("is one too many", format!("give at most {MOST_TASKS} tasks"));
            }
            if !seen.insert(spec.task) {
                return flaw(
                    &format!("is {}, a duplicate", quote(name)),
                    "give each task its own name".into(),
                );
            }
            spec.check(&key)?;
            CriticalSection::check_all(&key, &spec.sections, spec.wcet, locks)?;
        }
        Ok(())
    }

    fn check(&self, key: &str) -> Checks {
        let within_wcet = [("wcet", Some(self.wcet)), ("bcet", Some(self.bcet)), ("guarded", self.guarded)];
        for (name, span) in within_wcet.into_iter().filter_map(|(name, span)| Some((name, span?))) {
            if name != "bcet" {
                check_positive(format_args!("{key}.{name}"), span)?;
            }
            if span > self.wcet {
                let fix = format!("give at most {}, or raise `wcet`", self.wcet);
                return Err(Flaw::new(
                    format!("{key}.{name}"),
                    format!("is {span}, more than the WCET"),
                    fix,
                ));
            }
        }
        if self.guarded.is_some() && !self.sections.is_empty() {
            let fix = "protect the shared data in one of the two ways";
            return Err(Flaw::new(format!("{key}.guarded"), "cannot go with `sections`", fix));
        }
        self.deadline.map_or(Ok(()), |deadline| check_positive(format_args!("{key}.deadline"), deadline))
    }
}

/// Checks the name of the task, phase or chain that has this key.
pub(super) fn check_name(key: &str, name: &str) -> Checks {
    if name.trim().is_empty() || name.chars().count() > LONGEST_NAME {
        let fix = format!("give from 1 to {LONGEST_NAME} characters");
        return Err(Flaw::new(format!("{key}.name"), "is blank or too long", fix));
    }
    Ok(())
}

/// How long the jobs of a run take.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Execution {
    #[default]
    Wcet,
    Bcet,
    Uniform,
    /// Each job takes its BCET or its WCET, at random, and irregular arrivals try their extremes too.
    Extremes,
}

impl Execution {
    pub const ALL: [Self; 4] = [Self::Wcet, Self::Bcet, Self::Uniform, Self::Extremes];

    pub fn name(self) -> &'static str {
        match self {
            Self::Wcet => "wcet",
            Self::Bcet => "bcet",
            Self::Uniform => "uniform",
            Self::Extremes => "extremes",
        }
    }
}
