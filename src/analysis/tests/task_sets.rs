//! No run passes a bound and nothing proved fails, on random sets that use every key.

use std::cell::RefCell;
use std::rc::Rc;

use super::dice::{for_each_seed, quantile, resolve};
use super::draw::Draw;
use crate::analysis::bounds::Bounds;
use crate::analysis::chains::Latencies;
use crate::analysis::proof::{Proof, Wanted};
use crate::analysis::question::Question;
use crate::kernel::trace::{Pulses, Trace};
use crate::kernel::{CostCase, Instant, Span, Window};
use crate::model::tasks::{Action, Event, TaskSet};
use crate::model::{CostModel, Execution, OnOverrun, Setup};
use crate::probe::{ExecutionTimes, JobReport};
use crate::schedulers::{Outcome, Schedule, Scheduler, Workload};
use crate::study::AnyStudy;
use crate::study::tasks::TaskStudy;

const MOST_STEPS_IN_A_RUN: f64 = 4000.0;

/// Runs a schedule as its scenario says, at its worst, and with extremes mixed.
pub fn runs(study: &TaskStudy, setup: &Setup, schedule: &Schedule) -> [Outcome; 3] {
    let cases = [
        (study.execution, setup.costs.case),
        (Execution::Wcet, CostCase::Worst),
        (Execution::Extremes, CostCase::Random),
    ];
    cases.map(|(execution, case)| run(study, setup, schedule, execution, case))
}

fn run(
    study: &TaskStudy,
    setup: &Setup,
    schedule: &Schedule,
    execution: Execution,
    case: CostCase,
) -> Outcome {
    // Equal laxities can switch at every quantum, and seldom do for long.
    let steps_per_s = schedule.steps_per_s().max(schedule.most_steps_per_s() / 100.0);
    let length = Span::from_seconds(MOST_STEPS_IN_A_RUN / steps_per_s).min(study.duration);
    let core = Setup { costs: CostModel { case, ..setup.costs.clone() }, ..setup.clone() }
        .core(study.schedulers[0].name());
    core.end_at(Instant::after_start(length));
    schedule.run(&core, &Workload::new(&study.set, execution, setup), None)
}

/// Gives the share of each task's bound that the runs reached.
pub fn assert_within(bounds: &Bounds, runs: &[Outcome], scenario: &str) -> Vec<f64> {
    for (chain, &bound) in runs.iter().flat_map(|run| run.chains.iter().zip(&bounds.chains)) {
        let beyond = Latencies::of_run(chain).beyond(bound).find(|(_, value)| value.is_some());
        assert!(beyond.is_none(), "`{}` has {beyond:?}, over {bound:?}, in\n{scenario}", chain.name);
    }
    let mut reached = Vec::new();
    for (place, task) in runs[0].jobs.tasks.iter().enumerate() {
        let own = || bounds.tasks.iter().filter(|bound| bound.task == task.index);
        let in_runs = || runs.iter().map(|run| &run.jobs.tasks[place]);
        for bound in own() {
            let is_sound = |exact: Option<Span>, bound: Option<Span>| bound.is_none() || exact <= bound;
            assert!(
                is_sound(bound.exact.worst_response, bound.response)
                    && is_sound(bound.exact.worst_jitter, bound.jitter),
                "{bound:?} in\n{scenario}"
            );
        }
        let best = own().map(|bound| bound.exact.best_response.unwrap_or_default()).min().unwrap_or_default();
        for response in in_runs().filter_map(|task| task.response_us) {
            assert!(response.min >= best.micros(), "`{}` took under {best} in\n{scenario}", task.name);
        }
        let Some(bound) =
            own().try_fold(Span::ZERO, |longest, bound| Some(longest.max(bound.longest_response()?)))
        else {
            continue;
        };
        if let Some(response_us) = in_runs().filter_map(|task| Some(task.response_us?.max)).reduce(f64::max) {
            assert!(
                response_us <= bound.micros(),
                "`{}` took {response_us}us, over {bound}, in\n{scenario}",
                task.name
            );
            reached.push(response_us / bound.micros());
        }
        let jitter_us = in_runs().filter_map(|task| task.release_jitter_us).fold(0.0, f64::max);
        for jitter in own().filter_map(|bound| bound.largest_jitter()) {
            assert!(
                jitter_us <= jitter.micros(),
                "`{}` has {jitter_us}us of jitter, over {jitter}, in\n{scenario}",
                task.name
            );
        }
    }
    reached
}

