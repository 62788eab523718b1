//! Whether some other edge or wheel explains a recording better.

use super::fit::Fit;
use super::{Edge, Levels, Recording};
use crate::kernel::{Instant, Span};
use crate::plant::crank::{Pattern, Rpm, Run};

/// Rival explanations are tried on this much of a long recording.
const CHANGES_TRIED: usize = 400_000;
/// How much better a rival must fit, as a share of a perfect fit. Heavy jitter alone can set two edges a tenth
/// apart.
const CLEARLY_BETTER: f64 = 0.15;
/// Slower than any engine is cranked.
const LOWEST: Rpm = Rpm(20.0);

#[derive(Clone, Debug, PartialEq)]
pub enum Doubt {
    /// The other edge fits better.
    Edge,
    /// A wheel with this cycle fits better, on this edge.
    Wheel(Vec<Run>, Edge),
    /// Nothing fits better, but little of the recording is whole revolutions.
    PoorFit,
    /// Nothing fits better, but each revolution has gaps that the wheel lacks.
    StrayGaps,
    /// The wheel fits, but at a mean speed that no engine has.
    Speed(Rpm),
    /// The crank stood still within a revolution, at this time.
    Stop(Instant),
}

fn trial(levels: &Levels, edge: Edge, pattern: &Pattern) -> Fit {
    let changes = levels.starting_at(edge);
    Fit::new(&changes[..changes.len().min(CHANGES_TRIED)], pattern)
}

/// Whether `fit` beats `other` by more than chance. One edge can see a gap at the very start or end that the other
/// does not, and that does not count.
fn is_clearly_better(fit: &Fit, other: &Fit) -> bool {
    let per_gap = |fit: &Fit| fit.quality / fit.gaps.len().max(1) as f64;
    let has_only_one_more_gap =
        fit.gaps.len() == other.gaps.len() + 1 && per_gap(fit) <= 1.05 * per_gap(other);
    fit.quality > other.quality + CLEARLY_BETTER && !has_only_one_more_gap
}

/// Rising, unless falling fits better by more than chance.
pub fn better_edge(levels: &Levels, pattern: &Pattern) -> Edge {
    let [rising, falling] = [Edge::Rising, Edge::Falling].map(|edge| trial(levels, edge, pattern));
    if is_clearly_better(&falling, &rising) { Edge::Falling } else { Edge::Rising }
}

/// The channel with the most edges, since a cam has far fewer teeth, unless the wheel fits another
/// clearly better, as it does if that one is only noise.
pub fn likeliest_channel(channels: &[Levels], pattern: &Pattern) -> usize {
    const MOST_TRIED: usize = 16;
    let mut busiest: Vec<_> = (0..channels.len()).collect();
    busiest.sort_by_key(|&index| std::cmp::Reverse(channels[index].changes.len()));
    let quality = |index: usize| {
        let [rising, falling] = [Edge::Rising, Edge::Falling].map(|edge| {
            let fit = trial(&channels[index], edge, pattern);
            // A few edges can fit one gap perfectly.
            if fit.signal.teeth.len() > 2 * usize::from(pattern.teeth()) { fit.quality } else { 0.0 }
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
        let runs = self.pattern.runs();
        let fits =
            [self.edge, self.edge.opposite()].map(|edge| (edge, trial(&self.levels, edge, &self.pattern)));
        let [own, other] = fits.each_ref().map(|(_, fit)| fit.quality);
        let has_stray_gaps = self.has_gaps() && fits[0].1.has_stray_gaps(runs);
        let guesses = fits.iter().rev().filter_map(|(edge, fit)| {
            let guessed = guess(&fit.signal.teeth)?;
            let fit = trial(&self.levels, *edge, &guessed);
            (!fit.has_stray_gaps(guessed.runs())).then(|| (fit.quality, guessed.runs().to_vec(), *edge))
        });
        let teeth_in_revolutions: usize =
            self.revolutions().count() * usize::from(self.pattern.teeth() * self.pattern.cycles_per_turn());
        let is_poor = 3 * teeth_in_revolutions < self.teeth.len() || (self.has_gaps() && self.is_noise());
        // A wheel earns full credit for its own gaps, whatever others it leaves unexplained.
        let to_beat = match (has_stray_gaps, is_poor) {
            (true, _) => own - CLEARLY_BETTER,
            (_, true) => own.max(other) + 0.02,
            _ => own.max(other) + CLEARLY_BETTER,
        };
        let is_own = |guessed: &[Run]| {
            guessed.len() == runs.len()
                && [runs, runs].concat().windows(runs.len()).any(|rotated| rotated == guessed)
        };
        match guesses.filter(|(_, guessed, _)| !is_own(guessed)).max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((quality, runs, edge)) if quality > to_beat => Some(Doubt::Wheel(runs, edge)),
            _ if is_clearly_better(&fits[1].1, &fits[0].1) => Some(Doubt::Edge),
            _ if is_poor => Some(Doubt::PoorFit),
            _ if has_stray_gaps => Some(Doubt::StrayGaps),
            _ => self.doubtful_speed(),
        }
    }

    /// Whether the teeth are only noise. Among enough random intervals the fit finds gaps at any count, but only at
    /// a gap does a crank's interval jump by half.
    fn is_noise(&self) -> bool {
        let jumps = |teeth: &&[Instant]| {
            !(2.0 / 3.0..=1.5).contains(&(teeth[2] - teeth[1]).ratio(teeth[1] - teeth[0]))
        };
        self.teeth.windows(3).filter(jumps).count() > 2 * self.gaps.len() + self.teeth.len() / 4
    }

    fn doubtful_speed(&self) -> Option<Doubt> {
        let (revolutions, length) = self
            .revolutions()
            .fold((0.0, Span::ZERO), |(revolutions, sum), (_, length)| (revolutions + 1.0, sum + length));
        let mean = Rpm(60.0 * revolutions / length.seconds());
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
fn guess(teeth: &[Instant]) -> Option<Pattern> {
    let slots = |(index, times): (usize, &[Instant])| {
        let [earlier, before, own, after, later] =
            [0, 1, 2, 3, 4].map(|at| (times[at + 1] - times[at]).seconds());
        // Beside a lone tooth, the next interval is a gap as well.
        let plain =
            |next: f64, beyond: f64| if next > 1.75 * beyond && own > 0.75 * next { beyond } else { next };
        let (before, after) = (plain(before, earlier), plain(after, later));
        (own + before.min(after) > 2.5 * before.max(after))
            .then(|| (index, (2.0 * own / (before + after)).round()))
    };
    let gaps: Vec<_> = teeth.windows(6).enumerate().filter_map(slots).take(500).collect();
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
    Pattern::new(commonest).ok()
}
