//! A task set as a scenario gives it, and as each kind of scheduler sees it.

use std::cmp::Reverse;

use super::{Policy, TickScheduler};
use crate::kernel::{Instant, Span};
use crate::study::jobs::{PeriodicTask, Work};

#[derive(Clone, Debug)]
pub struct TaskSet {
    /// The periodic tasks' come first, in their order.
    pub names: Vec<String>,
    pub tasks: Vec<PeriodicTask>,
    /// The tick that `tasks` run on, if the scenario gives one.
    pub tick: Option<Span>,
    /// Where there are any, a scheduler that has phases runs them in place of the cooperative `tasks`.
    pub phases: Vec<Phase>,
    /// In order of time.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug)]
pub struct Phase {
    pub name: String,
    pub tick: Span,
    pub shortest_tick: Span,
    pub longest_tick: Span,
    /// Zero is indefinite.
    pub ticks: u16,
    pub next: usize,
    pub tasks: Vec<TickTask>,
}

#[derive(Clone, Debug)]
pub struct TickTask {
    pub work: Work,
    pub every: u32,
    pub delay: u32,
    /// New values of `every`, in order of time.
    pub changes: Vec<(Instant, u32)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub at: Instant,
    pub command: Command,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Force {
        phase: usize,
    },
    /// With no phase, this is the tick of the periodic tasks.
    SetTick {
        phase: Option<usize>,
        tick: Span,
    },
}

/// What a scheduler that counts ticks is given.
#[derive(Clone, Debug)]
pub struct TickPlan<'a> {
    /// Periodic tasks make one indefinite phase, which has no name.
    pub phases: Vec<Phase>,
    pub preempting: Vec<&'a PeriodicTask>,
    pub events: Vec<Event>,
}

impl TaskSet {
    pub fn runs_phases_under(&self, scheduler: TickScheduler) -> bool {
        scheduler.has_phases() && !self.phases.is_empty()
    }

    /// The periodic tasks that `scheduler` runs on its tick.
    pub fn cooperative(&self, scheduler: TickScheduler) -> impl Iterator<Item = &PeriodicTask> {
        let is_used = !self.runs_phases_under(scheduler);
        self.tasks.iter().filter(move |task| is_used && !(task.preempts && scheduler.preempts()))
    }

    /// The scenario's, or else the longest that fits every period and offset.
    pub fn tick_under(&self, scheduler: TickScheduler) -> Span {
        let longest = || self.cooperative(scheduler).flat_map(PeriodicTask::spans).reduce(Span::gcd);
        self.tick.or_else(longest).unwrap_or(self.tasks.first().map_or(Span::MILLISECOND, |task| task.period))
    }