fn holds(jobs: &JobReport) -> bool {
    jobs.tasks.iter().all(|task| task.holds)
}

fn assert_shortest_ticks_work(question: &Question, study: &TaskStudy, setup: &Setup, scenario: &str) {
    let (Schedule::Ticked(schedule), [phase]) = (&study.schedules[0], &question.shortest_ticks()[..]) else {
        return;
    };
    let ticks = &phase.min_tick_us;
    type Criterion = fn(&Outcome) -> bool;
    let criteria: [(_, Criterion); 3] = [
        (ticks.no_overload, |run| run.transient_overloads == 0),
        (ticks.deadlines, |run| run.jobs.first_miss.is_none()),
        (ticks.low_jitter, |run| holds(&run.jobs)),
    ];
    for (tick_us, is_met) in criteria.into_iter().filter_map(|(tick_us, is_met)| Some((tick_us?, is_met))) {
        let shortened = schedule.with_tick(&study.set, 0, Span::MICROSECOND.scaled(tick_us)).unwrap();
        assert!(
            runs(study, setup, &Schedule::Ticked(shortened)).iter().all(is_met),
            "at {tick_us}us, in\n{scenario}"
        );
    }
}

/// Makes all of a watched task's first jobs hang, and then fewer and fewer.
fn assert_overruns_are_contained(question: &Question, scenario: &str) {
    let (study, setup, set) = (question.study, question.setup, &question.study.set);
    for containment in question.containments() {
        let task = set.names.iter().position(|name| Some(name) == containment.task.as_ref()).unwrap();
        let times =
            (0..200u32).map(|step| study.duration.scaled(f64::from(step.pow(3)) / f64::from(200u32.pow(3))));
        let hang = |at| Event {
            at: Instant::after_start(at),
            action: Action::Overrun { task, extra: study.duration },
        };
        let events = set.events.iter().copied().chain(times.map(hang)).collect();
        let is_always_watched =
            set.specs().all(|spec| spec.task != task || spec.on_overrun == OnOverrun::Abort);
        let hanging =
            study.of_another(TaskSet { events, ..TaskSet::clone(set) }, question.scheduler, &setup.costs);
        let Some(hanging) = hanging.ok().filter(|_| is_always_watched) else { continue };
        for run in runs(&hanging, setup, &hanging.schedules[0]) {
            let mut tasks = run.jobs.tasks.iter().filter(|it| it.index != task && !it.holds);
            let mut chains = run.chains.iter().filter(|chain| !chain.holds);
            assert!(
                tasks.all(|task| containment.tasks_at_risk.contains(&task.name))
                    && chains.all(|chain| containment.chains_at_risk.contains(&chain.name)),
                "{containment:?} in\n{scenario}"
            );
        }
    }
}

/// A traced run takes none of the short paths, so this checks those too.
fn assert_a_trace_changes_nothing(study: &TaskStudy, setup: &Setup, untraced: &[Outcome], scenario: &str) {
    let results =
        |run: &Outcome| serde_json::json!((&run.jobs, &run.chains, &run.deadlock, run.transient_overloads));
    let sink = Rc::new(RefCell::new(Pulses::<ExecutionTimes>::default()));
    let traced = Setup { trace: Trace::new(Window::WHOLE_RUN, sink), ..setup.clone() };
    let run = run(study, &traced, &study.schedules[0], study.execution, setup.costs.case);
    assert_eq!(results(&run), results(&untraced[0]), "in\n{scenario}");
}

