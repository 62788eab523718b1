//! Reads an engine's cam, and `[[engine.output]]`.

use std::sync::Arc;

use flextt_control::outputs::MOST_OUTPUTS;

use super::{curve, faults};
use crate::input::document::{Field, Section};
use crate::input::keys::engine as keys;
use crate::input::wheel;
use crate::kernel::{Instant, Span};
use crate::model::Result;
use crate::model::outputs::OutputSpec;
use crate::plant::crank::recorded::RecordedCam;
use crate::plant::crank::{CamProfile, Camshaft, Crankshaft, Pattern};

/// A trace has these beside the outputs.
const OTHER_PINS: [&str; 3] = ["crank", "cam", "sync"];

pub fn read_cam_profile(engine: &Section) -> Result<Option<CamProfile>> {
    engine.optional("cam", |cam| {
        wheel::parse_cam(&cam.label()?).map_err(|fix| cam.error("is not a cam's edges", fix))
    })
}

/// Reads the cam. One that is recorded and not described is taken as it was measured.
pub fn read_cam(
    engine: &Section,
    wheel: &Pattern,
    recorded: Option<Arc<RecordedCam>>,
) -> Result<Option<Camshaft>> {
    let faults = faults::read_of_cam(engine)?;
    let Some(field) = engine.get("cam").or(engine.get("cam_channel")) else { return Ok(None) };
    let profile =
        read_cam_profile(engine)?.or(recorded.as_ref().map(|cam| cam.measured.clone())).unwrap_or_default();
    let edge = profile.phase_edge(wheel).ok_or_else(|| {
        let fix = "give a `cam` whose rising or falling edges differ between the turns; `flextt decode` measures one";
        field.error("does not tell one turn of this wheel from the other", fix)
    })?;
    Ok(Some(Camshaft { profile, edge, recorded, faults }))
}

/// The `channel` of each output that has one.
pub fn channels<'a>(engine: &Section<'a>) -> Result<Vec<Field<'a>>> {
    Ok(engine.sections("output", keys::OUTPUT)?.iter().filter_map(|output| output.get("channel")).collect())
}

/// Reads the outputs. `pins` are the recorded signals of their [`channels`].
pub fn read(engine: &Section, crankshaft: &Crankshaft, pins: Vec<Vec<Instant>>) -> Result<Vec<OutputSpec>> {
    let (mut outputs, mut pins) = (Vec::<OutputSpec>::new(), pins.into_iter());
    for output in engine.sections("output", keys::OUTPUT)? {
        if outputs.len() == MOST_OUTPUTS {
            return Err(output
                .field
                .error(format!("is one more than the limit of {MOST_OUTPUTS}"), "remove it"));
        }
        let field = output.require("name", "\"coil-1\"")?;
        let name = field.label()?;
        if name.is_empty() || OTHER_PINS.contains(&name.as_str()) || outputs.iter().any(|it| it.name == name)
        {
            return Err(
                field.error("is empty, or is that of another pin", "give each output a name of its own")
            );
        }
        let Some((key, angle)) = output.one_of(&["start_deg", "end_deg"])? else {
            return Err(output.field.error("has no angle", "add `end_deg` for a coil, or `start_deg`"));
        };
        let (angle_deg, cycle_deg) = (angle.number(0.0..=f64::MAX)?, crankshaft.engine_cycle_deg());
        if angle_deg > cycle_deg {
            let fix = "give a smaller one; only with a `cam` is an engine cycle two turns";
            return Err(angle.error(format!("is beyond the engine cycle's {cycle_deg}°"), fix));
        }
        outputs.push(OutputSpec {
            name,
            angle_deg: angle_deg % cycle_deg,
            ends_at_angle: key == "end_deg",
            length: read_length(&output.require("length", "\"3ms\"")?)?,
            advance_deg: output
                .optional("advance_deg", |it| curve::read(it, -180.0..=180.0))?
                .unwrap_or_default(),
            recorded: output.get("channel").and_then(|_| pins.next()),
        });
    }
    Ok(outputs)
}

fn read_length(field: &Field) -> Result<Span> {
    let (length, lengths) = (field.positive_span()?, Span::MICROSECOND * 20..=Span::MILLISECOND * 500);
    match length.is_multiple_of(Span::MICROSECOND) && lengths.contains(&length) {
        true => Ok(length),
        false => Err(field.error(
            format!("cannot be {length}"),
            format!("give a whole number of microseconds, from {} to {}", lengths.start(), lengths.end()),
        )),
    }
}