    pub fn plan(&self, scheduler: TickScheduler) -> TickPlan<'_> {
        let has_phases = self.runs_phases_under(scheduler);
        let applies =
            |event: &&Event| has_phases != matches!(event.command, Command::SetTick { phase: None, .. });
        let events: Vec<_> = self.events.iter().filter(applies).copied().collect();
        TickPlan {
            phases: if has_phases { self.phases.clone() } else { vec![self.only_phase(scheduler, &events)] },
            preempting: self.tasks.iter().filter(|task| task.preempts && scheduler.preempts()).collect(),
            events,
        }
    }

    /// Words for the tasks that are not among those `run`, if there are any. A scheduler runs either
    /// the phases or the cooperative tasks, and beside phases only some can pre-empt.
    pub fn left_out<'a>(&self, run: impl Iterator<Item = &'a str>) -> Option<String> {
        let run: std::collections::BTreeSet<_> = run.collect();
        let mut others = self.names.iter().filter(|name| !run.contains(name.as_str()));
        Some(match (others.next()?, others.count()) {
            (name, 0) => format!("does not run `{name}`"),
            (name, more) => format!("does not run `{name}` and {more} more"),
        })
    }

    /// The tasks in order of fixed priority, or else in the order that breaks ties.
    pub fn ranked(&self, policy: Policy) -> Vec<&PeriodicTask> {
        let mut tasks: Vec<_> = self.tasks.iter().collect();
        match policy {
            Policy::Rate => tasks.sort_by_key(|task| task.period),
            Policy::Deadline { .. } => tasks.sort_by_key(|task| task.deadline()),
            // Of two jobs with one deadline, the one that had longer was released first.
            Policy::EarliestDeadline { .. } => tasks.sort_by_key(|task| Reverse(task.deadline())),
            Policy::Laxity | Policy::Urgency => {}
        }
        tasks
    }

    /// Each task's criticality. Unless the scenario gives any, it is 1 for the fastest tasks that
    /// together fit in the processor and 0 for the rest, after Stewart and Khosla (1991).
    pub fn criticalities(&self) -> Vec<u8> {
        if self.tasks.iter().any(|task| task.criticality.is_some()) {
            return self.tasks.iter().map(|task| task.criticality.unwrap_or(0)).collect();
        }
        let mut by_rate: Vec<_> = self.tasks.iter().enumerate().collect();
        by_rate.sort_by_key(|(_, task)| task.period);
        let (mut criticalities, mut load) = (vec![0; self.tasks.len()], 0.0);
        for (index, task) in by_rate {
            load += task.work.wcet.ratio(task.period);
            criticalities[index] = u8::from(load <= 1.0 + 1e-12);
        }
        criticalities
    }

    /// `None` if it is longer than any run.
    pub fn hyperperiod(&self) -> Option<Span> {
        self.tasks.iter().try_fold(self.tasks.first()?.period, |so_far, task| so_far.lcm(task.period))
    }

    fn only_phase(&self, scheduler: TickScheduler, events: &[Event]) -> Phase {
        let tick = self.tick_under(scheduler);
        let ticks = |span: Span| (span / tick) as u32;
        let task = |task: &PeriodicTask| TickTask {
            work: task.work.clone(),
            every: ticks(task.period),
            delay: ticks(task.offset),
            changes: task.changes.iter().map(|&(at, period)| (at, ticks(period))).collect(),
        };
        let later_ticks = || {
            events.iter().filter_map(|event| match event.command {
                Command::SetTick { tick, .. } => Some(tick),
                Command::Force { .. } => None,
            })
        };
        Phase {
            name: String::new(),
            tick,
            shortest_tick: later_ticks().fold(tick, Span::min),
            longest_tick: later_ticks().fold(tick, Span::max),
            ticks: 0,
            next: 0,
            tasks: self.cooperative(scheduler).map(task).collect(),
        }
    }
}

impl TickPlan<'_> {
    pub fn works(&self) -> impl Iterator<Item = &Work> {
        let cooperative = self.phases.iter().flat_map(|phase| &phase.tasks).map(|task| &task.work);
        cooperative.chain(self.preempting.iter().map(|task| &task.work))
    }

    /// The longest time that divides every tick.
    pub fn base_period(&self) -> Span {
        let set_later = self.events.iter().filter_map(|event| match event.command {
            Command::SetTick { tick, .. } => Some(tick),
            Command::Force { .. } => None,
        });
        self.phases.iter().map(|phase| phase.tick).chain(set_later).fold(Span::ZERO, Span::gcd)
    }

    /// How often one periodic interrupt must come to serve the ticks and the pre-empting tasks.
    pub fn interrupt_period(&self) -> Span {
        self.preempting.iter().flat_map(|task| task.spans()).fold(self.base_period(), Span::gcd)
    }

    /// The class of section 6.6, and for a hybrid that of section 8.5.
    pub fn configuration(&self) -> String {
        // A forced change is the only way from one major cycle to another.
        let leaves_the_chain = self.events.iter().any(|event| matches!(event.command, Command::Force { .. }));
        let cycles =
            if leaves_the_chain || self.reachable_phases() < self.phases.len() { "MC" } else { "SC" };
        let ticks = if self.phases.iter().any(|phase| phase.shortest_tick < phase.longest_tick) {
            "VT"
        } else {
            "FT"
        };
        let hybrid = match self.preempting.iter().map(|task| task.changes.len()).max() {
            None => "",
            Some(0) => " + FPH",
            Some(_) => " + VPH",
        };
        format!("{cycles}{ticks}C{hybrid}")
    }

    fn reachable_phases(&self) -> usize {
        let (mut seen, mut phase) = (vec![false; self.phases.len()], 0);
        while !std::mem::replace(&mut seen[phase], true) && self.phases[phase].ticks > 0 {
            phase = self.phases[phase].next;
        }
        seen.into_iter().filter(|&seen| seen).count()
    }
}
