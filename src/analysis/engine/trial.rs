//! Runs an architecture at one steady speed, made as hard as that speed can be.

use std::ops::ControlFlow;

use crate::kernel::{CostCase, Span};
use crate::model::engine::{EngineModel, PayloadTask};
use crate::model::{CostModel, Execution, Result, Setup};
use crate::plant::crank::{Camshaft, Crankshaft, Plateau, Plateaus, Profile, Rpm};
use crate::probe::{Cycle, EngineRun, Spread};
use crate::study::engine::Architecture;

/// A design that has not synced by then is taken never to.
const CYCLES_TO_SYNC: u64 = 12;
/// A design that polls takes as long to simulate at a crawl as at speed, so there it gets fewer cycles.
const LONGEST_TRIAL_S: f64 = 120.0;
/// The most that an edge is moved at random either way, in counts of the capture timer. Timestamps then round
/// in every way that they do at nearby speeds, and a little worse.
const DITHER_COUNTS: f64 = 0.125;
/// How far overloaded ticks may move a scheduled sync, as a share of a cycle. Any further, and it is lost now
/// and then.
const MOST_WANDER: f64 = 1.0 / 8.0;
/// The longest waits are rare, so a jitter limit must allow this many times what was seen. They are rarer
/// where ticks overrun.
const JITTER_MARGIN: f64 = 1.1;
const OVERLOADED_JITTER_MARGIN: f64 = 1.5;

const LATE: &str = "a task misses its deadline";

