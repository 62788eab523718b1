//! A task set with its tasks in another order, or with only some of them.

use super::{Action, Chain, Event, TaskSet};
use crate::model::TaskIndex;

impl TaskSet {
    /// A copy with only the `kept` tasks, and without the chains and events of the others. The `[[task]]`s take
    /// their order in `kept`, and a phase's tasks keep their own.
    pub fn with_only(&self, kept: impl IntoIterator<Item = TaskIndex>) -> Self {
        let mut kept = Vec::from_iter(kept);
        kept.sort_by_key(|&task| task >= self.tasks.len());
        let mut indices = vec![None; self.names.len()];
        kept.iter().enumerate().for_each(|(index, &task)| indices[task] = Some(index));
        let chain = |chain: &Chain| {
            let tasks = chain.tasks.iter().map(|&task| indices[task]).collect::<Option<_>>()?;
            Some(Chain { tasks, ..chain.clone() })
        };
        let event = |&(mut event): &Event| {
            match &mut event.action {
                Action::SetPeriod { task, .. }
                | Action::Overrun { task, .. }
                | Action::Execute { task, .. } => {
                    *task = indices[*task]?;
                }
                Action::Force { .. } | Action::SetTick { .. } => {}
            }
            Some(event)
        };
        let mut set = Self {
            names: kept.iter().map(|&task| self.names[task].clone()).collect(),
            tasks: kept.iter().filter_map(|&task| self.tasks.get(task).cloned()).collect(),
            chains: self.chains.iter().filter_map(chain).collect(),
            events: self.events.iter().filter_map(event).collect(),
            ..self.clone()
        };
        set.phases.iter_mut().for_each(|phase| phase.tasks.retain(|task| indices[task.spec.task].is_some()));
        set.specs_mut().for_each(|spec| spec.task = indices[spec.task].expect("the others have gone"));
        set
    }
}
