//! Reads `[engine]`.

use std::collections::BTreeSet;
use std::sync::Arc;

use flextt_control::crank::Config;
use flextt_control::engine::PAYLOAD_TICKS;
use flextt_sched::Counts;

use super::job::{Names, read_execution, read_spec};
use super::{faults, outputs, rules};
use crate::input::built_in::{self, SPEED_LOGS};
use crate::input::capture::{self, Capture, EDGES, edge_name};
use crate::input::document::{Field, Section};
use crate::input::keys::engine as keys;
use crate::input::rate::SampleRate;
use crate::input::speed_log::{Hints, SpeedLog, SpeedUnit};
use crate::input::table::{DecimalMark, TimeUnit};
use crate::input::{costs, wheel};
use crate::kernel::{Instant, Span};
use crate::model::engine::{DecoderKind, EngineModel, InterruptLoad, Payload, PayloadTask};
use crate::model::{Model, Result, Warning};
use crate::plant::crank::recorded::RecordedCam;
use crate::plant::crank::{Crankshaft, Pattern, Plateau, Plateaus, Profile, Rpm, Wheel, millidegrees};
use crate::study::engine::{Architecture, BOARD, EngineStudy};

const MOST_CYCLES: u64 = 1_000_000_000;

pub fn read(scenario: &Section) -> Result<EngineStudy> {
    costs::check_whole_megahertz(scenario)?;
    let engine = scenario.section("engine", keys::ENGINE)?;
    let cycles = engine.optional("cycles", |cycles| cycles.count(1..=MOST_CYCLES))?;
    let pattern = engine.optional("wheel", |field| {
        wheel::parse(&field.label()?).map_err(|fix| field.error("is not a wheel", fix))
    })?;
    let pattern = pattern.unwrap_or(Pattern::ROVER);
    let CrankSignal { profile, words, mut warnings, others: OtherChannels { origin_s, syncs, cam, pins } } =
        match engine.one_of(&keys::SPEED_SOURCES)? {
            Some(("capture", field)) => read_capture(&engine, &field, pattern)?,
            source => read_profile(&engine, source, cycles)?,
        };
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

struct CrankSignal {
    profile: Profile,
    /// What it is.
    words: String,
    warnings: Vec<Warning>,
    others: OtherChannels,
}

/// What a capture holds beside the crank.
#[derive(Default)]
struct OtherChannels {
    origin_s: f64,
    syncs: Option<Vec<Instant>>,
    cam: Option<Arc<RecordedCam>>,
    pins: Vec<Vec<Instant>>,
}

impl CrankSignal {
    fn generated(profile: Profile, words: impl Into<String>) -> Self {
        Self { profile, words: words.into(), warnings: Vec::new(), others: OtherChannels::default() }
    }
}

fn read_capture(engine: &Section, file: &Field, pattern: Pattern) -> Result<CrankSignal> {
    let Hints { time_column, time_unit, decimal_mark, .. } = read_hints(engine)?;
    let hints = capture::Hints {
        channel: engine.optional("channel", Field::label)?,
        sync_channel: engine.optional("sync_channel", Field::label)?,
        cam_channel: engine.optional("cam_channel", Field::label)?,
        cam: outputs::read_cam_profile(engine)?,
        output_channels: outputs::channels(engine)?.iter().map(Field::label).collect::<Result<_>>()?,
        edge: engine.optional("edge", |edge| edge.choice(&EDGES, edge_name))?,
        time_column,
        time_unit,
        decimal_mark,
        sample_rate: engine.optional("sample_rate", |rate| {
            let hz = rate.number(f64::MIN..=f64::MAX).ok().and_then(SampleRate::new);
            hz.or_else(|| SampleRate::parse(rate.text().ok()?))
                .ok_or_else(|| rate.error("is not a rate", SampleRate::FORMS))
        })?,
    };
    let path = file.file(&[])?;
    let capture = Capture::read(&path, &hints, pattern)?;
    let (misfit, warnings) = (capture.misfit(), capture.warnings());
    let after =
        |mark: &str| misfit.as_ref().map(|misfit| format!("{mark} {}", misfit.text)).unwrap_or_default();
    if capture.recording.revolutions().next().is_none() {
        let fix = "set `wheel` and `edge`; `flextt decode` shows what the signal holds";
        return Err(file.error(format!("has no whole turn of the wheel{}", after(":")), fix));
    }
    let (name, edge) = (path.file_name().unwrap_or_default().display(), edge_name(capture.recording.edge));
    let words = format!("{name} ({edge} edges of `{}`{})", capture.channel, after("; warning:"));
    let Capture { recording, origin_s, syncs, cam, outputs: pins, .. } = capture;
    Ok(CrankSignal {
        profile: Profile::Recorded(recording),
        words,
        warnings,
        others: OtherChannels { origin_s, syncs, cam, pins },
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

fn read_profile(engine: &Section, source: Option<(&str, Field)>, cycles: Option<u64>) -> Result<CrankSignal> {
    let of_a_capture = ["channel", "edge", "sync_channel", "cam_channel", "sample_rate"];
    if let Some(field) =
        of_a_capture.iter().find_map(|key| engine.get(key)).or(outputs::channels(engine)?.pop())
    {
        return Err(field.error("goes only with `capture`", "remove it, or give a capture"));
    }
    let ramp_per_cycle =
        engine.optional("ramp_rpm_per_cycle", |ramp| ramp.number(0.01..=Rpm::HIGHEST.0))?.map(Rpm);
    match source {
        Some(("rpm", field)) => {
            let plateau = Plateau { rpm: read_rpm(&field)?, cycles: cycles.unwrap_or(500) };
            Ok(CrankSignal::generated(
                Profile::Plateaus(Plateaus { plateaus: vec![plateau], ramp_per_cycle }),
                format!("{} RPM", plateau.rpm.0),
            ))
        }
        Some(("plateau", field)) => {
            let plateaus = engine
                .sections("plateau", keys::PLATEAU)?
                .iter()
                .map(read_plateau)
                .collect::<Result<Vec<_>>>()?;
            if !(1..=100).contains(&plateaus.len()) {
                return Err(field.error(
                    format!("has {} entries", plateaus.len()),
                    "give from 1 to 100, or use a time/RPM file",
                ));
            }
            Ok(CrankSignal::generated(
                Profile::Plateaus(Plateaus { plateaus, ramp_per_cycle }),
                "constant speeds in turn",
            ))
        }
        Some((_, field)) if field.text()? != keys::BASIC_PROFILE => read_speed_log(engine, &field),
        _ => {
            let basic = Plateaus::basic();
            let ramp_per_cycle = ramp_per_cycle.or(basic.ramp_per_cycle);
            Ok(CrankSignal::generated(
                Profile::Plateaus(Plateaus { ramp_per_cycle, ..basic }),
                "the basic profile",
            ))
        }
    }
}

fn read_rpm(field: &Field) -> Result<Rpm> {
    field.number(1.0..=Rpm::HIGHEST.0).map(Rpm)
}

fn read_plateau(plateau: &Section) -> Result<Plateau> {
    Ok(Plateau {
        rpm: read_rpm(&plateau.require("rpm", "3000")?)?,
        cycles: plateau.require("cycles", "200")?.count(1..=MOST_CYCLES)?,
    })
}

fn read_hints(engine: &Section) -> Result<Hints> {
    Ok(Hints {
        time_column: engine.optional("time_column", Field::label)?,
        speed_column: engine.optional("speed_column", Field::label)?,
        time_unit: engine.optional("time_unit", |unit| unit.choice(&TimeUnit::ALL, TimeUnit::name))?,
        unit: engine.optional("unit", |unit| unit.choice(&SpeedUnit::ALL, SpeedUnit::name))?,
        decimal_mark: engine.optional("decimal", |mark| mark.choice(&DecimalMark::ALL, DecimalMark::name))?,
    })
}

fn read_speed_log(engine: &Section, profile: &Field) -> Result<CrankSignal> {
    let hints = read_hints(engine)?;
    let (log, words) = match built_in::find(SPEED_LOGS, profile.text()?) {
        Some(built_in) => {
            let words = match built_in.name {
                "start" => "a start, from rest to 7000 RPM",
                _ => "the light-duty EPA FTP-75, through a gearbox model",
            };
            (SpeedLog::built_in(built_in, &hints)?, words.into())
        }
        None => {
            let path = profile.file(&keys::profiles())?;
            let log = SpeedLog::read(&path, &hints)?;
            let words = format!("{} ({log})", path.file_name().unwrap_or_default().display());
            (log, words)
        }
    };
    let signal = CrankSignal::generated(Profile::Trace(log.trace()), words);
    Ok(CrankSignal { warnings: log.warnings, ..signal })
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
