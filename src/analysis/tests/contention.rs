//! Small sets whose periods share no rhythm, so that runs soon meet the phasings in which jobs block
//! each other and chains are longest.

use super::dice::{Dice, for_each_seed, resolve};
use super::task_sets::{assert_within, runs};
use crate::analysis::proof::Wanted;
use crate::analysis::question::Question;
use crate::model::Locking;
use crate::study::AnyStudy;

/// All times here are in microseconds.
fn task(dice: &mut Dice, index: u64, can_interrupt: bool) -> String {
    let (period, wcet) = (60 + dice.below(200), 4 + dice.below(20));
    let section = |lock: u64| {
        let start = dice.below(wcet);
        let length = 1 + dice.below(wcet - start);
        dice.chance(0.5)
            .then(|| format!("{{ lock = 'l{lock}', start = '{start}us', length = '{length}us' }}"))
    };
    let sections: Vec<_> = (0..2).filter_map(section).collect();
    let keys = [
        format!("name = 't{index}', period = '{period}us', wcet = '{wcet}us', priority = {}", dice.below(6)),
        format!(", sections = [{}]", sections.join(", ")),
        dice.maybe(0.3, |dice| format!(", bcet = '{}us'", dice.below(wcet))),
        dice.maybe(0.3, |dice| format!(", deadline = '{}us'", period / 2 + dice.below(period))),
        dice.maybe(0.3, |dice| format!(", jitter = '{}us'", dice.below(period))),
        dice.maybe(0.2, |dice| format!(", sporadic = true, longest_gap = '{}us'", period + dice.below(50))),
        dice.maybe(0.15, |_| ", preemptible = false".into()),
        dice.maybe(if can_interrupt { 0.2 } else { 0.0 }, |_| ", interrupt = true".into()),
    ];
    format!("{{ {} }}", keys.concat())
}

fn scenario(seed: u64) -> String {
    let mut dice = Dice::new(seed);
    let (count, locking) = (2 + dice.below(4), dice.pick(&Locking::ALL));
    let tasks: Vec<_> = (0..count).map(|index| task(&mut dice, index, locking == Locking::Ceiling)).collect();
    let pairs = (0..count)
        .map(|index| format!("{{ name = 'c{index}', tasks = ['t{index}', 't{}'] }}", dice.below(count)));
    let chains: Vec<_> = pairs.collect();
    format!(
        "kind = 'tasks'\nseed = {seed}\nduration = '1s'\nlocking = '{}'\ncore.costs = '{}'\ntask = [{}]\nchain = [{}]\n",
        locking.name(),
        dice.pick(&["ideal", "ideal", "measured"]),
        tasks.join(",\n"),
        chains.join(",\n"),
    )
}

#[test]
fn no_blocked_job_and_no_chain_passes_its_bound() {
    let reached = for_each_seed(200, |seed| {
        let under = |scheduler: &str| {
            let text = format!("schedulers = ['{scheduler}']\n{}", scenario(seed));
            let scenario = resolve(&text).unwrap();
            let (AnyStudy::Tasks(study), setup) = (&scenario.study, &scenario.setup) else { unreachable!() };
            let bounds = Question::new(study, study.schedulers[0], setup, &scenario.rules)
                .prove_quietly(Wanted::Figures)
                .bounds;
            assert_within(&bounds, &runs(study, setup, &study.schedules[0]), &text)
        };
        ["fp", "edf", "np-edf"].into_iter().flat_map(under).collect()
    });
    // Runs that came nowhere near their bounds would show nothing.
    assert!(3 * reached.iter().filter(|&&share| share > 0.9).count() > reached.len());
}
