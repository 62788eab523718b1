//! Finds a wheel's gaps among a recording's teeth.
//!
//! An interval earns credit as a gap by how much smoother that makes the speed. No threshold on
//! that decodes a cranking engine, so the gaps are chosen together, as the chain with the most
//! credit. A link costs nothing if the wheel's own number of teeth lies between its two gaps, and
//! more the further off that is. One pass finds the best chain, in linear time and memory.

use super::gapless::cycle_starts;
use super::glitches::{Cleaned, NarrowPulse, clean};
use crate::kernel::Instant;
use crate::plant::crank::{Pattern, Run};

/// The credit for an interval that is exactly a gap.
const PERFECT: i32 = 256;
/// A gap that is this bad is still better than breaking the chain to leave it out.
const WORST: i32 = -150;
/// The cost of a break in the chain. It is less than a gap's credit, and more than half of it: a lost tooth looks
/// like a gap, but would take two breaks.
const BREAK: i32 = 205;
/// A count that is this nearly right costs less than a break, and a little more for each tooth.
const NEAR_MISS: usize = 3;
const COST_BY_TEETH_OFF: [i32; NEAR_MISS + 1] = [0, 120, 135, 150];
/// A break skips at least this many teeth, or it could pass for a near miss.
const SHORTEST_BREAK: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gap {
    /// The index of the tooth after the gap.
    pub tooth: usize,
    /// The index of the wheel's run of teeth that starts there.
    pub run: usize,
}

/// A signal's teeth, with a wheel's gaps among them.
pub struct Fit {
    pub signal: Cleaned,
    pub gaps: Vec<Gap>,
    /// The gaps' credit, as a share of what a perfect signal would earn.
    pub quality: f64,
}

impl Fit {
    /// Every other one of `changes` is a tooth, or a glitch. A narrow pulse where a tooth is due may
    /// be either, so the wheel decides for the whole signal.
    pub fn new(changes: &[Instant], pattern: &Pattern) -> Self {
        let with = |narrow| {
            let signal = clean(changes, narrow);
            let (gaps, quality) = match pattern.has_gaps() {
                true => gaps(&signal.teeth, pattern.runs()),
                false => cycle_starts(&signal.teeth, pattern),
            };
            Self { signal, gaps, quality }
        };
        let strict = with(NarrowPulse::IsGlitch);
        let lenient = (strict.signal.glitches > 0).then(|| with(NarrowPulse::IsToothIfDue));
        lenient.filter(|lenient| lenient.quality > strict.quality).unwrap_or(strict)
    }

    /// Whether nearly every cycle with the right count of teeth has a gap that the wheel lacks.
    pub fn has_stray_gaps(&self, runs: &[Run]) -> bool {
        // A gap of one tooth stands out twofold.
        const LIKE_A_GAP: f64 = 1.5;
        let whole_runs =
            self.gaps.windows(2).map(|pair| (pair[0].tooth + 1..pair[1].tooth, runs[pair[0].run].teeth));
        let strays: Vec<_> = whole_runs
            .filter(|(between, teeth)| between.len() + 1 == usize::from(*teeth))
            .map(|(between, _)| {
                between.filter(|&tooth| prominence(&self.signal.teeth, tooth) > LIKE_A_GAP).count()
            })
            .collect();
        let runs_with_strays = strays.iter().filter(|&&strays| strays > 0).count();
        runs_with_strays > 0 && 5 * runs_with_strays * runs.len() >= 4 * strays.len()
    }
}

fn gaps(teeth: &[Instant], runs: &[Run]) -> (Vec<Gap>, f64) {
    let chains = Chains::new(teeth, runs);
    let Some(&last) = chains.best_so_far.last() else { return (Vec::new(), 0.0) };
    let last = Some(chains.gap_at(last as usize)).filter(|&gap| chains.credit(gap) > 0);
    let mut chain: Vec<_> = std::iter::successors(last, |&gap| chains.best_link(gap).1).collect();
    chain.reverse();

    // At either end a gap has only one break to pay for, so noise there could pass for one.
    let is_linked =
        |pair: &[Gap]| match (pair[1].tooth - pair[0].tooth).abs_diff(runs[pair[0].run].teeth.into()) {
            0 => true,
            1..=NEAR_MISS => pair.iter().all(|gap| has_even_neighbours(teeth, gap.tooth)),
            _ => false,
        };
    if let Some((first, last)) =
        chain.windows(2).position(is_linked).zip(chain.windows(2).rposition(is_linked))
    {
        chain = chain[first..=last + 1].to_vec();
    }
    // A gap that has swallowed the tooth after it does not end where its run starts.
    let has_moved = |pair: &[Gap]| {
        let (gap, slots) = (pair[0], f64::from(runs[chains.run_before(pair[0].run)].missing + 1));
        pair[1].tooth - gap.tooth != usize::from(runs[gap.run].teeth)
            && (prominence(teeth, gap.tooth) - slots).abs() > 0.6
    };
    let chain = chain
        .windows(2)
        .filter(|pair| !has_moved(pair))
        .map(|pair| pair[0])
        .chain(chain.last().copied())
        .collect();
    let expected_gaps =
        (teeth.len() * runs.len()) as f64 / runs.iter().map(|run| f64::from(run.teeth)).sum::<f64>();
    (
        chain,
        last.map_or(0.0, |last| f64::from(chains.credit(last)) / f64::from(PERFECT) / expected_gaps.max(1.0)),
    )
}

