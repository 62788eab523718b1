//! Walks a sequence of ticks, to bound when each job starts and ends.
//!
//! The order of jobs is fixed, so each is latest when all before it take their longest, and
//! earliest when they take their shortest. Where handlers can come at any time, any tick may be the
//! first of a busy period in which they do their worst, so one is followed from every tick.

use super::findings::{Findings, Waits};
use super::interference::Platform;
use super::sequence::{Entry, Sequence, TickJob};
use crate::analysis::demand::{Budget, busy_window, is_overload, released, total, utilisation};
use crate::kernel::{Resolution, Span};
use crate::schedulers::{Body, Load};

/// How far past the first cycle a busy period is followed, before it is taken to have no end.
const MOST_BUSY_TICKS: u64 = 10_000;

/// One or more walks of a schedule.
pub struct Walk<'a> {
    platform: &'a Platform,
    /// Each entry, with the most of the main loop's time that one of its jobs takes.
    entries: Vec<(Entry<'a>, Span)>,
    budget: &'a Budget,
    /// How many busy periods are followed at once, before they are taken to have no end.
    pub most_busy_periods: u64,
    pub found: Findings,
    /// Whether a tick's work can run on past the end of a cycle.
    pub spills_from_cycle: bool,
}

/// Ticks with no rest between them. Each time counts from the first one's start.
pub struct BusyPeriod {
    first_tick: u64,
    /// When the tick that the main loop takes up next began.
    release: Span,
    /// `work` is all the work so far but the sporadic handlers', and `done` is when it ends.
    work: Span,
    done: Span,
    /// The first of the tick timer's interrupts that is not in `work`.
    interrupt: TimerInterrupt,
}

#[derive(Clone, Copy)]
struct TimerInterrupt {
    at: Span,
    tick: u64,
    since_tick: Span,
}

impl<'a> Walk<'a> {
    /// Fails with the entry whose guarded section may never fit, if there is one.
    pub fn new(
        platform: &'a Platform,
        entries: impl Iterator<Item = Entry<'a>>,
        tasks: usize,
        budget: &'a Budget,
    ) -> Result<Self, Entry<'a>> {
        let with_time = |entry: Entry<'a>| {
            Ok((entry, entry.body.wcet() + platform.idle_for_guard(entry.body, budget).ok_or(entry)?))
        };
        let entries: Vec<_> = entries.map(with_time).collect::<Result<_, _>>()?;
        let is_as_stated = entries.iter().all(|(entry, _)| !entry.is_uncertain);
        let mut found = Findings { is_as_stated, ..Findings::new(entries.len(), tasks) };
        entries
            .iter()
            .for_each(|(entry, _)| found.waits[entry.body.spec.task].is_irregular |= entry.is_uncertain);
        Ok(Self {
            platform,
            most_busy_periods: MOST_BUSY_TICKS,
            entries,
            budget,
            found,
            spills_from_cycle: false,
        })
    }

    /// Follows `sequence` until nothing new can come. Its first tick may wait for `blocking`.
    /// `None` if work piles up without end.
    pub fn follow(&mut self, sequence: &impl Sequence, blocking: Span) -> Option<()> {
        let (before_cycle, cycle) = (sequence.ticks_before_cycle(), sequence.ticks_in_cycle());
        if is_overload(self.utilisation(sequence)?) {
            return None;
        }
        let usual_blocking = self.platform.blocking();
        let is_deterministic =
            usual_blocking == Span::ZERO && self.platform.sporadic.iter().all(|load| load.cost == Span::ZERO);
        let (mut periods, mut jobs): (Vec<BusyPeriod>, _) = (Vec::new(), Vec::new());
        let (mut backlog_a_cycle_ago, mut is_last_cycle) = (None, false);
        self.found.waits.iter_mut().for_each(Waits::start_again);
        for tick in 0..=before_cycle + 4 * cycle + MOST_BUSY_TICKS {
            if tick.checked_sub(before_cycle).is_some_and(|ticks| ticks.is_multiple_of(cycle)) {
                // One more cycle gives each job its successor, which its jitter is measured against.
                if is_last_cycle {
                    return Some(());
                }
                self.spills_from_cycle |= !periods.is_empty();
                let backlog = periods.first().map_or(Span::ZERO, |period| period.done - period.release);
                is_last_cycle =
                    backlog_a_cycle_ago.replace(backlog).is_some_and(|earlier| match is_deterministic {
                        true => backlog <= earlier,
                        false => {
                            periods.first().is_none_or(|period| period.first_tick >= before_cycle + cycle)
                        }
                    });
            }
            if periods.is_empty() || !is_deterministic {
                periods.push(BusyPeriod::new(
                    tick,
                    if tick == 0 { usual_blocking + blocking } else { usual_blocking },
                ));
            }
            self.run_tick(sequence, tick, &mut periods, &mut jobs)?;
            periods.retain(|period| period.done > period.release);
            if periods.len() as u64 > self.most_busy_periods {
                break;
            }
        }
        None
    }

    fn utilisation(&self, sequence: &impl Sequence) -> Option<f64> {
        let (overheads, first) = (&self.platform.overheads, sequence.ticks_before_cycle());
        let (mut work, mut length, mut jobs) = (0.0, 0.0, Vec::new());
        for tick in first..first + sequence.ticks_in_cycle() {
            let after = sequence.jobs(tick, overheads, &mut jobs).worst + overheads.handlers.tick;
            self.budget.spend(jobs.len())?;
            work += (after + total(jobs.iter().map(|job| job.overhead.worst + self.entries[job.entry].1)))
                .quanta() as f64;
            length += self.platform.least_length(sequence, tick).quanta() as f64;
        }
        Some(work / length + utilisation(&self.platform.sporadic))
    }

    fn run_tick(
        &mut self,
        sequence: &impl Sequence,
        tick: u64,
        periods: &mut [BusyPeriod],
        jobs: &mut Vec<TickJob>,
    ) -> Option<()> {
        let (platform, budget) = (self.platform, self.budget);
        let after = sequence.jobs(tick, &platform.overheads, jobs);
        let mut earliest = platform.least_at_tick;
        for job in jobs.iter() {
            let (Entry { body, .. }, time) = self.entries[job.entry];
            let (mut latest, response) = (Span::ZERO, &mut self.found.responses[job.entry]);
            for period in periods.iter_mut() {
                let mut run = |work, is_closed| {
                    let done = period.run(work, is_closed, sequence, platform, budget)?;
                    Some(done.saturating_sub(period.release))
                };
                // An interrupt comes before a job's first instruction, and at the end of a masked section.
                latest = latest.max(run(job.overhead.worst, true)?);
                *response = (*response).max(run(time, body.guard.is_some())? + job.before_tick.worst);
            }
            earliest = earliest.saturating_add(job.overhead.best);
            self.found.waits[body.spec.task]
                .add(earliest + job.before_tick.best, latest + job.before_tick.worst);
            let (finish, least) = (
                earliest_finish(body, earliest, platform.timebase.count),
                &mut self.found.least_responses[job.entry],
            );
            *least = (*least).min(finish + job.before_tick.best);
            if !job.may_be_absent {
                earliest = finish;
            }
        }
        // Unless work ends at this very instant, an interrupt that is due comes before the tick's end.
        let ends_in_work =
            jobs.last().is_some_and(|job| !self.entries[job.entry].0.body.can_end_in_an_interrupt());
        let is_closed = !ends_in_work && after.worst == Span::ZERO;
        for period in periods {
            period.release += platform.least_length(sequence, tick);
            let done = period.run(after.worst, is_closed, sequence, platform, budget)?;
            self.found.has_overload |= done > period.release || (is_closed && done == period.release);
        }
        Some(())
    }
}