/// How one speed went, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grade {
    Clean,
    Overloaded,
    TaskFails(&'static str),
    SyncFails(&'static str),
    NeverSyncs(&'static str),
}

impl Grade {
    fn of(run: &EngineRun, architecture: Architecture) -> Self {
        let jobs = run.jobs.as_ref();
        let wanders = run.sync_ratio.is_some_and(|ratio| ratio.max - ratio.min > MOST_WANDER);
        match run.losses.first() {
            Some(loss) => Self::SyncFails(loss.cause),
            None if run.first_sync_cycle.is_none() && run.glitches > 0 => {
                Self::NeverSyncs("the glitch filter takes teeth for glitches")
            }
            None if run.first_lock_s.is_none() => Self::NeverSyncs("the decoder never finds the gap"),
            None if run.first_sync_cycle.is_none() => {
                Self::NeverSyncs("the decoder locks, but no sync comes")
            }
            None if run.extra_syncs > 0 => Self::SyncFails("a cycle has two syncs"),
            None if run.lock_losses + run.false_starts > 0 => Self::SyncFails("the decoder loses the gap"),
            None if wanders && run.transient_overloads > 0 && architecture.schedules_its_sync() => {
                Self::SyncFails("the ticks fall so far behind that the sync wanders")
            }
            None if jobs.is_some_and(|jobs| jobs.first_miss.is_some()) => Self::TaskFails(LATE),
            None if run.transient_overloads > 0 || run.payload_overloads > 0 => Self::Overloaded,
            None => Self::Clean,
        }
    }

    pub fn is_safe(self) -> bool {
        self <= Self::Overloaded
    }

    pub fn failure(self) -> Option<&'static str> {
        match self {
            Self::Clean | Self::Overloaded => None,
            Self::TaskFails(reason) | Self::SyncFails(reason) | Self::NeverSyncs(reason) => Some(reason),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Stress {
    case: CostCase,
    execution: Execution,
    is_dithered: bool,
}

const STRESSES: [Stress; 3] = [
    Stress { case: CostCase::Worst, execution: Execution::Wcet, is_dithered: true },
    Stress { case: CostCase::Worst, execution: Execution::Wcet, is_dithered: false },
    Stress { case: CostCase::Random, execution: Execution::Extremes, is_dithered: false },
];

/// A job's wait can depend on the length of earlier ones in any way, so a jitter limit needs these too.
const JITTER_STRESSES: [Stress; 2] = [
    Stress { case: CostCase::Best, execution: Execution::Bcet, is_dithered: false },
    Stress { case: CostCase::Random, execution: Execution::Uniform, is_dithered: false },
];

pub struct Trials<'a> {
    /// The scenario's engine with a clean signal, whose speed each trial sets.
    model: EngineModel,
    setup: &'a Setup,
    architecture: Architecture,
    stresses: Vec<Stress>,
}

impl<'a> Trials<'a> {
    pub fn new(scenario: &EngineModel, setup: &'a Setup, architecture: Architecture) -> Self {
        let Crankshaft { ref wheel, resolution, ref cam, .. } = scenario.crankshaft;
        let crankshaft = Crankshaft {
            cam: cam.clone().map(|cam| Camshaft { faults: Default::default(), ..cam }),
            ..Crankshaft::clean(wheel.clone(), Profile::Plateaus(Plateaus::basic()), resolution)
        };
        let model = EngineModel { crankshaft, most_cycles: None, board_syncs: None, ..scenario.clone() };
        // Faster is not always safer, so the scenario's own costs are tried too.
        let own = Stress { case: setup.costs.case, execution: model.payload.execution, is_dithered: false };
        let limits_jitter = model.payload.tasks.iter().any(|task| task.spec.jitter_limit.is_some());
        let mut stresses = [&STRESSES[..], if limits_jitter { &JITTER_STRESSES } else { &[] }].concat();
        if !stresses.contains(&own) {
            stresses.push(own);
        }
        Self { model, setup, architecture, stresses }
    }

    pub fn grade(&self, rpm: u32, cycles: u64) -> Result<Grade> {
        let cycles_per_s =
            f64::from(rpm) / 60.0 * f64::from(self.model.crankshaft.wheel.cycles_per_revolution());
        let cycles = cycles.min(((LONGEST_TRIAL_S * cycles_per_s) as u64).max(CYCLES_TO_SYNC + 4));
        let (mut worst, mut waits_us) = (Grade::Clean, Vec::new());
        for &stress in &self.stresses {
            let run = self.run(rpm, cycles, stress)?;
            worst = worst.max(Grade::of(&run, self.architecture));
            if !worst.is_safe() {
                return Ok(worst);
            }
            waits_us.push(run.task_waits_us);
        }
        let margin = if worst == Grade::Overloaded { OVERLOADED_JITTER_MARGIN } else { JITTER_MARGIN };
        let failure = |task: &PayloadTask| {
            let waits_us: Vec<_> = waits_us.iter().filter_map(|waits| waits[task.spec.task]).collect();
            self.rare_failure(task, &waits_us, Span::from_seconds(1.0 / cycles_per_s), margin)
        };
        Ok(self.model.payload.tasks.iter().find_map(failure).map_or(worst, Grade::TaskFails))
    }

    /// The failure that a longer run could have, to judge by the task's waits in runs that it passed.
    fn rare_failure(
        &self,
        task: &PayloadTask,
        waits_us: &[Spread],
        cycle: Span,
        margin: f64,
    ) -> Option<&'static str> {
        let most =
            |of: fn(&Spread) -> f64| Span::MICROSECOND.scaled(waits_us.iter().map(of).fold(0.0, f64::max));
        let least = Span::MICROSECOND.scaled(waits_us.iter().map(|waits| waits.min).reduce(f64::min)?);
        // A cycle's first tick may be noticed at once and a later one a whole poll late, at speeds too few to hit on.
        let delay = |tick: u8| self.architecture.poll_delay(&self.model.crankshaft.wheel, tick, cycle);
        let usual_response = most(|waits| waits.min) + task.spec.wcet;
        if task.ticks.iter().any(|&tick| {
            delay(tick) > Span::ZERO && delay(tick) + usual_response > task.deadline(tick, cycle)
        }) {
            return Some(LATE);
        }
        // Any two waits may come one after the other.
        let jitter = most(|waits| waits.max).saturating_sub(least).scaled(margin);
        let jitter = task.ticks.iter().map(|&tick| delay(tick)).fold(jitter, Span::max);
        task.spec
            .jitter_limit
            .is_some_and(|limit| jitter > limit)
            .then_some("a task can exceed its jitter limit")
    }

    fn run(&self, rpm: u32, cycles: u64, stress: Stress) -> Result<EngineRun> {
        let (mut model, plateau) = (self.model.clone(), Plateau { rpm: Rpm(rpm.into()), cycles });
        let count_deg = 360.0 * plateau.rpm.0 / 60.0 * model.capture_count().seconds();
        model.crankshaft.profile =
            Profile::Plateaus(Plateaus { plateaus: vec![plateau], ramp_per_cycle: None });
        model.crankshaft.faults.edge_jitter_deg =
            if stress.is_dithered { DITHER_COUNTS * count_deg } else { 0.0 };
        model.payload.execution = stress.execution;
        let costs = CostModel { case: stress.case, ..self.setup.costs.clone() };
        let setup = Setup { costs, seed: self.setup.seed.wrapping_add(rpm.into()), ..self.setup.clone() };

        let mut has_synced = false;
        let mut until_lost = |cycle: &Cycle| {
            let is_lost = cycle.sync.is_none() && (has_synced || cycle.index >= CYCLES_TO_SYNC);
            has_synced |= cycle.sync.is_some();
            if is_lost { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.architecture.run(&model, &setup, (&mut until_lost, &mut |_| ControlFlow::Continue(())))
    }
}
