//! What the thesis claims, set against what the simulator gives.

mod engine;

use serde::Serialize;

use super::Lab;
use crate::input::Result;

/// Whether a result could have come out otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Basis {
    /// Constants were fitted to give it.
    Calibrated,
    Predicted,
}

#[derive(Clone, Copy, Debug)]
pub struct Claim {
    id: &'static str,
    claim: &'static str,
    thesis: &'static str,
    tolerance: &'static str,
    basis: Basis,
    /// False if the claim is known not to be reproduced.
    expected: bool,
    /// An erratum, a substitution, or why the claim is not reproduced.
    note: &'static str,
    measure: fn(&Lab) -> Result<Finding>,
}

/// What was measured, in words, and whether it is within the tolerance.
struct Finding(String, bool);

/// A row of the scorecard.
#[derive(Clone, Debug, Serialize)]
pub struct Score {
    pub id: &'static str,
    pub claim: &'static str,
    pub thesis: &'static str,
    pub measured: String,
    pub tolerance: &'static str,
    pub basis: Basis,
    pub holds: bool,
    pub expected: bool,
    pub note: &'static str,
}

impl Claim {
    const PREDICTED: Self = Self {
        id: "",
        claim: "",
        thesis: "",
        tolerance: "",
        basis: Basis::Predicted,
        expected: true,
        note: "",
        measure: |_| Ok(Finding(String::new(), false)),
    };
    const CALIBRATED: Self = Self { basis: Basis::Calibrated, ..Self::PREDICTED };

    pub fn score(&self, lab: &Lab) -> Result<Score> {
        let &Self { id, claim, thesis, tolerance, basis, expected, note, measure } = self;
        let Finding(measured, holds) = measure(lab)?;
        Ok(Score { id, claim, thesis, measured, tolerance, basis, holds, expected, note })
    }
}

pub fn all() -> impl Iterator<Item = &'static Claim> {
    engine::CLAIMS.iter()
}

fn near(value: f64, target: f64, tolerance: f64) -> bool {
    (value - target).abs() <= tolerance
}

/// Numbers to `decimals` places, with commas between.
fn listed(values: &[f64], decimals: usize) -> String {
    values.iter().map(|value| format!("{value:.decimals$}")).collect::<Vec<_>>().join(", ")
}

/// Declares `CLAIMS`, each measured by the function that it is named for, and a test of each.
macro_rules! claims {
    ($($measure:ident: $base:ident { $($field:ident: $value:expr),* $(,)? })*) => {
        pub const CLAIMS: &[Claim] = &[$(Claim { $($field: $value,)* measure: $measure, ..Claim::$base }),*];

        #[cfg(test)]
        mod claim {
            use super::*;
            $(#[test]
            fn $measure() {
                let claim = Claim { $($field: $value,)* measure: super::$measure, ..Claim::$base };
                let score = claim.score(&Lab::default()).unwrap();
                assert_eq!(score.holds, score.expected, "{score:#?}");
            })*
        }
    };
}
use claims;
