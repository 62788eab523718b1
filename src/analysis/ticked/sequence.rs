//! The ticks that a time-triggered scheduler goes through, and the jobs in each.

use num_integer::Integer;

use crate::kernel::Span;
use crate::model::CostRange;
use crate::schedulers::table::Table;
use crate::schedulers::ticked::{TickPhase, TickSchedule, TickTask};
use crate::schedulers::{Body, Overheads};

/// The longest cycle that is walked, in ticks times tasks, for all of a schedule's phases together.
const LONGEST_CYCLE: u64 = 1_000_000;

/// Some ticks that come once, and then a cycle of them that repeats for ever.
pub trait Sequence {
    fn ticks_before_cycle(&self) -> u64;
    fn ticks_in_cycle(&self) -> u64;
    /// The least that the tick of this number lasts.
    fn length(&self, tick: u64) -> Span;
    /// Overwrites `jobs` with those of a tick, in order. Gives the overhead after the last.
    fn jobs(&self, tick: u64, overheads: &Overheads, jobs: &mut Vec<TickJob>) -> CostRange;
}

/// A task in one of its phases.
#[derive(Clone, Copy, Debug)]
pub struct Entry<'a> {
    pub body: &'a Body,
    /// Whether it may also be absent from a tick that has it.
    pub is_uncertain: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct TickJob {
    /// An index among the schedule's entries.
    pub entry: usize,
    /// What the main loop spends between the job before it and this.
    pub overhead: CostRange,
    /// How long before its tick it arrived.
    pub before_tick: CostRange,
    /// Whether it can take no time at all.
    pub may_be_absent: bool,
}

/// The schedule's only phase, if that goes on for ever with the same periods and has no guarded section.
pub fn steady_phase(schedule: &TickSchedule) -> Option<&TickPhase> {
    let [phase] = &schedule.phases[..] else { return None };
    let is_steady = phase.ticks == 0
        && schedule.forced_phases().next().is_none()
        && phase.tasks.iter().all(|task| task.changes.is_empty() && task.body.guard.is_none());
    is_steady.then_some(phase)
}

/// The ticks in which each task of a phase may be due.
pub struct Pattern<'a> {
    schedule: &'a TickSchedule,
    pub phase: &'a TickPhase,
    /// The index of its first task among the schedule's entries.
    first_entry: usize,
    /// Each task's period and offset.
    releases: Vec<(u64, u64)>,
    cycle: u64,
    last_offset: u64,
}

