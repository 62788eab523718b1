//! The overheads and interference in one pass of the main loop, in a form that is quick enough for the
//! planner.

use super::interference::Platform;
use crate::analysis::demand::{Budget, busy_window, released, total};
use crate::kernel::Span;
use crate::model::CostRange;
use crate::schedulers::Load;
use crate::schedulers::ticked::TickPhase;

/// A window that has not settled in so many rounds is taken to have no end.
const ROUNDS: u64 = 200;

#[derive(Clone, Debug)]
pub struct Pass {
    pub tick: Span,
    /// How much of its tasks' work a tick is sure to hold.
    pub room: Span,
    /// Whether nothing but the ticks' own interrupt delays the main loop.
    pub is_undisturbed: bool,
    /// The time before the first task is checked. Only the best case includes the tick's interrupt, which is
    /// otherwise among `interrupts`.
    opening: CostRange,
    /// The time before the first task that any tick can take: the worst cost of its interrupt and of
    /// dispatch.
    sure_opening: Span,
    check_task: CostRange,
    interrupts: Vec<Load>,
}

impl Pass {
    pub fn new(platform: &Platform, phase: &TickPhase) -> Self {
        let (overheads, tick) =
            (&platform.overheads, phase.shortest_tick - platform.timebase.count.rounding());
        let mut interrupts = [&platform.sporadic[..], &[Load::new(overheads.handlers.tick, tick)]].concat();
        interrupts.retain(|load| load.cost > Span::ZERO);
        let mut pass = Self {
            tick: phase.shortest_tick,
            room: Span::ZERO,
            is_undisturbed: platform.has_only_ticks(),
            opening: overheads.dispatch
                + CostRange { best: platform.least_at_tick, worst: platform.once_in_a_phase() },
            sure_opening: overheads.handlers.tick + overheads.dispatch.worst,
            check_task: overheads.check_task,
            interrupts,
        };
        pass.room = pass.work_within(tick).saturating_sub(platform.pass(phase.tasks.len()));
        pass
    }

    pub fn interrupts(&self) -> usize {
        self.interrupts.len()
    }

    /// The longest time from the start of a tick until the main loop has come to the task at `place`, and
    /// done `work`.
    #[inline]
    pub fn latest(&self, place: usize, work: Span) -> Span {
        self.time_for(self.opening.worst + self.check_task.worst * (place as u64 + 1) + work)
    }

    /// The shortest time until the main loop has come to the task at `place`, with no work ahead of it.
    pub fn earliest(&self, place: usize) -> Span {
        self.opening.best + self.check_task.best * (place as u64 + 1)
    }

    /// The overhead that some run is sure to spend before the task at `place`.
    pub fn sure_overhead(&self, place: usize) -> Span {
        self.sure_opening + self.check_task.worst * (place as u64 + 1)
    }

    #[inline]
    fn time_for(&self, work: Span) -> Span {
        if self.interrupts.is_empty() {
            return work;
        }
        let demand = |window| Some(work + total(self.interrupts.iter().map(|load| released(load, window))));
        busy_window(work, &Budget::of(ROUNDS), 0, demand).unwrap_or(Span::LONGEST)
    }

    fn work_within(&self, time: Span) -> Span {
        let (mut fits, mut too_much) = (0, time.quanta() + 1);
        while fits + 1 < too_much {
            let work = fits.midpoint(too_much);
            if self.time_for(Span::from_quanta(work)) <= time { fits = work } else { too_much = work }
        }
        Span::from_quanta(fits)
    }
}
