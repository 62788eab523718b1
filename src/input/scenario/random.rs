//! Reads `random_tasks`.

use super::periodic::Defaults;
use crate::input::document::{Field, Section};
use crate::input::keys::tasks as keys;
use crate::kernel::Span;
use crate::model::tasks::RandomTasks;
use crate::model::{Checked, MOST_TASKS, Model, Result};

pub const KEY: &str = "random_tasks";

pub fn read(root: &Section, defaults: &Defaults) -> Result<Option<Checked<RandomTasks>>> {
    let Some(field) = root.get(KEY) else { return Ok(None) };
    let section = field.section(keys::RANDOM)?;
    if root.get("task").is_some() {
        return Err(field.error("cannot go with `[[task]]`", "keep one of the two"));
    }
    let periods = section.require("periods", "[\"1ms\", \"1s\"]")?;
    let [shortest, longest] = &periods.items()[..] else {
        return Err(periods
            .error("is not two durations", "give the shortest and the longest, as in [\"1ms\", \"1s\"]"));
    };
    let of_the_timers = defaults.tick.or(root.optional("timer_resolution", Field::positive_span)?);
    let random = RandomTasks {
        clock: field.clock(),
        count: section.require("count", "10")?.whole(1..=MOST_TASKS)?,
        utilisation: section.require("utilisation", "0.7")?.number(0.0001..=10.0)?,
        shortest_period: shortest.span()?,
        longest_period: longest.span()?,
        period_step: section
            .optional("period_step", Field::span)?
            .or(of_the_timers)
            .unwrap_or(Span::MICROSECOND),
        bcet_percent: section.optional("bcet_percent", |field| field.number(0.0..=100.0))?.unwrap_or(100.0),
    };
    random.checked().map(Some).map_err(|flaw| root.field.locate(flaw))
}
