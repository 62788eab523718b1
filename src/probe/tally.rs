//! Folds a run's cycles and events into its result.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use flextt_control::crank::{Event, FallBack, Loss};
use flextt_sched::Counts;
use schemars::JsonSchema;
use serde::Serialize;

use super::{Cycle, Fold, JobReport, OutputRun, Spread};
use crate::kernel::{Core, Instant};
use crate::model::steps;

/// Later losses are counted but not listed, so that memory stays flat.
const MOST_LOSSES_LISTED: usize = 1000;

#[derive(Clone, Debug, Default, JsonSchema, Serialize)]
pub struct EngineRun {
    pub name: &'static str,
    pub cycles: u64,
    /// When the last cycle ended.
    #[serde(skip)]
    pub end: Instant,
    pub first_sync_cycle: Option<u64>,
    /// Cycles after the first sync that had none.
    pub missed_cycles: u64,
    /// Syncs beyond the first in a cycle.
    pub extra_syncs: u64,
    /// Syncs that were far from where the design puts them.
    pub misplaced_syncs: u64,
    #[serde(skip)]
    pub first_misplaced_cycle: Option<u64>,
    pub sync_losses: u64,
    pub sync_ratio: Option<Spread>,
    pub sync_angle_deg: Option<Spread>,
    pub cpu_us_per_cycle: Option<Spread>,
    pub overhead_us_per_cycle: Option<Spread>,
    pub interrupts_per_cycle: Option<Spread>,
    pub cpu_percent: Option<f64>,
    /// The cycles' periods, as the code measured them.
    pub measured_period_us: Option<Spread>,
    /// Synced cycles for which the code measured no period.
    pub untimed_cycles: u64,
    /// When the decoder first knew the crank's place, or null if it never did.
    pub first_lock_s: Option<f64>,
    /// Times that the decoder lost the crank's place.
    pub lock_losses: u64,
    /// Times that the decoder took some other tooth for a cycle's first.
    pub false_starts: u64,
    /// When the code first knew which revolution of the engine cycle it was in, or null if it never did.
    pub first_phase_s: Option<f64>,
    /// Times that the code took one revolution of the engine cycle for the other.
    pub wrong_phase: u64,
    pub transient_overloads: u32,
    /// Payload ticks whose tasks took longer than the time between two.
    #[serde(skip)]
    pub payload_overloads: u64,
    /// How long the jobs of each of the user's tasks waited to start.
    #[serde(skip)]
    pub task_waits_us: Vec<Option<Spread>>,
    pub most_edges_per_poll: u32,
    pub glitches: u64,
    pub stalls: u64,
    pub fall_backs: u64,
    /// The mean CPU time of each step in a cycle, by the step's name.
    pub step_us_per_cycle: BTreeMap<&'static str, f64>,
    pub losses: Vec<SyncLoss>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub outputs: Vec<OutputRun>,
    /// How the user's own tasks fared, if there are any.
    #[serde(flatten)]
    pub jobs: Option<JobReport>,
}

#[derive(Clone, Debug, PartialEq, JsonSchema, Serialize)]
pub struct SyncLoss {
    pub at_s: f64,
    pub cause: &'static str,
    /// The time to the next sync, or null if none came.
    pub recovery_s: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    NeverSynced,
    Synced,
    LostSince(Instant),
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    run: EngineRun,
    state: State,
    ratio: Fold,
    angle: Fold,
    cpu: Fold,
    overhead: Fold,
    interrupts: Fold,
    periods: Fold,
    is_locked: bool,
    has_wrong_phase: bool,
    sync_range_deg: Option<RangeInclusive<f64>>,
}

impl Tally {
    /// A tally in which a sync outside these angles counts as misplaced.
    pub fn expecting(sync_range_deg: Option<RangeInclusive<f64>>) -> Self {
        Self { sync_range_deg, ..Self::default() }
    }

    pub fn cycle(&mut self, cycle: &Cycle) {
        self.run.cycles += 1;
        self.run.end = cycle.start + cycle.period;
        self.cpu.add_span(cycle.usage.cpu);
        self.overhead.add_span(cycle.usage.overhead);
        self.interrupts.add(cycle.usage.interrupts as f64);
        for sync in [cycle.sync, cycle.extra_sync].into_iter().flatten() {
            self.ratio.add(sync.ratio);
            self.angle.add(sync.angle_deg);
            if self.sync_range_deg.as_ref().is_some_and(|range| !range.contains(&sync.angle_deg)) {
                self.run.misplaced_syncs += 1;
                self.run.first_misplaced_cycle.get_or_insert(cycle.index);
            }
        }
        if cycle.sync.is_some() {
            self.run.first_sync_cycle.get_or_insert(cycle.index);
        } else if self.run.first_sync_cycle.is_some() {
            self.run.missed_cycles += 1;
            self.lose(cycle.start, "no sync came within the cycle");
        }
    }

