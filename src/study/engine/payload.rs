//! A user's own tasks, run in the payload ticks.

use crate::kernel::trace::{Group, Signal};
use crate::kernel::{Bench, Core, Instant, Mcu, Span};
use crate::model::Setup;
use crate::model::engine::{Payload, TICK_SHARE};
use crate::probe::{Fold, Job, JobProbe, JobReport, Spread};
use crate::schedulers::Demand;

pub(super) struct PayloadRunner<'a> {
    payload: &'a Payload,
    demands: Vec<(Demand<'a>, Signal)>,
    probe: JobProbe,
    first_tick: Instant,
    pub overloads: u64,
    /// How long each task's jobs waited to start.
    waits: Vec<Fold>,
}

impl<'a> PayloadRunner<'a> {
    pub fn new(payload: &'a Payload, core: &Core, setup: &Setup) -> Self {
        let demand = |name: &String| {
            (Demand::new(payload.execution, setup.seed, name, &[]), core.trace().signal(Group::Task, name))
        };
        Self {
            payload,
            demands: payload.names.iter().map(demand).collect(),
            probe: JobProbe::new(payload.names.len(), &setup.jobs),
            first_tick: Instant::START,
            overloads: 0,
            waits: vec![Fold::default(); payload.names.len()],
        }
    }

    /// Runs one payload tick's tasks. Their release is when the tick should come, counted from the cycle's first,
    /// or now if that is earlier.
    #[inline]
    pub fn run(&mut self, mcu: &Mcu<impl Bench>, tick: u8, cycle: impl FnOnce() -> Span) {
        if self.payload.tasks.is_empty() {
            return;
        }
        let (core, cycle, began) = (mcu.core, cycle(), mcu.core.now());
        if tick == 0 {
            self.first_tick = core.now();
        }
        let release = core.now().min(self.first_tick + cycle.scaled(TICK_SHARE * f64::from(tick)));
        for task in self.payload.tasks.iter().filter(|task| task.ticks.contains(&tick)) {
            let (index, start, deadline) = (task.spec.task, core.now(), release + task.deadline(tick, cycle));
            self.waits[index].add_span(start - release);
            let (demand, signal) = &self.demands[index];
            if mcu.work(*signal, demand.next(&task.spec, release)) {
                self.probe.finished(&Job { task: index, release, start, finish: core.now(), deadline });
            } else {
                self.probe.unfinished(index, release, deadline, core.now());
            }
        }
        self.overloads += u64::from(core.now() - began > cycle.scaled(TICK_SHARE));
    }

    pub fn waits_us(&self) -> Vec<Option<Spread>> {
        self.waits.iter().map(Fold::spread_us).collect()
    }

    /// The tasks' results. A cycle with no sync gives them no ticks, and each tick lost is an overdue job.
    pub fn finish(mut self, unsynced_cycles: u64) -> Option<JobReport> {
        let Payload { names, tasks, .. } = self.payload;
        tasks.iter().for_each(|task| {
            self.probe.never_released(task.spec.task, unsynced_cycles * task.ticks.len() as u64)
        });
        (!tasks.is_empty()).then(|| self.probe.report(names, tasks.iter().map(|task| &task.spec)))
    }
}
