//! TTC on a ticker: offsets, overloads, and the timer's wrap.

mod support;

use flextt_sched::{Cooperative, Counts, Task, Ticker, Ttc};
use support::Chip;

/// Each job's name and start, and the count of overloads. A job is its name and its work.
fn run(
    tick: u32,
    handler_work: u32,
    tasks: &mut [Task<(char, u32)>],
    jobs: usize,
) -> (Vec<(char, u64)>, u32) {
    let (ticker, ttc) = (Ticker::new(), Ttc::new(Counts(tick)));
    let late_once = std::cell::Cell::new(handler_work);
    let handler = |chip: &Chip| {
        ticker.on_interrupt(chip, chip, || {
            chip.work(late_once.take());
            ttc.begin_tick(chip)
        });
    };
    let (chip, mut starts) = (Chip::new(&handler), Vec::new());
    ticker.start(&chip);
    while starts.len() < jobs {
        ttc.dispatch(&chip, tasks, |(name, work)| {
            assert_eq!(u64::from(ticker.now(&chip).0), chip.now.get());
            starts.push((name, chip.now.get()));
            chip.work(work);
        });
    }
    (starts, ttc.backlog().overloads())
}

fn table_5_2() -> [Task<(char, u32)>; 3] {
    [Task::new(('a', 4)), Task::new(('b', 4)).every(2), Task::new(('c', 3)).every(4).delay(1)]
}

#[test]
fn tasks_run_in_order_at_their_periods_and_offsets() {
    let expected = [('a', 0), ('b', 4), ('a', 10), ('c', 14), ('a', 20), ('b', 24), ('a', 30)];
    assert_eq!(run(10, 0, &mut table_5_2(), 7), (expected.to_vec(), 0));
}

#[test]
fn a_full_tick_is_no_overload_and_a_shorter_one_only_delays() {
    assert_eq!(run(8, 0, &mut table_5_2(), 7).1, 0);
    let (starts, overloads) = run(7, 0, &mut table_5_2(), 4);
    assert_eq!((&starts[2..], overloads), (&[('a', 8), ('c', 12)][..], 2));
}

#[test]
fn a_tick_on_the_wrap_or_longer_than_the_counter_is_on_time() {
    for tick in [32_768, 65_536, 200_001] {
        let starts = run(tick, 0, &mut [Task::new(('a', 1))], 4).0;
        assert_eq!(starts, [0, 1, 2, 3].map(|n| ('a', n * u64::from(tick))));
    }
}

#[test]
fn a_handler_that_outlasts_its_tick_loses_none() {
    assert_eq!(run(10, 25, &mut [Task::new(('a', 1))], 4).0, [('a', 25), ('a', 26), ('a', 27), ('a', 30)]);
}