    pub fn sync(&mut self, at: Instant, is_first_in_cycle: bool) {
        self.run.extra_syncs += u64::from(!is_first_in_cycle);
        if let State::LostSince(since) = std::mem::replace(&mut self.state, State::Synced)
            && let Some(loss) = self.run.losses.get_mut(self.run.sync_losses as usize - 1)
        {
            loss.recovery_s = Some((at - since).seconds());
        }
    }

    pub fn period(&mut self, measured: Option<Counts>) {
        match measured {
            Some(Counts(micros)) => self.periods.add(micros.into()),
            None => self.run.untimed_cycles += 1,
        }
    }

    pub fn false_start(&mut self) {
        self.run.false_starts += 1;
    }

    /// `is_right` is `None` where the truth is not known.
    pub fn phase(&mut self, at_s: f64, is_right: Option<bool>) {
        self.run.first_phase_s.get_or_insert(at_s);
        let was_wrong = self.has_wrong_phase;
        self.has_wrong_phase = is_right.map_or(was_wrong, |is_right| !is_right);
        self.run.wrong_phase += u64::from(self.has_wrong_phase && !was_wrong);
    }

    pub fn event(&mut self, at: Instant, event: Event) {
        if event == Event::Locked {
            self.is_locked = true;
            self.run.first_lock_s.get_or_insert(at.seconds());
        }
        self.run.lock_losses +=
            u64::from(matches!(event, Event::Lost(_)) && std::mem::take(&mut self.is_locked));
        self.run.glitches += u64::from(event == Event::Glitch);
        self.run.stalls += u64::from(event == Event::Lost(Loss::Stall));
        self.run.fall_backs += u64::from(matches!(event, Event::FellBack(_)));
        if let Some(cause) = cause_of_loss(event) {
            self.lose(at, cause);
        }
    }

    /// The run's result. With no `core`, it says nothing of the CPU.
    pub fn finish(self, core: Option<&Core>) -> EngineRun {
        let run =
            EngineRun { sync_ratio: self.ratio.spread(), sync_angle_deg: self.angle.spread(), ..self.run };
        let Some(core) = core else { return run };
        let (ledger, cycles) = (core.ledger(), run.cycles.max(1) as f64);
        let by_step = steps::all().map(|step| (steps::name(step), ledger.step(step).micros() / cycles));
        EngineRun {
            cpu_us_per_cycle: self.cpu.spread_us(),
            overhead_us_per_cycle: self.overhead.spread_us(),
            interrupts_per_cycle: self.interrupts.spread(),
            measured_period_us: self.periods.spread(),
            cpu_percent: Some(core.percent_of_run(ledger.busy())),
            step_us_per_cycle: by_step.filter(|&(_, micros)| micros > 0.0).collect(),
            ..run
        }
    }

    fn lose(&mut self, at: Instant, cause: &'static str) {
        if self.state == State::Synced {
            self.state = State::LostSince(at);
            self.run.sync_losses += 1;
            if self.run.losses.len() < MOST_LOSSES_LISTED {
                self.run.losses.push(SyncLoss { at_s: at.seconds(), cause, recovery_s: None });
            }
        }
    }
}

fn cause_of_loss(event: Event) -> Option<&'static str> {
    Some(match event {
        Event::Lost(Loss::Stall) => "stall",
        Event::Lost(Loss::EdgesOutOfOrder) => "edges out of order",
        Event::Lost(Loss::EarlyGap | Loss::ToothOutOfStep) => "a tooth out of step",
        Event::Lost(Loss::MissingGap) => "a tooth where the gap should be",
        Event::Lost(Loss::MisshapenGap) => "a gap of the wrong length",
        Event::FellBack(FallBack::CycleEarly) => "the cycle started before the resync phase",
        Event::FellBack(FallBack::CycleLate) => "the cycle did not start in the resync phase",
        Event::FellBack(FallBack::SpeedOutOfRange) => "speed out of range",
        Event::FellBack(FallBack::TeethStopped) => "the teeth stopped coming",
        Event::FellBack(FallBack::AnglePassed) => {
            "the crank passed the angle first, so the sync was held back"
        }
        _ => return None,
    })
}
