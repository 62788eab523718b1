//! The entries of `src/schedule.rs`, each of which says what a job runs.

use super::Crate;
use crate::generate::budget_cycles;
use crate::kernel::Span;
use crate::schedulers::Body;

impl Crate<'_> {
    pub(super) fn counts(&self, span: Span) -> String {
        format!("Counts({})", self.firmware.counts(span))
    }

    pub(super) fn job(&self, body: &Body, is_lent_state: bool) -> String {
        let job = |name: &str, wcet: Span| {
            let function = if is_lent_state {
                format!("tasks::{name}::run")
            } else {
                format!("|()| tasks::{name}::run()")
            };
            let cycles = budget_cycles(&self.firmware.study.set, self.firmware.clock, wcet);
            let guardian = body.guardian.map(|_| format!(".aborted_after(Cycles({cycles}))"));
            format!(
                "&Job::new(\"{name}\", {}, {function}){}",
                self.counts(wcet),
                guardian.unwrap_or_default()
            )
        };
        let padding = body.padded_to.map(|length| format!(".padded_to({})", self.counts(length)));
        let recovery = body.spec.recovery.as_ref().map(|recovery| {
            format!("\n        .recovered_by({})", job(self.tasks.of(&recovery.name), recovery.wcet))
        });
        job(self.identifier(body.spec.task), body.spec.wcet)
            + &String::from_iter(padding.into_iter().chain(recovery))
    }
}

pub fn task_entry(job: &str, period: u64, offset: u64) -> String {
    format!("Task::new({job})\n        .period({period}).offset({offset})")
}
