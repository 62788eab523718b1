//! The rules of chapter 8, on a chip with one timer. The two-timer form needs interrupt
//! priorities, so the simulator's tests cover it.

mod support;

use std::cell::{Cell, RefCell};
use std::num::NonZeroU8;

use flextt_sched::{
    Clock, Cooperative, Counts, Dispatcher, Entry, Phase, PhaseId, PhasesError, Preemptive, SingleTimerDual,
    Slot, Task, TaskId, Ticker, Time, Timeline, Ttc, Tth, Ttmpvrh, Ttp,
};
use support::Chip;

#[derive(Default)]
struct Log(RefCell<Vec<(u64, char)>>);

impl Log {
    fn run(&self, chip: &Chip, name: char, work: u32) {
        self.0.borrow_mut().push((chip.now.get(), name));
        chip.work(work);
    }

    fn starts(&self, wanted: char) -> Vec<u64> {
        self.0.borrow().iter().filter(|(_, name)| *name == wanted).map(|(at, _)| *at).collect()
    }
}

fn letter(task: TaskId) -> char {
    char::from(b'a' + task.0 as u8)
}

fn slot(period: u32, offset: u32) -> Slot {
    Slot::periodic(Counts(period), Counts(offset))
}

#[test]
fn a_timeline_starts_each_entry_at_its_time_and_loses_none() {
    let entries = [(2, 'a'), (6, 'b'), (6, 'c')].map(|(at, job)| Entry { at: Counts(at), job });
    let (ticker, timeline, log) = (Ticker::new(), Timeline::new(&entries, Counts(10)), Log::default());
    let handler = |chip: &Chip| _ = ticker.on_interrupt(chip, chip, || timeline.begin_tick(chip));
    let chip = Chip::new(&handler);
    ticker.start(&chip);
    for pass in 0..7 {
        timeline.dispatch(&chip, |job| log.run(&chip, job, if pass == 3 { 9 } else { 1 }));
    }
    assert_eq!([log.starts('a'), log.starts('b'), log.starts('c')], [[2, 12, 23], [6, 21, 26], [7, 22, 27]]);
    assert_eq!(timeline.backlog().overloads(), 2);
}

#[test]
fn under_tth_only_the_upper_group_preempts() {
    let (tth, log) = (Tth::new(Counts(10), Counts(30)), Log::default());
    let preempting = RefCell::new([Task::new('p'), Task::new('q').every(2)]);
    let handler = |chip: &Chip| {
        tth.on_interrupt(chip, chip, &mut *preempting.borrow_mut(), |job| log.run(chip, job, 2));
    };
    let (chip, mut tasks) = (Chip::new(&handler), [Task::new('a'), Task::new('b')]);
    tth.start(&chip);
    tth.cooperative().dispatch(&chip, &mut tasks, |job| log.run(&chip, job, 9));
    assert_eq!(*log.0.borrow(), [(0, 'p'), (2, 'q'), (4, 'a'), (10, 'p'), (15, 'b'), (20, 'p'), (22, 'q')]);
    assert_eq!(tth.cooperative().backlog().ticks(), 1);
}

#[test]
fn ttmpvrh_keeps_its_preempting_period_across_phases_and_its_ticks_across_rates() {
    let phases =
        [Phase::new(Counts(1200)).lasting(1, PhaseId(1)), Phase::new(Counts(2000)).lasting(1, PhaseId(0))];
    let (scheduler, log) = (Ttmpvrh::new(phases, NonZeroU8::new(2).unwrap()), Log::default());
    let handler = |chip: &Chip| scheduler.on_interrupt(chip, chip, |_| log.run(chip, 'p', 0));
    let (chip, mut dispatcher) = (Chip::new(&handler), Dispatcher::new());
    scheduler.start(&chip);
    assert_eq!(scheduler.base_period(), Counts(400));
    while chip.now.get() < 6400 {
        dispatcher.dispatch(
            &chip,
            scheduler.cooperative(),
            &mut [[Task::new('a')], [Task::new('b')]],
            |job, _| {
                log.run(&chip, job, 1);
            },
        );
        if chip.now.get() == 3201 {
            scheduler.set_rate(NonZeroU8::MAX);
        }
    }
    assert_eq!((log.starts('a'), log.starts('b')), (vec![0, 3200, 6400], vec![1200, 4400]));
    let preemptions = log.starts('p');
    assert_eq!(preemptions[..=18], (0..=18).map(|index| 200 * index).collect::<Vec<_>>());
    assert_eq!(preemptions[18 + 255], 4000);
}

#[test]
fn ttp_needs_no_common_base_and_breaks_ties_by_order() {
    let (ttp, log) = (Ttp::new([slot(7, 0), slot(11, 3), slot(100, 1)]), Log::default());
    let handler = |chip: &Chip| ttp.on_interrupt(chip, chip, |task| log.run(chip, letter(task), 2));
    let chip = Chip::new(&handler);
    ttp.start(&chip, &chip);
    chip.work(8);
    // `c` was due before `b`, and at 14 `a` and `b` tie.
    assert_eq!(*log.0.borrow(), [(0, 'a'), (2, 'c'), (4, 'b'), (7, 'a'), (14, 'a'), (16, 'b')]);
}

#[test]
fn equal_periods_with_offsets_show_no_jitter_across_the_counter_s_wrap() {
    let (ttp, log) = (Ttp::new([slot(4096, 0), slot(4096, 100), slot(131_072, 2000)]), Log::default());
    let handler = |chip: &Chip| {
        ttp.on_interrupt(chip, chip, |task| log.run(chip, letter(task), (chip.now.get() % 97) as u32));
    };
    let chip = Chip::new(&handler);
    ttp.start(&chip, &chip);
    chip.work(270_000);
    for (name, offset) in [('a', 0), ('b', 100)] {
        assert_eq!(log.starts(name)[..65], (0..65).map(|job| offset + 4096 * job).collect::<Vec<_>>());
    }
    assert_eq!(log.starts('c'), [2000, 133_072, 264_144]);
}

