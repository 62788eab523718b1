//! The keys that a task has in any kind of scenario.

use std::collections::BTreeMap;

use crate::input::document::{Field, Section};
use crate::model::{Execution, JobSpec, Result, quote, suggest};

pub const JOB_KEYS: [&str; 5] = ["name", "wcet", "bcet", "deadline", "jitter_limit"];

/// Distinct names, in order of first use.
#[derive(Default)]
pub struct Names {
    pub in_order: Vec<String>,
    indices: BTreeMap<String, usize>,
}

impl Names {
    pub fn add(&mut self, field: &Field) -> Result<usize> {
        let name = field.label()?;
        let index = *self.indices.entry(name.clone()).or_insert(self.in_order.len());
        if index == self.in_order.len() {
            self.in_order.push(name);
        }
        Ok(index)
    }

    /// `what` is the kind of thing that has these names.
    pub fn find(&self, field: &Field, what: &str) -> Result<usize> {
        let name = field.label()?;
        self.indices.get(&name).copied().ok_or_else(|| {
            let fix = match self.in_order.is_empty() {
                true => format!("add a `[[{what}]]` of that name"),
                false => suggest(&name, &self.in_order),
            };
            field.error(format!("names {}, which is an unknown {what}", quote(&name)), fix)
        })
    }
}

pub fn read_spec(task: &Section, names: &mut Names) -> Result<JobSpec> {
    let index = names.add(&task.require("name", "\"sample\"")?)?;
    let wcet = task.require("wcet", "\"4ms\"")?.worst_span()?;
    Ok(JobSpec {
        task: index,
        wcet,
        bcet: task.optional("bcet", Field::best_span)?.unwrap_or(wcet),
        deadline: task.optional("deadline", Field::span)?,
        jitter_limit: task.optional("jitter_limit", Field::span)?,
        is_balanced: task.optional("balance", Field::boolean)?.unwrap_or(false),
        guarded: task.optional("guarded", Field::worst_span)?,
    })
}

pub fn read_execution(section: &Section) -> Result<Execution> {
    Ok(section
        .optional("execution", |field| field.choice(&Execution::ALL, Execution::name))?
        .unwrap_or_default())
}
