//! Whether some other edge or wheel explains a recording better.

use super::{Edge, Levels, Recording, fit};
use crate::kernel::Instant;
use crate::plant::crank::{Pattern, Run};

/// Rival explanations are tried on this much of a long recording.
const CHANGES_TRIED: usize = 400_000;
/// In shares of a perfect fit. Heavy jitter alone can set two edges a tenth apart.
const CLEARLY_BETTER: f64 = 0.15;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// The other edge fits better.
    Edge,
    /// A wheel with this cycle does, on this edge.
    Wheel(Vec<Run>, Edge),
    /// Nothing does, but little of the recording is whole turns.
    PoorFit,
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
        let is_poor = 3 * in_turns < self.teeth.len();
        match guesses.max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((quality, runs, edge))
                if quality > own.max(other) + if is_poor { 0.02 } else { CLEARLY_BETTER } =>
            {
                Some(Doubt::Wheel(runs, edge))
            }
            _ if other > own + CLEARLY_BETTER => Some(Doubt::Edge),
            _ => is_poor.then_some(Doubt::PoorFit),
        }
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
