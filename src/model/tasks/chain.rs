//! Chains of tasks that pass data on, from a sensor to an actuator.

use std::collections::BTreeSet;

use crate::kernel::Span;
use crate::model::job::check_name;
use crate::model::{Checks, Flaw, TaskIndex, check_positive};

const MOST_CHAINS: usize = 1000;
const LONGEST_CHAIN: usize = 256;

/// Each task reads a register that the one before it writes, and which keeps only its last value.
#[derive(Clone, Debug)]
pub struct Chain {
    pub name: String,
    pub tasks: Vec<TaskIndex>,
    pub communication: Communication,
    pub reaction_limit: Option<Span>,
    pub data_age_limit: Option<Span>,
}

/// When a job reads and writes. A write is seen by a read at the same instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Communication {
    /// A job reads when it first runs, and writes when it finishes.
    #[default]
    Implicit,
    /// Logical execution time: a job reads when it arrives, and writes at its deadline or its finish, whichever is
    /// later.
    Let,
}

impl Communication {
    pub const ALL: [Self; 2] = [Self::Implicit, Self::Let];

    pub fn name(self) -> &'static str {
        match self {
            Self::Implicit => "implicit",
            Self::Let => "let",
        }
    }
}

/// Checks the chains of a set that has `tasks` tasks.
pub(super) fn check_all(chains: &[Chain], tasks: usize) -> Checks {
    let mut seen = BTreeSet::new();
    for (index, chain) in chains.iter().enumerate() {
        let key = format!("chain[{index}]");
        let flaw =
            |name: &str, predicate: &str, fix: &str| Err(Flaw::new(format!("{key}.{name}"), predicate, fix));
        check_name(&key, &chain.name)?;
        if index == MOST_CHAINS {
            return flaw("name", "is one too many", &format!("give at most {MOST_CHAINS} chains"));
        }
        if !seen.insert(&chain.name) {
            return flaw("name", "is a duplicate", "give each chain its own name");
        }
        if !(1..=LONGEST_CHAIN).contains(&chain.tasks.len()) {
            return flaw("tasks", "is empty or too long", &format!("name from 1 to {LONGEST_CHAIN} tasks"));
        }
        if chain.tasks.iter().any(|&task| task >= tasks) {
            return flaw("tasks", "names an unknown task", "add a `[[task]]` of that name");
        }
        for (name, limit) in
            [("reaction_limit", chain.reaction_limit), ("data_age_limit", chain.data_age_limit)]
        {
            limit.map_or(Ok(()), |limit| check_positive(format_args!("{key}.{name}"), limit))?;
        }
    }
    Ok(())
}
