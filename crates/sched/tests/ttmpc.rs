//! TTMPC against the rules of sections 6.1 to 6.4, and against a plain reference.

mod support;

use flextt_sched::{Cooperative, Counts, Dispatcher, Phase, PhaseId, Task, Ticker, Ttmpc};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use support::Chip;

#[derive(Clone, Debug)]
struct PhaseSpec {
    tick: u32,
    ticks: u16,
    next: usize,
    /// Each task's period and offset.
    tasks: Vec<(u32, u32)>,
}

/// What the next job does: it works, and then may force a phase.
#[derive(Clone, Copy, Debug)]
struct Job(u32, Option<usize>);

/// A job's start time, phase and task.
type Start = (u64, usize, usize);

const MOST_TICKS: usize = 300;

fn phase(tick: u32, ticks: u16, next: usize, tasks: &[(u32, u32)]) -> PhaseSpec {
    PhaseSpec { tick, ticks, next, tasks: tasks.to_vec() }
}

fn real(specs: &[PhaseSpec], jobs: &[Job]) -> Vec<Start> {
    let phases: Vec<_> = specs
        .iter()
        .map(|spec| Phase::new(Counts(spec.tick)).lasting(spec.ticks, PhaseId(spec.next as u8)))
        .collect();
    let task = |(index, &(every, delay))| Task::new(index).every(every).delay(delay);
    let mut task_sets: Vec<Vec<_>> =
        specs.iter().map(|spec| spec.tasks.iter().enumerate().map(task).collect()).collect();
    let (ticker, ttmpc, mut dispatcher) = (Ticker::new(), Ttmpc::new(phases), Dispatcher::new());
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || ttmpc.begin_tick(chip));
    let (chip, mut starts) = (Chip::new(&handler), Vec::new());
    ticker.start(&chip);
    let mut ticks = 0;
    while ticks < MOST_TICKS {
        let ran = dispatcher.dispatch(&chip, &ttmpc, &mut task_sets, |task, position| {
            if let Some(&Job(work, force)) = jobs.get(starts.len()) {
                starts.push((chip.now.get(), position.phase.0.into(), task));
                chip.work(work);
                force.into_iter().for_each(|phase| ttmpc.force(PhaseId(phase as u8)));
            }
        });
        ticks += usize::from(ran.is_some());
    }
    starts
}

/// One walk along the chain, with no interrupts, counters or second state.
fn reference(specs: &[PhaseSpec], jobs: &[Job]) -> Vec<Start> {
    let after = |(phase, tick, due): (usize, u32, u64)| {
        let spec: &PhaseSpec = &specs[phase];
        let (phase, tick) = if tick + 1 == spec.ticks.into() { (spec.next, 0) } else { (phase, tick + 1) };
        (phase, tick, due + u64::from(spec.tick))
    };
    let (mut current, mut now, mut starts) = ((0, 0, 0), 0, Vec::new());
    let (mut taken_up, mut shortest_of_overload) = (0, u32::MAX);
    for _ in 0..MOST_TICKS {
        let ((phase, tick, due), mut forced) = (current, None);
        let earlier = if now > due || taken_up == due { shortest_of_overload } else { u32::MAX };
        shortest_of_overload = earlier.min(specs[phase].tick);
        now = due.max(now);
        taken_up = now;
        for (task, &(every, delay)) in specs[phase].tasks.iter().enumerate() {
            if let Some(&Job(work, force)) =
                jobs.get(starts.len()).filter(|_| tick >= delay && (tick - delay) % every == 0)
            {
                starts.push((now, phase, task));
                now += u64::from(work);
                forced = force.or(forced);
            }
        }
        current = after(current);
        if let Some(forced) = forced {
            let mut start = current.2;
            while current.2 < now {
                shortest_of_overload = shortest_of_overload.min(specs[current.0].tick);
                start = current.2 + (now - current.2).next_multiple_of(shortest_of_overload.into());
                current = after(current);
                start = start.min(current.2);
            }
            assert!(start <= now + u64::from(specs[phase].tick));
            current = (forced, 0, start);
        }
    }
    starts
}

