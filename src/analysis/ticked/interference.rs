//! The interference of interrupt handlers on the main loop, and on each other.

use super::sequence::Sequence;
use crate::analysis::demand::{Budget, ExtraLoad, busy_window, is_overload, released, total, utilisation};
use crate::kernel::Span;
use crate::schedulers::guardian::GuardianTerms;
use crate::schedulers::ticked::TickSchedule;
use crate::schedulers::{Body, Level, Load, Overheads, Periodic, Timebase, TimerCosts};

/// A time-triggered scheduler's timers, overheads and interrupts, without its cooperative tasks.
pub struct Platform {
    pub timebase: Timebase,
    pub overheads: Overheads,
    /// The handlers' work that can come at any time in a tick.
    pub sporadic: Vec<Load>,
    /// The cost of an interrupt that only keeps count of time in a long tick, or zero if that is among
    /// `sporadic`.
    pub within_tick: Span,
    /// The least that handlers take from the start of every tick.
    pub least_at_tick: Span,
    /// How far all tasks' jobs run beyond their WCETs, together.
    pub overruns: Span,
    /// Every interrupt's work, the tick's included, but not that of the pre-empting jobs.
    interrupts: Vec<Load>,
    jobs: Vec<Load>,
    /// What can come once in handlers: the start-up, overruns, a lock that masks them, and an abort.
    one_off: Span,
    /// The part of `one_off` that can delay even the most urgent of the scheduler's interrupts.
    before_timers: Span,
    delay_by_guards: Span,
}

impl Platform {
    /// `ticks` are the shortest and the longest of each of its ticks, and `jobs` the pre-empting ones.
    pub fn new(
        timebase: Timebase,
        overheads: Overheads,
        ticks: impl Iterator<Item = (Span, Span)> + Clone,
        jobs: Vec<Load>,
        bodies: &[&Body],
        ExtraLoad { handlers: above, overruns }: ExtraLoad,
    ) -> Self {
        // The longest that jobs at this level, or a less urgent one, can mask the scheduler's interrupts.
        let masking = |level: Level| {
            let bodies = bodies.iter().filter(|body| body.level >= level);
            bodies
                .map(|body| body.longest_hold(|hold| hold.ceiling <= Level::TOP_TASK))
                .max()
                .unwrap_or_default()
        };
        let abort = GuardianTerms::of(bodies.iter().copied()).map_or(Span::ZERO, |terms| terms.abort);
        // A guarded section keeps clear of the scheduler's interrupts, but can make a handler late.
        let longest_guard = bodies.iter().filter_map(|body| body.guard).max().unwrap_or_default();
        let late_handlers =
            above.loads.iter().map(|&load| Load { jitter: load.jitter + longest_guard, ..load });
        let (handlers, max_wait) = (&overheads.handlers, timebase.max_wait());
        let shortest_tick =
            ticks.clone().map(|(shortest, _)| shortest - timebase.count.rounding()).min().unwrap_or(max_wait);
        let mut long_ticks = ticks.filter(|&(_, longest)| longest > max_wait).peekable();
        let marking = long_ticks.peek().map(|_| Load::new(handlers.within_tick, max_wait));
        // Marking time cannot delay the next tick if it is over, with the pass that it wakes, by then,
        // and there is no other handler whose work it could push on.
        let is_alone = jobs.is_empty()
            && above.loads.is_empty()
            && handlers.others.is_empty()
            && timebase.count.is_exact();
        let clearance = handlers.within_tick + overheads.end_pass.worst;
        let is_clear = long_ticks.all(|(shortest, longest)| {
            is_alone && shortest == longest && (shortest - Span::QUANTUM) % max_wait >= clearance
        });
        let tick = Load::new(handlers.tick, shortest_tick);
        Self {
            timebase,
            sporadic: handlers
                .others
                .iter()
                .copied()
                .chain(marking.filter(|_| !is_clear))
                .chain(jobs.clone())
                .chain(above.loads.iter().copied())
                .collect(),
            within_tick: if is_clear { handlers.within_tick } else { Span::ZERO },
            least_at_tick: handlers.least_at_tick,
            overruns: total(overruns.iter().copied()),
            interrupts: handlers
                .others
                .iter()
                .copied()
                .chain(marking)
                .chain([tick])
                .chain(late_handlers)
                .collect(),
            jobs,
            one_off: handlers.start_up + above.overruns + masking(Body::COOPERATIVE) + abort,
            before_timers: above.overruns + masking(Level::TOP_TASK) + abort,
            delay_by_guards: Span::ZERO,
            overheads,
        }
    }

