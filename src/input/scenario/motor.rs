//! Reads `[motor]`.

use flextt_control::motor::{Command, Config, Duty, Gains, Rpm, SpeedSensing, TICK};

use crate::input::document::{Field, Section};
use crate::input::keys::motor as keys;
use crate::input::{costs, motor};
use crate::kernel::{Instant, Span};
use crate::model::motor::{Conditions, MotorModel};
use crate::model::{Model, Result};
use crate::plant::motor::MotorData;
use crate::study::Study;
use crate::study::motor::{DRIVERS, MotorStudy};

const LONGEST_RUN: Span = Span::SECOND.times(24 * 3600);
const TICK_S: f64 = 1e-6 * TICK.0 as f64;
const MOST_MAP_POINTS: usize = 1000;
/// The default controller's time constant: several ticks, since the speed it sees is a tick old.
const CLOSED_LOOP_S: f64 = 0.008;
/// A timed speed is a window old. With a time constant of three, the loop does not overshoot.
const CLOSED_LOOP_WINDOWS: f64 = 3.0;
/// Edges are timed, and not counted, if one count would move the default controller's duty by more than this share.
const HARDEST_KICK: f64 = 0.125;

pub fn read(scenario: &Section) -> Result<MotorStudy> {
    costs::check_whole_megahertz(scenario)?;
    let section = scenario.section("motor", &keys::motor())?;
    let (motor_name, motor) = motor::read(&section)?;
    let within = |key: &str, least: Span, default: Span| {
        let checked = |field: &Field| match field.span()? {
            span if (least..=LONGEST_RUN).contains(&span) => Ok(span),
            span => {
                Err(field.error(format!("cannot be {span}"), format!("give from {least} to {LONGEST_RUN}")))
            }
        };
        Ok(section.optional(key, checked)?.unwrap_or(default))
    };
    let mut config = read_sensing(&section, &motor)?;
    config.gains = read_gains(&section, &motor, config.speed_sensing)?;
    config.ramp_ticks =
        (within("ramp", Span::ZERO, Span::ZERO)? / (Span::MICROSECOND * TICK.0.into())) as u32;
    let longest_wait =
        within("longest_wait", Span::MICROSECOND * 50, Span::MICROSECOND * config.longest_wait_us.into())?;
    config.longest_wait_us = (longest_wait.min(Span::SECOND * 10) / Span::MICROSECOND) as u32;

    let full_speed = Conditions { from: Instant::START, command: Command::Duty(Duty::FULL), load_mnm: 0.0 };
    let drivers = section.optional("drivers", |list| list.choices(&DRIVERS, MotorStudy::name))?;
    let mut model = MotorModel {
        motor,
        motor_name,
        config,
        caps_waits: section.optional("longest_wait", Field::span)?.is_some(),
        conditions: vec![read_conditions(&section, full_speed)?],
        is_map: false,
        settle: within("settle", Span::ZERO, Span::MILLISECOND * 200)?,
        duration: within("duration", Span::MILLISECOND, Span::SECOND * 3)?,
        sample_period: within("sample_period", Span::MICROSECOND, Span::MILLISECOND)?,
    };
    match section.one_of(&keys::SEQUENCES)? {
        Some(("map", map)) => read_map(&map, &section, &mut model)?,
        _ => read_events(&section, &mut model)?,
    }
    Ok(MotorStudy {
        model: model.checked().map_err(|flaw| scenario.field.locate(flaw))?,
        drivers: drivers.unwrap_or(DRIVERS.to_vec()),
    })
}

/// By default the finer of the two sensors gives the speed.
fn read_sensing(section: &Section, motor: &MotorData) -> Result<Config> {
    let (counts, pole_pairs) = (motor.encoder_counts_per_turn as u32, motor.pole_pairs as u32);
    let halls = Config::without_encoder(pole_pairs);
    let chosen = section.optional("speed_sensing", |field| {
        match field.choice(&keys::SENSINGS, |(name, _)| name)? {
            (_, sensing) if counts > 0 || sensing == SpeedSensing::HallEdges => Ok(sensing),
            _ => Err(field.error("needs an encoder", "give `encoder_counts_per_turn`, or \"hall-edges\"")),
        }
    })?;
    if chosen.map_or(counts <= halls.counts_per_turn, |sensing| sensing == SpeedSensing::HallEdges) {
        return Ok(halls);
    }
    let mut config = Config::new(counts, pole_pairs);
    let one_count_rpm = 60.0 / TICK_S / motor.encoder_counts_per_turn;
    let kick = one_count_rpm / motor.top_rpm() * motor.mechanical_time_constant_s() / CLOSED_LOOP_S;
    config.speed_sensing =
        chosen.unwrap_or(if kick > HARDEST_KICK { SpeedSensing::EncoderEdges } else { config.speed_sensing });
    Ok(config)
}

