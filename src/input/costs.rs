//! Cost tables, and the `[core]` keys that choose one.

use std::collections::BTreeMap;
use std::sync::Arc;

use flextt_control::ControlStep;

use super::built_in::{self, COST_TABLES};
use super::document::{Field, Node, Section, Source};
use super::keys::common as keys;
use crate::kernel::{Clock, Cost, CostCase, Span, StepId};
use crate::model::{CostModel, CostTable, Costs, Flaw, Result, steps};
use crate::study::AnyStudy;

/// Where a constant in a data file may come from.
pub const SOURCES: [&str; 5] = ["thesis", "datasheet", "measured", "calibrated", "assumed"];

/// Long enough for a step to hang any run of ours, and short enough to scale without overflow.
const LONGEST_STEP: Span = Span::SECOND.times(3600);

/// Reads `core.clock`, which must come before any duration, since one may be in cycles.
pub fn read_clock(scenario: &Section) -> Result<Clock> {
    let Some(field) = scenario.section("core", keys::CORE)?.get("clock") else { return Ok(Clock::DEFAULT) };
    let hz = field.frequency_hz()?;
    Clock::new(hz.round() as u64)
        .ok_or_else(|| field.error(format!("is {hz} Hz, which is out of range"), CLOCK_REMEDY))
}

pub const CLOCK_REMEDY: &str = "give from 32768Hz to 3GHz";

/// Checks that the clock suits the firmware of engines and motors, whose timers count microseconds.
pub fn check_whole_megahertz(scenario: &Section) -> Result<()> {
    let clock = scenario.field.clock();
    if clock.resolution(Span::MICROSECOND).is_some() {
        return Ok(());
    }
    Err(scenario.field.locate(Flaw::new(
        "core.clock",
        format!("is {clock}, from which no prescaler makes the microseconds that this firmware counts"),
        "give a whole number of MHz",
    )))
}

/// Reads the rest of `[core]`. `default_table` is a built-in's name.
pub fn read_model(scenario: &Section, default_table: &str) -> Result<CostModel> {
    let core = scenario.section("core", keys::CORE)?;
    let clock = scenario.field.clock();
    let name = core.optional("costs", Field::text)?.unwrap_or(default_table);
    let source = match built_in::find(COST_TABLES, name) {
        Some(table) => table.source(),
        None => Source::read(&core.require("costs", "\"thesis\"")?.file(&built_in::names(COST_TABLES))?)?,
    };
    let mut table = read_table(name, &source, clock)?;
    // A user's own times may be for this clock, but ours are for 72 MHz.
    let ignores_clock = clock != Clock::DEFAULT
        && built_in::find(COST_TABLES, name).is_some()
        && table.shares_a_cost_with(&read_table(name, &source, Clock::DEFAULT)?);
    for (step, cost) in
        read_steps(&core, "step", None)?.into_iter().enumerate().filter(|(_, cost)| cost.is_some())
    {
        table.by_image.values_mut().chain([&mut table.costs]).for_each(|costs| costs[step] = cost);
        table.name = format!("{name}, with the scenario's own steps");
    }
    Ok(CostModel {
        table,
        clock,
        ignores_clock,
        case: core
            .optional("case", |case| case.choice(&CostCase::ALL, CostCase::name))?
            .unwrap_or(CostCase::Typical),
        scale: core.optional("scale", |scale| scale.number(0.001..=1000.0))?.unwrap_or(1.0),
    })
}

/// A built-in table by its name, or else a file.
pub fn open_table(name: &str, clock: Clock) -> Result<CostTable> {
    let built_in = built_in::find(COST_TABLES, name).map(|table| Ok(table.source()));
    read_table(name, &built_in.unwrap_or_else(|| Source::read(name.as_ref()))?, clock)
}

fn read_table(name: &str, source: &Arc<Source>, clock: Clock) -> Result<CostTable> {
    let document = Node::parse(source)?;
    document.root().section_of_any_keys()?.check_format(1)?;
    let root =
        document.root().at_clock(clock).section(&["format", "description", "step", "other_steps", "run"])?;
    let mut by_image = BTreeMap::new();
    let runs = root.section("run", &AnyStudy::images())?;
    for (run, _) in runs.entries() {
        by_image.insert(run.to_owned(), read_steps(&runs, run, None)?);
    }
    let mut costs = read_steps(&root, "step", root.optional("other_steps", read_cost)?)?;
    // In the first release these were one step.
    let [predict, forecast] =
        [ControlStep::Predict, ControlStep::Forecast].map(|it| StepId::from(it).index());
    costs[forecast] = costs[forecast].or(costs[predict]);
    Ok(CostTable { name: name.to_owned(), costs, by_image })
}

fn read_steps(parent: &Section, key: &str, others: Option<Cost>) -> Result<Costs> {
    let rows = parent.section(key, &keys::steps())?;
    let mut costs = [None; steps::COUNT];
    for step in steps::all() {
        costs[step.index()] = rows.optional(steps::name(step), read_cost)?.or(others);
    }
    Ok(costs)
}

fn read_cost(field: &Field) -> Result<Cost> {
    let row = field.section(keys::COST)?;
    row.require("source", "\"measured\"")?.choice(&SOURCES, |source| source)?;
    let usual = row.require("typical", "\"4us\"")?;
    let typical = usual.span()?;
    let best = row.get("best").as_ref().unwrap_or(&usual).best_span()?;
    let worst = row.get("worst").as_ref().unwrap_or(&usual).worst_span()?;
    if best > typical || typical > worst {
        let cause = format!("has best {best}, typical {typical} and worst {worst}, which are out of order");
        return Err(field.error(cause, "make best ≤ typical ≤ worst"));
    }
    if worst > LONGEST_STEP {
        return Err(field.error(format!("costs {worst}"), format!("give at most {LONGEST_STEP}")));
    }
    Ok(Cost { best, typical, worst })
}
