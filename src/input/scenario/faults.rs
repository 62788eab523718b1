//! Reads `[engine.faults]`.

use super::curve;
use crate::input::document::{Field, Section};
use crate::input::keys::engine as keys;
use crate::kernel::{Instant, Span, Window};
use crate::model::Result;
use crate::plant::crank::{Disturbances, Faults, Ripple, ToothFaults};

fn section<'a>(engine: &Section<'a>) -> Result<Section<'a>> {
    engine.section("faults", &keys::faults())
}

pub fn read_of_cam(engine: &Section) -> Result<Faults> {
    let (section, has_cam) = (section(engine)?, engine.get("cam").or(engine.get("cam_channel")).is_some());
    if let Some(field) = keys::CAM_FAULTS.iter().find_map(|key| section.get(key.name)).filter(|_| !has_cam) {
        return Err(field.error("goes only with a `cam`", "remove it, or give one"));
    }
    Ok(Faults {
        glitches_per_s: section
            .optional("cam_glitches_per_s", |it| it.number(0.0..=100_000.0))?
            .unwrap_or(0.0),
        glitch_width: read_glitch_width(&section)?,
        dropouts: read_windows(&section, "cam_dropouts")?,
        ..Faults::default()
    })
}

fn read_glitch_width(faults: &Section) -> Result<Span> {
    Ok(faults.optional("glitch_width", Field::positive_span)?.unwrap_or(Span::MICROSECOND * 5))
}

pub fn read(engine: &Section, is_replay: bool) -> Result<(Faults, Disturbances)> {
    let section = section(engine)?;
    if let Some(field) =
        keys::MOTION_FAULTS.iter().find_map(|key| section.get(key.name)).filter(|_| is_replay)
    {
        return Err(field.error(
            "cannot be applied to a capture",
            "remove it, or generate the signal from `rpm` or `profile`",
        ));
    }
    let number = |key: &str, range, default| {
        Ok(section.optional(key, |field| field.number(range))?.unwrap_or(default))
    };
    let tooth_faults = |key: &str| {
        let mut times = section
            .get(key)
            .iter()
            .flat_map(Field::items)
            .map(|at| at.span().map(Instant::after_start))
            .collect::<Result<Vec<_>>>()?;
        times.sort();
        Ok(ToothFaults { times, per_s: number(&format!("{key}_per_s"), 0.0..=10_000.0, 0.0)? })
    };
    let faults = Faults {
        edge_jitter_deg: number("edge_jitter_deg", 0.0..=45.0, 0.0)?,
        lost_teeth: tooth_faults("lost_teeth")?,
        extra_teeth: tooth_faults("extra_teeth")?,
        glitches_per_s: number("glitches_per_s", 0.0..=100_000.0, 0.0)?,
        glitch_width: read_glitch_width(&section)?,
        dropouts: read_windows(&section, "dropouts")?,
    };
    let ripple = Ripple {
        percent: section.optional("ripple_percent", |it| curve::read(it, 0.0..=90.0))?.unwrap_or_default(),
        per_revolution: number("ripple_per_turn", 0.5..=16.0, 2.0)?,
        phase_deg: number("ripple_phase_deg", -360.0..=360.0, 0.0)?,
    };
    let misfire = |misfire: &Section| {
        let depth = misfire.optional("dip_percent", |field| field.number(0.0..=90.0))?.unwrap_or(5.0);
        Ok((Instant::after_start(misfire.require("at", "\"2s\"")?.span()?), 0.01 * depth))
    };
    let mut misfires =
        section.sections("misfires", keys::MISFIRE)?.iter().map(misfire).collect::<Result<Vec<_>>>()?;
    misfires.sort_by_key(|&(at, _)| at);
    Ok((
        faults,
        Disturbances {
            ripple: Some(ripple).filter(|ripple| ripple.percent.extremes()[1] > 0.0),
            misfires,
            stalls: read_windows(&section, "stalls")?,
        },
    ))
}

/// A key's windows in order of time, with any that touch joined.
fn read_windows(faults: &Section, key: &str) -> Result<Vec<Window>> {
    let read = |window: &Section| {
        let at = Instant::after_start(window.require("at", "\"2s\"")?.span()?);
        Ok(Window { at, length: window.require("length", "\"300ms\"")?.positive_span()? })
    };
    let mut windows = faults.sections(key, keys::WINDOW)?.iter().map(read).collect::<Result<Vec<_>>>()?;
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
