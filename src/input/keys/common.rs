//! The keys that every kind of scenario has.

use super::Shape::{Choice, Count, Duration, File, Frequency, Label, List, Number, Table, Text};
use super::{Key, Shape, engine, motor, optional, required, tasks};
use crate::input::built_in::{self, COST_TABLES};
use crate::input::costs::SOURCES;
use crate::input::scenario::Kind;
use crate::kernel::CostCase;
use crate::model::{Code, steps};

pub const ROOT: &[Key] = &[
    optional("format", Count, "The version of the file's format, which is 1."),
    required("kind", Choice(|| Kind::ALL.map(Kind::name).into()), "What is simulated."),
    optional("description", Text, "Free text."),
    optional("seed", Count, "The seed of everything random; 1 by default."),
    optional("core", Table("core", || CORE.into()), "The processor, and what its steps cost."),
    optional(
        "limit",
        List(&Table("limit", || LIMIT.into())),
        "Bounds that `flextt check` holds the results to.",
    ),
    optional(
        "tolerance",
        List(&Table("tolerance", || TOLERANCE.into())),
        "How far a metric may move from its baseline.",
    ),
    optional("allow_warnings", List(&WARNING), "The warnings that do not fail a strict check."),
    optional("$schema", Text, "Where an editor finds this schema. flextt ignores it."),
];

const WARNING: Shape = Choice(|| Code::ALL.iter().map(|code| code.name()).collect());

/// The keys that a kind of scenario has beside those of [`ROOT`].
pub fn of_kind(kind: Kind) -> &'static [Key] {
    match kind {
        Kind::Engine => engine::ROOT,
        Kind::Tasks => tasks::ROOT,
        Kind::Motor => motor::ROOT,
    }
}

pub const CORE: &[Key] = &[
    optional("clock", Frequency, "The core's clock; 72MHz by default."),
    optional("costs", File(|| built_in::names(COST_TABLES)), "The cost table."),
    optional(
        "case",
        Choice(|| CostCase::ALL.map(CostCase::name).into()),
        "Which of the table's columns is paid.",
    ),
    optional("scale", Number, "Multiplies every cost in the table."),
    optional("step", Table("steps", steps), "Rows that replace the table's."),
];

pub fn steps() -> Vec<Key> {
    let row = |step| optional(steps::name(step), Table("cost", || COST.into()), "What this step costs.");
    steps::all().map(row).collect()
}

pub const COST: &[Key] = &[
    optional("best", Duration, "The least; the typical cost by default."),
    required("typical", Duration, "The mean."),
    optional("worst", Duration, "The most; the typical cost by default."),
    required("source", Choice(|| SOURCES.into()), "Where the figures come from."),
    optional("note", Text, "Free text."),
];

const RUN: Key = optional("run", Label, "The scheduler, architecture or driver; each of them by default.");
const TASK: Key = optional("task", Label, "The task whose metric this is.");
const CHAIN: Key = optional("chain", Label, "The chain whose metric this is.");
const OUTPUT: Key = optional("output", Label, "The output whose metric this is.");
const METRIC: Key = required("metric", Text, "A field of the results, such as `sync_ratio.p2p`.");

pub const LIMIT: &[Key] = &[
    RUN,
    TASK,
    CHAIN,
    OUTPUT,
    optional("rpm", List(&Count), "The lowest and highest speed at which an output's pulses count."),
    METRIC,
    optional("min", Number, "The least that the metric may be."),
    optional("max", Number, "The most that the metric may be."),
];

pub const TOLERANCE: &[Key] = &[
    RUN,
    TASK,
    CHAIN,
    OUTPUT,
    METRIC,
    optional("percent", Number, "The change that is allowed, as a percentage of the baseline."),
    optional("absolute", Number, "The change that is allowed, in the metric's own unit."),
];
