//! The `[engine]` keys.

use std::collections::BTreeSet;

use flextt_control::crank::{Config, PeriodMethod};
use flextt_control::engine::PAYLOAD_SLOTS;
use flextt_sched::Counts;

use super::work::{Names, WORK_KEYS, read_execution, read_works};
use crate::input::Result;
use crate::input::built_in::{self, SPEED_LOGS};
use crate::input::document::{Field, Section};
use crate::input::speed_log::{Hints, SpeedLog, SpeedUnit};
use crate::input::table::{DecimalMark, TimeUnit};
use crate::kernel::{Counter, Instant, Span, Window};
use crate::plant::crank::{Crankshaft, Faults, Plateau, Plateaus, Profile, Rpm, Wheel};
use crate::study::engine::{Architecture, EngineStudy, Payload, PayloadTask};
use crate::study::jobs::Work;

const KEYS: [&str; 19] = [
    "task",
    "execution",
    "architectures",
    "profile",
    "rpm",
    "plateau",
    "cycles",
    "ramp_rpm_per_cycle",
    "wheel",
    "generator_resolution",
    "timer_resolution",
    "period_method",
    "glitch_filter",
    "faults",
    "unit",
    "speed_column",
    "time_column",
    "time_unit",
    "decimal",
];
const MOST_CYCLES: u64 = 1_000_000_000;
const BASIC: &str = "basic";

pub fn read(scenario: &Section) -> Result<EngineStudy> {
    let engine = scenario.section("engine", &KEYS)?;
    let architectures =
        engine.optional("architectures", |list| list.choices(&Architecture::ALL, Architecture::name))?;
    let cycles = engine.optional("cycles", |cycles| cycles.count(1..=MOST_CYCLES))?;
    let (profile, signal) = read_profile(&engine, cycles)?;
    engine.optional("wheel", |wheel| wheel.choice(&["rover-17-17"], |name| name))?;
    let crankshaft = Crankshaft {
        wheel: Wheel::rover(),
        resolution: read_generator_resolution(&engine, &profile)?,
        profile,
        faults: read_faults(&engine)?,
    };
    if crankshaft.duration_s() > Span::LONGEST.seconds() {
        let cause =
            format!("would turn for {:.1} days, and the limit is 7", crankshaft.duration_s() / 86_400.0);
        return Err(engine
            .get("cycles")
            .unwrap_or(engine.field)
            .error(cause, "give fewer cycles, or a higher speed"));
    }
    Ok(EngineStudy {
        architectures: architectures.unwrap_or_else(|| Architecture::THESIS.to_vec()),
        signal,
        crankshaft,
        most_cycles: cycles,
        capture: read_capture_config(&engine)?,
        payload: read_payload(&engine)?,
    })
}

fn read_payload(engine: &Section) -> Result<Payload> {
    let (sections, mut names) =
        (engine.sections("task", &[&WORK_KEYS[..], &["ticks"]].concat())?, Names::default());
    let read = |(task, work): (&Section, Work)| {
        let Some(ticks) = task.get("ticks") else { return Ok(PayloadTask { work, slots: vec![0] }) };
        let slot = |tick: &Field| Ok(tick.count(1..=PAYLOAD_SLOTS.into())? as u8 - 1);
        let slots = ticks.items().iter().map(slot).collect::<Result<BTreeSet<_>>>()?;
        if slots.is_empty() {
            return Err(ticks
                .error("is empty", "list payload ticks, as in `[1, 3]`, or leave it out for once a cycle"));
        }
        Ok(PayloadTask { work, slots: slots.into_iter().collect() })
    };
    let tasks = sections.iter().zip(read_works(&sections, &mut names)?).map(read).collect::<Result<_>>()?;
    Ok(Payload { names: names.in_order, tasks, execution: read_execution(engine)? })
}

