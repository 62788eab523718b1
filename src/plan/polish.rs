//! Makes the busiest tick of a proved schedule as light as its limits allow.

use super::arrangement::{Arrangement, Part};
use super::cycle::{Layout, Loads, Repair, Timing, lighten, lower_bound};
use super::search::Planner;
use super::{Design, Peak};
use crate::analysis::{Budget, Busiest};
use crate::kernel::Span;
use crate::kernel::random::Stream;
use crate::schedulers::Schedule;
use crate::schedulers::ticked::TickPhase;
use crate::study::tasks::TaskStudy;

/// Lightens each phase of `arrangement`. `proved` is the study that it gives as it stands.
pub fn polish(planner: &Planner, mut proved: TaskStudy, mut arrangement: Arrangement) -> Design {
    let (budget, random) = (Budget::of(planner.steps), &mut Stream::new(0, "polish"));
    let mut lower_bounds = Vec::new();
    for (index, phases_left) in (1..=arrangement.parts.len() as u64).rev().enumerate() {
        let Part { timing, layout, .. } = &arrangement.parts[index];
        let (mut lighter, bound) =
            budget.with_share(phases_left, |share| lighter_layouts(timing, layout, random, share));
        lower_bounds.push(bound);
        // The search's estimates can be optimistic, and then the analysis may still prove a heavier layout.
        while let Some(layout) = lighter.pop() {
            let before = std::mem::replace(&mut arrangement.parts[index].layout, layout);
            if let Ok(study) = planner.prove(arrangement.arranged(), proved.schedulers[0], &Budget::of(0)) {
                proved = study;
                break;
            }
            arrangement.parts[index].layout = before;
            lighter.truncate(lighter.len().div_ceil(2));
        }
    }
    let planned = match &proved.schedules[0] {
        Schedule::Ticked(schedule) => &schedule.phases[..],
        Schedule::Table(_) | Schedule::Priority(_) => &[],
    };
    let with_busiest = |phase: &TickPhase| (phase.clone(), Busiest::of(phase));
    let peak = |(index, after): (usize, &TickPhase)| Peak {
        before: with_busiest(&arrangement.schedule.phases[index]),
        after: with_busiest(after),
        // A period that changes is in the table as a divisor of itself.
        lower_bound: match after.tasks.iter().all(|task| task.changes.is_empty()) {
            true => lower_bounds[index],
            false => after.tasks.iter().map(|task| task.body.wcet()).max().unwrap_or_default(),
        },
        room: arrangement.parts[index].timing.pass.room,
    };
    Design { peaks: planned.iter().enumerate().map(peak).collect(), study: proved }
}

/// Layouts that meet the constraints, each lighter than the one before it, and a lower bound on the peak.
fn lighter_layouts(
    timing: &Timing,
    start: &Layout,
    random: &mut Stream,
    budget: &Budget,
) -> (Vec<Layout>, Span) {
    let (cycle, mut layouts) = (&timing.cycle, vec![start.clone()]);
    let mut loads = Loads::new(cycle, &start.offsets);
    let enough = budget.with_share(100, |share| lower_bound(&mut loads, share));
    let mut loads = budget.with_share(20, |share| lighten(loads, enough, random, share));
    let bound = budget.with_share(6, |share| lower_bound(&mut loads, share)).max(enough);
    // It is far quicker to ignore the constraints, for as long as they are easy to meet afterwards.
    if budget.with_share(20, |share| adopt(timing, &loads, &mut layouts, random, share)) {
        let lightest = budget.lend(budget.left() / 10 * 9, |share| lighten(loads, bound, random, share));
        if budget.with_half(|share| adopt(timing, &lightest, &mut layouts, random, share)) {
            return (layouts.split_off(1), bound);
        }
    }
    let peak = |layouts: &[Layout]| Loads::new(cycle, &layouts[layouts.len() - 1].offsets).peak();
    let mut stride = peak(&layouts).saturating_sub(bound).scaled(0.25).ceil_to(cycle.unit());
    while peak(&layouts) > bound && stride > Span::ZERO && !budget.is_spent() {
        let target = peak(&layouts).saturating_sub(stride).max(bound);
        let repair = Repair::new(timing, &layouts[layouts.len() - 1], Some(target));
        match budget.with_share(4, |share| repair.run(random, share)) {
            Ok(layout) => layouts.push(layout),
            Err(_) => stride = Span::from_quanta(stride.quanta() / 2).floor_to(cycle.unit()),
        }
    }
    (layouts.split_off(1), bound)
}

/// Tries to add a layout that meets the constraints and is as light as `loads`. True if the last of `layouts`
/// is then that light.
fn adopt(
    timing: &Timing,
    loads: &Loads,
    layouts: &mut Vec<Layout>,
    random: &mut Stream,
    budget: &Budget,
) -> bool {
    if Loads::new(&timing.cycle, &layouts[layouts.len() - 1].offsets).peak() <= loads.peak() {
        return true;
    }
    let layout = Layout { offsets: loads.offsets.clone(), order: timing.first_order(&loads.offsets) };
    Repair::new(timing, &layout, Some(loads.peak()))
        .run(random, budget)
        .map(|layout| layouts.push(layout))
        .is_ok()
}
