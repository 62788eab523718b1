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
    /// For each tooth, the shorter of the two levels that follow it.
    pub briefer_levels: Vec<Span>,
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
    let (mut index, mut last_kept, mut briefer_levels) = (0, None, Vec::<Span>::new());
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
        if let Some((previous, briefer)) = last_kept.replace(at).zip(briefer_levels.last_mut()) {
            let ended = &mut recent[(index + 1) % 2];
            *ended = [at - previous, ended[0]];
            *briefer = (at - previous).min(*briefer);
        }
        if index % 2 == 0 {
            teeth.push(at);
            briefer_levels.push(Span::LONGEST);
        }
        index += 1;
    }
    Cleaned { teeth, glitches, briefer_levels }
}

/// Whether the first of `changes` is well clear of the tooth before it and of the next.
fn is_due(teeth: &[Instant], changes: &[Instant]) -> bool {
    let (&[.., first, second, last], &[own, _, next, ..]) = (teeth, changes) else { return false };
    (own - last).min(next - own).ratio((second - first).min(last - second)) > 0.6
}
