//! What is done about a job that overruns, and about the ticks that it makes late.

use std::collections::BTreeMap;

use super::job::check_name;
use super::{Checks, Flaw, JobSpec, check_positive, quote};
use crate::kernel::Span;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnOverrun {
    #[default]
    Finish,
    /// A guardian stops the job.
    Abort,
}

impl OnOverrun {
    pub const ALL: [Self; 2] = [Self::Finish, Self::Abort];

    pub fn name(self) -> &'static str {
        match self {
            Self::Finish => "finish",
            Self::Abort => "abort",
        }
    }
}

/// A task that runs at once in the place of a job that was aborted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recovery {
    pub name: String,
    pub wcet: Span,
}

impl Recovery {
    /// Checks every recovery in a task set. `specs` are the set's jobs, each with its key, and `names` are its
    /// tasks' names.
    pub(super) fn check_all<'a>(
        specs: impl Iterator<Item = (String, &'a JobSpec)>,
        names: &[String],
    ) -> Checks {
        let mut owners = BTreeMap::from_iter(names.iter().map(|name| (name, None)));
        let mut of_tasks = BTreeMap::new();
        for (key, spec) in specs {
            let Some(Self { name, wcet }) = &spec.recovery else { continue };
            let key = format!("{key}.recovery");
            if spec.on_overrun != OnOverrun::Abort {
                return Err(Flaw::new(
                    key,
                    "runs only after an abort",
                    "add `on_overrun = \"abort\"`, or remove it",
                ));
            }
            check_name(&key, name)?;
            check_positive(format_args!("{key}.wcet"), *wcet)?;
            let flaw = |predicate, fix| {
                Err(Flaw::new(format!("{key}.name"), format!("is {}, {predicate}", quote(name)), fix))
            };
            if *owners.entry(name).or_insert(Some(spec.task)) != Some(spec.task) {
                return flaw("a duplicate", "give each task and each recovery its own name");
            }
            if *of_tasks.entry(spec.task).or_insert(name) != name {
                return flaw("and elsewhere the task has another", "give it the same name in each phase");
            }
        }
        Ok(())
    }
}

/// What a time-triggered scheduler does with the ticks that began during a stall.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LateTicks {
    /// The scheduler runs every late tick's jobs, back to back.
    #[default]
    Replay,
    Skip,
}

impl LateTicks {
    pub const ALL: [Self; 2] = [Self::Replay, Self::Skip];

    pub fn name(self) -> &'static str {
        match self {
            Self::Replay => "replay",
            Self::Skip => "skip",
        }
    }
}