#[test]
fn marking_time_can_push_a_preempting_job_into_the_next_tick() {
    let text = "kind = 'tasks'\nschedulers = ['dual']\nduration = '1s'\ntimer_resolution = '1us'\n\
        core.step.interrupt_exit = { typical = '322720ns', source = 'assumed' }\n\
        task = [{ name = 'a', period = '625us', wcet = '250us', preempt = true }, \
        { name = 'b', period = '12500us', wcet = '3359us' }, \
        { name = 'c', period = '2500us', wcet = '487553ns', offset = '7500us' }]";
    let scenario = resolve(text).unwrap();
    let (AnyStudy::Tasks(study), setup) = (&scenario.study, &scenario.setup) else { unreachable!() };
    let question = Question::new(study, study.schedulers[0], setup, &scenario.rules);
    assert!(question.shortest_ticks()[0].min_tick_us.no_overload.is_some_and(|tick_us| tick_us > 50_323.0));
    assert_shortest_ticks_work(&question, study, setup, text);
}

struct Attack {
    scheduler: Scheduler,
    is_proved: bool,
    is_refuted: bool,
    reached: Vec<f64>,
}

fn attack(seed: u64) -> Vec<Attack> {
    let keys = Draw::scenario(seed);
    let under = |scheduler: Scheduler| {
        // `dual` is there to run the tasks that the first leaves out.
        let lists =
            ["", ", 'dual'"].map(|more| format!("schedulers = ['{}'{more}]\n{keys}", scheduler.name()));
        let (scenario, text) = lists.into_iter().find_map(|text| Some((resolve(&text).ok()?, text)))?;
        let (AnyStudy::Tasks(study), setup) = (&scenario.study, &scenario.setup) else { unreachable!() };
        let question = Question::new(study, scheduler, setup, &scenario.rules);
        let Proof { bounds, shortfall, .. } = question.prove_quietly(Wanted::Figures);
        let runs = runs(study, setup, &study.schedules[0]);
        let (reached, has_held) = (assert_within(&bounds, &runs, &text), runs.iter().all(Outcome::holds));
        assert!(has_held || shortfall.is_some(), "a proof fails in\n{text}");
        assert!(
            !study.set.is_steady() || runs.iter().all(|run| run.jobs.aborted == 0),
            "a false abort in\n{text}"
        );
        assert_overruns_are_contained(&question, &text);
        if seed.is_multiple_of(5) {
            assert_shortest_ticks_work(&question, study, setup, &text);
            assert_a_trace_changes_nothing(study, setup, &runs, &text);
        }
        Some(Attack { scheduler, is_proved: shortfall.is_none(), is_refuted: !has_held, reached })
    };
    Scheduler::ALL.into_iter().filter_map(under).collect()
}

#[test]
fn no_run_passes_a_bound_and_nothing_proved_fails() {
    let attacks = for_each_seed(600, attack);
    println!(
        "| scheduler | sets | a run fails | proved, of the rest | median share of a bound reached | tenth percentile |"
    );
    for scheduler in Scheduler::ALL {
        let own = || attacks.iter().filter(|attack| attack.scheduler == scheduler);
        let (refuted, proved) =
            (own().filter(|it| it.is_refuted).count(), own().filter(|it| it.is_proved).count());
        let proved_percent = 100.0 * proved as f64 / (own().count() - refuted) as f64;
        let reached: Vec<_> = own().flat_map(|attack| attack.reached.iter().copied()).collect();
        let [median, tenth] = [0.5, 0.1].map(|share| quantile(reached.clone(), share));
        let name = scheduler.name();
        println!(
            "| `{name}` | {} | {refuted} | {proved_percent:.0} % | {median:.2} | {tenth:.2} |",
            own().count()
        );
        // Answering "unknown" to everything would pass the rest of this test.
        let least_percent = if ["llf", "muf"].contains(&name) { 5.0 } else { 50.0 };
        assert!(proved_percent > least_percent, "`{name}` proves only {proved_percent:.0} %");
    }
}
