//! Reads where an engine's crank signal comes from: constant speeds, a speed log or a capture.

use std::sync::Arc;

use super::outputs;
use crate::input::built_in::{self, SPEED_LOGS};
use crate::input::capture::{self, Capture, EDGES, edge_name};
use crate::input::document::{Field, Section};
use crate::input::keys::engine as keys;
use crate::input::rate::SampleRate;
use crate::input::speed_log::{Hints, SpeedLog, SpeedUnit};
use crate::input::table::{DecimalMark, TimeUnit};
use crate::kernel::Instant;
use crate::model::{Result, Warning};
use crate::plant::crank::recorded::RecordedCam;
use crate::plant::crank::{Pattern, Plateau, Plateaus, Profile, Rpm};

pub const MOST_CYCLES: u64 = 1_000_000_000;

pub struct CrankSignal {
    pub profile: Profile,
    /// What the signal is, in words.
    pub words: String,
    pub warnings: Vec<Warning>,
    pub others: OtherChannels,
}

/// What a capture holds beside the crank.
#[derive(Default)]
pub struct OtherChannels {
    pub origin_s: f64,
    pub syncs: Option<Vec<Instant>>,
    pub cam: Option<Arc<RecordedCam>>,
    pub pins: Vec<Vec<Instant>>,
}

impl CrankSignal {
    fn generated(profile: Profile, words: impl Into<String>) -> Self {
        Self { profile, words: words.into(), warnings: Vec::new(), others: OtherChannels::default() }
    }
}

/// `cycles` is the scenario's limit on the length of the run.
pub fn read(engine: &Section, pattern: Pattern, cycles: Option<u64>) -> Result<CrankSignal> {
    match engine.one_of(&keys::SPEED_SOURCES)? {
        Some(("capture", field)) => read_capture(engine, &field, pattern),
        source => read_profile(engine, source, cycles),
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
