//! Reads `[engine]`.

use std::collections::BTreeSet;

use flextt_control::crank::Config;
use flextt_control::engine::PAYLOAD_TICKS;
use flextt_sched::Counts;

use super::crank_signal::{self, CrankSignal, MOST_CYCLES, OtherChannels};
use super::job::{Names, read_execution, read_spec};
use super::{faults, outputs, rules};
use crate::input::document::{Field, Section};
use crate::input::keys::engine as keys;
use crate::input::{costs, wheel};
use crate::kernel::Span;
use crate::model::engine::{DecoderKind, EngineModel, InterruptLoad, Payload, PayloadTask};
use crate::model::{Model, Result};
use crate::plant::crank::{Crankshaft, Pattern, Profile, Wheel, millidegrees};
use crate::study::engine::{Architecture, BOARD, EngineStudy};

pub fn read(scenario: &Section) -> Result<EngineStudy> {
    costs::check_whole_megahertz(scenario)?;
    let engine = scenario.section("engine", keys::ENGINE)?;
    let cycles = engine.optional("cycles", |cycles| cycles.count(1..=MOST_CYCLES))?;
    let pattern = engine.optional("wheel", |field| {
        wheel::parse(&field.label()?).map_err(|fix| field.error("is not a wheel", fix))
    })?;
    let pattern = pattern.unwrap_or(Pattern::ROVER);
    let CrankSignal { profile, words, mut warnings, others: OtherChannels { origin_s, syncs, cam, pins } } =
        crank_signal::read(&engine, pattern, cycles)?;
    warnings.extend(engine.optional("wheel", Field::label)?.and_then(|text| wheel::typo_warning(&text)));
    let is_replay = matches!(profile, Profile::Recorded(_));
    let (faults, disturbances) = faults::read(&engine, is_replay)?;
    let crankshaft = Crankshaft {
        wheel: Wheel::new(pattern),
        resolution: read_generator_resolution(&engine, &profile)?,
        profile,
        disturbances,
        faults,
        cam: outputs::read_cam(&engine, &pattern, cam)?,
    };
    // A sync at the very edge of a cycle would be counted now in one and now in the next.
    let cycle_deg = crankshaft.wheel.cycle_deg();
    let angle_deg = engine
        .optional("sync_angle_deg", |angle| {
            angle.number(1f64.min(cycle_deg / 3.0)..=(cycle_deg - 1.0).max(cycle_deg / 1.5))
        })?
        .unwrap_or(36f64.min(cycle_deg / 5.0));
    let has_board = syncs.is_some() || !pins.is_empty();
    let outputs = outputs::read(&engine, &crankshaft, pins)?;
    let has_sequencer = crankshaft.cam.is_some() || !outputs.is_empty();
    let architectures = read_architectures(&engine, has_board, has_sequencer)?;
    let decoder = read_decoder(&engine, &crankshaft, has_sequencer)?;
    let config = read_capture_config(&engine, &crankshaft)?;
    let model = EngineModel {
        decoder,
        signal: words,
        warnings,
        capture: if decoder == DecoderKind::Pattern { config.for_cranking() } else { config },
        crankshaft,
        most_cycles: cycles,
        sync_angle: millidegrees(angle_deg),
        payload: read_payload(&engine)?,
        interrupt_load: engine.optional("interrupt_load", read_interrupt_load)?,
        outputs,
        bands: rules::bands(scenario)?,
        board_syncs: syncs,
        origin_s,
    };
    Ok(EngineStudy { model: model.checked().map_err(|flaw| scenario.field.locate(flaw))?, architectures })
}

fn read_architectures(engine: &Section, has_board: bool, has_sequencer: bool) -> Result<Vec<Architecture>> {
    let Some(list) = engine.get("architectures") else {
        return Ok(match (has_board, has_sequencer) {
            (true, _) => vec![BOARD],
            (false, true) => Architecture::ALL.into_iter().filter(|it| it.drives_outputs()).collect(),
            (false, false) => Architecture::THESIS.to_vec(),
        });
    };
    let mut architectures = list.choices(&Architecture::ALL, Architecture::name)?;
    match (architectures.contains(&BOARD), has_board) {
        (true, false) => {
            return Err(list.error(
                "has `board`, whose syncs come from a capture",
                "set `capture`, and `sync_channel` or an output's `channel`",
            ));
        }
        (false, true) => architectures.push(BOARD),
        _ => {}
    }
    Ok(architectures)
}