fn systems() -> impl Strategy<Value = (Vec<PhaseSpec>, Vec<Job>)> {
    (1..=4usize).prop_flat_map(|phases| {
        let spec = (2..40u32, 0..5u16, 0..phases, vec((1..4u32, 0..3u32), 0..4))
            .prop_map(|(tick, ticks, next, tasks)| PhaseSpec { tick, ticks, next, tasks });
        let work = prop_oneof![8 => 1..8u32, 1 => 20..250u32];
        (
            vec(spec, phases),
            vec(
                (work, prop::option::weighted(0.08, 0..phases)).prop_map(|(work, force)| Job(work, force)),
                0..150,
            ),
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn matches_the_reference_under_overloads_and_forced_changes((specs, jobs) in systems()) {
        prop_assert_eq!(real(&specs, &jobs), reference(&specs, &jobs));
    }
}

const QUICK: Job = Job(1, None);
const EVERY_TICK: &[(u32, u32)] = &[(1, 0)];

#[test]
fn an_overload_of_several_phases_loses_no_task_and_no_time() {
    let specs = [phase(10, 1, 1, EVERY_TICK), phase(5, 2, 2, EVERY_TICK), phase(20, 1, 0, EVERY_TICK)];
    let starts = real(&specs, &[Job(45, None), QUICK, QUICK, QUICK, QUICK, QUICK]);
    assert_eq!(starts, [(0, 0, 0), (45, 1, 0), (46, 1, 0), (47, 2, 0), (48, 0, 0), (50, 1, 0)]);
}

#[test]
fn a_forced_change_finishes_the_tick_and_drops_the_backlog() {
    let specs = [phase(10, 0, 0, &[(1, 0), (1, 0)]), phase(7, 0, 0, EVERY_TICK)];
    let starts = real(&specs, &[Job(25, Some(1)), QUICK, QUICK, QUICK]);
    assert_eq!(starts, [(0, 0, 0), (25, 0, 1), (30, 1, 0), (37, 1, 0)]);
}

#[test]
fn a_forced_change_does_not_wait_for_a_long_tick_that_it_drops() {
    let specs = [phase(10, 1, 1, EVERY_TICK), phase(1000, 1, 0, EVERY_TICK), phase(50, 0, 0, EVERY_TICK)];
    assert_eq!(real(&specs, &[Job(25, Some(2)), QUICK, QUICK]), [(0, 0, 0), (30, 2, 0), (80, 2, 0)]);
}

#[test]
fn a_long_tick_that_is_caught_up_with_keeps_its_length() {
    let specs = [phase(10, 1, 1, EVERY_TICK), phase(1000, 1, 0, EVERY_TICK), phase(50, 0, 0, EVERY_TICK)];
    assert_eq!(real(&specs, &[Job(25, None), Job(1, Some(2)), QUICK]), [(0, 0, 0), (25, 1, 0), (1010, 2, 0)]);
}

#[test]
fn a_change_forced_in_a_last_tick_beats_the_automatic_one() {
    let specs = [phase(10, 1, 1, EVERY_TICK), phase(10, 0, 0, EVERY_TICK), phase(10, 0, 0, EVERY_TICK)];
    assert_eq!(real(&specs, &[Job(1, Some(2)), QUICK]), [(0, 0, 0), (10, 2, 0)]);
}

#[test]
fn offsets_are_restored_when_a_phase_starts_again() {
    assert_eq!(real(&[phase(10, 3, 0, &[(2, 1)])], &[QUICK; 3]), [(10, 0, 0), (40, 0, 0), (70, 0, 0)]);
}

#[test]
fn a_tick_varies_within_its_limits_and_never_while_it_runs() {
    let ttmpc = Ttmpc::new([Phase::new(Counts(100)).varying(Counts(50), Counts(200))]);
    let (ticker, mut dispatcher) = (Ticker::new(), Dispatcher::new());
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || ttmpc.begin_tick(chip));
    let (chip, mut seen) = (Chip::new(&handler), Vec::new());
    ticker.start(&chip);
    for wanted in [70, 10, 999, 100] {
        dispatcher.dispatch(&chip, &ttmpc, &mut [[Task::new(())]], |(), _| {
            chip.work(5);
            ttmpc.set_tick(PhaseId(0), Counts(wanted));
            seen.push((chip.now.get(), ticker.time_to_next_interrupt(&chip).0));
        });
    }
    assert_eq!(seen, [(5, 95), (105, 65), (175, 45), (225, 195)]);
}

#[test]
fn an_indefinite_phase_outlasts_its_tick_count() {
    let ttmpc = Ttmpc::new([Phase::new(Counts(1))]);
    let (ticker, mut dispatcher) = (Ticker::new(), Dispatcher::new());
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || ttmpc.begin_tick(chip));
    let (chip, mut task_sets) = (Chip::new(&handler), [[Task::new(()).every(7)]]);
    ticker.start(&chip);
    for _ in 0..70_000 {
        dispatcher.dispatch(&chip, &ttmpc, &mut task_sets, |(), _| assert_eq!(chip.now.get() % 7, 0));
    }
}
