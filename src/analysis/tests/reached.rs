//! What is called exact under a time-triggered scheduler is reached by a run, overheads and all.

use super::dice::{for_each_seed, resolve};
use super::draw::Draw;
use crate::analysis::bounds::Bound;
use crate::analysis::leads::Measure;
use crate::analysis::proof::Wanted;
use crate::analysis::question::Question;
use crate::analysis::trial::{Trial, USUAL};
use crate::kernel::Span;
use crate::probe::TaskRun;
use crate::study::AnyStudy;

/// How many figures were reached, and whether steps have costs.
fn reach(text: &str) -> Option<(usize, bool)> {
    let scenario = resolve(text).ok()?;
    let (AnyStudy::Tasks(study), setup) = (&scenario.study, &scenario.setup) else { unreachable!() };
    let question = Question::new(study, study.schedulers[0], setup, &scenario.rules);
    // The run must take in every offset, and some hyperperiods after them.
    if question.schedule.hyperperiod()? * 5 > study.duration || study.duration > question.time_for(2e4) {
        return None;
    }
    let proof = question.prove_quietly(Wanted::Figures);
    proof.bounds.tasks.first()?.exact.worst_response?;
    let run = |trial: &Trial| trial.run(&question, |_| false).unwrap().0.jobs.tasks;
    let [worst, best] = [USUAL[0], USUAL[3]].map(|kind| run(&Trial::new(kind, study.duration)));
    let (is_free, mut reached) = (setup.costs.is_free(question.scheduler.name()), 0);
    for (place, (worst, best)) in worst.iter().zip(&best).enumerate() {
        let own = || proof.bounds.tasks.iter().filter(|bound| bound.task == worst.index);
        let in_all = |pick: fn(&Bound) -> Option<Span>| own().filter_map(pick).map(Span::micros);
        let mut assert_reached = |exact: Option<f64>, found: Option<f64>, what: &str| {
            assert!(
                exact.is_none() || exact == found,
                "`{}`: {what} is {exact:?}, not {found:?}, in\n{text}",
                worst.name
            );
            reached += usize::from(exact.is_some());
        };
        assert_reached(
            in_all(|it| it.exact.worst_response).reduce(f64::max),
            worst.response_us.map(|it| it.max),
            "the worst",
        );
        assert_reached(
            in_all(|it| it.exact.best_response).reduce(f64::min),
            best.response_us.map(|it| it.min),
            "the best",
        );
        // No scenario can say that costs are least in one tick and most in another.
        if is_free
            && study.set.phases.is_empty()
            && study.set.tasks.iter().all(|task| task.offset < task.period)
        {
            let leads = question.leads_to_the_worst(&proof, own().next().unwrap(), Measure::Jitter);
            let runs: Vec<TaskRun> = leads.iter().map(|trial| run(trial).remove(place)).collect();
            let jitter =
                runs.iter().chain([worst]).filter_map(|task| task.release_jitter_us).reduce(f64::max);
            assert_reached(in_all(|it| it.exact.worst_jitter).next(), jitter, "the jitter");
        }
    }
    Some((reached, !is_free))
}

#[test]
fn every_exact_figure_of_a_time_triggered_schedule_is_reached() {
    let reached = for_each_seed(500, |seed| {
        let under = |name| reach(&format!("schedulers = ['{name}']\n{}", Draw::scenario(seed)));
        ["ttc", "table", "ttmpc", "tth", "dual"].into_iter().filter_map(under).collect()
    });
    let [free, priced] =
        [false, true].map(|kind| reached.iter().filter(|it| it.1 == kind).map(|it| it.0).sum::<usize>());
    println!("{free} figures with no overheads, and {priced} with them");
    assert!(free > 50 && priced > 50);
}
