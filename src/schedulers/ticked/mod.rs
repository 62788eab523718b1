//! The schedulers of `flextt-sched` that release cooperative tasks by counting ticks.
//!
//! Each one's `run` is what a firmware image's `main` and vector table would be.

mod check;
mod cooperative;
mod dual;
mod hybrid;
mod lower;
mod main_loop;
mod schedule;
mod variable_rate;

use std::borrow::Cow;

use flextt_sched::{Phase, PhaseId, Ttc, Ttmpc, overheads};

pub use cooperative::{TTC, TTMPC};
pub use dual::{DUAL, SINGLE_TIMER_DUAL};
pub use hybrid::TTH;
use main_loop::{MainLoop, Waits};
pub use main_loop::{TickChange, Ticks};
pub use schedule::{TickCommand, TickEvent, TickPhase, TickSchedule, TickTask};
pub use variable_rate::TTMPVRH;

use super::bench::{ScheduledTasks, TaskBench};
use super::rates::{self, Grain};
use super::schedule::Ending;
use super::{Feature, Overheads, Scheduler, TimerCosts, Workload};
use crate::kernel::{Core, Span};
use crate::model::tasks::{PeriodicTask, TaskSet};
use crate::model::{Checks, CostRange, ImageCosts};
use crate::probe::JobRows;

/// What sets one of these schedulers apart.
#[derive(Debug)]
pub struct TickDesign {
    /// Whether it dispatches with [`Ttmpc`] even where there are no phases.
    is_always_phased: bool,
    wiring: Wiring,
    /// Its own limits, beyond those that all of them have.
    check: fn(&TickSchedule) -> Checks,
    /// What `run` spends in its handlers, given the cost of beginning a tick.
    handlers: fn(&TickSchedule, CostRange, &ImageCosts) -> TimerCosts,
    run: fn(Run) -> Ending,
}

/// Which of `flextt-sched`'s types its interrupts go to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wiring {
    Ticker,
    Tth,
    Ttmpvrh,
    Dual,
    SingleTimerDual,
}

impl TickDesign {
    /// Whether one periodic interrupt serves both the ticks and the pre-empting tasks.
    fn shares_interrupt(&self) -> bool {
        matches!(self.wiring, Wiring::Tth | Wiring::Ttmpvrh)
    }

    pub(super) fn round_rates(&self, scheduler: Scheduler, set: &mut Cow<TaskSet>) -> Checks {
        let preempts = |task: &PeriodicTask| task.preempts && scheduler.honours(Feature::Preempt);
        let mut ticks: Vec<_> = set.phases.iter().map(|phase| phase.tick).collect();
        if !scheduler.runs_phases_of(set) {
            rates::round(set, set.tick.map_or(Grain::Dividing(Span::ZERO), Grain::Stated), |task| {
                !preempts(task)
            })?;
            let cooperative = set.scheduled().filter(|task| !preempts(task));
            ticks = cooperative.flat_map(|task| [task.period, task.offset]).chain(set.tick).collect();
        }
        let count = set.count();
        let base_period = ticks.into_iter().fold(Span::ZERO, |a, b| count.gcd(a, b));
        rates::round(
            set,
            if self.shares_interrupt() { Grain::Dividing(base_period) } else { Grain::Count },
            preempts,
        )
    }
}

/// One run of a schedule, before the scheduler has been made.
struct Run<'a> {
    schedule: &'a TickSchedule,
    core: &'a Core,
    workload: &'a Workload<'a>,
    rows: JobRows<'a>,
}

impl Run<'_> {
    /// Wires the tasks to `ticks`, and calls `main`, which gives the count of transient overloads.
    fn on(self, ticks: Ticks, main: impl FnOnce(&TaskBench, MainLoop) -> u32) -> Ending {
        let Self { schedule, core, workload, rows } = self;
        let scheduled = ScheduledTasks {
            bodies: schedule.bodies().collect(),
            periodic: &schedule.preempting,
            handlers: &schedule.handlers,
        };
        let bench = TaskBench::new(core, workload, schedule.timebase, scheduled, rows).with_events(
            core,
            ticks,
            &schedule.events,
        );
        let transient_overloads = main(&bench, MainLoop::new(core, &bench, schedule, ticks));
        bench.finish(core, transient_overloads)
    }

    /// As [`Self::on`], with whichever cooperative scheduler the schedule needs.
    fn on_any(self, main: impl FnOnce(Ticks, &TaskBench, MainLoop) -> u32) -> Ending {
        let schedule = self.schedule;
        let ttc = Ttc::new(schedule.timebase.counts(schedule.phases[0].tick));
        let (ttmpc, waits) = (Ttmpc::new(schedule.timed_phases()), Waits::default());
        let ticks = if schedule.is_phased { Ticks::Ttmpc(&ttmpc, &waits) } else { Ticks::Ttc(&ttc) };
        self.on(ticks, |bench, main_loop| main(ticks, bench, main_loop))
    }
}

impl TickSchedule {
    pub(super) fn run(&self, core: &Core, workload: &Workload, rows: JobRows) -> Ending {
        (self.design.run)(Run { schedule: self, core, workload, rows: rows.map(|rows| rows as _) })
    }

    pub fn wiring(&self) -> Wiring {
        self.design.wiring
    }

    pub fn overheads(&self, costs: &ImageCosts) -> Overheads {
        let steps = if self.is_phased { overheads::TTMPC } else { overheads::TTC };
        let has_tasks = self.phases.iter().any(|phase| !phase.tasks.is_empty());
        Overheads::new(steps, has_tasks, costs, |begin_tick| (self.design.handlers)(self, begin_tick, costs))
    }

    fn timed_phases(&self) -> Vec<Phase> {
        let counts = |span| self.timebase.counts(span);
        let phase = |phase: &TickPhase| {
            let timed = Phase::new(counts(phase.tick))
                .varying(counts(phase.shortest_tick), counts(phase.longest_tick))
                .lasting(phase.ticks, PhaseId(phase.next as u8));
            if phase.has_prompt_changes { timed } else { timed.without_prompt_changes() }
        };
        self.phases.iter().map(phase).collect()
    }
}
