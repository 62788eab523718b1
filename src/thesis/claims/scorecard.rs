//! Every claim's score, as a table and as counts.

use serde::Serialize;

use super::{Basis, Score, Verdict, engine, motor};
use crate::model::Result;
use crate::report::TextTable;
use crate::thesis::Lab;

const VERDICTS: [(Verdict, &str); 4] = [
    (Verdict::Reproduced, "reproduced"),
    (Verdict::Corrected, "corrected"),
    (Verdict::NotReproduced, "not reproduced"),
    (Verdict::Ours, "ours"),
];
const BASES: [(Basis, &str); 3] =
    [(Basis::Predicted, "predicted"), (Basis::Calibrated, "calibrated"), (Basis::Stated, "stated")];

fn name<T: PartialEq>(value: T, names: &[(T, &'static str)]) -> &'static str {
    names.iter().find(|(named, _)| *named == value).map_or("", |(_, name)| name)
}

#[derive(Debug, Serialize)]
pub struct Scorecard(Vec<Score>);

impl Scorecard {
    pub fn new(lab: &Lab) -> Result<Self> {
        engine::CLAIMS
            .iter()
            .chain(motor::CLAIMS)
            .map(|claim| claim.score(lab))
            .collect::<Result<_>>()
            .map(Self)
    }

    /// The claims that should hold and do not.
    pub fn failures(&self) -> impl Iterator<Item = String> {
        let failed = self.0.iter().filter(|score| score.expected && !score.holds);
        failed.map(|Score { id, claim, measured, tolerance, .. }| {
            format!("FAILED {id}. {claim}: {measured}; the tolerance is {tolerance}.")
        })
    }

    pub fn tally(&self) -> String {
        let [reproduced, corrected, not_reproduced, ours] =
            VERDICTS.map(|(verdict, _)| self.count(verdict, None));
        let bases =
            BASES.map(|(basis, name)| format!("{} {name}", self.count(Verdict::Reproduced, Some(basis))));
        format!(
            "Of the thesis's {} claims, {reproduced} are reproduced ({}), {corrected} hold once corrected, \
            and {not_reproduced} are not reproduced. {ours} more checks are our own.",
            self.0.len() - ours,
            bases.join(", ")
        )
    }

    pub fn table(&self) -> TextTable {
        let mut table =
            TextTable::new(&["verdict", "claim", "section", "thesis", "ours", "tolerance", "note"]);
        for score in &self.0 {
            let alarm = if score.expected && !score.holds { "FAILS: " } else { "" };
            table.add(
                [
                    &format!("{alarm}{}, {}", name(score.verdict, &VERDICTS), name(score.basis, &BASES)),
                    &format!("{}: {}", score.id, score.claim),
                    score.section,
                    score.thesis,
                    &score.measured,
                    score.tolerance,
                    score.note,
                ]
                .map(str::to_owned),
            );
        }
        table
    }

    fn count(&self, verdict: Verdict, basis: Option<Basis>) -> usize {
        let matches =
            |score: &&Score| score.verdict == verdict && basis.is_none_or(|basis| score.basis == basis);
        self.0.iter().filter(matches).count()
    }
}
