//! What a chip's guardian can keep to, and what is proved of it.

#[path = "../../skeleton/ports/stm32f103/lateness.rs"]
mod stm32f103;
#[path = "../../skeleton/ports/systick/lateness.rs"]
mod systick;

use flextt_sched::overheads::MOST_NESTED;

use super::Refusal;
use crate::analysis::{Containment, longest_response};
use crate::kernel::{Clock, Span};
use crate::model::tasks::TaskSet;
use crate::model::{JobSpec, OnOverrun, quote};
use crate::schedulers::{Body, Scheduler};
use crate::study::Scenario;
use crate::study::tasks::TaskStudy;

/// A port counts down in 32 signed bits, and adds to them.
const MOST_CYCLES: u64 = 1 << 30;

/// The cycles of the chip's `clock` that a job of this WCET may execute for.
pub fn budget_cycles(set: &TaskSet, clock: Clock, wcet: Span) -> u64 {
    let cycle = clock.cycle();
    cycle.counts(cycle.round_up(wcet + set.overrun_grace))
}

pub(super) fn check_budgets(set: &TaskSet, clock: Clock) -> Result<(), Refusal> {
    let is_too_long = |spec: &&JobSpec| {
        let longest = spec.recovery.iter().map(|recovery| recovery.wcet).fold(spec.wcet, Span::max);
        spec.on_overrun == OnOverrun::Abort && budget_cycles(set, clock, longest) > MOST_CYCLES
    };
    set.specs().find(is_too_long).map_or(Ok(()), |spec| {
        let (name, longest) = (quote(&set.names[spec.task]), clock.cycle().span(MOST_CYCLES));
        let fix = "shorten its `wcet` or the `overrun_grace`, or let it finish";
        Err((format!("a guardian counts only to {longest}, which is too short for {name}"), fix.into()))
    })
}

/// One scheduler's schedule, in which each job is stopped as late as a chip may stop it.
pub(super) struct OnChip<'a> {
    scenario: &'a Scenario,
    study: TaskStudy,
    scheduler: Scheduler,
    beat: Option<Span>,
}

impl<'a> OnChip<'a> {
    /// `beat` is SysTick's period, if the port uses SysTick.
    pub fn new(
        scenario: &'a Scenario,
        study: &TaskStudy,
        scheduler: Scheduler,
        clock: Clock,
        beat: Option<Span>,
    ) -> Self {
        let late = |body: &Body| lateness(body.spec.wcet + study.set.overrun_grace, clock, beat);
        let schedules = vec![study.schedule(scheduler).with_aborts_late_by(late)];
        let study = TaskStudy { schedulers: vec![scheduler], schedules, ..study.clone() };
        Self { scenario, study, scheduler, beat }
    }

    pub fn longest_response(&self) -> Span {
        longest_response(&self.study, self.scheduler, &self.scenario.setup, &self.scenario.rules)
    }

    /// A warning for each overrun that is not proved to be contained.
    pub fn warnings(&self) -> Vec<String> {
        let Scenario { setup, rules, .. } = self.scenario;
        let remedy = self.beat.map(|beat| {
            format!(" SysTick looks for an overrun every {beat}; an `overrun_grace` that is shorter than that sets its period.")
        });
        let words = |containment: Containment| {
            let is_late = !containment.tasks_at_risk.is_empty() || !containment.chains_at_risk.is_empty();
            containment.words() + remedy.as_deref().filter(|_| is_late).unwrap_or_default()
        };
        let containments = Containment::all(&self.study, self.scheduler, setup, rules);
        containments.into_iter().filter(|containment| !containment.contained).map(words).collect()
    }
}

/// The most that a job can go past its `budget`, before a port begins to stop it.
fn lateness(budget: Span, clock: Clock, beat: Option<Span>) -> Span {
    let cycles = |cycles: u32| clock.cycle().span(cycles.into());
    let Some(beat) = beat else {
        let alarm = stm32f103::SPARE_ALARM_COUNTS * stm32f103::CYCLES_PER_ALARM_COUNT;
        return cycles(MOST_NESTED * stm32f103::UNSEEN_CYCLES + alarm);
    };
    // Each beat gives the job back as much as it can have taken, which may be more than it took.
    let unseen = cycles(systick::UNSEEN_CYCLES);
    let allowance = unseen * MOST_NESTED.into();
    let beats = (budget + allowance).div_ceil(beat - unseen) + 1;
    allowance + unseen * beats + beat
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_port_is_late_by_its_alarm_or_by_its_beats() {
        let us = |micros| Span::MICROSECOND * micros;
        let clock = Clock::new(8_000_000).unwrap();
        assert_eq!(lateness(us(400), clock, None), us(41));
        assert_eq!(lateness(us(400), clock, Some(us(200))), us(2 * 25 + 4 * 25 + 200));
    }
}
