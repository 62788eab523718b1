//! Reads what a task has in any kind of scenario.

use std::collections::BTreeMap;

use crate::input::document::{Field, Section};
use crate::input::keys::tasks as keys;
use crate::model::{CriticalSection, Execution, JobSpec, OnOverrun, Recovery, Result, quote, suggest};

/// Distinct names, in order of first use.
#[derive(Default)]
pub struct Names {
    pub in_order: Vec<String>,
    indices: BTreeMap<String, usize>,
}

impl Names {
    pub fn add(&mut self, field: &Field) -> Result<usize> {
        field.label().map(|name| self.index_of(name))
    }

    /// A name's index. A new name is added.
    pub fn index_of(&mut self, name: String) -> usize {
        let index = *self.indices.entry(name.clone()).or_insert(self.in_order.len());
        if index == self.in_order.len() {
            self.in_order.push(name);
        }
        index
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
        sections: Vec::new(),
        on_overrun: task
            .optional("on_overrun", |field| field.choice(&OnOverrun::ALL, OnOverrun::name))?
            .unwrap_or_default(),
        recovery: task.optional("recovery", read_recovery)?,
    })
}

/// As [`read_spec`], for a task that can take locks.
pub fn read_locking_spec(task: &Section, names: &mut Names, locks: &mut Names) -> Result<JobSpec> {
    let spec = read_spec(task, names)?;
    let read_section = |section: &Section| {
        let lock = locks.add(&section.require("lock", "\"bus\"")?)?;
        let start = section.optional("start", Field::span)?.unwrap_or_default();
        let length = section.require("length", "\"20us\"")?.span()?;
        let cycle = section.field.clock().cycle().or_finest([start, length].into_iter());
        // A WCET in cycles was rounded up, and a section that ends with its job must still do so.
        let end = cycle.add(start, length);
        let is_last = spec.wcet.abs_diff(end) < cycle.rounding();
        Ok(CriticalSection { lock, start, end: if is_last { spec.wcet } else { end } })
    };
    let sections = task.sections("sections", keys::SECTION)?;
    Ok(JobSpec { sections: sections.iter().map(read_section).collect::<Result<_>>()?, ..spec })
}

fn read_recovery(field: &Field) -> Result<Recovery> {
    let recovery = field.section(keys::RECOVERY)?;
    Ok(Recovery {
        name: recovery.require("name", "\"close-log\"")?.label()?,
        wcet: recovery.require("wcet", "\"50us\"")?.worst_span()?,
    })
}

pub fn read_execution(section: &Section) -> Result<Execution> {
    Ok(section
        .optional("execution", |field| field.choice(&Execution::ALL, Execution::name))?
        .unwrap_or_default())
}
