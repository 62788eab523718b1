//! No run passes a bound and nothing proved fails, on random sets that use every key.

use std::ops::ControlFlow;

use super::dice::{Dice, for_each_seed, quantile, resolve};
use crate::analysis::bounds::Bounds;
use crate::analysis::tasks::Question;
use crate::kernel::{CostCase, Instant, Span};
use crate::model::{CostModel, Execution, Setup, steps};
use crate::probe::JobReport;
use crate::schedulers::{Outcome, Schedule, Scheduler, Workload};
use crate::study::AnyStudy;
use crate::study::tasks::TaskStudy;

const MOST_STEPS_IN_A_RUN: f64 = 4000.0;

/// All times here are in nanoseconds.
struct Draw {
    dice: Dice,
    count: u64,
    /// Most periods are multiples of this.
    unit: u64,
}

impl Draw {
    fn scenario(seed: u64) -> String {
        let mut dice = Dice::new(seed);
        let count = dice.pick(&[125, 250, 1000, 1000, 1000, 2000, 10_000, 25_000, 100_000]);
        let unit = (1000 * dice.pick(&[200, 500, 1000, 1000, 2500, 7000, 30_000, 50_003u64]))
            .next_multiple_of(count);
        let mut draw = Self { dice, count, unit };
        let (phases, load) =
            (draw.dice.pick(&[0, 0, 0, 1, 2, 3]), draw.dice.pick(&[0.1, 0.3, 0.5, 0.7, 0.85, 0.97, 1.0]));
        let tasks = if phases > 0 { draw.dice.below(3) } else { 1 + draw.dice.below(6) };
        let weights: Vec<_> = (0..tasks).map(|_| draw.dice.within(0.1..1.0)).collect();
        let scale = if phases > 0 { 0.3 } else { 1.0 } * load / weights.iter().sum::<f64>();
        let periodic: Vec<_> = (weights.iter().enumerate())
            .map(|(index, weight)| draw.task(index, weight * scale, phases > 0))
            .collect();
        let in_phases: Vec<_> = (0..phases).map(|index| draw.phase(index, phases, 0.7 * load)).collect();
        let events: Vec<_> =
            (0..draw.dice.pick(&[0, 0, 0, 0, 1, 3])).filter_map(|_| draw.event(tasks, phases)).collect();
        format!(
            "kind = 'tasks'\nseed = {seed}\nduration = '{}ns'\ntimer_resolution = '{count}ns'\nexecution = '{}'\n{}{}{}\
             task = [{}]\nphase = [{}]\nevent = [{}]\n",
            400 * unit,
            draw.dice.pick(&Execution::ALL).name(),
            draw.core(),
            draw.dice.maybe(0.2, |_| format!("tick = '{unit}ns'\n")),
            draw.dice
                .maybe(0.3, |dice| format!("laxity_quantum = '{}ns'\n", unit / dice.pick(&[1, 10, 100]))),
            periodic.join(",\n"),
            in_phases.join(",\n"),
            events.join(",\n"),
        )
    }

    fn core(&mut self) -> String {
        let (unit, dice) = (self.unit, &mut self.dice);
        let (table, case) =
            (dice.pick(&["ideal", "thesis", "measured", "measured"]), dice.pick(&CostCase::ALL).name());
        let scale = if dice.chance(0.5) { 1.0 } else { dice.within(1.0..30.0) };
        let dear_step = dice.maybe(0.3, |dice| {
            let step = dice.pick(&steps::all().filter(|&step| steps::is_overhead(step)).collect::<Vec<_>>());
            let worst = (dice.within(0.0..0.15) * unit as f64 / scale) as u64;
            let costs = format!("best = '0us', typical = '{}ns', worst = '{worst}ns'", worst / 2);
            format!(", step.{} = {{ {costs}, source = 'assumed' }}", steps::name(step))
        });
        format!("core = {{ costs = '{table}', case = '{case}', scale = {scale:.2}{dear_step} }}\n")
    }

    fn job(&mut self, period: u64, load: f64, can_guard: bool) -> String {
        let (grain, dice) = (self.dice.pick(&[1, self.count, self.unit / 10]), &mut self.dice);
        let wcet = ((period as f64 * load) as u64 / grain * grain).max(grain);
        let part =
            |dice: &mut Dice, of: u64, most: f64| ((of as f64 * dice.within(0.0..most)) as u64).clamp(1, of);
        [
            format!("wcet = '{wcet}ns'"),
            dice.maybe(0.6, |dice| format!(", bcet = '{}ns'", part(dice, wcet, 1.0))),
            dice.maybe(0.3, |dice| format!(", deadline = '{}ns'", period / 4 + part(dice, 2 * period, 1.0))),
            dice.maybe(0.15, |dice| format!(", jitter_limit = '{}ns'", part(dice, period, 0.5))),
            dice.maybe(0.25, |_| ", balance = true".into()),
            dice.maybe(if can_guard { 0.2 } else { 0.0 }, |dice| {
                format!(", guarded = '{}ns'", part(dice, wcet, 1.3))
            }),
        ]
        .concat()
    }

