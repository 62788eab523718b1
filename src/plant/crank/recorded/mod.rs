//! A real crank signal, with a wheel fitted to it. The fit sees the whole recording, so it can serve
//! as the truth that a live decoder is judged by.

mod cam;
mod doubts;
mod fit;
mod gapless;
mod glitches;

use super::{Motion, Pattern, Rpm, Stretch, Wheel};
use crate::kernel::{Instant, Span};
pub use cam::RecordedCam;
pub use doubts::{Doubt, better_edge, likeliest_channel};
use fit::{Fit, Gap};
pub use flextt_control::crank::Edge;

/// A logic signal.
#[derive(Clone, Debug, Default)]
pub struct Levels {
    pub starts_high: bool,
    pub changes: Vec<Instant>,
}

impl Levels {
    /// The changes from the first `edge` on, so that every other one is such an edge.
    pub fn starting_at(&self, edge: Edge) -> &[Instant] {
        self.changes.get(usize::from(self.starts_high == (edge == Edge::Rising))..).unwrap_or_default()
    }
}

#[derive(Debug)]
pub struct Recording {
    pub levels: Levels,
    /// Which edge marks a tooth.
    pub edge: Edge,
    pub end: Instant,
    /// The time of each tooth, with the glitches taken out.
    pub teeth: Vec<Instant>,
    pub glitches: u64,
    briefer_levels: Vec<Span>,
    pattern: Pattern,
    gaps: Vec<Gap>,
}

/// Teeth between two gaps that are too few or too many.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Miscount {
    pub from: Instant,
    pub to: Instant,
    pub teeth: usize,
    pub expected: usize,
}

impl Recording {
    pub fn new(levels: Levels, edge: Edge, end: Instant, pattern: Pattern) -> Self {
        let Fit { signal, gaps, .. } = Fit::new(levels.starting_at(edge), &pattern);
        let glitches::Cleaned { teeth, glitches, briefer_levels } = signal;
        Self { levels, edge, end, teeth, glitches, briefer_levels, pattern, gaps }
    }

    /// The shortest high or low that is not a glitch. A burst of noise can pass for teeth, so only those that fit
    /// the wheel count.
    pub fn briefest_level(&self) -> Span {
        let fitted = self.gaps.windows(2).filter(|pair| self.follows(pair[0], pair[1]));
        let levels = fitted.flat_map(|pair| &self.briefer_levels[pair[0].tooth..pair[1].tooth]);
        levels.min().or(self.briefer_levels.iter().min()).copied().unwrap_or(Span::LONGEST)
    }

    pub fn has_gaps(&self) -> bool {
        self.pattern.has_gaps()
    }

    /// The index of the tooth after each gap. On a wheel that has none, each cycle's first stands for that.
    pub fn teeth_after_gaps(&self) -> impl ExactSizeIterator<Item = usize> {
        self.gaps.iter().map(|gap| gap.tooth)
    }

    pub fn miscounts(&self) -> impl Iterator<Item = Miscount> {
        self.gaps.windows(2).filter(|pair| !self.follows(pair[0], pair[1])).map(|pair| {
            let (runs, teeth) = (self.pattern.runs(), pair[1].tooth - pair[0].tooth);
            let end_run = if pair[1].run > pair[0].run { pair[1].run } else { pair[1].run + runs.len() };
            let fewest: usize =
                (pair[0].run..end_run).map(|run| usize::from(runs[run % runs.len()].teeth)).sum();
            // Whole cycles may lie between the two.
            let cycle = usize::from(self.pattern.teeth());
            let expected = fewest + (teeth.saturating_sub(fewest) + cycle / 2) / cycle * cycle;
            Miscount { from: self.teeth[pair[0].tooth], to: self.teeth[pair[1].tooth], teeth, expected }
        })
    }

    /// The start and length of each whole revolution that has the right teeth.
    pub fn revolutions(&self) -> impl Iterator<Item = (Instant, Span)> {
        let (gaps_per_revolution, mut ahead) =
            (self.pattern.runs().len() * usize::from(self.pattern.cycles_per_turn()), &self.gaps[..]);
        std::iter::from_fn(move || {
            ahead = &ahead[ahead.windows(gaps_per_revolution + 1).position(|gaps| self.is_whole(gaps))?..];
            let (start, end) = (self.teeth[ahead[0].tooth], self.teeth[ahead[gaps_per_revolution].tooth]);
            ahead = &ahead[gaps_per_revolution..];
            Some((start, end - start))
        })
    }

    pub(super) fn motion<'a>(&'a self, wheel: &'a Wheel) -> impl Motion + 'a {
        Replay { recording: self, wheel, ahead: &self.gaps, now: Instant::START }
    }

    fn follows(&self, earlier: Gap, later: Gap) -> bool {
        let runs = self.pattern.runs();
        later.run == (earlier.run + 1) % runs.len()
            && later.tooth - earlier.tooth == usize::from(runs[earlier.run].teeth)
    }

    fn is_whole(&self, gaps: &[Gap]) -> bool {
        gaps[0].run == 0 && gaps.windows(2).all(|pair| self.follows(pair[0], pair[1]))
    }
}

/// Plays a recording back as the crank's motion. Each stretch runs to the next start of a cycle, or to the end.
struct Replay<'a> {
    recording: &'a Recording,
    wheel: &'a Wheel,
    ahead: &'a [Gap],
    now: Instant,
}

impl Motion for Replay<'_> {
    fn advance(&mut self, stretch: &mut Stretch) -> bool {
        let (Recording { teeth, end, .. }, start) = (self.recording, self.now);
        if start >= *end {
            return false;
        }
        let next = self.ahead.iter().position(|gap| gap.run == 0 && teeth[gap.tooth] > start);
        let cycle = next
            .map(|next| &self.ahead[..=next])
            .filter(|gaps| teeth[gaps[0].tooth] == start && self.recording.is_whole(gaps));
        self.now = next.map_or(*end, |next| teeth[self.ahead[next].tooth]);
        self.ahead = &self.ahead[next.unwrap_or(self.ahead.len())..];

        stretch.rpm = cycle.map(|_| {
            Rpm(60.0 / f64::from(self.wheel.cycles_per_revolution()) / (self.now - start).seconds())
        });
        stretch.marks.clear();
        match cycle {
            // Only the teeth's own edges say where the crank is, so the others go on a straight line.
            Some(gaps) => {
                let levels =
                    teeth[gaps[0].tooth..].windows(2).zip(self.wheel.edge_units().windows(3).step_by(2));
                for (times, units) in levels {
                    let high = f64::from(units[1] - units[0]) / f64::from(units[2] - units[0]);
                    stretch.marks.extend([times[0], times[0] + (times[1] - times[0]).scaled(high)]);
                }
            }
            None => stretch.marks.push(start),
        }
        stretch.marks.push(self.now);
        true
    }
}
