//! Finds where the cycles start among a recording's teeth, on a wheel that has no gaps.
//!
//! Each interval's ratio to the one before it should be that of their angles. A guess at the first tooth's
//! place pays for every error, and to change guesses, as a lost or an extra tooth needs, has a fixed price.
//! Viterbi's method finds the cheapest way through.

use super::fit::Gap;
use crate::kernel::Instant;
use crate::plant::crank::Pattern;

/// Errors are natural logarithms. No crank's speed changes by more than this from tooth to tooth.
const IMPLAUSIBLE: f64 = 0.6;
/// The cost of changing guesses. It is more than the few errors that one bad tooth gives.
const CHANGE: f64 = 3.0 * IMPLAUSIBLE * IMPLAUSIBLE;

/// The teeth that bound each plausible cycle, and how well the wheel fits, from 0 to 1.
pub fn cycle_starts(teeth: &[Instant], pattern: &Pattern) -> (Vec<Gap>, f64) {
    let count = usize::from(pattern.teeth());
    let width = |place: usize| {
        let edge = 2 * (place % count) as u16;
        f64::from(pattern.edge(edge + 2) - pattern.edge(edge))
    };
    let wanted = Vec::from_iter((0..count).map(|place| libm::log(width(place) / width(place + count - 1))));
    let interval = |tooth: usize| (teeth[tooth + 1] - teeth[tooth]).quanta().max(1) as f64;
    let ratio =
        |tooth: usize| if tooth == 0 { f64::NAN } else { libm::log(interval(tooth) / interval(tooth - 1)) };
    let ratios = Vec::from_iter((0..teeth.len().saturating_sub(1)).map(ratio));
    // The first interval has no ratio, and so no error.
    let error = |tooth: usize, guess: usize| (ratios[tooth] - wanted[(tooth + guess) % count]).abs().max(0.0);

    let (mut starts, mut credit) = (Vec::new(), 0.0);
    for (segment, guess) in cheapest_segments(ratios.len(), count, |tooth, guess| {
        libm::pow(error(tooth, guess).min(IMPLAUSIBLE), 2.0)
    }) {
        let firsts = segment
            .clone()
            .filter(|first| (first + guess).is_multiple_of(count) && first + count <= segment.end);
        for first in firsts {
            let errors = (first..first + count).map(|tooth| error(tooth, guess) / IMPLAUSIBLE);
            if errors.clone().all(|error| error < 1.0) {
                credit += errors.map(|error| 1.0 - error).sum::<f64>();
                starts.extend([first, first + count].map(|tooth| Gap { tooth, run: 0 }));
            }
        }
    }
    starts.dedup();
    (starts, credit / ratios.len().max(1) as f64)
}

/// The segments of the cheapest path, in order: each is a range of teeth, and the one guess that holds in it.
fn cheapest_segments(
    teeth: usize,
    guesses: usize,
    cost: impl Fn(usize, usize) -> f64,
) -> Vec<(std::ops::Range<usize>, usize)> {
    // Each guess's cost so far, and the tooth since which it has been kept.
    let (mut paths, mut least) = (vec![(0.0, 0); guesses], 0.0);
    let cheapest_by_tooth = Vec::from_iter((0..teeth).map(|tooth| {
        for (guess, path) in paths.iter_mut().enumerate() {
            if path.0 > least + CHANGE {
                *path = (least + CHANGE, tooth);
            }
            path.0 += cost(tooth, guess);
        }
        let guess = (0..guesses).min_by(|&a, &b| paths[a].0.total_cmp(&paths[b].0)).unwrap_or(0);
        least = paths[guess].0;
        (paths[guess].1, guess)
    }));
    let segment_to =
        |end: usize| cheapest_by_tooth.get(end.checked_sub(1)?).map(|&(since, guess)| (since..end, guess));
    let mut segments =
        Vec::from_iter(std::iter::successors(segment_to(teeth), |(segment, _)| segment_to(segment.start)));
    segments.reverse();
    segments
}