/// The interval before a tooth, over the geometric mean of those beside it.
#[inline]
fn prominence(teeth: &[Instant], tooth: usize) -> f64 {
    let interval = |to: usize| Some((*teeth.get(to)? - teeth[to.checked_sub(1)?]).quanta().max(1) as f64);
    let (before, after) = (interval(tooth.wrapping_sub(1)), interval(tooth + 1));
    let neighbours = before.or(after).zip(after.or(before)).map(|(before, after)| (before * after).sqrt());
    interval(tooth).zip(neighbours).map_or(1.0, |(own, neighbours)| own / neighbours)
}

fn has_even_neighbours(teeth: &[Instant], tooth: usize) -> bool {
    let Some(&[a, b, c, d]) = teeth.get(tooth.wrapping_sub(2)..tooth + 2) else { return false };
    (0.5..=2.0).contains(&(b - a).ratio(d - c))
}

struct Chains<'a> {
    runs: &'a [Run],
    /// The credit of the best chain that ends with each possible gap, by tooth and then run.
    credits: Vec<i32>,
    /// For each tooth, where in `credits` the best up to there is.
    best_so_far: Vec<u32>,
}

impl<'a> Chains<'a> {
    fn new(teeth: &[Instant], runs: &'a [Run]) -> Self {
        let mut chains = Self {
            runs,
            credits: Vec::with_capacity(teeth.len() * runs.len()),
            best_so_far: Vec::with_capacity(teeth.len()),
        };
        let log_sizes: Vec<_> = (0..runs.len())
            .map(|run| {
                // Beside a lone tooth, one of a gap's neighbours is as long as itself.
                let before = runs[chains.run_before(run)];
                libm::log(f64::from(before.missing + 1))
                    / if before.teeth.min(runs[run].teeth) == 1 { 2.0 } else { 1.0 }
            })
            .collect();
        let mut best = 0;
        for tooth in 0..teeth.len() {
            let log_prominence = libm::log(prominence(teeth, tooth));
            for (run, log_size) in log_sizes.iter().enumerate() {
                // At either end a gap has one neighbour. If that is the other gap of a lone tooth, it
                // does not stand out at all, and only the count of teeth can vouch for it.
                let before = runs[chains.run_before(run)];
                let neighbour =
                    if tooth == 1 { Some(runs[run]) } else { (tooth + 1 == teeth.len()).then_some(before) };
                let (log_expected, most) = match neighbour {
                    Some(Run { teeth: 1, .. }) => (0.0, PERFECT / 4),
                    Some(_) => (libm::log(f64::from(before.missing + 1)), PERFECT),
                    None => (*log_size, PERFECT),
                };
                let off = (log_prominence - log_expected).abs() / log_expected.max(*log_size);
                let own = (f64::from(most) * (1.0 - 2.0 * off)) as i32;
                chains.credits.push(own.max(WORST) + chains.best_link(Gap { tooth, run }).0);
                if chains.credits[chains.credits.len() - 1] > chains.credits[best] {
                    best = chains.credits.len() - 1;
                }
            }
            chains.best_so_far.push(best as u32);
        }
        chains
    }

    fn run_before(&self, run: usize) -> usize {
        run.checked_sub(1).unwrap_or(self.runs.len() - 1)
    }

    fn gap_at(&self, index: usize) -> Gap {
        Gap { tooth: index / self.runs.len(), run: index % self.runs.len() }
    }

    fn credit(&self, gap: Gap) -> i32 {
        self.credits[gap.tooth * self.runs.len() + gap.run]
    }

    /// The best gap to come before `gap`, and what the chain has by then. A chain can start anywhere.
    #[inline]
    fn best_link(&self, gap: Gap) -> (i32, Option<Gap>) {
        let run = self.run_before(gap.run);
        let (teeth, mut best) = (usize::from(self.runs[run].teeth), (0, None));
        let mut consider = |earlier: Gap, cost: i32| {
            if self.credit(earlier) - cost > best.0 {
                best = (self.credit(earlier) - cost, Some(earlier));
            }
        };
        for count in teeth.saturating_sub(NEAR_MISS).max(teeth.min(2))..=(teeth + NEAR_MISS).min(gap.tooth) {
            consider(Gap { tooth: gap.tooth - count, run }, COST_BY_TEETH_OFF[count.abs_diff(teeth)]);
        }
        if let Some(tooth) = gap.tooth.checked_sub(SHORTEST_BREAK) {
            consider(self.gap_at(self.best_so_far[tooth] as usize), BREAK);
        }
        best
    }
}
