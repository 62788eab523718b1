//! A task set, lowered for a scheduler that counts ticks.

use std::collections::BTreeSet;

use super::TickDesign;
use crate::kernel::{Instant, Span};
use crate::schedulers::{Body, Periodic, Timebase};

#[derive(Clone, Debug)]
pub struct TickSchedule {
    pub(super) design: &'static TickDesign,
    pub timebase: Timebase,
    /// Whether the dispatcher is the multi-phase one.
    pub is_phased: bool,
    /// Periodic tasks make one indefinite phase, which has no name.
    pub phases: Vec<TickPhase>,
    pub preempting: Vec<Periodic>,
    pub handlers: Vec<Periodic>,
    /// In order of time.
    pub events: Vec<TickEvent>,
    pub skips_late_ticks: bool,
}

#[derive(Clone, Debug)]
pub struct TickPhase {
    pub name: String,
    pub tick: Span,
    pub shortest_tick: Span,
    pub longest_tick: Span,
    /// How many ticks it lasts. Zero is indefinite.
    pub ticks: u16,
    pub next: usize,
    pub has_prompt_changes: bool,
    /// In order of dispatch.
    pub tasks: Vec<TickTask>,
}

/// A cooperative task, whose period and offset are in ticks.
#[derive(Clone, Debug)]
pub struct TickTask {
    pub body: Body,
    pub period: u32,
    pub offset: u32,
    /// New periods, in order of time.
    pub changes: Vec<(Instant, u32)>,
}

impl TickTask {
    /// Whether the task runs in the tick of this number, on the period that it starts with.
    pub fn is_due_in(&self, tick: u64) -> bool {
        tick.checked_sub(self.offset.into()).is_some_and(|since| since.is_multiple_of(self.period.into()))
    }