/// By default the controller cancels the motor's own time constant.
fn read_gains(section: &Section, motor: &MotorData, sensing: SpeedSensing) -> Result<Gains> {
    let closed_loop_s = CLOSED_LOOP_S.max(CLOSED_LOOP_WINDOWS * f64::from(sensing.window_ticks()) * TICK_S);
    let percent_per_krpm = 1e5 / motor.top_rpm();
    let gain = |key, default: f64, per_tick: f64| {
        let given = section.optional(key, |field| field.number(0.0..=1e6))?.unwrap_or(default);
        Ok((given * per_tick * 1e-5 * f64::from(Duty::FULL.0) * f64::from(Gains::ONE)).round() as u32)
    };
    Ok(Gains {
        proportional: gain(
            "kp_percent_per_krpm",
            percent_per_krpm * motor.mechanical_time_constant_s() / closed_loop_s,
            1.0,
        )?,
        integral: gain("ki_percent_per_krpm_s", percent_per_krpm / closed_loop_s, TICK_S)?,
    })
}

fn read_load(field: &Field) -> Result<f64> {
    field.number(0.0..=1e7)
}

fn read_speed(field: &Field) -> Result<Command> {
    Ok(Command::Speed(Rpm(field.number(-1e6..=1e6)?.round() as i32)))
}

/// What a table leaves out stays as it was.
fn read_conditions(section: &Section, before: Conditions) -> Result<Conditions> {
    let command = match section.one_of(&keys::COMMANDS)? {
        Some(("speed_rpm", field)) => read_speed(&field)?,
        Some((_, field)) => Command::Duty(Duty(
            (field.number(-100.0..=100.0)? / 100.0 * f64::from(Duty::FULL.0)).round() as i16,
        )),
        None => before.command,
    };
    Ok(Conditions {
        command,
        load_mnm: section.optional("load_mnm", read_load)?.unwrap_or(before.load_mnm),
        ..before
    })
}

fn read_events(section: &Section, model: &mut MotorModel) -> Result<()> {
    for event in section.sections("event", &keys::event())? {
        let (field, before) =
            (event.require("at", "\"100ms\"")?, model.conditions[model.conditions.len() - 1]);
        let from = Instant::after_start(field.span()?);
        model.conditions.push(read_conditions(&event, Conditions { from, ..before })?);
    }
    Ok(())
}

/// A map visits each speed under each load in one run, and stays at each for `duration`.
fn read_map(map: &Field, section: &Section, model: &mut MotorModel) -> Result<()> {
    if let Some(field) = keys::CONDITIONS.iter().find_map(|key| section.get(key.name)) {
        return Err(field.error("cannot go with `map`", "set `map.speeds_rpm` and `map.loads_mnm` instead"));
    }
    let axes = map.section(keys::MAP)?;
    let speeds = axes
        .require("speeds_rpm", "[5000, 10000]")?
        .items()
        .iter()
        .map(read_speed)
        .collect::<Result<Vec<_>>>()?;
    let loads =
        axes.require("loads_mnm", "[5, 20]")?.items().iter().map(read_load).collect::<Result<Vec<_>>>()?;
    let (points, stay) = (speeds.len() * loads.len(), model.duration);
    if !(2..=MOST_MAP_POINTS).contains(&points) || stay * points as u64 > LONGEST_RUN {
        return Err(map.error(
            format!("has {points} points of {stay}"),
            format!("give from 2 to {MOST_MAP_POINTS}, within {LONGEST_RUN} in all"),
        ));
    }
    let grid = loads.iter().flat_map(|&load_mnm| speeds.iter().map(move |&command| (command, load_mnm)));
    model.conditions = grid
        .zip(0..)
        .map(|((command, load_mnm), index)| Conditions {
            from: Instant::after_start(stay * index),
            command,
            load_mnm,
        })
        .collect();
    (model.is_map, model.settle, model.duration) = (true, Span::ZERO, stay * points as u64);
    Ok(())
}