/// A sandwich delay is timed from the count in which its job starts.
fn earliest_finish(body: &Body, start: Span, count: Resolution) -> Span {
    let first_count = count.counts_within(start.saturating_sub(count.rounding()));
    let padded =
        body.padded_to.map(|length| (count.span(first_count) + length).saturating_sub(count.rounding() * 2));
    (start + body.bcet()).max(padded.unwrap_or_default())
}

impl BusyPeriod {
    pub fn new(first_tick: u64, blocking: Span) -> Self {
        let interrupt = TimerInterrupt { at: Span::ZERO, tick: first_tick, since_tick: Span::ZERO };
        Self { first_tick, release: Span::ZERO, work: blocking, done: Span::ZERO, interrupt }
    }

    /// Does some more work, and says when that is done. If the window `is_closed`, an interrupt at
    /// that very instant comes first.
    pub fn run(
        &mut self,
        work: Span,
        is_closed: bool,
        sequence: &impl Sequence,
        platform: &Platform,
        budget: &Budget,
    ) -> Option<Span> {
        let instant = if is_closed { Span::QUANTUM } else { Span::ZERO };
        self.work = self.work.saturating_add(work);
        let done = busy_window(self.done, budget, platform.sporadic.len(), |window| {
            self.take_interrupts(window, sequence, platform, budget)?;
            let sporadic = |load: &Load| released(load, window);
            Some(self.work + instant + total(platform.sporadic.iter().map(sporadic)))
        })?;
        self.done = done - instant;
        Some(self.done)
    }

    fn take_interrupts(
        &mut self,
        before: Span,
        sequence: &impl Sequence,
        platform: &Platform,
        budget: &Budget,
    ) -> Option<()> {
        let (begin_tick, max_wait) = (platform.overheads.handlers.tick, platform.timebase.max_wait());
        while self.interrupt.at < before && begin_tick + platform.within_tick > Span::ZERO {
            budget.spend(1)?;
            let TimerInterrupt { at, tick, since_tick } = self.interrupt;
            self.work = self.work.saturating_add(if since_tick == Span::ZERO {
                begin_tick
            } else {
                platform.within_tick
            });
            self.interrupt = match platform.least_length(sequence, tick) - since_tick {
                left if left <= max_wait => {
                    TimerInterrupt { at: at + left, tick: tick + 1, since_tick: Span::ZERO }
                }
                _ => TimerInterrupt { at: at + max_wait, tick, since_tick: since_tick + max_wait },
            };
        }
        Some(())
    }
}
