//! The schedulers of `flextt-sched` that release cooperative tasks by counting ticks.
//!
//! Each one's `run` is what a firmware image's `main` and vector table would be.

mod check;
mod cooperative;
mod dual;
mod hybrid;
mod main_loop;
mod schedule;
mod variable_rate;

use flextt_sched::{Phase, PhaseId, Ttc, Ttmpc, overheads};

pub use cooperative::{TTC, TTMPC};
pub use dual::{DUAL, SINGLE_TIMER_DUAL};
pub use hybrid::TTH;
use main_loop::{MainLoop, Waits};
pub use main_loop::{TickChange, Ticks};
pub use schedule::{Command, TickEvent, TickPhase, TickSchedule, TickTask};
pub use variable_rate::TTMPVRH;

use super::bench::TaskBench;
use super::{Handlers, Outcome, Overheads, Workload};
use crate::kernel::Core;
use crate::model::{Checks, CostRange, ImageCosts};
use crate::probe::{Job, RowSink};

/// What sets one of these schedulers apart.
#[derive(Debug)]
pub struct TickDesign {
    /// Whether it dispatches with [`Ttmpc`] even where there are no phases.
    is_always_phased: bool,
    /// Whether one periodic interrupt serves both the ticks and the pre-empting tasks.
    shares_interrupt: bool,
    /// Its own limits, beyond those that all of them have.
    check: fn(&TickSchedule) -> Checks,
    /// What `run` spends in its handlers, given the cost of beginning a tick.
    handlers: fn(&TickSchedule, CostRange, &ImageCosts) -> Handlers,
    run: fn(Run) -> Outcome,
}

/// One run of a schedule, before the scheduler has been made.
struct Run<'a> {
    schedule: &'a TickSchedule,
    core: &'a Core,
    workload: &'a Workload<'a>,
    rows: RowSink<'a, Job>,
}

impl Run<'_> {
    /// Wires the tasks to `ticks`, and calls `main`, which gives the count of transient overloads.
    fn on(self, ticks: Ticks, main: impl FnOnce(&TaskBench, MainLoop) -> u32) -> Outcome {
        let Self { schedule, core, workload, rows } = self;
        let bench = TaskBench::new(
            workload,
            schedule.timebase,
            core,
            schedule.specs(),
            &schedule.preempting,
            &mut *rows,
        )
        .commanding(core, ticks, &schedule.events);
        let transient_overloads = main(&bench, MainLoop::new(core, &bench, schedule, ticks));
        Outcome { jobs: bench.finish(core).report(workload.names, schedule.specs()), transient_overloads }
    }

    /// The same, for a design that leaves the cooperative scheduler to the schedule.
    fn on_any(self, main: impl FnOnce(Ticks, &TaskBench, MainLoop) -> u32) -> Outcome {
        let schedule = self.schedule;
        let ttc = Ttc::new(schedule.timebase.counts(schedule.phases[0].tick));
        let (ttmpc, waits) = (Ttmpc::new(schedule.timed_phases()), Waits::default());
        let ticks = if schedule.is_phased { Ticks::Ttmpc(&ttmpc, &waits) } else { Ticks::Ttc(&ttc) };
        self.on(ticks, |bench, main_loop| main(ticks, bench, main_loop))
    }
}

impl TickSchedule {
    pub(super) fn run(&self, core: &Core, workload: &Workload, rows: RowSink<Job>) -> Outcome {
        (self.design.run)(Run { schedule: self, core, workload, rows: &mut *rows })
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
