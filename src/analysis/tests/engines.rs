//! No speed that is called safe loses sync, on random engines.

use super::dice::{Dice, for_each_seed, quantile, resolve};
use crate::analysis::EngineAnalysis;
use crate::input::document::Override;
use crate::input::scenario::ScenarioFile;
use crate::kernel::CostCase;
use crate::model::Execution;
use crate::study::engine::Architecture;
use crate::study::{AnyStudy, Study, Threads};

const WHEELS: [&str; 14] = [
    "rover-17-17",
    "rover-17-17",
    "60-2",
    "60-2",
    "36-1",
    "36-2",
    "36-2-1",
    "24-1",
    "12-1",
    "8-1",
    "6-1",
    "rover-11-5-12-4",
    "13/2,16/2,1/2",
    "120-2",
];

/// All but the speed, which can be added at the end.
fn draw(dice: &mut Dice) -> String {
    let task = |dice: &mut Dice, name: &str| {
        let (wcet_us, ticks) = (
            dice.pick(&[20, 100, 400, 1500, 3000]),
            dice.pick(&["1", "2", "5", "1, 3", "2, 4", "1, 2, 3, 4, 5"]),
        );
        let deadline =
            dice.maybe(0.2, |dice| format!(", deadline = '{}us'", wcet_us + 200 + dice.below(4000)));
        let jitter = dice.maybe(0.4, |dice| format!(", jitter_limit = '{}us'", 100 + dice.below(1500)));
        format!(
            "{{ name = '{name}', wcet = '{wcet_us}us', bcet = '{}us', ticks = [{ticks}]{deadline}{jitter} }},",
            wcet_us / dice.pick(&[2, 20])
        )
    };
    format!(
        "kind = 'engine'\n[core]\ncosts = '{}'\ncase = '{}'\nscale = {}\n[engine]\narchitectures = ['{}']\nwheel = '{}'\n\
         timer_resolution = '{}us'\nexecution = '{}'\ntask = [{}{}]\n{}{}{}",
        dice.pick(&["thesis", "measured"]),
        dice.pick(&[CostCase::Worst, CostCase::Worst, CostCase::Typical, CostCase::Best, CostCase::Random])
            .name(),
        dice.pick(&[1, 1, 1, 2, 5, 30]),
        dice.pick(&Architecture::ALL[..4]).name(),
        dice.pick(&WHEELS),
        dice.pick(&[1, 2, 5, 10, 10, 20, 25, 50, 100]),
        dice.pick(&Execution::ALL).name(),
        dice.maybe(0.4, |dice| task(dice, "a")),
        dice.maybe(0.2, |dice| task(dice, "b")),
        dice.maybe(0.15, |_| "period_method = 'stamps'\n".into()),
        dice.maybe(0.15, |dice| format!("glitch_filter = '{}us'\n", dice.below(80))),
        dice.maybe(0.4, |dice| format!("sync_angle_deg = {:.1}\n", dice.within(1.0..179.0))),
    )
}

fn holds(keys: &str, rpm: f64, changes: &[&str]) -> bool {
    let text = format!("{keys}rpm = {rpm}\ncycles = {}", if rpm < 100.0 { 60 } else { 500 });
    let changes: Vec<_> = changes.iter().map(|change| Override::parse("--set", change).unwrap()).collect();
    let scenario = ScenarioFile::parse("random", &text).unwrap().resolve(&changes).unwrap();
    let AnyStudy::Engine(study) = &scenario.study else { unreachable!() };
    let run = study.summarise_all(&scenario.setup, Threads::One).unwrap().remove(0);
    run.first_sync_cycle.is_some()
        && run.missed_cycles + run.sync_losses + run.extra_syncs == 0
        && run.jobs.is_none_or(|jobs| jobs.tasks.iter().all(|task| task.holds))
}

/// Gives the highest safe speed over the lowest above it that fails at worst costs, if any is safe.
fn attack(seed: u64) -> Vec<Option<f64>> {
    let mut dice = Dice::new(seed);
    let keys = draw(&mut dice);
    let scenario = resolve(&format!("{keys}rpm = 3000")).unwrap();
    let AnyStudy::Engine(study) = &scenario.study else { unreachable!() };
    let speeds = EngineAnalysis::new(study, &scenario.setup, &scenario.rules).unwrap().runs.remove(0);
    let (lowest, Some(highest)) = (speeds.min_rpm, speeds.max_safe_rpm) else { return vec![None] };
    let near = |end: f64, other: f64| end + (other - end).clamp(-0.1 * end, 0.1 * end);
    let stretches =
        [(lowest, near(lowest, highest), 6), (lowest, highest, 20), (near(highest, lowest), highest, 30)];
    let inside = stretches.into_iter().flat_map(|(from, to, count)| std::iter::repeat_n(from..to, count));
    for rpm in [lowest, highest].into_iter().chain(inside.map(|range| dice.within(range).round())) {
        assert!(
            holds(&keys, rpm, &[]),
            "{rpm} RPM fails, within {lowest} to {highest}, for seed {seed}\n{keys}"
        );
    }
    let mut above = (1..200).map(|step| (highest * (1.0 + 0.005 * f64::from(step))).round().min(30_000.0));
    let fails =
        |&rpm: &f64| rpm == 30_000.0 || !holds(&keys, rpm, &["core.case=worst", "engine.execution=wcet"]);
    vec![Some(above.find(fails).map_or(0.5, |failing| highest / failing))]
}

#[test]
fn no_speed_that_is_called_safe_fails() {
    let attacks = for_each_seed(16, attack);
    let shares: Vec<_> = attacks.iter().flatten().copied().collect();
    let [median, tenth] = [0.5, 0.1].map(|share| quantile(shares.clone(), share));
    println!(
        "{} of {} have safe speeds. The highest is a median {median:.3} of the first that fails, and {tenth:.3} at \
         the tenth percentile.",
        shares.len(),
        attacks.len()
    );
    assert!(2 * shares.len() > attacks.len() && median > 0.8);
}