    pub fn longest_period(&self) -> u32 {
        self.changes.iter().fold(self.period, |longest, &(_, period)| longest.max(period))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TickEvent {
    pub at: Instant,
    pub command: TickCommand,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TickCommand {
    Force { phase: usize },
    SetTick { phase: usize, tick: Span },
}

impl TickSchedule {
    /// The steps in which a tick is worth changing. In steps of one count, a shared interrupt
    /// would come ever more often.
    pub fn tick_steps(&self) -> Vec<Span> {
        [self.timebase.count.span(1)].into_iter().chain(self.shared_interrupt_period()).collect()
    }

    /// The period of the one interrupt that serves both the ticks and the pre-empting tasks, if there is one.
    pub fn shared_interrupt_period(&self) -> Option<Span> {
        self.design.shares_interrupt().then(|| self.interrupt_period())
    }

    /// The shortest tick of any phase, and the longest.
    pub fn tick_range(&self) -> (Span, Span) {
        let ranges = self.phases.iter().map(|phase| (phase.shortest_tick, phase.longest_tick));
        ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default()
    }

    /// The longest that so many of a phase's ticks can take.
    pub fn longest_time(&self, phase: &TickPhase, ticks: u32) -> Span {
        self.timebase.count.times(phase.longest_tick, ticks.into()) + self.timebase.count.rounding()
    }

    /// No shared interrupt is further than this from the one before it.
    pub(super) fn longest_interrupt_period(&self) -> Span {
        self.preempting.iter().map(Periodic::longest_period).fold(self.base_period(), Span::min)
    }

    /// The most that `task`'s guarded section, which masks interrupts, can delay one.
    pub fn delay_by_guard(&self, task: &TickTask) -> Span {
        let section = task.body.guard.unwrap_or_default();
        match self.design.shares_interrupt() {
            // It fits between the shared interrupts, so it delays only those that mark time.
            true => section.min(self.longest_interrupt_period().saturating_sub(self.timebase.max_wait())),
            false => section,
        }
    }

    /// The bodies of every task but the handlers.
    pub fn bodies(&self) -> impl Iterator<Item = &Body> + Clone {
        let cooperative = self.phases.iter().flat_map(|phase| &phase.tasks).map(|task| &task.body);
        cooperative.chain(self.preempting.iter().map(|task| &task.body))
    }

    pub(in crate::schedulers) fn bodies_mut(&mut self) -> impl Iterator<Item = &mut Body> {
        let cooperative =
            self.phases.iter_mut().flat_map(|phase| &mut phase.tasks).map(|task| &mut task.body);
        cooperative.chain(self.preempting.iter_mut().map(|task| &mut task.body))
    }

    /// The longest time that divides every tick.
    pub fn base_period(&self) -> Span {
        self.phases
            .iter()
            .map(|phase| phase.tick)
            .chain(later_ticks(&self.events))
            .fold(Span::ZERO, |a, b| self.timebase.count.gcd(a, b))
    }

    /// How often one periodic interrupt must come to serve the ticks and the pre-empting tasks.
    pub fn interrupt_period(&self) -> Span {
        self.preempting
            .iter()
            .map(Periodic::grain)
            .fold(self.base_period(), |a, b| self.timebase.count.gcd(a, b))
    }

    pub fn forced_phases(&self) -> impl Iterator<Item = usize> {
        self.events.iter().filter_map(|event| match event.command {
            TickCommand::Force { phase } => Some(phase),
            TickCommand::SetTick { .. } => None,
        })
    }

    /// Whether an overload can make the handler take a tick in parts, for a forced change's sake.
    pub fn can_split_a_tick(&self) -> bool {
        let (shortest, longest) = self.tick_range();
        self.is_phased && shortest < longest && self.phases.iter().any(|phase| phase.has_prompt_changes)
    }

    /// The phases that follow one another from `first`, each once. The last is indefinite, or leads
    /// back to one of them.
    pub fn chain_from(&self, first: usize) -> Vec<usize> {
        let mut chain = vec![first];
        loop {
            let last = &self.phases[chain[chain.len() - 1]];
            if last.ticks == 0 || chain.contains(&last.next) {
                return chain;
            }
            chain.push(last.next);
        }
    }

    /// The phases that neither the first phase nor a forced one leads to.
    pub fn unreachable_phases(&self) -> impl Iterator<Item = &TickPhase> {
        let starts: BTreeSet<_> = self.forced_phases().chain([0]).collect();
        let reached: BTreeSet<_> = starts.into_iter().flat_map(|first| self.chain_from(first)).collect();
        self.phases
            .iter()
            .enumerate()
            .filter(move |(index, _)| !reached.contains(index))
            .map(|(_, phase)| phase)
    }

    /// The hyperperiod of the cooperative tasks alone.
    pub(in crate::schedulers) fn hyperperiod(&self) -> Option<Span> {
        let count = self.timebase.count;
        let length = |phase: &TickPhase| match phase.ticks {
            0 => (phase.tasks.iter().map(|task| count.times(phase.tick, task.period.into())))
                .try_fold(phase.tick, |a, b| count.lcm(a, b)),
            ticks => Some(count.times(phase.tick, ticks.into())),
        };
        let lengths: Option<Vec<_>> =
            self.chain_from(0).into_iter().map(|phase| length(&self.phases[phase])).collect();
        Some(lengths?.into_iter().fold(Span::ZERO, |a, b| count.add(a, b).capped()))
    }

    /// The class of section 6.6, and for a hybrid that of section 8.5.
    pub(in crate::schedulers) fn configuration(&self) -> String {
        // A forced change is the only way from one major cycle to another.
        let has_one_cycle =
            self.forced_phases().next().is_none() && self.chain_from(0).len() == self.phases.len();
        let cycles = if has_one_cycle { "SC" } else { "MC" };
        let varies = self.phases.iter().any(|phase| phase.shortest_tick < phase.longest_tick);
        let hybrid = match self.preempting.iter().map(|task| task.changes.len()).max() {
            None => "",
            Some(0) => " + FPH",
            Some(_) => " + VPH",
        };
        format!("{cycles}{}C{hybrid}", if varies { "VT" } else { "FT" })
    }

    pub(in crate::schedulers) fn steps_per_s(&self) -> f64 {
        let shortest = match self.design.shares_interrupt() && !self.is_phased {
            true => self.interrupt_period(),
            false => {
                self.preempting.iter().map(Periodic::shortest_period).fold(self.tick_range().0, Span::min)
            }
        };
        self.bodies().map(|body| 1 + 2 * body.holds.len()).sum::<usize>().max(1) as f64 / shortest.seconds()
    }
}

/// The tick lengths that `events` set.
pub(super) fn later_ticks(events: &[TickEvent]) -> impl Iterator<Item = Span> {
    events.iter().filter_map(|event| match event.command {
        TickCommand::SetTick { tick, .. } => Some(tick),
        TickCommand::Force { .. } => None,
    })
}

impl TickPhase {
    /// The most that its tasks take in the tick of this number, on the periods that they start with.
    pub fn work_in(&self, tick: u64) -> Span {
        let due = self.tasks.iter().filter(|task| task.is_due_in(tick));
        due.fold(Span::ZERO, |work, task| work.saturating_add(task.body.wcet()))
    }
}
