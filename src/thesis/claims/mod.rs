//! What the thesis claims, set against what the simulator gives.

mod engine;
mod motor;
mod scorecard;
mod tolerance;

use serde::Serialize;

pub use scorecard::Scorecard;
pub use tolerance::RULES;

use super::Lab;
use crate::model::Result;

pub const SUBSTITUTED: &str =
    "The light-duty FTP-75 through a gearbox stands in for the thesis's heavy-duty cycle.";
pub const BASIS: &str = "Only a predicted result could have come out otherwise. A stated one is a constant or \
    arithmetic that the thesis gave us, and a calibrated one had constants fitted to it.";

/// Whether a result could have come out otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    Predicted,
    /// Constants were fitted to give it.
    Calibrated,
    /// It follows from a constant or from arithmetic that we were given.
    Stated,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    Reproduced,
    /// It holds once the thesis's own arithmetic is mended.
    Corrected,
    NotReproduced,
    /// The thesis makes no such claim.
    Ours,
}

#[derive(Clone, Copy, Debug)]
pub struct Claim {
    id: &'static str,
    section: &'static str,
    claim: &'static str,
    thesis: &'static str,
    tolerance: &'static str,
    basis: Basis,
    /// The verdict that is expected with no setting changed.
    verdict: Verdict,
    /// An erratum, a substitution, or why the claim is not reproduced.
    note: &'static str,
    measure: fn(&Lab) -> Result<Measurement>,
}

/// What was measured, in words, and whether it is within the tolerance.
struct Measurement(String, bool);

/// A row of the scorecard.
#[derive(Clone, Debug, Serialize)]
pub struct Score {
    pub id: &'static str,
    pub section: &'static str,
    pub claim: &'static str,
    pub thesis: &'static str,
    pub measured: String,
    pub tolerance: &'static str,
    pub verdict: Verdict,
    pub basis: Basis,
    pub holds: bool,
    pub expected: bool,
    pub note: &'static str,
}

impl Claim {
    pub fn score(&self, lab: &Lab) -> Result<Score> {
        let &Self { id, section, claim, thesis, tolerance, basis, verdict, note, measure } = self;
        let (Measurement(measured, holds), expected) = (measure(lab)?, verdict != Verdict::NotReproduced);
        let verdict = match (verdict, holds) {
            (Verdict::Ours, _) | (Verdict::Corrected, true) => verdict,
            (_, true) => Verdict::Reproduced,
            (_, false) => Verdict::NotReproduced,
        };
        Ok(Score { id, section, claim, thesis, measured, tolerance, verdict, basis, holds, expected, note })
    }
}

/// Numbers to `decimals` places, with commas between.
fn listed(values: &[f64], decimals: usize) -> String {
    values.iter().map(|value| format!("{value:.decimals$}")).collect::<Vec<_>>().join(", ")
}

/// Declares `CLAIMS`, each measured by the function that it is named for, and a test of each.
macro_rules! claims {
    ($($measure:ident: $verdict:ident, $basis:ident {
        id: $id:expr, section: $section:expr, claim: $claim:expr, thesis: $thesis:expr, tolerance: $tolerance:expr
        $(, note: $note:expr)? $(,)?
    })*) => {
        pub const CLAIMS: &[super::Claim] = &[$(super::Claim {
            id: $id,
            section: $section,
            claim: $claim,
            thesis: $thesis,
            tolerance: $tolerance,
            basis: super::Basis::$basis,
            verdict: super::Verdict::$verdict,
            note: [$($note,)? ""][0],
            measure: $measure,
        }),*];

        #[cfg(test)]
        mod claim {
            $(#[test]
            fn $measure() {
                let claim = super::CLAIMS.iter().find(|claim| claim.id == $id).unwrap();
                let score = claim.score(&super::Lab::default()).unwrap();
                assert_eq!(score.holds, score.expected, "{score:#?}");
            })*
        }
    };
}
use claims;
