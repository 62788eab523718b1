//! Who calls each runnable, and who triggers each stimulus.

use std::collections::{BTreeMap, BTreeSet};

use super::demand::owner_of;
use super::xmi::{Element, Id};
use crate::model::Result;

/// For each runnable or stimulus, the items that call or trigger it.
pub struct Callers<'a>(BTreeMap<Id, Vec<Element<'a>>>);

impl<'a> Callers<'a> {
    pub fn new(root: Element<'a>) -> Result<Self> {
        let mut callers = BTreeMap::<_, Vec<_>>::new();
        for item in root.members("swModel", "tasks isrs runnables").flat_map(Element::descendants) {
            let callee = match item.class() {
                "RunnableCall" | "TaskRunnableCall" => item.target("runnable")?,
                "InterProcessTrigger" | "InterProcessActivation" => item.target("stimulus")?,
                _ => None,
            };
            if let Some(callee) = callee {
                callers.entry(callee.id()).or_default().push(item);
            }
        }
        Ok(Self(callers))
    }

    /// The items on the one path from a task to `callee`, and that task. `None` if there is not just one.
    pub fn only_path(&self, mut callee: Element<'a>) -> Option<(Vec<Element<'a>>, Element<'a>)> {
        let (mut path, mut visited) = (Vec::new(), BTreeSet::new());
        while visited.insert(callee.id()) {
            let &[item] = &self.0.get(&callee.id())?[..] else { return None };
            path.push(item);
            callee = owner_of(item)?;
            if callee.tag() != "runnables" {
                return Some((path, callee));
            }
        }
        None
    }
}