impl<'a> Pattern<'a> {
    pub fn of_phases(schedule: &'a TickSchedule) -> Vec<Self> {
        let (mut entries, share) = (0, LONGEST_CYCLE / schedule.phases.len() as u64);
        let pattern = |phase: &'a TickPhase| {
            entries += phase.tasks.len();
            Self::new(schedule, phase, entries - phase.tasks.len(), share / phase.tasks.len().max(1) as u64)
        };
        schedule.phases.iter().map(pattern).collect()
    }

    /// A task whose period changes, or would make the cycle longer than `most_ticks`, is given a
    /// divisor of its period. It is then taken to be due more often than it is.
    fn new(schedule: &'a TickSchedule, phase: &'a TickPhase, first_entry: usize, most_ticks: u64) -> Self {
        let divisor =
            |task: &TickTask| task.changes.iter().fold(task.period, |so_far, (_, period)| so_far.gcd(period));
        let mut releases: Vec<(u64, u64)> =
            phase.tasks.iter().map(|task| (divisor(task).into(), task.offset.into())).collect();
        let mut cycle = 1;
        if phase.ticks == 0 {
            let mut periods: Vec<_> = releases.iter().map(|&(period, _)| period).collect();
            periods.sort_unstable();
            cycle = periods.iter().fold(1, |cycle, period| {
                Some(period.lcm(&cycle)).filter(|&lcm| lcm <= most_ticks).unwrap_or(cycle)
            });
            for (period, offset) in &mut releases {
                if !cycle.is_multiple_of(*period) || *offset > most_ticks {
                    *period = period.gcd(&cycle);
                    *offset %= *period;
                }
            }
        }
        let last_offset = releases.iter().map(|&(_, offset)| offset).max().unwrap_or(0);
        Self { schedule, phase, first_entry, releases, cycle, last_offset }
    }

    /// This pattern, for a walk whose only entries are its own phase's.
    pub fn alone(self) -> Self {
        Self { first_entry: 0, ..self }
    }

    pub fn entries(&self) -> impl Iterator<Item = Entry<'a>> {
        let entry = |(index, task): (usize, &'a TickTask)| Entry {
            body: &task.body,
            is_uncertain: self.is_uncertain(index),
        };
        self.phase.tasks.iter().enumerate().map(entry)
    }

    /// Whether each task is due just when it is taken to be.
    pub fn is_certain(&self) -> bool {
        self.entries().all(|entry| !entry.is_uncertain)
    }

    /// The tasks that may be due in one of the phase's ticks, by their places in it.
    pub fn due_in(&self, tick: u64) -> impl Iterator<Item = usize> {
        let is_due = move |&(period, offset): &(u64, u64)| {
            tick.checked_sub(offset).is_some_and(|since| since.is_multiple_of(period))
        };
        self.releases.iter().enumerate().filter(move |(_, release)| is_due(release)).map(|(index, _)| index)
    }

    /// How many ticks it takes for every pattern of releases to have come.
    pub fn distinct_ticks(&self) -> u64 {
        if self.phase.ticks > 0 { self.phase.ticks.into() } else { self.last_offset + self.cycle }
    }

    pub fn polling_delay(&self, index: usize) -> Span {
        let task = &self.phase.tasks[index];
        task.body.polling_delay(|| self.schedule.longest_time(self.phase, task.longest_period()))
    }

    fn is_uncertain(&self, index: usize) -> bool {
        let task = &self.phase.tasks[index];
        !task.changes.is_empty() || self.releases[index] != (task.period.into(), task.offset.into())
    }
}

/// Phases that follow one another, each on its shortest tick.
pub struct PhaseSequence<'a> {
    /// Each phase, with the number of its first tick.
    visits: Vec<(u64, &'a Pattern<'a>)>,
    ticks_before_cycle: u64,
    ticks_in_cycle: u64,
    is_last_indefinite: bool,
}

impl<'a> PhaseSequence<'a> {
    /// After the last of `patterns`, unless it is indefinite, comes the one at `repeats_from`.
    pub fn new(patterns: impl IntoIterator<Item = &'a Pattern<'a>>, repeats_from: usize) -> Self {
        let mut end = 0;
        let visit = |pattern: &'a Pattern| {
            end += u64::from(pattern.phase.ticks);
            (end - u64::from(pattern.phase.ticks), pattern)
        };
        let visits: Vec<_> = patterns.into_iter().map(visit).collect();
        let last = visits[visits.len() - 1].1;
        let is_last_indefinite = last.phase.ticks == 0;
        let (ticks_before_cycle, ticks_in_cycle) = match is_last_indefinite {
            // Its first tick, which enters it, is like no later one.
            true => (end + last.last_offset.max(1), last.cycle),
            false => (visits[repeats_from].0, end - visits[repeats_from].0),
        };
        Self { visits, ticks_before_cycle, ticks_in_cycle, is_last_indefinite }
    }

    /// A tick's phase, and how many of that visit's ticks came before it.
    fn locate(&self, mut tick: u64) -> (&Pattern<'a>, u64) {
        if !self.is_last_indefinite && tick > self.ticks_before_cycle {
            tick = self.ticks_before_cycle + (tick - self.ticks_before_cycle) % self.ticks_in_cycle;
        }
        let (first, pattern) = self.visits[self.visits.partition_point(|&(first, _)| first <= tick) - 1];
        (pattern, tick - first)
    }
}

