//! The warnings of an engine's runs.

use super::tasks::job_warnings;
use super::{Assess, not_measured, outputs};
use crate::kernel::Instant;
use crate::model::engine::{EngineModel, Payload};
use crate::model::rules::Rules;
use crate::model::{Code, Execution, Setup, Warning, some_names};
use crate::plant::crank::Crankshaft;
use crate::probe::EngineRun;
use crate::study::engine::{BOARD, EngineStudy};

const MOST_LOSSES_SHOWN: usize = 3;
/// A design that can follow the crank has synced within this many cycles.
const LATEST_FIRST_SYNC: u64 = 6;
/// A spread of fewer syncs than this says little of jitter, and that of one is always zero.
const FEWEST_SYNCS: u64 = 5;
const ANGLE_TOLERANCE_DEG: f64 = 2.0;
const COUNTED_BY_THE_CODE: [&str; 7] =
    ["transient_overloads", "glitches", "stalls", "fall_backs", "false_starts", "lock_losses", "wrong_phase"];

impl Assess for EngineStudy {
    fn own_warnings(&self, _: &Setup, rules: &Rules, runs: &[EngineRun]) -> Vec<Warning> {
        let end = runs.iter().map(|run| run.end).max().unwrap_or_default();
        let simulated: Vec<_> = runs.iter().map(|run| (run.name, run.name != BOARD.name())).collect();
        (self.model.warnings.iter().cloned())
            .chain(runs.iter().filter(|run| self.has_sync_pin(run)).flat_map(run_warnings))
            .chain(
                self.architectures
                    .iter()
                    .zip(runs)
                    .flat_map(|(&it, run)| outputs::warnings(&self.model, it, run)),
            )
            .chain(
                self.architectures
                    .iter()
                    .zip(runs)
                    .filter(|(it, _)| it.has_sync_angle)
                    .filter_map(|(_, run)| off_angle(&self.model, run)),
            )
            .chain(outputs::cut_lengths(&self.model))
            .chain(only_best_cases(&self.model.payload))
            .chain(faults_that_never_came(&self.model, end))
            .chain(not_measured(
                rules,
                &COUNTED_BY_THE_CODE,
                &simulated,
                "a capture shows only a board's pins",
            ))
            .collect()
    }
}

fn off_angle(model: &EngineModel, run: &EngineRun) -> Option<Warning> {
    let (set_deg, mean_deg) = (f64::from(model.sync_angle.0) / 1e3, run.sync_angle_deg?.mean);
    let text =
        format!("{} syncs at a mean of {mean_deg:.1}°, for a `sync_angle_deg` of {set_deg}.", run.name);
    ((mean_deg - set_deg).abs() > ANGLE_TOLERANCE_DEG).then(|| Code::MissedSetPoint.about(run.name, text))
}

/// Warns if only BCETs were run. No analysis stands behind an engine's tasks, so a run must try their WCETs.
fn only_best_cases(payload: &Payload) -> Option<Warning> {
    let is_untried = payload.execution == Execution::Bcet
        && payload.tasks.iter().any(|task| task.spec.bcet < task.spec.wcet);
    is_untried
        .then(|| Code::NotMeasured.warning("`engine.execution` is `bcet`, so no task's WCET was tried."))
}

