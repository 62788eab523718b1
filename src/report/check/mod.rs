//! What `check` found, the worst first, and short enough to read.

pub mod junit;
pub mod markdown;
pub mod terminal;

use crate::check::{Against, Evidence, Finding, Status};
use crate::model::Code;

/// The most lines for one scenario in a terminal, unless `--all` is given or it has very many kinds of warning.
const MOST_LINES: usize = 24;
const MOST_CHANGES: usize = 4;
const MOST_FAILURES: usize = 10;

pub struct CheckedScenario {
    pub name: String,
    /// The arguments that name the scenario on a command line, less any `--seed`.
    pub arguments: String,
    /// The seed that the user gave.
    pub seed: Option<u64>,
    pub findings: Vec<Finding>,
    /// How the inputs differ from the baseline's, if it records any.
    pub changes: Option<Vec<String>>,
    /// What a baseline from the first release cannot tell.
    pub old_baseline_note: Option<String>,
    pub lists_all: bool,
}

/// The part of a scenario's findings that is shown.
struct Excerpt<'a> {
    /// The changed inputs, and what could not be compared.
    context: Vec<String>,
    /// Failures, and then improvements, each with the lines that explain it.
    entries: Vec<(&'a Finding, Vec<String>)>,
    /// Warnings that fail nothing, and a count of what is left out.
    remarks: Vec<String>,
}

impl CheckedScenario {
    pub fn has_failed(&self) -> bool {
        self.findings.iter().any(Finding::is_failure)
    }

    fn with_status(&self, status: Status) -> Vec<&Finding> {
        let mut findings: Vec<_> = self.findings.iter().filter(|finding| finding.status == status).collect();
        findings.sort_by(|a, b| a.by_severity(b));
        findings
    }

    fn tally(&self) -> String {
        let count = |status| self.findings.iter().filter(|finding| finding.status == status).count();
        let [held, improved, failed] = [Status::Held, Status::Improved, Status::Failed].map(count);
        let others = [(Status::New, "not in the baseline"), (Status::Allowed, "allowed by `allow_warnings`")];
        let others = others.into_iter().filter(|&(status, _)| count(status) > 0);
        let others: String = others.map(|(status, words)| format!(", {} {words}", count(status))).collect();
        format!("{held} held, {improved} improved, {failed} failed{others}")
    }

    fn context(&self) -> Vec<String> {
        let has_moved =
            self.findings.iter().any(|it| it.against == Against::Baseline && it.status != Status::Held);
        let mut lines: Vec<_> = self.old_baseline_note.iter().map(|note| format!("note: {note}")).collect();
        match self.changes.as_deref().filter(|_| has_moved || self.has_failed() || self.lists_all) {
            Some([]) if has_moved => {
                lines.push("changed: no input, so this build of flextt may differ from the baseline's".into())
            }
            Some(changes) => {
                let shown = if self.lists_all || changes.len() <= MOST_CHANGES + 1 {
                    changes.len()
                } else {
                    MOST_CHANGES
                };
                lines.extend(changes[..shown].iter().map(|change| format!("changed: {change}")));
                lines.extend(
                    (shown < changes.len())
                        .then(|| format!("changed: {} more inputs", changes.len() - shown)),
                );
            }
            None => {}
        }
        lines
    }

    fn explanation(&self, finding: &Finding) -> Vec<String> {
        let seed = finding.seed.or(self.seed).map(|seed| format!(" --seed {seed}")).unwrap_or_default();
        let command = |verb: &str| format!("see it: flextt {verb} {}{seed}", self.arguments);
        match (&finding.evidence, finding.against) {
            (Some(Evidence { words, delay, window }), _) => {
                let lines = [
                    Some(format!("worst: {words}")),
                    delay.clone(),
                    Some(format!("{} --window {window}", command("run"))),
                ];
                lines.into_iter().flatten().collect()
            }
            (None, Against::Warning) if finding.metric == Code::Unproved.name() => vec![command("analyze")],
            (None, Against::Warning) if finding.metric == Code::NotInBaseline.name() => Vec::new(),
            (None, _) => vec![command("run")],
        }
    }

    /// One line for each code, since every run may raise the same one.
    fn warnings(&self) -> Vec<String> {
        let (all, mut lines) = (self.with_status(Status::Warned), Vec::new());
        for (index, warning) in all.iter().enumerate() {
            let is_alike = |other: &&&Finding| other.metric == warning.metric && !self.lists_all;
            if all[..index].iter().find(is_alike).is_none() {
                let more = match all[index + 1..].iter().filter(is_alike).count() {
                    0 => String::new(),
                    more => format!(" (And {more} more like it.)"),
                };
                lines.push(format!("warning: {}: {}{more}", warning.metric, message(warning)));
            }
        }
        lines
    }

    fn excerpt(&self) -> Excerpt<'_> {
        let (context, mut remarks) = (self.context(), self.warnings());
        let (failures, improvements) = (self.with_status(Status::Failed), self.with_status(Status::Improved));
        // Two are for the tally, and for the count of what is left out.
        let mut room = if self.lists_all {
            usize::MAX
        } else {
            MOST_LINES.saturating_sub(2 + context.len() + remarks.len())
        };
        let mut entries = Vec::new();
        for &failure in failures.iter().take(if self.lists_all { usize::MAX } else { MOST_FAILURES }) {
            // The worst is explained whatever the room.
            let lines = if entries.is_empty() { self.explanation(failure) } else { Vec::new() };
            if room > 0 || entries.is_empty() {
                room = room.saturating_sub(1 + lines.len());
                entries.push((failure, lines));
            }
        }
        for index in 1..entries.len() {
            let lines = self.explanation(entries[index].0);
            let is_news =
                self.lists_all || entries[..index].iter().all(|(_, earlier)| earlier.last() != lines.last());
            if lines.len() <= room && is_news {
                (room, entries[index].1) = (room - lines.len(), lines);
            }
        }
        let (failures_left, improvements_left) =
            (failures.len() - entries.len(), improvements.len().saturating_sub(room));
        entries.extend(improvements.into_iter().take(room).map(|improvement| (improvement, Vec::new())));
        remarks.extend((failures_left + improvements_left > 0).then(|| {
            format!("{failures_left} more failed and {improvements_left} more improved; --all lists them")
        }));
        Excerpt { context, entries, remarks }
    }
}

fn verdict(finding: &Finding) -> &'static str {
    if finding.is_failure() { "FAILED" } else { "improved" }
}

fn message(finding: &Finding) -> String {
    finding.seed.map_or(finding.message.clone(), |seed| format!("with seed {seed}, {}", finding.message))
}
