//! Each step is made costly, one at a time, so that one which is left out of a bound shows.

use super::dice::resolve;
use super::task_sets::{assert_within, runs};
use crate::analysis::proof::Wanted;
use crate::analysis::question::Question;
use crate::model::steps;
use crate::schedulers::Scheduler;
use crate::study::AnyStudy;

/// Between them they spend every step, and each just before some job's release.
const SETS: [&str; 6] = [
    "task = [{name='a', period='5ms', wcet='1ms'}, {name='b', period='10ms', wcet='2ms', bcet='1ms'}]",
    // The pre-empting task ends just before a tick, and wakes the main loop for a pass of its own.
    "task = [{name='p', period='10ms', offset='9ms', wcet='0.99ms', preempt=true}, {name='a', period='10ms', wcet='1ms'}]",
    // So does the interrupt that marks time in a long tick.
    "task = [{name='a', period='50001us', wcet='1ms'}]",
    "task = [{name='p', period='2ms', wcet='0.2ms', preempt=true}]\n\
     phase = [{name='x', tick='4ms', ticks=2, task=[{name='a', wcet='1ms', guarded='0.5ms'}]}, \
              {name='y', tick='6ms', ticks=1, task=[{name='b', wcet='3ms'}, {name='a', wcet='1ms'}]}]",
    // Handlers nest, and come just as a section that masks one of them begins.
    "task = [{name='h', interrupt=true, priority=1, period='10ms', offset='1.2ms', wcet='0.1ms'}, \
             {name='i', interrupt=true, period='5ms', offset='1.1ms', wcet='0.2ms', sections=[{lock='x', length='50us'}]}, \
             {name='a', period='5ms', wcet='0.5ms', sections=[{lock='y', length='0.2ms'}]}, \
             {name='b', period='10ms', wcet='2ms', sections=[{lock='x', length='0.5ms'}, {lock='y', start='1ms', length='1ms'}]}]",
    // Two jobs are stopped, one of them just as another task is released.
    "task = [{name='p', period='5ms', wcet='0.2ms', preempt=true, on_overrun='abort'}, \
             {name='a', period='10ms', wcet='4.7ms', on_overrun='abort', recovery={name='r', wcet='0.1ms'}}, \
             {name='b', period='10ms', wcet='0.5ms'}]\n\
     event = [{at='20ms', task='a', overrun='1s'}, {at='50ms', task='p', overrun='1s'}]",
];

#[test]
fn every_step_that_a_run_spends_is_in_its_bounds() {
    for (step, set) in steps::all().flat_map(|step| SETS.map(|set| (steps::name(step), set))) {
        for scheduler in Scheduler::ALL {
            let beside = if scheduler.name() == "dual" { "" } else { ", 'dual'" };
            let text = format!(
                "kind = 'tasks'\nduration = '300ms'\nschedulers = ['{}'{beside}]\n{set}\n\
                 core.step.{step} = {{ best = '0us', typical = '75us', worst = '150us', source = 'assumed' }}",
                scheduler.name()
            );
            let Ok(scenario) = resolve(&text) else {
                assert_eq!(scheduler.name(), "ttmpvrh", "only it refuses an offset\n{text}");
                continue;
            };
            let (AnyStudy::Tasks(study), setup) = (&scenario.study, &scenario.setup) else { unreachable!() };
            let bounds =
                Question::new(study, scheduler, setup, &scenario.rules).prove_quietly(Wanted::Figures).bounds;
            let reached = assert_within(&bounds, &runs(study, setup, &study.schedules[0]), &text);
            let has_no_test = ["llf", "muf"].contains(&scheduler.name());
            assert!(has_no_test || !reached.is_empty(), "there is no bound in\n{text}");
        }
    }
}
