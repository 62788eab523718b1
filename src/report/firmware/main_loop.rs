//! The part of `src/schedule.rs` that lists the cooperative tasks and their phases, and dispatches them.

use std::collections::BTreeMap;

use super::Crate;
use super::jobs::task_entry;
use super::schedule::Parts;
use super::syntax::{array, constants};
use crate::schedulers::ticked::{TickPhase, TickSchedule, TickTask};

impl Crate<'_> {
    pub(super) fn main_loop(&self, schedule: &TickSchedule) -> Parts {
        let tasks = |name: &str, phase: &TickPhase| {
            let task =
                |it: &TickTask| task_entry(&self.job(&it.body, true), it.period.into(), it.offset.into());
            let array = array(&format!("const {name}"), "Task<&Job<State>>", phase.tasks.iter().map(task));
            format!("/// In order of dispatch. Periods and offsets count ticks of {}.\n{array}", phase.tick)
        };
        let guards = schedule
            .bodies()
            .filter_map(|body| Some((self.identifier(body.spec.task).to_uppercase(), body.guard?)));
        let mut guards = Vec::from_iter(guards);
        guards.sort();
        let guards =
            BTreeMap::from_iter(guards).into_iter().map(|(name, length)| (name, self.counts(length)));
        let mut items = Vec::from_iter(constants(
            "How long each task's guarded section may take.",
            "guard",
            "Counts",
            guards,
        ));
        if !schedule.is_phased {
            items.push(tasks("TASKS", &schedule.phases[0]));
            let dispatch = "cooperative().dispatch(&Core, &mut tasks, |job| job.run(&mut state))".into();
            return Parts {
                items,
                locals: "    let mut tasks = TASKS;\n".into(),
                dispatch,
                skip: "cooperative().skip_late_ticks(&Core, &mut tasks, |_, _| {})",
                ..Parts::default()
            };
        }
        let named = schedule.phases.iter().enumerate().filter(|(_, phase)| !phase.name.is_empty());
        let ids = named.map(|(number, phase)| {
            (self.phases.of(&phase.name).to_uppercase(), format!("PhaseId({number})"))
        });
        items.extend(constants("For `cooperative().force`.", "phase", "PhaseId", ids));
        let names = Vec::from_iter((0..schedule.phases.len()).map(|number| format!("TASKS_{number}")));
        items.extend(names.iter().zip(&schedule.phases).map(|(name, phase)| tasks(name, phase)));
        let phases = String::from_iter(
            schedule.phases.iter().map(|phase| format!("        {},\n", self.phase(phase))),
        );
        items.push(format!("const fn phases() -> [Phase; {}] {{\n    [\n{phases}    ]\n}}", names.len()));
        let sets = Vec::from_iter(names.iter().map(|name| format!("&mut {{ {name} }}"))).join(", ");
        Parts {
            items,
            locals: format!(
                "    let mut tasks: [&mut [Task<&Job<State>>]; _] = [{sets}];\n    let mut dispatcher = Dispatcher::new();\n"
            ),
            dispatch: "dispatcher.dispatch(&Core, cooperative(), &mut tasks, |job, _| job.run(&mut state))"
                .into(),
            skip: "dispatcher.skip_late_ticks(&Core, cooperative(), &mut tasks, |_, _| {}).map_or(0, |(_, ticks)| ticks)",
            ..Parts::default()
        }
    }

    fn phase(&self, phase: &TickPhase) -> String {
        let [tick, shortest, longest] =
            [phase.tick, phase.shortest_tick, phase.longest_tick].map(|span| self.counts(span));
        let calls = [
            (shortest != longest).then(|| format!(".varying({shortest}, {longest})")),
            (phase.ticks > 0).then(|| format!(".lasting({}, PhaseId({}))", phase.ticks, phase.next)),
            (!phase.has_prompt_changes).then(|| ".without_prompt_changes()".into()),
        ];
        format!("Phase::new({tick}){}", String::from_iter(calls.into_iter().flatten()))
    }
}
