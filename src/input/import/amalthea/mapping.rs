//! Where each task and interrupt handler runs, under which scheduler, and at what priority.

use std::collections::{BTreeMap, BTreeSet};

use super::xmi::{Element, Id};
use crate::model::Result;

/// A task, or an interrupt's handler.
pub struct Process<'a> {
    pub element: Element<'a>,
    /// The cores that it may run on. There are none if it is not mapped.
    pub cores: BTreeSet<Id>,
    pub priority: Option<i64>,
    /// The name of its scheduler's algorithm, such as `OSEK`.
    pub algorithm: Option<&'a str>,
}

impl<'a> Process<'a> {
    pub fn all(root: Element<'a>) -> Result<Vec<Self>> {
        let (cores_of_schedulers, mut allocations) = (cores_of_schedulers(root)?, BTreeMap::new());
        for allocation in root.members("mappingModel", "taskAllocation isrAllocation") {
            let process = allocation.target("task")?.or(allocation.target("isr")?);
            allocations.extend(process.map(|process| (process.id(), allocation)));
        }
        let process = |element: Element<'a>| match allocations.get(&element.id()) {
            Some(&allocation) => Self::allocated(element, allocation, &cores_of_schedulers),
            None => {
                Ok(Self { element, cores: BTreeSet::new(), priority: priority(element)?, algorithm: None })
            }
        };
        root.members("swModel", "tasks isrs").map(process).collect()
    }

    fn allocated(element: Element<'a>, allocation: Element<'a>, schedulers: &CoresOf) -> Result<Self> {
        let scheduler = allocation.target("scheduler")?.or(allocation.target("controller")?);
        let affinity = [allocation.targets("affinity")?, allocation.targets("coreAffinity")?].concat();
        let cores = match affinity.is_empty() {
            true => scheduler.and_then(|it| schedulers.get(&it.id())).cloned().unwrap_or_default(),
            false => affinity.into_iter().map(Element::id).collect(),
        };
        let algorithm = scheduler.map(algorithm).transpose()?.flatten();
        Ok(Self { element, cores, priority: priority(allocation)?.or(priority(element)?), algorithm })
    }

    pub fn name(&self) -> &'a str {
        self.element.name()
    }

    pub fn is_handler(&self) -> bool {
        self.element.tag() == "isrs"
    }
}

type CoresOf = BTreeMap<Id, BTreeSet<Id>>;

fn cores_of_schedulers(root: Element) -> Result<CoresOf> {
    let mut cores = CoresOf::new();
    for allocation in root.members("mappingModel", "schedulerAllocation coreAllocation") {
        let own = [allocation.targets("responsibility")?, allocation.targets("core")?].concat();
        if let Some(scheduler) = allocation.target("scheduler")? {
            cores.entry(scheduler.id()).or_default().extend(own.into_iter().map(Element::id));
        }
    }
    Ok(cores)
}

/// From version 2.0 an algorithm is a named definition, and not a class.
fn algorithm(scheduler: Element<'_>) -> Result<Option<&str>> {
    let defined = scheduler.target("definition")?.map(Element::name);
    Ok(defined.or(scheduler.child("schedulingAlgorithm").map(Element::class)))
}

/// Versions keep the priority in different places: on the task, on its allocation, in their parameters, or in a map.
fn priority(owner: Element) -> Result<Option<i64>> {
    let mut stated = owner.number("priority")?;
    for entry in owner.children("schedulingParameters customProperties") {
        let is_priority = entry.attribute("key").is_some_and(|key| key.split('?').next() == Some("priority"));
        let value = entry.child("value").filter(|_| is_priority).map(Element::count).transpose()?;
        stated = stated.or(entry.number("priority")?).or(value);
    }
    Ok(stated.map(|priority| priority as i64))
}