impl Sequence for PhaseSequence<'_> {
    fn ticks_before_cycle(&self) -> u64 {
        self.ticks_before_cycle
    }

    fn ticks_in_cycle(&self) -> u64 {
        self.ticks_in_cycle
    }

    fn length(&self, tick: u64) -> Span {
        self.locate(tick).0.phase.shortest_tick
    }

    fn jobs(&self, tick: u64, overheads: &Overheads, jobs: &mut Vec<TickJob>) -> CostRange {
        let (pattern, tick) = self.locate(tick);
        let (mut overhead, mut checked) =
            (overheads.dispatch + overheads.enter_phase * usize::from(tick == 0), 0);
        jobs.clear();
        for index in pattern.due_in(tick) {
            jobs.push(TickJob {
                entry: pattern.first_entry + index,
                overhead: std::mem::take(&mut overhead) + overheads.check_task * (index + 1 - checked),
                before_tick: CostRange { best: Span::ZERO, worst: pattern.polling_delay(index) },
                may_be_absent: pattern.is_uncertain(index),
            });
            checked = index + 1;
        }
        overhead + overheads.check_task * (pattern.releases.len() - checked) + overheads.end_pass
    }
}

/// A table's ticks: each distinct start time, and time zero once.
pub struct TableTicks<'a> {
    table: &'a Table,
    /// Each tick's start, and the index of its first placement.
    ticks: Vec<(Span, usize)>,
    ticks_before_cycle: usize,
}

impl<'a> TableTicks<'a> {
    pub fn new(table: &'a Table) -> Self {
        let starts = table.placements.iter().enumerate().map(|(index, job)| (job.start, index));
        let mut ticks: Vec<_> = [(Span::ZERO, 0)].into_iter().chain(starts).collect();
        ticks.dedup_by_key(|&mut (start, _)| start);
        Self { table, ticks, ticks_before_cycle: usize::from(table.placements[0].start > Span::ZERO) }
    }

    pub fn lengths(&self) -> impl Iterator<Item = Span> + Clone {
        (0..self.ticks.len() as u64).map(|tick| self.length(tick))
    }

    fn index(&self, tick: u64) -> usize {
        let in_cycle = tick.checked_sub(self.ticks_before_cycle());
        in_cycle.map_or(0, |tick| self.ticks_before_cycle + (tick % self.ticks_in_cycle()) as usize)
    }
}

impl Sequence for TableTicks<'_> {
    fn ticks_before_cycle(&self) -> u64 {
        self.ticks_before_cycle as u64
    }

    fn ticks_in_cycle(&self) -> u64 {
        (self.ticks.len() - self.ticks_before_cycle) as u64
    }

    fn length(&self, tick: u64) -> Span {
        let (index, next_cycle) = (self.index(tick), self.table.major_cycle + self.table.placements[0].start);
        let count = self.table.timebase.count;
        let next = self.ticks.get(index + 1).map_or(count.round(next_cycle), |&(start, _)| start);
        count.round(next - self.ticks[index].0)
    }

    fn jobs(&self, tick: u64, overheads: &Overheads, jobs: &mut Vec<TickJob>) -> CostRange {
        let ((start, first), mut overhead) = (self.ticks[self.index(tick)], overheads.dispatch);
        jobs.clear();
        for job in self.table.placements[first..].iter().take_while(|job| job.start == start) {
            let (task, before_tick) = (&self.table.tasks[job.task], start - job.release);
            let rounding = task.count.rounding();
            jobs.push(TickJob {
                entry: job.task,
                overhead: std::mem::take(&mut overhead) + overheads.check_task,
                before_tick: CostRange {
                    best: before_tick.saturating_sub(rounding),
                    worst: before_tick + rounding + task.body.polling_delay(|| task.period + rounding),
                },
                may_be_absent: task.offset >= task.period,
            });
        }
        overhead + overheads.end_pass
    }
}