/// The profile, and some words that say what it is.
fn read_profile(engine: &Section, cycles: Option<u64>) -> Result<(Profile, String)> {
    let ramp_per_cycle =
        engine.optional("ramp_rpm_per_cycle", |ramp| ramp.number(0.01..=Rpm::HIGHEST.0))?.map(Rpm);
    match engine.one_of(&["profile", "rpm", "plateau"])? {
        Some(("rpm", field)) => {
            let plateau = Plateau { rpm: read_rpm(&field)?, cycles: cycles.unwrap_or(500) };
            Ok((
                Profile::Plateaus(Plateaus { plateaus: vec![plateau], ramp_per_cycle }),
                format!("{} RPM", plateau.rpm.0),
            ))
        }
        Some(("plateau", field)) => {
            let plateaus = engine
                .sections("plateau", &["rpm", "cycles"])?
                .iter()
                .map(read_plateau)
                .collect::<Result<Vec<_>>>()?;
            if !(1..=100).contains(&plateaus.len()) {
                return Err(field.error(
                    format!("has {} entries", plateaus.len()),
                    "give from 1 to 100, or use a time/RPM file",
                ));
            }
            Ok((Profile::Plateaus(Plateaus { plateaus, ramp_per_cycle }), "constant speeds in turn".into()))
        }
        Some((_, field)) if field.text()? != BASIC => read_speed_log(engine, &field),
        _ => {
            let basic = Plateaus::basic();
            let ramp_per_cycle = ramp_per_cycle.or(basic.ramp_per_cycle);
            Ok((Profile::Plateaus(Plateaus { ramp_per_cycle, ..basic }), "the basic profile".into()))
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

fn read_speed_log(engine: &Section, profile: &Field) -> Result<(Profile, String)> {
    let hints = Hints {
        time_column: engine.optional("time_column", Field::label)?,
        speed_column: engine.optional("speed_column", Field::label)?,
        time_unit: engine.optional("time_unit", |unit| unit.choice(&TimeUnit::ALL, TimeUnit::name))?,
        unit: engine.optional("unit", |unit| unit.choice(&SpeedUnit::ALL, SpeedUnit::name))?,
        decimal_mark: engine.optional("decimal", |mark| mark.choice(&DecimalMark::ALL, DecimalMark::name))?,
    };
    let (log, words) = match built_in::find(SPEED_LOGS, profile.text()?) {
        Some(built_in) => (
            SpeedLog::built_in(built_in, &hints)?,
            "the light-duty EPA FTP-75, through a gearbox model".into(),
        ),
        None => {
            let path = profile.file(&[&[BASIC][..], &built_in::names(SPEED_LOGS)].concat())?;
            let log = SpeedLog::read(&path, &hints)?;
            let words = format!("{} ({log})", path.file_name().unwrap_or_default().display());
            (log, words)
        }
    };
    Ok((Profile::Trace(log.trace()), words))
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

fn read_capture_config(engine: &Section) -> Result<Config> {
    let resolution = engine.optional("timer_resolution", |field| {
        whole_micros(field, field.positive_span()?, Counter::LONGEST_COUNT.floor_to(Span::MICROSECOND))
    })?;
    let mut config = Config::new(resolution.unwrap_or(Counts(10)));
    if let Some(field) = engine.get("glitch_filter") {
        config.glitch_filter = whole_micros(&field, field.span()?, Span::MILLISECOND * 10)?;
    }
    if let Some(field) = engine.get("period_method") {
        let methods = [("summed", PeriodMethod::Summed), ("stamps", PeriodMethod::Stamps)];
        config.period_method = field.choice(&methods, |(name, _)| name)?.1;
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

fn read_faults(engine: &Section) -> Result<Faults> {
    let faults = engine.section("faults", &["glitches_per_s", "glitch_width", "dropouts"])?;
    Ok(Faults {
        glitches_per_s: faults
            .optional("glitches_per_s", |rate| rate.number(0.0..=100_000.0))?
            .unwrap_or(0.0),
        glitch_width: faults.optional("glitch_width", Field::positive_span)?.unwrap_or(Span::MICROSECOND * 5),
        dropouts: read_windows(&faults, "dropouts")?,
    })
}

/// In order of time, with any that touch joined.
fn read_windows(faults: &Section, key: &str) -> Result<Vec<Window>> {
    let read = |window: &Section| {
        let at = Instant::after_start(window.require("at", "\"2s\"")?.span()?);
        Ok(Window { at, length: window.require("length", "\"300ms\"")?.positive_span()? })
    };
    let mut windows =
        faults.sections(key, &["at", "length"])?.iter().map(read).collect::<Result<Vec<_>>>()?;
    windows.sort_by_key(|window| window.at);
    windows.dedup_by(|later, earlier| {
        let touches = later.at <= earlier.end();
        if touches {
            earlier.length = earlier.end().max(later.end()) - earlier.at;
        }
        touches
    });
    Ok(windows)
}
