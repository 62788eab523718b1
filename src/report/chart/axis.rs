//! An axis's range, and the round numbers along it.

use super::Axis;

#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Scale {
    /// Covers `values` with a margin, and has at most about `most_ticks` ticks.
    pub fn fit(axis: &Axis, values: impl Iterator<Item = f64>, most_ticks: u32) -> Self {
        if !axis.categories.is_empty() {
            let ticks = axis.categories.iter().enumerate().map(|(index, name)| (index as f64, name.clone()));
            return Self { low: -0.6, high: axis.categories.len() as f64 - 0.4, ticks: ticks.collect() };
        }
        let others = axis.including.iter().chain(axis.covering.iter().flatten());
        let [least, most] = extremes(values.chain(others.copied())).unwrap_or([0.0, 1.0]);
        // Differences in the ninth digit are rounding, and not worth a whole axis.
        let margin = match most - least {
            range if range > 1e-9 * most.abs() => 0.03 * range,
            _ if most == 0.0 => 1.0,
            _ => 0.05 * most.abs(),
        };
        let is_pinned = |end: f64| axis.including.contains(&end) && least < most;
        let low = if is_pinned(least) { least } else { least - margin };
        let high = if is_pinned(most) { most } else { most + margin };

        let shortest_step = (high - low) / f64::from(most_ticks);
        let power = libm::exp10(libm::log10(shortest_step).floor());
        let step = [1.0, 2.0, 5.0]
            .map(|digit| digit * power)
            .into_iter()
            .find(|&step| step >= shortest_step)
            .unwrap_or(10.0 * power);
        let decimals = (-libm::log10(step * 1.001).floor()).max(0.0) as usize;
        let ticks = ((low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64)
            .map(|index| index as f64 * step);
        Self { low, high, ticks: ticks.map(|tick| (tick, format!("{tick:.decimals$}"))).collect() }
    }

    /// How far along the axis a value is, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }
}

pub fn extremes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: Axis, values: &[f64]) -> Vec<String> {
        Scale::fit(&axis, values.iter().copied(), 6).ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_have_equal_decimals() {
        assert_eq!(labels("".into(), &[0.093, 0.31]), ["0.10", "0.15", "0.20", "0.25", "0.30"]);
        assert_eq!(labels(Axis::from_zero(""), &[500.0, 6000.0]), ["0", "2000", "4000", "6000"]);
    }

    #[test]
    fn one_value_or_none_still_gets_an_axis() {
        assert_eq!(labels("".into(), &[3000.0]), ["2850", "2900", "2950", "3000", "3050", "3100", "3150"]);
        assert_eq!(labels("".into(), &[]).len(), 6);
    }
}