#[test]
fn ttp_tasks_are_added_changed_and_removed_while_it_runs() {
    let (ttp, log) = (Ttp::new([Slot::empty(), slot(10, 0)]), Log::default());
    let handler = |chip: &Chip| ttp.on_interrupt(chip, chip, |task| log.run(chip, letter(task), 0));
    let chip = Chip::new(&handler);
    ttp.start(&chip, &chip);
    chip.work(12);
    ttp.add(&chip, &chip, TaskId(0), Counts(5), Counts(1));
    ttp.set_period(&chip, TaskId(1), Counts(30));
    chip.work(10);
    ttp.remove(TaskId(0));
    ttp.set_period(&chip, TaskId(0), Counts(1));
    chip.work(60);
    assert_eq!((log.starts('a'), log.starts('b')), (vec![13, 18], vec![0, 10, 20, 50, 80]));
}

#[test]
fn a_hastened_task_stays_on_its_grid() {
    for (at, woken) in [(3, 7), (6, 7), (7, 12), (98, 102), (101, 102)] {
        let (ttp, log) = (Ttp::new([slot(100, 2)]), Log::default());
        let handler = |chip: &Chip| ttp.on_interrupt(chip, chip, |task| log.run(chip, letter(task), 0));
        let chip = Chip::new(&handler);
        ttp.start(&chip, &chip);
        chip.work(at);
        ttp.hasten(&chip, &chip, TaskId(0), Counts(5));
        chip.work(210 - at);
        assert_eq!(log.starts('a')[..3], [2, woken, woken + 100]);
    }
}

#[test]
fn the_time_to_the_next_preemption_is_right_at_every_instant() {
    let (ttp, log) = (Ttp::new([slot(70_001, 5), slot(90_000, 40)]), Log::default());
    let handler = |chip: &Chip| ttp.on_interrupt(chip, chip, |_| log.run(chip, 'p', 0));
    let (chip, mut promised) = (Chip::new(&handler), Vec::new());
    ttp.start(&chip, &chip);
    while chip.now.get() < 150_000 {
        promised.push(chip.now.get() + u64::from(ttp.time_to_next_preemption(&chip).0));
        chip.work(1);
    }
    promised.dedup();
    assert_eq!(promised, [log.starts('p'), vec![180_040]].concat());
}

#[test]
fn a_guarded_section_runs_only_where_it_fits() {
    let (ttp, log) = (Ttp::new([slot(10, 10)]), Log::default());
    let handler = |chip: &Chip| ttp.on_interrupt(chip, chip, |_| log.run(chip, 'p', 1));
    let chip = Chip::new(&handler);
    ttp.start(&chip, &chip);
    while chip.now.get() < 25 {
        ttp.guarded(&chip, &chip, Counts(4), || log.run(&chip, 'g', 4)).unwrap_or_else(|| chip.work(1));
    }
    assert_eq!((log.starts('g'), log.starts('p')), (vec![0, 4, 12, 22], vec![10, 20]));
}

#[test]
fn with_a_single_timer_the_tick_is_the_first_preempting_task() {
    let dual = SingleTimerDual::new(Ttc::new(Counts(20)), Ttp::new([Slot::empty(), slot(8, 0)]));
    let log = Log::default();
    let handler = |chip: &Chip| dual.on_interrupt(chip, chip, |_| log.run(chip, 'p', 2));
    let chip = Chip::new(&handler);
    dual.start(&chip, &chip);
    while chip.now.get() < 50 {
        dual.cooperative().dispatch(&chip, &mut [Task::new('a')], |job| {
            dual.cooperative().set_tick(Counts(15));
            log.run(&chip, job, 1);
        });
    }
    assert_eq!((log.starts('a'), log.starts('p')), (vec![2, 20, 35, 50], vec![0, 8, 16, 24, 32, 40, 48]));
}

#[test]
fn a_sandwich_lasts_its_length_unless_the_work_is_longer() {
    struct Running(Cell<u32>);
    impl Clock for Running {
        fn now(&self) -> Time {
            Time(self.0.replace(self.0.get().wrapping_add(1)))
        }
    }
    let lengths = [0, 60, 150].map(|work| {
        let clock = Running(Cell::new(u32::MAX - 20));
        clock.sandwich(Counts(100), || clock.0.set(clock.0.get().wrapping_add(work)));
        clock.now().since(Time(u32::MAX - 20)).0
    });
    assert_eq!(lengths, [101, 101, 152]);
}

#[test]
fn phases_that_would_make_ttmpvrh_panic_are_refused() {
    let fixed = || Phase::new(Counts(10));
    let refusal = |phases: Vec<Phase>| Ttmpvrh::try_new(phases, NonZeroU8::MIN).err();
    assert_eq!(refusal(vec![]), Some(PhasesError::Empty));
    assert_eq!(
        refusal(vec![fixed(), fixed().varying(Counts(5), Counts(10))]),
        Some(PhasesError::VaryingTick(PhaseId(1)))
    );
    assert_eq!(refusal(vec![fixed().lasting(1, PhaseId(1))]), Some(PhasesError::MissingNext(PhaseId(0))));
    assert_eq!(refusal((0..257).map(|_| fixed()).collect()), Some(PhasesError::TooMany));
    assert_eq!(refusal(vec![fixed().lasting(1, PhaseId(1)), fixed().varying(Counts(10), Counts(10))]), None);
}
