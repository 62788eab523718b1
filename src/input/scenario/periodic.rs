//! Reads a `[[task]]`.

use super::job::{Names, read_locking_spec};
use crate::input::document::{Field, Section};
use crate::input::keys::tasks as keys;
use crate::kernel::{Resolution, Span};
use crate::model::Result;
use crate::model::tasks::{Arrival, MOST_TICKS, PeriodicTask, Pins, Rate};

pub const TOLERANCE_KEY: &str = keys::PERIOD_TOLERANCE.name;

/// What a scenario says of all its `[[task]]`s.
pub struct Defaults {
    pub tick: Option<Span>,
    tolerance_percent: f64,
}

impl Defaults {
    pub fn read(root: &Section) -> Result<Self> {
        Ok(Self {
            tick: root.optional("tick", Field::positive_span)?,
            tolerance_percent: root.optional(TOLERANCE_KEY, read_tolerance)?.unwrap_or(1.0),
        })
    }

    pub fn read_task(&self, task: &Section, names: &mut Names, locks: &mut Names) -> Result<PeriodicTask> {
        let spec = read_locking_spec(task, names, locks)?;
        let flag = |key: &str| task.optional(key, Field::boolean);
        let (period, rate) = self.read_period(task)?;
        Ok(PeriodicTask {
            spec,
            period,
            rate,
            offset: match task.one_of(&keys::OFFSETS)? {
                Some(("delay", field)) => self.in_ticks(&field, 0)?,
                Some((_, field)) => field.span()?,
                None => Span::ZERO,
            },
            is_in_ticks: task.get("every").or(task.get("delay")).is_some(),
            arrival: Arrival {
                is_sporadic: flag("sporadic")?.unwrap_or(false),
                longest_gap: task.optional("longest_gap", Field::worst_span)?,
                jitter: task.optional("jitter", Field::worst_span)?.unwrap_or_default(),
            },
            priority: task.optional("priority", |field| field.whole(i32::MIN..=i32::MAX))?,
            is_handler: flag("interrupt")?.unwrap_or(false),
            is_preemptible: flag("preemptible")?.unwrap_or(true),
            preempts: flag("preempt")?.unwrap_or(false),
            criticality: task.optional("criticality", |field| field.whole(0..=u8::MAX))?,
            pins: Pins {
                offset: task.one_of(&keys::OFFSETS)?.is_some(),
                preempt: task.get("preempt").is_some(),
            },
        })
    }

    fn read_period(&self, task: &Section) -> Result<(Span, Option<Rate>)> {
        let (given, tolerance) = (task.one_of(&keys::PERIODS)?, task.get(TOLERANCE_KEY));
        match (given, tolerance) {
            (Some(("rate", field)), tolerance) => {
                let tolerance_percent =
                    tolerance.as_ref().map_or(Ok(self.tolerance_percent), read_tolerance)?;
                let hz = read_rate_hz(&field)?;
                Ok((Resolution::of_rate(hz).span(1), Some(Rate { hz, tolerance_percent })))
            }
            (Some((key, field)), Some(tolerance)) if !field.is_from_flag() => Err(tolerance.error(
                format!("is for a `rate`, and `{key}` is never rounded"),
                "give a `rate`, or remove it",
            )),
            (Some(("every", field)), _) => Ok((self.in_ticks(&field, 1)?, None)),
            _ => Ok((task.require("period", "\"10ms\"")?.span()?, None)),
        }
    }

    fn in_ticks(&self, field: &Field, least: u64) -> Result<Span> {
        let tick = self.tick.ok_or_else(|| {
            field.error("counts ticks, and there is no `tick`", "add one, as in `tick = \"10ms\"`")
        })?;
        let ticks = field.count(least..=MOST_TICKS.min(Span::LONGEST / tick))?;
        Ok(field.clock().cycle().or_finest([tick].into_iter()).times(tick, ticks))
    }
}

fn read_tolerance(field: &Field) -> Result<f64> {
    field.number(0.0..=100.0)
}

fn read_rate_hz(field: &Field) -> Result<f64> {
    match field.frequency_hz()? {
        hz @ 1e-5..=1e9 => Ok(hz),
        _ => Err(field.error("is out of range", "give from 0.00001Hz to 1GHz")),
    }
}
