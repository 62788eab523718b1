//! The warnings of an engine's phase and outputs.

use flextt_control::outputs::Output;

use crate::model::engine::EngineModel;
use crate::model::{Code, Warning, some_names};
use crate::plant::crank::{Crankshaft, Profile};
use crate::probe::{EngineRun, OutputRun};
use crate::study::engine::{Architecture, BOARD};

/// A pulse that is further than this from its angle is a stray.
const STRAY_DEG: f64 = 10.0;
/// More than a handler takes to end a pulse.
const LATENCY_US: f64 = 100.0;

pub fn warnings(model: &EngineModel, architecture: Architecture, run: &EngineRun) -> Vec<Warning> {
    let (name, is_model) = (run.name, architecture != BOARD);
    let about = |code: Code, text: String| code.about(name, text);
    if is_model && !architecture.drives_outputs() {
        let text = format!("{name} follows no cam and drives no output. Use `et` or `predictive-tt`.");
        return Vec::from_iter(model.has_sequencer().then(|| about(Code::IgnoredKey, text)));
    }
    if is_model && model.has_sequencer() && run.first_phase_s.is_none() {
        let why = why_no_phase(&model.crankshaft, run);
        return vec![about(
            Code::NoPhase,
            format!("{name} never found the phase, so it held back every output: {why}."),
        )];
    }
    let those = |is_so: fn(&OutputRun) -> bool| {
        some_names(run.outputs.iter().filter(|output| is_so(output)).map(|output| output.name.as_str()))
    };
    let total = |count: fn(&OutputRun) -> u64| run.outputs.iter().map(count).sum::<u64>();
    let is_overlong = |output: &&OutputRun| {
        let spec = model.outputs.iter().find(|spec| spec.name == output.name);
        let longest = spec.zip(output.figures.length_us);
        longest.is_some_and(|(spec, length_us)| length_us.max > 2.0 * spec.length.micros() + LATENCY_US)
    };
    let warnings = [
        some_names(run.outputs.iter().filter(is_overlong).map(|output| output.name.as_str())).map(|names| {
            about(Code::StrayPulse, format!("{name} held {names} high for over twice its `length`."))
        }),
        (run.wrong_phase > 0).then(|| {
            about(
                Code::WrongPhase,
                format!("{name} took the wrong turn for the first {} times.", run.wrong_phase),
            )
        }),
        those(|it| it.figures.fired == 0)
            .map(|names| about(Code::MissedPulse, format!("{name} never fired {names}."))),
        those(|it| it.figures.missed > 0).map(|names| {
            about(
                Code::MissedPulse,
                format!("{name} missed {} pulses of {names}.", total(|it| it.figures.missed)),
            )
        }),
        those(|it| it.figures.doubled > 0)
            .map(|names| about(Code::StrayPulse, format!("{name} fired {names} twice in an engine cycle."))),
        those(|it| it.figures.worst_error_deg > Some(STRAY_DEG)).map(|names| {
            about(Code::StrayPulse, format!("{name} fired {names} over {STRAY_DEG}° from its angle."))
        }),
        those(|it| it.figures.fired > 0 && it.figures.error_deg.is_none()).map(|names| {
            about(
                Code::NotMeasured,
                format!("the capture does not give the angle of any of {name}'s pulses of {names}."),
            )
        }),
    ];
    warnings.into_iter().flatten().collect()
}

pub fn cut_lengths(model: &EngineModel) -> Option<Warning> {
    let rpm = model.crankshaft.highest_rpm().0;
    let longest_s = model.crankshaft.engine_cycle_deg() / (6.0 * rpm) * f64::from(Output::MOST_EIGHTHS) / 8.0;
    let cut =
        model.outputs.iter().filter(|spec| spec.recorded.is_none() && spec.length.seconds() > longest_s);
    some_names(cut.map(|spec| spec.name.as_str())).map(|names| {
        Code::IgnoredKey.warning(format!(
            "at {rpm:.0} RPM the `length` of {names} is cut to {:.1} ms, to end before the next pulse.",
            1e3 * longest_s
        ))
    })
}

fn why_no_phase(crankshaft: &Crankshaft, run: &EngineRun) -> &'static str {
    match (&crankshaft.cam, &crankshaft.profile) {
        _ if run.first_lock_s.is_none() => "the decoder never locked",
        (None, _) => "the wheel repeats within a turn, so it needs a `cam`",
        (Some(cam), Profile::Recorded(_)) if cam.recorded.is_none() => {
            "there is no cam signal, since no `cam_channel` is named"
        }
        _ => "the cam's signal was missing, or was not as `cam` says, for as long as the decoder was locked",
    }
}
