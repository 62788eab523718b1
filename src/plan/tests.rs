//! Plans against an enumeration of every layout, and on random sets that use every key.

use std::path::Path;

use super::*;
use crate::analysis::tests::dice::{Dice, for_each_seed, resolve};
use crate::analysis::tests::draw::Draw;
use crate::analysis::why_unproved;
use crate::input::scenario::ScenarioFile;
use crate::report;
use crate::study::Scenario;

fn plan(scenario: &Scenario, effort: u32) -> Result<Plan> {
    let request = Request { effort, is_afresh: false, progress: &|_| {} };
    Plan::new(scenario.task_study("plan")?, &scenario.setup, &scenario.rules, request)
}

/// Three tasks under `ttc`, some of them pinned, with limits that often conflict.
fn small_set(seed: u64) -> String {
    let dice = &mut Dice::new(seed);
    let task = |(name, dice): (u32, &mut Dice)| {
        let (period, wcet) = (dice.pick(&[1, 2, 2, 3, 4, 4, 6]), 50 + dice.below(450));
        let keys = [
            dice.maybe(0.6, |dice| format!(", bcet = '{}us'", dice.below(wcet))),
            dice.maybe(0.4, |dice| format!(", deadline = '{}us'", wcet + dice.below(400))),
            dice.maybe(0.4, |dice| format!(", jitter_limit = '{}us'", dice.below(300))),
            dice.maybe(0.15, |dice| format!(", delay = {}", dice.below(period))),
        ];
        format!("{{ name = 't{name}', every = {period}, wcet = '{wcet}us'{} }}", keys.concat())
    };
    let tasks = [0, 1, 2].map(|name| task((name, dice))).join(", ");
    let costs = dice.pick(&["ideal", "measured"]);
    format!(
        "kind = 'tasks'\nduration = '1s'\nschedulers = ['ttc']\ntick = '1ms'\ncore.costs = '{costs}'\ntask = [{tasks}]"
    )
}

/// The peak of every layout, with whether the analysis proves it.
fn enumerate(scenario: &Scenario) -> Vec<(Span, bool)> {
    let (study, mut layouts) = (scenario.task_study("plan").unwrap(), Vec::new());
    for code in 0..6u64.pow(3) {
        let mut set = TaskSet::clone(&study.set);
        let mut can_have = |task: usize| {
            let (offset, task) =
                (Span::MILLISECOND * (code / 6u64.pow(task as u32) % 6), &mut set.tasks[task]);
            let is_allowed = if task.pins.offset { offset == task.offset } else { offset < task.period };
            task.offset = offset;
            is_allowed
        };
        if !(0..3).all(&mut can_have) {
            continue;
        }
        for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
            let tried =
                study.of_another(set.with_only(order), study.schedulers[0], &scenario.setup.costs).unwrap();
            let Schedule::Ticked(schedule) = &tried.schedules[0] else { unreachable!() };
            let peak = (0..24).map(|tick| schedule.phases[0].work_in(tick)).max().unwrap();
            layouts.push((
                peak,
                why_unproved(&tried, tried.schedulers[0], &scenario.setup, &scenario.rules).is_none(),
            ));
        }
    }
    layouts
}

#[test]
fn a_small_set_gets_the_lightest_layout_that_is_proved_and_is_called_impossible_only_if_it_has_none() {
    let outcomes = for_each_seed(300, |seed| {
        let (text, scenario) = (small_set(seed), resolve(&small_set(seed)).unwrap());
        let (layouts, plan) = (enumerate(&scenario), plan(&scenario, 20).unwrap());
        let lightest = layouts.iter().filter(|(_, is_proved)| *is_proved).map(|&(peak, _)| peak).min();
        let peak = plan.outcome.as_ref().ok().map(|design| &design.peaks[0]);
        assert_eq!(peak.map(|peak| peak.after.1.unwrap().work), lightest, "{text}");
        assert!(peak.is_none_or(|peak| layouts.iter().all(|layout| layout.0 >= peak.lower_bound)), "{text}");
        vec![(peak.is_some(), plan.is_impossible())]
    });
    let count = |outcome| outcomes.iter().filter(|&&it| it == outcome).count();
    assert!(
        count((true, false)) > 100 && count((false, true)) > count((false, false)).max(30),
        "{outcomes:?}"
    );
}

