//! Turns a drive schedule into a speed that an engine could follow (section 7.7).
//!
//! A vehicle's speed goes through a gearbox. The result, or a schedule of normalised engine speed,
//! is scaled to the Rover engine's range and then smoothed half a revolution at a time.

use super::{Rpm, Sample, SpeedTrace};

const IDLE: Rpm = Rpm(850.0);
const RED_LINE: Rpm = Rpm(6250.0);

/// The most that speed may change in half a revolution: the peak of Figure 7-27.
const STEEPEST_CHANGE: Rpm = Rpm(50.0);
/// Averaging over this many half revolutions spreads a swing from one limit of change to the other, so
/// that the change itself changes by at most 2 × 50 / 20 = 5 RPM: the range of Figure 7-28.
const AVERAGED_HALF_REVOLUTIONS: usize = 20;

/// An assumed five-speed saloon: engine RPM for each km/h, by gear.
const RPM_PER_KMH: [f64; 5] = [118.0, 68.0, 46.0, 35.0, 28.0];
const SHIFT_UP: Rpm = Rpm(2800.0);
const SHIFT_DOWN: Rpm = Rpm(1300.0);

/// One row of a schedule. Times are in order, from zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SchedulePoint {
    pub time_s: f64,
    /// A vehicle speed in km/h, or an engine speed on any scale on which idle is zero.
    pub value: f64,
}

/// Turns vehicle speeds into engine speeds above idle.
pub fn through_gearbox(schedule: &[SchedulePoint]) -> Vec<SchedulePoint> {
    let mut gear = 0;
    let engine_speeds = schedule.iter().map(|&SchedulePoint { time_s, value: kmh }| {
        while gear + 1 < RPM_PER_KMH.len() && kmh * RPM_PER_KMH[gear] > SHIFT_UP.0 {
            gear += 1;
        }
        while gear > 0 && kmh * RPM_PER_KMH[gear] < SHIFT_DOWN.0 {
            gear -= 1;
        }
        // Below idle speed the clutch slips.
        SchedulePoint { time_s, value: (kmh * RPM_PER_KMH[gear] - IDLE.0).max(0.0) }
    });
    engine_speeds.collect()
}

pub fn from_normalised_speed(schedule: &[SchedulePoint]) -> SpeedTrace {
    SpeedTrace::new(smooth(schedule, gain(schedule)))
}

/// The same speeds before they are smoothed.
pub fn commanded(schedule: &[SchedulePoint]) -> Vec<Sample> {
    let gain = gain(schedule);
    schedule
        .iter()
        .map(|point| Sample { time_s: point.time_s, rpm: Rpm(scaled(point.value, gain)) })
        .collect()
}

fn scaled(value: f64, rpm_per_unit: f64) -> f64 {
    (IDLE.0 + rpm_per_unit * value).clamp(IDLE.0, RED_LINE.0)
}

/// The RPM for each unit of a schedule that take its peak to the red line.
fn gain(schedule: &[SchedulePoint]) -> f64 {
    let range = RED_LINE.0 - IDLE.0;
    let peak = schedule.iter().map(|point| point.value).fold(0.0, f64::max);
    if peak == 0.0 {
        return 0.0;
    }
    // Smoothing rounds off a sharp peak, so a first pass finds how much gain makes up for that.
    let reached =
        smooth(schedule, range / peak).iter().map(|sample| sample.rpm.0 - IDLE.0).fold(1.0, f64::max);
    range / peak * range / reached
}

/// Follows straight lines between the scaled points, within the limits on change.
fn smooth(schedule: &[SchedulePoint], rpm_per_unit: f64) -> Vec<Sample> {
    let end_s = schedule[schedule.len() - 1].time_s;
    let mut ahead = schedule;
    let mut wanted_at = |time_s: f64| {
        while ahead.len() > 2 && ahead[1].time_s <= time_s {
            ahead = &ahead[1..];
        }
        let (from, to) = (ahead[0], ahead[1]);
        let share = if to.time_s > time_s { (time_s - from.time_s) / (to.time_s - from.time_s) } else { 1.0 };
        scaled(from.value + share * (to.value - from.value), rpm_per_unit)
    };

    let mut limited = wanted_at(0.0);
    let mut recent = [limited; AVERAGED_HALF_REVOLUTIONS];
    let mut latest = Sample { time_s: 0.0, rpm: Rpm(limited) };
    let mut samples = vec![latest];
    while latest.time_s < end_s {
        limited += (wanted_at(latest.time_s) - limited).clamp(-STEEPEST_CHANGE.0, STEEPEST_CHANGE.0);
        recent[samples.len() % AVERAGED_HALF_REVOLUTIONS] = limited;
        let rpm = recent.iter().sum::<f64>() / AVERAGED_HALF_REVOLUTIONS as f64;
        let half_revolution_s = 30.0 / latest.rpm.0.midpoint(rpm);
        let share = ((end_s - latest.time_s) / half_revolution_s).min(1.0);
        latest = Sample {
            time_s: (latest.time_s + half_revolution_s).min(end_s),
            rpm: Rpm(latest.rpm.0 + share * (rpm - latest.rpm.0)),
        };
        samples.push(latest);
    }
    samples
}

#[cfg(test)]
mod tests {
    use super::*;

    fn each_second(values: &[f64]) -> Vec<SchedulePoint> {
        values
            .iter()
            .zip(0..)
            .map(|(&value, second)| SchedulePoint { time_s: f64::from(second), value })
            .collect()
    }

    fn from_vehicle_speed(schedule: &[SchedulePoint]) -> SpeedTrace {
        from_normalised_speed(&through_gearbox(schedule))
    }

    fn speeds(trace: &SpeedTrace) -> Vec<f64> {
        trace.samples().iter().map(|sample| sample.rpm.0).collect()
    }

    fn differences(values: &[f64]) -> Vec<f64> {
        values.windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    #[test]
    fn even_a_violent_schedule_keeps_to_the_limits() {
        let trace = from_normalised_speed(&each_second(&[
            0., 100., 100., 100., 0., 100., 0., 0., 60., 0., 0., 0., 0.,
        ]));
        let speeds = speeds(&trace);
        let changes = differences(&speeds);
        assert_eq!(trace.duration_s(), 12.0);
        assert_eq!(speeds.iter().copied().reduce(f64::max), Some(6250.0));
        assert_eq!(speeds.iter().copied().reduce(f64::min), Some(850.0));
        assert!(changes.iter().all(|change| change.abs() <= 50.001));
        assert!(differences(&changes).iter().all(|change| change.abs() <= 5.001));
    }

    #[test]
    fn a_vehicle_that_only_creeps_idles() {
        assert!(speeds(&from_vehicle_speed(&each_second(&[0.0, 5.0, 0.0]))).iter().all(|&rpm| rpm == 850.0));
    }

    #[test]
    fn steady_acceleration_shifts_up_four_times() {
        let trace = from_vehicle_speed(&each_second(&(0..=110).map(f64::from).collect::<Vec<_>>()));
        let changes = differences(&speeds(&trace));
        assert_eq!(changes.windows(2).filter(|pair| pair[0] >= 0.0 && pair[1] < 0.0).count(), 4);
    }
}
