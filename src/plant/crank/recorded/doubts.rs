//! Whether some other edge or wheel explains a recording better.

use super::{Edge, Levels, Recording, fit};
use crate::kernel::{Instant, Span};
use crate::plant::crank::{Pattern, Rpm, Run};

/// Rival explanations are tried on this much of a long recording.
const CHANGES_TRIED: usize = 400_000;
/// In shares of a perfect fit. Heavy jitter alone can set two edges a tenth apart.
const CLEARLY_BETTER: f64 = 0.15;
/// Slower than any engine is cranked.
const LOWEST: Rpm = Rpm(20.0);

#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// The other edge fits better.
    Edge,
    /// A wheel with this cycle does, on this edge.
    Wheel(Vec<Run>, Edge),
    /// Nothing does, but little of the recording is whole turns.
    PoorFit,
    /// It fits, at a mean speed that no engine has.
    Speed(Rpm),
    /// The crank stood still within a turn, at this time.
    Stop(Instant),
}

fn sample(levels: &Levels, edge: Edge) -> Vec<Instant> {
    let changes = levels.starting_at(edge);
    fit::clean(&changes[..changes.len().min(CHANGES_TRIED)]).teeth
}

/// Rising, unless falling fits better by more than chance.
pub fn better_edge(levels: &Levels, pattern: &Pattern) -> Edge {
    let [rising, falling] =
        [Edge::Rising, Edge::Falling].map(|edge| fit::gaps(&sample(levels, edge), pattern.runs()).1);

    if falling > rising + CLEARLY_BETTER { Edge::Falling } else { Edge::Rising }
}

/// The channel with the most edges, since a cam has far fewer teeth, unless the wheel fits another
/// clearly better, as it does if that one is only noise.
pub fn likeliest_channel(channels: &[Levels], pattern: &Pattern) -> usize {
    const MOST_TRIED: usize = 16;
    let mut busiest: Vec<_> = (0..channels.len()).collect();
    busiest.sort_by_key(|&index| std::cmp::Reverse(channels[index].changes.len()));
    let quality = |index: usize| {
        let [rising, falling] = [Edge::Rising, Edge::Falling].map(|edge| {
            let teeth = sample(&channels[index], edge);
            // A few edges can fit one gap perfectly.
            if teeth.len() > 2 * usize::from(pattern.teeth()) {
                fit::gaps(&teeth, pattern.runs()).1
            } else {
                0.0
            }
        });
        (index, rising.max(falling))
    };
    if let [only] = busiest[..] {
        return only;
    }
    let tried = busiest.into_iter().take(MOST_TRIED).map(quality);
    tried
        .reduce(|best, next| if next.1 > best.1 + CLEARLY_BETTER { next } else { best })
        .map_or(0, |best| best.0)
}

impl Recording {
    pub fn doubt(&self) -> Option<Doubt> {
        let edges = [self.edge, self.edge.opposite()].map(|edge| (edge, sample(&self.levels, edge)));
        let [own, other] = edges.each_ref().map(|(_, teeth)| fit::gaps(teeth, self.pattern.runs()).1);
        let guesses = edges
            .iter()
            .rev()
            .filter_map(|(edge, teeth)| guess(teeth).map(|runs| (fit::gaps(teeth, &runs).1, runs, *edge)));
        let in_turns: usize =
            self.revolutions().count() * usize::from(self.pattern.teeth() * self.pattern.cycles_per_turn());
        let is_poor = 3 * in_turns < self.teeth.len() || self.is_noise();
        match guesses.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((quality, runs, edge))
                if quality > own.max(other) + if is_poor { 0.02 } else { CLEARLY_BETTER } =>
            {
                Some(Doubt::Wheel(runs, edge))
            }
            _ if other > own + CLEARLY_BETTER => Some(Doubt::Edge),
            _ if is_poor => Some(Doubt::PoorFit),
            _ => self.doubtful_speed(),
        }
    }

    /// Among enough random intervals the fit finds gaps at any count. But only at a gap does a
    /// crank's interval jump by half.
    fn is_noise(&self) -> bool {
        let jumps = |teeth: &&[Instant]| {
            !(2.0 / 3.0..=1.5).contains(&(teeth[2] - teeth[1]).ratio(teeth[1] - teeth[0]))
        };
        self.teeth.windows(3).filter(jumps).count() > 2 * self.gaps.len() + self.teeth.len() / 4
    }

    fn doubtful_speed(&self) -> Option<Doubt> {
        let (turns, length) = self
            .revolutions()
            .fold((0.0, Span::ZERO), |(turns, sum), (_, length)| (turns + 1.0, sum + length));
        let mean = Rpm(60.0 * turns / length.seconds());
        let stop = |(start, length): (Instant, Span)| {
            let teeth = &self.teeth[self.teeth.partition_point(|&at| at < start)..];
            let mut intervals = teeth.windows(2).take_while(|pair| pair[0] < start + length);
            intervals.find(|pair| (pair[1] - pair[0]).ratio(length) > 0.9).map(|pair| Doubt::Stop(pair[0]))
        };
        let is_absurd = !(LOWEST.0..=Rpm::HIGHEST.0).contains(&mean.0);
        self.revolutions().find_map(stop).or(is_absurd.then_some(Doubt::Speed(mean)))
    }
}

/// The shortest pattern of runs that the plain gaps mostly repeat.
fn guess(teeth: &[Instant]) -> Option<Vec<Run>> {
    let slots = |(index, times): (usize, &[Instant])| {
        let [before, own, after] = [0, 1, 2].map(|at| (times[at + 1] - times[at]).seconds());
        (own + before.min(after) > 2.5 * before.max(after))
            .then(|| (index, (2.0 * own / (before + after)).round()))
    };
    let gaps: Vec<_> = teeth.windows(4).enumerate().filter_map(slots).take(500).collect();
    let run = |pair: &[(usize, f64)]| Run {
        teeth: (pair[1].0 - pair[0].0).min(u16::MAX.into()) as u16,
        missing: (pair[1].1 - 1.0) as u16,
    };
    let runs: Vec<_> = gaps.windows(2).map(run).collect();
    let repeats = |period: &usize| {
        2 * runs.iter().zip(runs.iter().skip(*period)).filter(|(a, b)| a.teeth == b.teeth).count()
            > runs.len() - period
    };
    let period = (1..runs.len().min(9)).find(repeats)?;
    let commonest = runs
        .windows(period)
        .max_by_key(|&cycle| runs.windows(period).filter(|&other| other == cycle).count())?;
    Some(Pattern::new(commonest).ok()?.runs().to_vec())
}
