//! Tells a recording's teeth from its glitches.

use crate::kernel::{Instant, Span};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NarrowPulse {
    IsGlitch,
    /// Some sensors' pulses shrink to almost nothing.
    IsToothIfDue,
}

/// A signal with its glitches taken out.
pub struct Cleaned {
    pub teeth: Vec<Instant>,
    pub glitches: u64,
    pub briefest_level: Span,
}

/// Every other one of `changes` is a tooth, or a glitch.
///
/// A glitch is brief, and far briefer than the like levels before it, since a sensor's real pulses
/// can be brief too.
pub fn clean(changes: &[Instant], narrow: NarrowPulse) -> Cleaned {
    let usual = |parity: usize| {
        let mut widths: Vec<_> =
            changes.windows(2).skip(parity).step_by(2).take(31).map(|level| level[1] - level[0]).collect();
        widths.sort_unstable();
        [widths.get(widths.len() / 2).copied().unwrap_or_default(); 2]
    };
    let (mut recent, mut teeth, mut glitches) =
        ([usual(0), usual(1)], Vec::with_capacity(changes.len().div_ceil(2)), 0);
    let (mut index, mut last_kept, mut briefest_level) = (0, None, Span::LONGEST);
    while let Some(&at) = changes.get(index) {
        let [latest, earlier] = recent[index % 2];
        let is_narrow = changes.get(index + 1).is_some_and(|&next| {
            next - at < Span::MICROSECOND * 100 && (next - at) * 8 < latest.min(earlier)
        });
        if is_narrow
            && !(narrow == NarrowPulse::IsToothIfDue && is_due(&teeth, &changes[index + index % 2..]))
        {
            (index, glitches) = (index + 2, glitches + 1);
            continue;
        }
        if let Some(previous) = last_kept.replace(at) {
            let ended = &mut recent[(index + 1) % 2];
            *ended = [at - previous, ended[0]];
            briefest_level = briefest_level.min(at - previous);
        }
        if index % 2 == 0 {
            teeth.push(at);
        }
        index += 1;
    }
    Cleaned { teeth, glitches, briefest_level }
}

/// Whether the first of `changes` is well clear of the tooth before it and of the next.
fn is_due(teeth: &[Instant], changes: &[Instant]) -> bool {
    let (&[.., first, second, last], &[own, _, next, ..]) = (teeth, changes) else { return false };
    (own - last).min(next - own).ratio((second - first).min(last - second)) > 0.6
}