fn faults_that_never_came(model: &EngineModel, end: Instant) -> Vec<Warning> {
    let Crankshaft { faults, disturbances, cam, .. } = &model.crankshaft;
    let last_times = [
        ("lost_teeth", faults.lost_teeth.times.last().copied()),
        ("extra_teeth", faults.extra_teeth.times.last().copied()),
        ("dropouts", faults.dropouts.last().map(|dropout| dropout.at)),
        ("cam_dropouts", cam.as_ref().and_then(|cam| cam.faults.dropouts.last()).map(|dropout| dropout.at)),
        ("misfires", disturbances.misfires.last().map(|&(at, _)| at)),
        ("stalls", disturbances.stalls.last().map(|stall| stall.at)),
    ];
    let rates = [
        ("lost_teeth_per_s", faults.lost_teeth.per_s),
        ("extra_teeth_per_s", faults.extra_teeth.per_s),
        ("glitches_per_s", faults.glitches_per_s),
        ("interrupt_load", model.interrupt_load.map_or(0.0, |load| load.per_s)),
    ];
    let late = last_times.into_iter().filter(|&(_, last)| last >= Some(end)).map(|(key, _)| key);
    let rare = rates
        .into_iter()
        .filter(|&(_, per_s)| per_s > 0.0 && per_s * end.seconds() < 1.0)
        .map(|(key, _)| key);
    let lasts = format!("the run ends at {:.3} s", end.seconds());
    let warnings = [
        some_names(late)
            .map(|keys| Code::AfterEnd.warning(format!("{lasts}, before a fault in {keys} comes."))),
        some_names(rare).map(|keys| {
            Code::ShortRun.warning(format!("{lasts}, too soon to expect one event from {keys}."))
        }),
    ];
    warnings.into_iter().flatten().collect()
}

fn run_warnings(run: &EngineRun) -> Vec<Warning> {
    let (name, mut warnings) = (run.name, Vec::new());
    let mut warn = |code: Code, text: String| warnings.push(code.about(name, text));
    match run.first_sync_cycle {
        None => warn(
            Code::NoSync,
            format!("{name} never synced in {} cycles: {}.", run.cycles, why_unsynced(run)),
        ),
        Some(cycle) if cycle > LATEST_FIRST_SYNC => {
            warn(Code::LateSync, format!("{name} had no sync in its first {cycle} cycles."))
        }
        Some(cycle) if run.cycles - cycle - run.missed_cycles < FEWEST_SYNCS => warn(
            Code::ShortRun,
            format!("{name} synced in under {FEWEST_SYNCS} cycles, which is too few to show its jitter."),
        ),
        Some(_) => {}
    }
    if run.extra_syncs > 0 {
        warn(Code::ExtraSync, format!("{name} had syncs beyond the first in a cycle: {}.", run.extra_syncs));
    }
    if let Some(cycle) = run.first_misplaced_cycle {
        let count = run.misplaced_syncs;
        warn(
            Code::MisplacedSync,
            format!("{name} had syncs out of their place: {count}, the first in cycle {cycle}."),
        );
    }
    for loss in run.losses.iter().take(MOST_LOSSES_SHOWN) {
        let recovery =
            loss.recovery_s.map_or("for good".into(), |seconds| format!("for {:.1} ms", 1e3 * seconds));
        warn(Code::LostSync, format!("{name} lost sync at {:.3} s {recovery}: {}.", loss.at_s, loss.cause));
    }
    if run.sync_losses > MOST_LOSSES_SHOWN as u64 {
        warn(
            Code::LostSync,
            format!("{name} lost sync {} times in all: see `losses` in the JSON.", run.sync_losses),
        );
    }
    if run.false_starts > 0 {
        warn(
            Code::FalseStart,
            format!("{name}'s decoder gave a cycle's start to the wrong tooth {} times.", run.false_starts),
        );
    }
    warnings.extend(run.jobs.iter().flat_map(|jobs| job_warnings(name, jobs)));
    warnings
}

fn why_unsynced(run: &EngineRun) -> &'static str {
    match run.first_lock_s {
        _ if run.cpu_percent.is_none() => "its pin never rose within a whole cycle",
        _ if run.stalls > run.cycles / 2 => {
            "pulses outlast the capture timer, so try a coarser `engine.timer_resolution`"
        }
        _ if run.cycles < LATEST_FIRST_SYNC => "the signal may be too short",
        None => {
            "the decoder never found the gap, so try a finer `engine.timer_resolution` or a shorter `engine.glitch_filter`"
        }
        Some(_) if run.lock_losses > run.cycles / 4 => {
            "the decoder keeps losing the gap, as it does if polls are too far apart"
        }
        Some(_) => {
            "the decoder locked, but the speed is not one that it follows; `flextt analyze` gives the range"
        }
    }
}