    fn task(&mut self, index: usize, load: f64, must_preempt: bool) -> String {
        let preempts = must_preempt || self.dice.chance(0.3);
        let grain = if preempts {
            (self.unit / self.dice.pick(&[1, 1, 2, 4, 7])).next_multiple_of(self.count)
        } else {
            self.unit
        };
        let period = grain
            * self.dice.pick(if preempts { &[1, 1, 1, 2, 3] } else { &[1, 1, 2, 2, 3, 4, 5, 6, 10, 12] });
        let job = self.job(period, load, !preempts);
        let offset = self.dice.maybe(0.4, |dice| format!(", offset = '{}ns'", grain * dice.below(8)));
        let criticality = self.dice.maybe(0.05, |dice| format!(", criticality = {}", dice.below(3)));
        format!(
            "{{ name = 't{index}', period = '{period}ns', preempt = {preempts}, {job}{offset}{criticality} }}"
        )
    }

    /// Phases share the names of their tasks.
    fn phase(&mut self, index: u64, phases: u64, load: f64) -> String {
        let (unit, ticks, first) = (self.unit, self.dice.pick(&[0, 1, 1, 2, 3, 5]), self.dice.below(3));
        let (tick, tasks) = (unit * (1 + self.dice.below(3)), self.dice.below(4));
        let task = |name: u64| {
            let (every, delay) = (1 + self.dice.below(3), self.dice.below(if ticks > 0 { ticks } else { 4 }));
            let job = self.job(tick * every, load / tasks as f64, true);
            format!("{{ name = 'p{name}', every = {every}, delay = {delay}, {job} }}")
        };
        let tasks = (first..first + tasks).map(task).collect::<Vec<_>>().join(", ");
        let limits =
            self.dice.maybe(0.3, |_| format!("tick_min = '{unit}ns', tick_max = '{}ns', ", 3 * unit));
        let next = self.dice.maybe(0.3, |dice| format!("next = 'f{}', ", dice.below(phases)));
        let prompt = self.dice.maybe(0.2, |_| "prompt_changes = false, ".to_owned());
        format!(
            "{{ name = 'f{index}', tick = '{tick}ns', ticks = {ticks}, {limits}{next}{prompt}task = [{tasks}] }}"
        )
    }

    fn event(&mut self, tasks: u64, phases: u64) -> Option<String> {
        let (unit, dice) = (self.unit, &mut self.dice);
        let (at, task, phase, span) =
            (dice.below(40 * unit), dice.below(tasks), dice.below(phases), unit * (1 + dice.below(3)));
        let action = match dice.below(4) {
            0 if tasks > 0 => format!("task = 't{task}', period = '{span}ns'"),
            1 if tasks > 0 => format!("task = 't{task}', overrun = '{}ns'", 1 + dice.below(unit)),
            2 if phases > 0 => format!("phase = 'f{phase}', tick = '{span}ns'"),
            2 => format!("tick = '{span}ns'"),
            _ if phases > 0 => format!("force_phase = 'f{phase}'"),
            _ => return None,
        };
        Some(format!("{{ at = '{at}ns', {action} }}"))
    }
}

/// Runs a schedule as its scenario says, at its worst, and with extremes mixed.
pub fn runs(study: &TaskStudy, setup: &Setup, schedule: &Schedule) -> [Outcome; 3] {
    let length = Span::from_seconds(MOST_STEPS_IN_A_RUN / schedule.steps_per_s()).min(study.duration);
    let cases = [
        (study.execution, setup.costs.case),
        (Execution::Wcet, CostCase::Worst),
        (Execution::Extremes, CostCase::Random),
    ];
    cases.map(|(execution, case)| {
        let core = Setup { costs: CostModel { case, ..setup.costs.clone() }, ..setup.clone() }
            .core(study.schedulers[0].name());
        core.end_at(Instant::after_start(length));
        schedule.run(&core, &Workload::new(&study.set, execution, setup), &mut |_| ControlFlow::Continue(()))
    })
}

/// Gives the share of each task's bound that the runs reached.
pub fn assert_within(bounds: &Bounds, runs: &[Outcome], scenario: &str) -> Vec<f64> {
    let mut reached = Vec::new();
    for (place, task) in runs[0].jobs.tasks.iter().enumerate() {
        let own = || bounds.tasks.iter().filter(|bound| bound.task == task.index);
        let in_runs = || runs.iter().map(|run| &run.jobs.tasks[place]);
        let Some(bound) = own().try_fold(Span::ZERO, |longest, bound| Some(longest.max(bound.response?)))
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
        for jitter in own().filter_map(|bound| bound.jitter) {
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
        let ((bounds, shortfall), runs) = (question.prove(true), runs(study, setup, &study.schedules[0]));
        let (reached, has_held) =
            (assert_within(&bounds, &runs, &text), runs.iter().all(|run| holds(&run.jobs)));
        assert!(has_held || shortfall.is_some(), "a proof fails in\n{text}");
        if seed.is_multiple_of(5) {
            assert_shortest_ticks_work(&question, study, setup, &text);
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
