//! Event chains, as the tasks that their data passes through.

use std::collections::BTreeSet;

use super::callers::Callers;
use super::constraints::{Limits, Measure};
use super::xmi::Element;
use crate::input::import::{Chain, Kind, Notes, Task};
use crate::model::Result;

/// A limit on a chain's size. Chains nest, so one could contain itself, or double at each level.
const MOST_SEGMENTS: usize = 1000;

/// Where an event happens.
#[derive(Clone, Copy)]
struct Stage<'a> {
    task: &'a str,
    runnable: Option<&'a str>,
}

impl Stage<'_> {
    /// Whether both events are in one job, as are a runnable's start and end, or a task's activation and one of its
    /// runnables.
    fn is_within_one_job_of(self, other: Self) -> bool {
        self.task == other.task && self.runnable.zip(other.runnable).is_none_or(|(own, other)| own == other)
    }
}

/// The model's chains that lie wholly among `tasks`.
pub fn read<'a>(
    root: Element<'a>,
    tasks: &[Task],
    callers: &Callers<'a>,
    limits: &Limits,
    notes: &mut Notes,
) -> Result<Vec<Chain>> {
    let names: BTreeSet<_> = tasks.iter().map(|task| task.name.as_str()).collect();
    let mut chains = Vec::new();
    for chain in root.members("constraintsModel", "eventChains") {
        let stages = stages(chain, callers)?.filter(|stages| stages.len() > 1);
        let Some(stages) = stages.filter(|stages| stages.iter().all(|stage| names.contains(stage.task)))
        else {
            notes.add_about(chain.name(), Kind::LeftOut, "chains that are not one path through these tasks");
            continue;
        };
        notes.add(Kind::Assumed, "in a chain, a job reads when it starts and writes when it ends");
        if stages.windows(2).any(|pair| pair[0].task == pair[1].task) {
            let assumption = "data takes a job to pass between two runnables of one task, in these chains";
            notes.add_about(chain.name(), Kind::Assumed, assumption);
        }
        chains.push(Chain {
            name: chain.name().to_owned(),
            place: chain.place(),
            tasks: stages.iter().map(|stage| stage.task.to_owned()).collect(),
            reaction_limit: limits.on(chain, Measure::Reaction),
            data_age_limit: limits.on(chain, Measure::DataAge),
        });
    }
    Ok(chains)
}

/// `None` if the chain forks, or if one of its events is not in one task.
fn stages<'a>(chain: Element<'a>, callers: &Callers<'a>) -> Result<Option<Vec<Stage<'a>>>> {
    let (mut unvisited, mut stages) = (vec![chain], Vec::<Stage>::new());
    for _ in 0..MOST_SEGMENTS {
        let Some(chain) = unvisited.pop() else { return Ok(Some(stages)) };
        let segments: Vec<_> = chain.children("items segments").collect();
        let forks = chain.child("strands").is_some() || chain.attribute("itemType") == Some("parallel");
        if forks || unvisited.len() + segments.len() > MOST_SEGMENTS {
            break;
        }
        for segment in segments.iter().rev() {
            unvisited.extend(segment.target("eventChain")?.or(segment.child("eventChain")));
        }
        let events = [chain.target("stimulus")?, chain.target("response")?];
        for event in events.into_iter().flatten().filter(|_| segments.is_empty()) {
            let Some(stage) = stage_of(event, callers)? else { return Ok(None) };
            stages.pop_if(|last| last.is_within_one_job_of(stage));
            stages.push(stage);
        }
    }
    Ok(None)
}

fn stage_of<'a>(event: Element<'a>, callers: &Callers<'a>) -> Result<Option<Stage<'a>>> {
    let (task, runnable) = match event.class() {
        "ProcessEvent" => (event.target("entity")?, None),
        "RunnableEvent" => (event.target("process")?, event.target("entity")?),
        _ => (event.target("process")?, event.target("runnable")?),
    };
    let task = task.or_else(|| Some(callers.only_path(runnable?)?.1));
    Ok(task.map(|task| Stage { task: task.name(), runnable: runnable.map(Element::name) }))
}
