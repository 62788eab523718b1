//! Which warnings fail a strict check.

use serde_json::Value;

use super::limits::LimitIndex;
use super::reading::name_of;
use super::{Against, Finding, Gate, Status};
use crate::model::{Code, Warning, some_names};

impl Gate<'_> {
    pub(super) fn judge(&self, warning: Warning, runs: &[Value], limits: &LimitIndex) -> Finding {
        let Warning { code, run, text } = warning;
        let run = run.unwrap_or_default();
        let has_missed_cycles = || runs.iter().any(|own| name_of(own) == run && own["missed_cycles"] != 0);
        // These only explain what a limit judges, or what fails for want of one.
        let is_judged_elsewhere =
            matches!(code, Code::MissedDeadline | Code::Starved | Code::Jitter | Code::Latency)
                || (code == Code::LostSync
                    && (has_missed_cycles() || limits.has_max(run, None, "sync_losses")));
        let status = match self.is_strict {
            // No limit can make up for jobs that never run again.
            _ if code == Code::Deadlock => Status::Failed,
            true if self.rules.allowed_warnings.contains(&code) => Status::Allowed,
            true if !is_judged_elsewhere => Status::Failed,
            _ => Status::Warned,
        };
        Finding::new(run, code.name().into(), Against::Warning, status, text)
    }
}

/// The finding that a run is proved. Only a task set's run has `holds`, and it is proved unless a warning
/// says otherwise.
pub(super) fn proof(run: &Value, warnings: &[Warning]) -> Option<Finding> {
    let is_doubted =
        warnings.iter().any(|warning| warning.code == Code::Unproved && warning.run == Some(name_of(run)));
    let held =
        || Finding::new(name_of(run), "proof".into(), Against::Run, Status::Held, "it is proved".into());
    (run["holds"] == true && !is_doubted).then(held)
}

pub(super) fn not_in_baseline(findings: &[Finding]) -> Option<Warning> {
    let new = findings.iter().filter(|finding| finding.status == Status::New);
    let names: Vec<_> = new.map(|finding| format!("{} {}", finding.run, finding.metric)).collect();
    let names = some_names(names.iter().map(String::as_str))?;
    Some(Code::NotInBaseline.warning(format!("the baseline lacks {names}. Add them with --update.")))
}
