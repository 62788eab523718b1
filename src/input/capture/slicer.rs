//! Converts a channel's values to a logic signal.
//!
//! A variable-reluctance sensor's swing grows with speed and doubles at a gap, so no fixed threshold
//! will do. The slicer finds each peak and trough with a hysteresis that follows the recent swings,
//! and then looks back for where the signal crossed its local centre line.

use crate::kernel::{Instant, Span};
use crate::plant::crank::recorded::Levels;

/// The hysteresis, as a share of the smallest recent swing.
const HYSTERESIS: f32 = 0.35;
/// Noise alone seldom spans this many standard deviations.
const NOISE_SPAN: f32 = 8.0;

/// Each of `values` differs from the one before. `step` is the shortest time between two samples.
pub fn levels(mut times: Vec<Instant>, values: &[f32], step: Span) -> Levels {
    if values.iter().zip(values.iter().skip(2)).all(|(earlier, later)| earlier == later) {
        times.drain(..times.len().min(1));
        return Levels { starts_high: values.len() > 1 && values[0] > values[1], changes: times };
    }
    let extrema = find_extrema(&times, values);
    let middle = |pair: &[usize]| values[pair[0]].midpoint(values[pair[1]]);
    let crossing = |(index, pair): (usize, &[usize])| {
        let (from, to) = (values[pair[0]], values[pair[1]]);
        let nearby = extrema[index.saturating_sub(3)..extrema.len().min(index + 5)].windows(2).map(middle);
        let centre =
            from + (to - from) * ((quantile(nearby.collect(), 0.5) - from) / (to - from)).clamp(0.15, 0.85);
        let after = (pair[0] + 1..=pair[1])
            .find(|&sample| (values[sample] > centre) == (to > from))
            .unwrap_or(pair[1]);
        let share = (values[after] - centre) / (values[after] - values[after - 1]);
        Instant::after_start(
            times[after].elapsed()
                - step.min(times[after] - times[after - 1]).scaled(share.clamp(0.0, 1.0).into()),
        )
    };
    Levels {
        starts_high: extrema.len() > 1 && values[extrema[0]] > values[extrema[1]],
        changes: extrema.windows(2).enumerate().map(crossing).collect(),
    }
}

/// The indices of the peaks and troughs, which alternate.
fn find_extrema(times: &[Instant], values: &[f32]) -> Vec<usize> {
    let (floor, mut extrema) = (noise_floor(values), Vec::<usize>::new());
    let (mut highest, mut lowest, mut is_rising) = (0, 0, None);
    let (mut swing, mut patience_s) = (0.0, f64::INFINITY);
    for (index, &value) in values.iter().enumerate() {
        if value > values[highest] {
            highest = index;
        }
        if value < values[lowest] {
            lowest = index;
        }
        // If the signal fades faster than the swings can follow, the wait itself lowers the hysteresis.
        let waited_s = extrema.last().map_or(0.0, |&extremum| (times[index] - times[extremum]).seconds());
        let hysteresis = floor.max(HYSTERESIS * swing * (patience_s / waited_s).min(1.0) as f32);
        let extremum = match is_rising {
            Some(true) | None if values[highest] - value > hysteresis => highest,
            Some(false) | None if value - values[lowest] > hysteresis => lowest,
            _ => continue,
        };
        extrema.push(extremum);
        (is_rising, highest, lowest) = (Some(value > values[extremum]), index, index);
        let recent = &extrema[extrema.len().saturating_sub(4)..];
        swing = recent
            .windows(2)
            .map(|pair| (values[pair[1]] - values[pair[0]]).abs())
            .reduce(f32::min)
            .unwrap_or(0.0);
        patience_s = 3.0 * (times[extremum] - times[recent[0]]).seconds();
    }
    extrema.extend(is_rising.map(|is_rising| if is_rising { highest } else { lowest }));
    extrema
}

/// A fourth difference takes out a smooth signal, and its median size is 5.6 times the noise's.
fn noise_floor(values: &[f32]) -> f32 {
    let stride = values.len() / 100_000 + 1;
    let roughness =
        values.windows(5).step_by(stride).map(|v| (v[0] - 4.0 * v[1] + 6.0 * v[2] - 4.0 * v[3] + v[4]).abs());
    let sample = || values.iter().copied().step_by(stride | 1).collect();
    let range = quantile(sample(), 0.999) - quantile(sample(), 0.001);
    (NOISE_SPAN * quantile(roughness.collect(), 0.5) / 5.6).max(0.005 * range).min(0.4 * range)
}

fn quantile(mut values: Vec<f32>, share: f32) -> f32 {
    let index = (share * values.len() as f32) as usize;
    if index < values.len() { *values.select_nth_unstable_by(index, f32::total_cmp).1 } else { 0.0 }
}
