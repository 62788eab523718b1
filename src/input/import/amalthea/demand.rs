//! How many cycles a task takes on a core, from its graph of calls.

use std::collections::BTreeMap;

use super::bounds::Bounds;
use super::hardware::Core;
use super::xmi::{Element, Id};
use crate::input::import::{Kind, Notes};
use crate::model::{Result, quote};

/// The tags of whatever holds a graph's items, or is one.
const ITEMS: &str = "activityGraph callGraph graphEntries calls items runnableItems runnableItem";
/// How deep items may nest, through calls too. It bounds the stack, and stops a runnable that calls itself.
const DEEPEST: usize = 200;

#[derive(Clone, Copy, Default)]
pub struct Demand {
    pub cycles: Bounds,
    /// The most cycles that any one of its runnables takes.
    longest_runnable: f64,
    /// The most cycles that it spends outside any runnable.
    outside_runnables: f64,
}

impl Demand {
    /// The most cycles between two ends of runnables, which is where a cooperative task can yield.
    pub fn longest_stretch(self) -> f64 {
        (self.longest_runnable + self.outside_runnables).min(self.cycles.most)
    }

    fn then(self, next: Self) -> Self {
        Self {
            cycles: self.cycles + next.cycles,
            longest_runnable: self.longest_runnable.max(next.longest_runnable),
            outside_runnables: self.outside_runnables + next.outside_runnables,
        }
    }

    fn or(self, other: Self) -> Self {
        Self { cycles: self.cycles.either(other.cycles), ..self.then(other) }
    }
}

pub struct DemandReader<'a, 'n> {
    core: Option<Core<'a>>,
    notes: &'n mut Notes,
    runnables: BTreeMap<Id, Bounds>,
    depth: usize,
}

impl<'a, 'n> DemandReader<'a, 'n> {
    pub fn new(core: Option<Core<'a>>, notes: &'n mut Notes) -> Self {
        Self { core, notes, runnables: BTreeMap::new(), depth: 0 }
    }

    /// The demand of a task, a runnable or a group, whose items run one after another.
    pub fn sequence(&mut self, owner: Element<'a>) -> Result<Demand> {
        if self.depth == DEEPEST {
            let cause = format!("calls nest over {DEEPEST} deep here, as when a runnable calls itself");
            return Err(owner.error(cause, "remove the call that closes the circle"));
        }
        self.depth += 1;
        let demand =
            owner.children(ITEMS).try_fold(Demand::default(), |sum, item| Ok(sum.then(self.item(item)?)));
        self.depth -= 1;
        demand
    }

    fn item(&mut self, item: Element<'a>) -> Result<Demand> {
        let computing =
            |cycles: Bounds| Demand { cycles, longest_runnable: 0.0, outside_runnables: cycles.most };
        match item.class() {
            "Ticks" => self.for_this_core(item).map(computing),
            "RunnableInstructions" => {
                let instructions = self.for_this_core(item)?;
                self.in_cycles(instructions, "Instructions").map(computing)
            }
            "ExecutionNeed" => self.needs(item).map(computing),
            "RunnableCall" | "TaskRunnableCall" => self.call(item, "runnable"),
            "SynchronousServerCall" => self.call(item, "serverRunnable"),
            "ProbabilityGroup" => self.branches(item, "items"),
            class if class.ends_with("Switch") => self.branches(item, "entries defaultEntry"),
            _ => {
                self.note_what_is_lost(item);
                self.sequence(item)
            }
        }
    }

    fn call(&mut self, call: Element<'a>, reference: &'static str) -> Result<Demand> {
        let runnable = (call.target(reference)?)
            .ok_or_else(|| call.error("this call names no runnable", "give it one, or remove it"))?;
        let mut cycles = match self.runnables.get(&runnable.id()) {
            Some(&cycles) => cycles,
            None => self.sequence(runnable)?.cycles,
        };
        self.runnables.insert(runnable.id(), cycles);
        if prescaler(call)? > 1 || runnable.child("executionCondition").is_some() {
            self.notes.add_about(
                runnable.name(),
                Kind::Assumed,
                "any job may run these, though only some do",
            );
            cycles.least = 0.0;
        }
        Ok(Demand { cycles, longest_runnable: cycles.most, outside_runnables: 0.0 })
    }

