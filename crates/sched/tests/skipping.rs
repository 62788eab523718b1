//! A scheduler that skips late ticks runs some of the jobs of one that replays them, each on its own tick.

mod support;

use std::cell::RefCell;

use flextt_sched::{
    Cooperative, Counts, Dispatcher, Entry, Phase, PhaseId, Task, Ticker, Timeline, Ttc, Ttmpc,
};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::Chip;

const TICK: u32 = 10;
const TICKS: u32 = 200;

/// A phase: how many ticks it lasts, the next phase, and each task's period and offset.
type PhaseSpec = (u16, usize, Vec<(u32, u32)>);

/// Each job's tick, phase and task, and how many jobs were lost. The main loop stalls after its `nth` pass.
fn run(specs: &[PhaseSpec], (nth, stall): (u32, u32), skips: bool) -> (Vec<(u32, u8, usize)>, u32) {
    let phase = |&(ticks, next, _): &PhaseSpec| Phase::new(Counts(TICK)).lasting(ticks, PhaseId(next as u8));
    let task = |(index, &(period, offset))| Task::new(index).period(period).offset(offset);
    let mut tasks: Vec<Vec<_>> =
        specs.iter().map(|spec| spec.2.iter().enumerate().map(task).collect()).collect();
    let (ticker, ttmpc) = (Ticker::new(), Ttmpc::new(Vec::from_iter(specs.iter().map(phase))));
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || ttmpc.begin_tick(chip));
    let (chip, mut dispatcher, mut jobs, mut lost) = (Chip::new(&handler), Dispatcher::new(), Vec::new(), 0);
    ticker.start(&chip);
    while ttmpc.backlog().finished() < TICKS {
        let tick = ttmpc.backlog().finished();
        dispatcher
            .dispatch(&chip, &ttmpc, &mut tasks, |task, position| jobs.push((tick, position.phase.0, task)));
        chip.work(if tick == nth { stall } else { 0 });
        if skips {
            dispatcher.skip_late_ticks(&chip, &ttmpc, &mut tasks, |_, jobs| lost += jobs);
        }
    }
    (jobs, lost)
}

fn phases() -> impl Strategy<Value = Vec<PhaseSpec>> {
    (1..=3usize).prop_flat_map(|phases| vec((0..9u16, 0..phases, vec((1..7u32, 0..9u32), 0..4)), phases))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn only_the_jobs_of_the_missed_ticks_are_lost(specs in phases(), nth in 0..50u32, stall in 1..1000u32) {
        let (replayed, _) = run(&specs, (nth, stall), false);
        let (kept, lost) = run(&specs, (nth, stall), true);
        let begun = (stall - 1) / TICK;
        let is_missed = |&(tick, ..): &(u32, u8, usize)| begun > 1 && (nth + 1..=nth + begun).contains(&tick);
        let (missed, others): (Vec<_>, Vec<_>) = replayed.into_iter().partition(is_missed);
        prop_assert_eq!((kept, lost as usize), (others, missed.len()));
    }
}

#[test]
fn ttc_goes_on_at_the_next_tick_with_each_task_in_phase() {
    let (ticker, ttc) = (Ticker::new(), Ttc::new(Counts(TICK)));
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || ttc.begin_tick(chip));
    let (chip, mut starts, mut lost) = (Chip::new(&handler), Vec::new(), Vec::new());
    let mut tasks = [Task::new('a'), Task::new('b').period(4).offset(2)];
    ticker.start(&chip);
    for _ in 0..4 {
        ttc.dispatch(&chip, &mut tasks, |name| {
            starts.push((name, chip.now.get()));
            chip.work(if starts.len() == 1 { 75 } else { 1 });
        });
        ttc.skip_late_ticks(&chip, &mut tasks, |name, jobs| lost.push((name, jobs)));
    }
    assert_eq!(starts, [('a', 0), ('a', 80), ('a', 90), ('a', 100), ('b', 101)]);
    assert_eq!(lost, [('a', 7), ('b', 2)]);
}

#[test]
fn a_table_goes_on_at_its_next_entry() {
    let entries = [Entry { at: Counts(0), job: 'a' }, Entry { at: Counts(4), job: 'b' }];
    let (ticker, timeline) = (Ticker::new(), Timeline::new(&entries, Counts(TICK)));
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || timeline.begin_tick(chip));
    let (chip, log) = (Chip::new(&handler), RefCell::new(Vec::new()));
    ticker.start(&chip);
    for work in [22, 1] {
        timeline.dispatch(&chip, |name| {
            log.borrow_mut().push((name, Some(chip.now.get())));
            chip.work(work);
        });
        timeline.skip_late_ticks(&chip, |name| log.borrow_mut().push((name, None)));
    }
    assert_eq!(
        log.take(),
        [('a', Some(0)), ('b', None), ('a', None), ('b', None), ('a', None), ('b', Some(24))]
    );
}