fn read_decoder(engine: &Section, crankshaft: &Crankshaft, has_sequencer: bool) -> Result<DecoderKind> {
    let Some(field) = engine.get("decoder") else {
        return Ok(match (&crankshaft.profile, crankshaft.wheel.pattern) {
            (_, pattern) if has_sequencer || !pattern.has_gaps() => DecoderKind::Pattern,
            (Profile::Plateaus(_) | Profile::Trace(_), Pattern::ROVER) => DecoderKind::Thesis,
            _ => DecoderKind::General,
        });
    };
    Ok(field.choice(&keys::DECODERS, |(name, _)| name)?.1)
}

fn read_interrupt_load(field: &Field) -> Result<InterruptLoad> {
    let load = field.section(keys::INTERRUPT_LOAD)?;
    Ok(InterruptLoad {
        per_s: load.require("per_s", "2000")?.number(0.001..=1e6)?,
        wcet: load.require("wcet", "\"20us\"")?.positive_span()?,
    })
}

fn read_payload(engine: &Section) -> Result<Payload> {
    let (sections, mut names) = (engine.sections("task", &keys::task())?, Names::default());
    let read = |task: &Section| {
        let spec = read_spec(task, &mut names)?;
        let Some(ticks) = task.get("ticks") else { return Ok(PayloadTask { spec, ticks: vec![0] }) };
        let index = |tick: &Field| Ok(tick.count(1..=PAYLOAD_TICKS.into())? as u8 - 1);
        let indices = ticks.items().iter().map(index).collect::<Result<BTreeSet<_>>>()?;
        Ok(PayloadTask { spec, ticks: indices.into_iter().collect() })
    };
    let tasks = sections.iter().map(read).collect::<Result<_>>()?;
    Ok(Payload { names: names.in_order, tasks, execution: read_execution(engine)? })
}

fn read_generator_resolution(engine: &Section, profile: &Profile) -> Result<Span> {
    let Some(field) = engine.get("generator_resolution") else {
        return Ok(if matches!(profile, Profile::Trace(_)) {
            Span::NANOSECOND * 100
        } else {
            Span::MICROSECOND
        });
    };
    match field.positive_span()? {
        resolution if resolution <= Span::MICROSECOND * 100 => Ok(resolution),
        resolution => Err(field
            .error(format!("is {resolution}, which is too coarse to shape a tooth"), "give at most 100us")),
    }
}

fn read_capture_config(engine: &Section, crankshaft: &Crankshaft) -> Result<Config> {
    let resolution = engine.optional("timer_resolution", |field| {
        whole_micros(field, field.positive_span()?, field.clock().longest_count().floor_to(Span::MICROSECOND))
    })?;
    let mut config = Config::new(resolution.unwrap_or(Counts(10)));
    config.glitch_filter = match engine.get("glitch_filter") {
        Some(field) => whole_micros(&field, field.span()?, Span::MILLISECOND * 10)?,
        // Nobody would fit a filter that takes the signal's own teeth for glitches.
        None => config.glitch_filter.min(Counts((crankshaft.briefest_level().micros() / 2.0) as u32)),
    };
    if let Some(field) = engine.get("period_method") {
        config.period_method = field.choice(&keys::PERIOD_METHODS, |(name, _)| name)?.1;
    }
    Ok(config)
}

/// The engine code keeps time in microseconds.
fn whole_micros(field: &Field, span: Span, longest: Span) -> Result<Counts> {
    if span.is_multiple_of(Span::MICROSECOND) && span <= longest {
        return Ok(Counts((span / Span::MICROSECOND) as u32));
    }
    Err(field
        .error(format!("cannot be {span}"), format!("give a whole number of microseconds, up to {longest}")))
}
