//! The guardian's decisions, on a core whose alarm rings at every count.

use std::cell::Cell;

use flextt_sched::{Cpu, Ended, Guardian, Spend, Step};

#[derive(Default)]
struct Core {
    left: Cell<Option<i32>>,
    unseen: i32,
    /// How many times an abort fails, as one that lands in another handler does.
    failures: Cell<u32>,
    is_aborted: Cell<bool>,
}

impl Core {
    /// Gives how much of the work was done.
    fn work(&self, counts: i32) -> i32 {
        let goes_on = |_: &i32| {
            self.on_countdown(|| {
                self.is_aborted.set(self.failures.replace(self.failures.get().saturating_sub(1)) == 0);
                self.is_aborted.get()
            });
            self.left.update(|left| left.map(|left| left - 1));
            !self.is_aborted.get()
        };
        (0..counts).take_while(goes_on).count() as i32
    }

    fn interrupt(&self, body: impl FnOnce()) {
        self.work(self.unseen);
        self.in_handler(body);
    }

    fn run(&self, budget: i32, job: impl FnOnce() -> i32) -> (Ended, i32) {
        let mut done = 0;
        (self.run_within(budget, || done = job()), done)
    }
}

impl Spend<Step> for Core {
    fn spend(&self, _: Step) {}
}

impl Cpu for Core {
    fn sleep_unless(&self, _: impl FnOnce() -> bool) {}

    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        section()
    }
}

impl Guardian for Core {
    type Length = i32;

    fn start_countdown(&self, length: i32) {
        self.left.set(Some(length));
    }

    fn stop_countdown(&self) -> Option<i32> {
        self.left.take()
    }

    fn unseen(&self) -> i32 {
        self.unseen
    }

    fn call_abortably(&self, job: impl FnOnce()) -> Ended {
        job();
        if self.is_aborted.take() { Ended::Aborted } else { Ended::Returned }
    }
}

#[test]
fn a_job_may_use_all_of_its_budget_and_no_more() {
    let core = Core::default();
    assert_eq!(core.run(10, || core.work(10)), (Ended::Returned, 10));
    assert_eq!(core.run(10, || core.work(11)), (Ended::Aborted, 10));
    assert_eq!(core.work(100), 100, "nothing is counted between jobs");
}

#[test]
fn interrupts_and_waits_cost_a_job_nothing() {
    let core = Core { unseen: 3, ..Core::default() };
    let job = || {
        let done = core.work(10);
        (0..20).for_each(|_| core.interrupt(|| _ = core.work(50)));
        core.aside(|| core.work(50));
        done
    };
    assert_eq!(core.run(10, job), (Ended::Returned, 10));
}

#[test]
fn a_preempting_job_is_stopped_and_the_one_below_it_goes_on() {
    let core = Core::default();
    let outer = || {
        let before = core.work(4);
        core.interrupt(|| assert_eq!(core.run(2, || core.work(99)), (Ended::Aborted, 2)));
        before + core.work(99)
    };
    assert_eq!(core.run(10, outer), (Ended::Aborted, 10));
}

#[test]
fn an_abort_that_fails_is_tried_again() {
    let core = Core { failures: Cell::new(2), ..Core::default() };
    assert_eq!(core.run(10, || core.work(99)), (Ended::Aborted, 12));
}

#[test]
fn a_polling_handler_gives_its_own_time_back_before_it_judges() {
    let core = Core { unseen: 3, ..Core::default() };
    let aborts = [-2, -3].map(|left| {
        core.start_countdown(left);
        core.in_polling_handler(|| assert_eq!(core.left.get(), None), || true);
        core.left.get()
    });
    assert_eq!(aborts, [Some(1), None]);
}
