//! The warnings of an engine's phase and outputs.

use crate::model::engine::EngineModel;
use crate::model::{Code, Warning, some_names};
use crate::plant::crank::{Crankshaft, Profile};
use crate::probe::{EngineRun, OutputRun};
use crate::study::engine::{Architecture, BOARD};

/// A pulse that is further than this from its angle is a stray.
const STRAY_DEG: f64 = 10.0;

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
    let warnings = [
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
