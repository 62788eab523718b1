//! The warnings of a motor's runs.

use flextt_control::motor::TICK;

use super::Assess;
use crate::kernel::Span;
use crate::model::rules::Rules;
use crate::model::{Code, Setup, Warning};
use crate::study::motor::{MotorRun, MotorStudy, Stage};

/// A set point is met within this share of it, or within so many RPM. A shaft slower than that is at rest.
const SPEED_TOLERANCE: f64 = 0.05;
const LEAST_RPM: f64 = 5.0;
/// The speed may swing, peak to peak, by this many times its tolerance.
const SWING_TOLERANCES: f64 = 4.0;
const SATURATED_PERCENT: f64 = 99.0;
/// Ten readings of the speed.
const SHORTEST_MEASUREMENT: Span = Span::MICROSECOND.times(10 * TICK.0 as u64);

impl Assess for MotorStudy {
    fn own_warnings(&self, _: &Setup, _: &Rules, runs: &[MotorRun]) -> Vec<Warning> {
        let rating = self.model.motor.bridge_rating_a;
        let listed = |code: Code, what: &str, value: &dyn Fn(&MotorRun) -> Option<String>, remedy: &str| {
            let values: Vec<_> =
                runs.iter().filter_map(|run| Some(format!("{} {}", run.name, value(run)?))).collect();
            (!values.is_empty()).then(|| code.warning(format!("{what}: {}.{remedy}", values.join(", "))))
        };
        let above_rating = |peak: f64| (peak > rating).then(|| format!("{peak:.1} A"));
        let counted = |count: u64| (count > 0).then(|| count.to_string());
        let at_start = |run: &MotorRun| {
            above_rating(run.peak_phase_current_from_rest_a)
                .filter(|_| run.peak_phase_current_from_rest_a > run.peak_phase_current_a)
        };
        let exceeds = |what: &str| format!("{what} exceeds the bridge's {rating} A rating");
        let (duration, glitches) =
            (self.model.duration, self.model.motor.hall_glitches_per_s * self.model.end().seconds());
        let warnings = [
            listed(
                Code::MissedSetPoint,
                "the speed did not settle at its set point",
                &|run| self.first_failure(run, off_speed),
                "",
            ),
            listed(
                Code::Stalled,
                "the motor did not turn the way that it was driven",
                &|run| self.first_failure(run, stalled),
                "",
            ),
            listed(
                Code::Saturated,
                "the core has no time to spare",
                &|run| {
                    let percent = run.averages.total_cpu_percent;
                    (percent > SATURATED_PERCENT).then(|| format!("{percent:.1} %"))
                },
                "",
            ),
            (glitches > 0.0 && glitches < 1.0).then(|| {
                Code::ShortRun.warning("the run is too short to expect one event from `hall_glitches_per_s`.")
            }),
            (duration < SHORTEST_MEASUREMENT).then(|| {
                Code::ShortRun.warning(format!(
                    "{duration} has too few readings of the speed. Lengthen `motor.duration`."
                ))
            }),
            listed(
                Code::OverCurrent,
                &exceeds("phase current"),
                &|run| above_rating(run.peak_phase_current_a),
                "",
            ),
            listed(Code::StartCurrent, &exceeds("the start"), &at_start, " `motor.ramp` softens it."),
            listed(
                Code::MissedCommutation,
                "Hall states passed with no commutation",
                &|run| counted(run.missed_commutations),
                "",
            ),
            listed(
                Code::IllegalHall,
                "Illegal Hall states floated the bridge",
                &|run| counted(run.illegal_hall_states.into()),
                "",
            ),
        ];
        warnings.into_iter().flatten().collect()
    }
}

impl MotorStudy {
    /// Judges the second half of each stage that ends after measuring has begun.
    fn first_failure(&self, run: &MotorRun, judge: fn(&Stage) -> Option<String>) -> Option<String> {
        let settled_s = self.model.settle.seconds();
        let first = run.every_stage.iter().rposition(|stage| stage.from_s <= settled_s)?;
        match &run.every_stage[first..] {
            // Its second half may be mostly time that the user has allowed for settling.
            [only] => judge(&Stage { averages: run.averages, ..*only }).and(judge(only)),
            stages => {
                stages.iter().find_map(|stage| Some(format!("{} from {} s", judge(stage)?, stage.from_s)))
            }
        }
    }
}

fn off_speed(stage: &Stage) -> Option<String> {
    let (set_rpm, rpm) = (f64::from(stage.speed_rpm?), stage.averages.shaft_rpm);
    let tolerance = (SPEED_TOLERANCE * set_rpm.abs()).max(LEAST_RPM);
    // An unstable loop can have the right mean.
    let swing = stage.shaft_rpm.filter(|swing| swing.p2p > SWING_TOLERANCES * tolerance);
    let swing = swing.map(|swing| format!("{:.0} to {:.0} RPM for {set_rpm}", swing.min, swing.max));
    ((rpm - set_rpm).abs() > tolerance).then(|| format!("{rpm:.0} RPM for {set_rpm}")).or(swing)
}

fn stalled(stage: &Stage) -> Option<String> {
    let (duty, rpm) = (stage.duty_percent.filter(|&duty| duty != 0.0)?, stage.averages.shaft_rpm);
    (rpm * duty.signum() < LEAST_RPM).then(|| format!("{rpm:.0} RPM at {duty:.0} % duty"))
}