    pub fn of(schedule: &TickSchedule, overheads: Overheads, extra_load: ExtraLoad) -> Self {
        let ticks = schedule.phases.iter().map(|phase| (phase.shortest_tick, phase.longest_tick));
        let (per_job, base_period) = (overheads.handlers.per_job, schedule.base_period());
        let job = |task: &Periodic| Load::new(task.body.wcet() + per_job.worst, task.least_gap());
        let jobs = schedule.preempting.iter().map(job).collect();
        let mut platform = Self::new(
            schedule.timebase,
            overheads,
            ticks,
            jobs,
            &Vec::from_iter(schedule.bodies()),
            extra_load,
        );
        let comes_with_every_tick = |task: &Periodic| {
            task.offset == Span::ZERO
                && task.changes.is_empty()
                && task.count.quotient(base_period, task.period).is_some()
        };
        for task in &schedule.preempting {
            platform.one_off = platform.one_off.saturating_add(extra_load.overruns[task.body.spec.task]);
            if comes_with_every_tick(task) {
                platform.least_at_tick =
                    platform.least_at_tick.saturating_add(task.body.bcet() + per_job.best);
            }
        }
        let tasks = schedule.phases.iter().flat_map(|phase| &phase.tasks);
        platform.delay_by_guards = tasks.map(|task| schedule.delay_by_guard(task)).max().unwrap_or_default();
        platform
    }

    /// This platform when an overload makes it take ticks in parts. Each part but a tick's last is at least
    /// `shortest_tick`, and the interrupts that mark time then fall anywhere.
    pub fn with_split_ticks(mut self, shortest_tick: Span) -> Self {
        let handlers = &mut self.overheads.handlers;
        let part = Load::new(handlers.tick, shortest_tick);
        let marking = Load::new(std::mem::take(&mut self.within_tick), self.timebase.max_wait());
        if !handlers.guard_periods.is_empty() {
            handlers.guard_periods.push(shortest_tick);
        }
        self.interrupts.push(part);
        self.sporadic.extend([part, marking]);
        self
    }

    pub fn least_length(&self, sequence: &impl Sequence, tick: u64) -> Span {
        sequence.length(tick) - self.timebase.count.rounding()
    }

    /// What a tick that finds the main loop idle may wait for: a pass that some other interrupt woke,
    /// or the start-up. An overrun can come in any busy period, so it is counted here too.
    pub fn blocking(&self) -> Span {
        let Overheads { end_pass, handlers, .. } = &self.overheads;
        let woken_pass = if self.sporadic.is_empty() { Span::ZERO } else { end_pass.worst };
        woken_pass.max(handlers.start_up) + self.overruns
    }

    /// Whether nothing but its own ticks, each of just its length, disturbs the main loop.
    pub fn has_only_ticks(&self) -> bool {
        self.sporadic.iter().all(|load| load.cost == Span::ZERO)
            && self.blocking() == Span::ZERO
            && self.timebase.count.is_exact()
    }

    /// [`Self::blocking`], with the entry to a phase.
    pub fn once_in_a_phase(&self) -> Span {
        self.blocking() + self.overheads.enter_phase.worst
    }

    /// The most that the main loop spends on one tick of a phase that has so many tasks.
    pub fn pass(&self, tasks: usize) -> Span {
        (self.overheads.dispatch + self.overheads.check_task * tasks + self.overheads.end_pass).worst
    }

    /// The longest that handlers can keep the core. None waits longer, as their jobs run in order
    /// of release.
    pub fn handlers_busy(&self, budget: &Budget) -> Result<Span, String> {
        let Some(busy) = self.busy_with(&self.jobs, self.one_off, self.delay_by_guards, budget) else {
            return Err("the interrupts and the pre-empting tasks need the whole processor".into());
        };
        let (max_wait, max_lateness) = (self.timebase.max_wait(), self.timebase.max_lateness());
        let latency = self.busy_with(&[], self.before_timers, Span::ZERO, budget).unwrap_or(busy);
        if busy + self.delay_by_guards > max_wait + max_lateness || latency > max_lateness {
            return Err("a timer can wait so long for its handler that it loses count of time".into());
        }
        Ok(busy)
    }

    /// How long a job can leave the core idle while it waits for room for its guarded section.
    ///
    /// It waits only within a section's length of an interrupt that it must avoid, so each of those
    /// counts as that much more work, and the wait is a busy window of the handlers.
    pub fn idle_for_guard(&self, body: &Body, budget: &Budget) -> Option<Span> {
        let Some(cost) = body.guard else { return Some(Span::ZERO) };
        let TimerCosts { guard_periods, .. } = &self.overheads.handlers;
        let idle: Vec<_> = guard_periods.iter().map(|&period| Load::new(cost, period)).collect();
        let loads = [&idle[..], &self.jobs].concat();
        // The section needs an instant that is free, and not just the end of a window.
        if utilisation(loads.iter().chain(&self.interrupts)) >= 1.0 - 1e-12 {
            return None;
        }
        let wait = self.busy_with(&loads, self.one_off + Span::QUANTUM, Span::ZERO, budget)?;
        Some(total(idle.iter().map(|load| released(load, wait))))
    }

    /// The longest busy period of `loads` and the interrupts. Those can be up to `late`, and so come closer
    /// together than their periods.
    fn busy_with(&self, loads: &[Load], one_off: Span, late: Span, budget: &Budget) -> Option<Span> {
        if is_overload(utilisation(loads.iter().chain(&self.interrupts))) {
            return None;
        }
        busy_window(Span::ZERO, budget, loads.len() + self.interrupts.len(), |window| {
            let interrupts = self.interrupts.iter().map(|load| released(load, window + late));
            Some(one_off + total(interrupts.chain(loads.iter().map(|load| released(load, window)))))
        })
    }
}