    fn branches(&mut self, switch: Element<'a>, tags: &'static str) -> Result<Demand> {
        self.notes.add(Kind::Assumed, "any job may take any branch of a switch");
        let can_take_none = !switch.class().contains("Probability") && switch.child("defaultEntry").is_none();
        let branches: Result<Vec<_>> = switch.children(tags).map(|branch| self.sequence(branch)).collect();
        let branches = branches?.into_iter().chain(can_take_none.then(Demand::default));
        Ok(branches.reduce(Demand::or).unwrap_or_default())
    }

    /// The entry of `item` for this type of core, if it has one.
    fn extension(&self, item: Element<'a>) -> Result<Option<Element<'a>>> {
        let definition = self.core.and_then(|core| core.definition).map(Element::id);
        for entry in item.children("extended") {
            if entry.target("key")?.map(Element::id) == definition {
                return Ok(Some(entry));
            }
        }
        Ok(None)
    }

    fn for_this_core(&mut self, item: Element<'a>) -> Result<Bounds> {
        let stated = self.extension(item)?.and_then(|entry| entry.child("value")).or(item.child("default"));
        if stated.is_none() && item.child("extended").is_some() {
            let doubt = "these state a time only for other types of core, which is left out";
            self.notes.add_about(owner(item), Kind::Doubt, doubt);
        }
        stated.map_or(Ok(Bounds::default()), amount)
    }

    fn needs(&mut self, item: Element<'a>) -> Result<Bounds> {
        let needs: Vec<_> = match self.extension(item)? {
            Some(entry) => entry.children("value").collect(),
            None => item.children("needs default").collect(),
        };
        needs.into_iter().try_fold(Bounds::default(), |sum, need| {
            let name = need.attribute("key").and_then(|key| key.split('?').next()).unwrap_or_default();
            Ok(sum + self.in_cycles(need.child("value").map_or(Ok(Bounds::default()), amount)?, name)?)
        })
    }

    fn in_cycles(&mut self, amount: Bounds, need: &str) -> Result<Bounds> {
        let per_cycle = self.core.map(|core| core.per_cycle(need)).transpose()?.flatten();
        if per_cycle.is_none() {
            let doubt = "the model does not say how many of these the core does in a cycle, so it does one";
            self.notes.add_about(need, Kind::Doubt, doubt);
        }
        Ok(amount.divided_by(per_cycle.unwrap_or(1.0)))
    }

    fn note_what_is_lost(&mut self, item: Element) {
        let mut doubt = |text| self.notes.add_about(owner(item), Kind::Doubt, text);
        match item.class() {
            "Group" if item.attribute("interruptible") == Some("false") => {
                doubt("these have a part that cannot be interrupted, whose blocking is left out");
            }
            "AsynchronousServerCall" => {
                doubt("these call a server and do not wait, and its time is left out")
            }
            "WhileLoop" => doubt("these have a loop with no bound, which is counted once"),
            "SemaphoreAccess" => doubt("these take a semaphore, whose blocking is left out; add `sections`"),
            "WaitEvent" => doubt("these wait for an event, as for work on a GPU, and the wait is left out"),
            "" | "Group" | "CallSequence" | "InterProcessTrigger" | "InterProcessActivation" => {}
            class => self.notes.add_about(class, Kind::LeftOut, "the time and the effect of these items"),
        }
    }
}

/// The `n` of a call or a stimulus that takes effect only every `n`th time.
pub fn prescaler(counted: Element) -> Result<u64> {
    let stated = counted.child("counter").map(|counter| counter.number("prescaler")).transpose()?;
    Ok(stated.flatten().map_or(1, |prescaler| prescaler.max(1.0) as u64))
}

/// The task or runnable that an item is in.
pub fn owner_of(item: Element<'_>) -> Option<Element<'_>> {
    let mut ancestors = std::iter::successors(Some(item), |element| element.parent());
    ancestors.find(|element| matches!(element.tag(), "tasks" | "isrs" | "runnables"))
}

fn owner(item: Element<'_>) -> &str {
    owner_of(item).map_or("", Element::name)
}

fn amount(deviation: Element) -> Result<Bounds> {
    let bounds = Bounds::of(deviation, Element::count)?;
    if bounds.least < 0.0 {
        return Err(
            deviation.error(format!("{} takes a negative time", quote(owner(deviation))), "give 0 or more")
        );
    }
    Ok(bounds)
}