#[test]
fn each_remedy_helps_and_the_tasks_that_conflict_do_so_alone() {
    let remedies = for_each_seed(150, |seed| {
        let (text, scenario) = (small_set(seed), resolve(&small_set(seed)).unwrap());
        let Err(Impasse { conflict, remedies }) = plan(&scenario, 20).unwrap().outcome else {
            return Vec::new();
        };
        let (study, Scenario { setup, rules, .. }) = (scenario.task_study("plan").unwrap(), &scenario);
        let has_plan = |set: TaskSet| {
            let study = study.of_another(set, study.schedulers[0], &setup.costs).unwrap();
            Plan::new(&study, setup, rules, Request { effort: 20, is_afresh: false, progress: &|_| {} })
                .unwrap()
                .outcome
                .is_ok()
        };
        assert!(
            !has_plan(study.set.with_only((0..3).filter(|&task| conflict.contains(&study.set.names[task])))),
            "{text}"
        );
        for remedy in &remedies {
            assert!(
                !matches!(remedy, Remedy::Change(change) if !has_plan(change.made_in(&study.set))),
                "{remedy:?}\n{text}"
            );
        }
        remedies
    });
    assert!(remedies.len() > 50);
}

#[test]
fn any_set_is_written_as_a_scenario_that_is_proved_and_keeps_its_pins() {
    let planned = for_each_seed(120, |seed| {
        let under = |name: &str| {
            let mut text = format!("schedulers = ['{name}']\n{}", Draw::scenario(seed));
            if seed % 2 == 0 {
                let keys = text
                    .split(", ")
                    .filter(|key| !key.starts_with("offset =") && !key.starts_with("delay ="));
                text = Vec::from_iter(keys).join(", ").replace("},\n", "}, # A comment.\n");
            }
            let (file, scenario) = (ScenarioFile::parse("random", &text).ok()?, resolve(&text).ok()?);
            let (stated, plan) = (scenario.task_study("plan").ok()?, plan(&scenario, 3).ok()?);
            let was_proved =
                why_unproved(stated, stated.schedulers[0], &scenario.setup, &scenario.rules).is_none();
            assert!(plan.outcome.is_ok() || !was_proved, "{text}");
            let design = plan.outcome.ok()?;
            let new =
                report::plan::scenario(&text, file.export(&[]).unwrap(), &design, Path::new("new.toml"))
                    .unwrap();
            let written = resolve(&new).unwrap_or_else(|error| panic!("{error}\n{new}"));
            let study = written.task_study("plan").unwrap();
            assert_eq!(
                why_unproved(study, design.scheduler(), &written.setup, &written.rules),
                None,
                "{new}"
            );
            assert_eq!(text.matches('#').count() + 1, new.matches('#').count(), "{new}");
            for (task, name) in stated.set.tasks.iter().zip(&stated.set.names) {
                let own = &study.set.tasks[study.set.names.iter().position(|it| it == name).unwrap()];
                assert!(!task.pins.offset || own.offset == task.offset, "{new}");
                assert!(!task.pins.preempt || own.preempts == task.preempts, "{new}");
                assert!(task.priority.is_none() || own.priority == task.priority, "{new}");
            }
            assert!(
                design.peaks.iter().all(|peak| peak.after.1.is_none_or(|it| it.work >= peak.lower_bound)),
                "{new}"
            );
            Some(was_proved)
        };
        ["ttc", "table", "ttmpc", "tth", "ttmpvrh", "dual", "fp"].into_iter().filter_map(under).collect()
    });
    assert!(
        [true, false].iter().all(|kind| planned.iter().filter(|&it| it == kind).count() > 10),
        "{planned:?}"
    );
}
