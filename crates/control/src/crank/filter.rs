//! Forms pulses from edges, and merges each glitch into the pulse around it (section 7.2.1).
//!
//! A pulse's low time is not final until the next high time has proved too long for a glitch. So
//! the filter holds one pulse back, and lets it go at the next pulse's falling edge.

use flextt_sched::{Counts, Time};

use super::{Edge, Pulse};

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Output {
    Nothing,
    Glitch,
    Pulse(Pulse),
}

#[derive(Clone, Copy, Debug)]
struct HighTime {
    rise: Time,
    fall: Time,
}

#[derive(Debug)]
pub(super) struct GlitchFilter {
    pub shortest_level: Counts,
    /// The last high time that was no glitch.
    held: Option<HighTime>,
    /// Where the signal went high, while it is high.
    rise: Option<Time>,
}

impl GlitchFilter {
    pub const fn new(shortest_level: Counts) -> Self {
        Self { shortest_level, held: None, rise: None }
    }

    /// Takes the next edge. Edges must alternate, starting with a rising one.
    #[inline]
    pub fn take(&mut self, edge: Edge, at: Time) -> Output {
        match (edge, self.rise.take()) {
            (Edge::Falling, Some(rise)) => self.fall(HighTime { rise, fall: at }),
            (Edge::Falling, None) => Output::Nothing,
            (Edge::Rising, _) => self.rise(at),
        }
    }

    /// When the newest pulse started.
    #[inline]
    pub fn latest_start(&self) -> Option<Time> {
        self.rise.or(self.held.map(|held| held.rise))
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.shortest_level);
    }

    #[inline]
    fn rise(&mut self, at: Time) -> Output {
        // After a dip the held pulse is high again, and its falling edge is still to come.
        match self.held.take_if(|held| at.since(held.fall) < self.shortest_level) {
            Some(held) => {
                self.rise = Some(held.rise);
                Output::Glitch
            }
            None => {
                self.rise = Some(at);
                Output::Nothing
            }
        }
    }

    #[inline]
    fn fall(&mut self, high: HighTime) -> Output {
        if high.fall.since(high.rise) < self.shortest_level {
            return Output::Glitch;
        }
        self.held.replace(high).map_or(Output::Nothing, |held| {
            Output::Pulse(Pulse {
                start: held.rise,
                high: held.fall.since(held.rise),
                low: high.rise.since(held.fall),
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The pulses, as (start, high, low), and the glitches in a signal that first rises.
    fn filter(edges: &[u32]) -> (heapless::Vec<(u32, u32, u32), 4>, usize) {
        let mut filter = GlitchFilter::new(Counts(30));
        let (mut pulses, mut glitches) = (heapless::Vec::new(), 0);
        for (&at, edge) in edges.iter().zip([Edge::Rising, Edge::Falling].into_iter().cycle()) {
            match filter.take(edge, Time(at)) {
                Output::Nothing => {}
                Output::Glitch => glitches += 1,
                Output::Pulse(pulse) => pulses.push((pulse.start.0, pulse.high.0, pulse.low.0)).unwrap(),
            }
        }
        (pulses, glitches)
    }

    #[test]
    fn a_pulse_is_held_until_the_next_one_falls() {
        assert!(filter(&[0, 100, 200]).0.is_empty());
        assert_eq!(filter(&[0, 100, 200, 300]).0, [(0, 100, 100)]);
    }

    #[test]
    fn a_spike_merges_into_the_low_time() {
        let (pulses, glitches) = filter(&[0, 100, 150, 155, 200, 300]);
        assert_eq!((&pulses[..], glitches), (&[(0, 100, 100)][..], 1));
    }

    #[test]
    fn a_dip_merges_into_the_high_time() {
        let (pulses, glitches) = filter(&[0, 100, 200, 250, 255, 300, 400, 500]);
        assert_eq!((&pulses[..], glitches), (&[(0, 100, 100), (200, 100, 100)][..], 1));
    }
}
