//! The microcontroller: a core, joined to a bench and a vector table.

use flextt_sched::{Cpu, Spend, Step};

use super::core::Account;
use super::trace::Signal;
use super::{Core, Instant, Line, Priority, Span, StepId};

/// What the core spends before each handler, and after it.
pub const ENTRY_STEPS: &[Step] = &[Step::InterruptEntry];
pub const EXIT_STEPS: &[Step] = &[Step::InterruptExit];

/// All that is wired to the chip: its plant, and instruments that see the truth at no cost.
pub trait Bench {
    /// A line that stands for interrupts which the bench models itself, with their entries and exits.
    const OWN_LINE: Option<Line> = None;

    /// Whether to test each step for a zero cost first. It changes the simulator's speed, and no result.
    const STEPS_ARE_OFTEN_FREE: bool = false;

    /// Called in place of a handler for [`Self::OWN_LINE`].
    fn serve(&self, _: &Core) {}

    /// Called at the time given to [`Core::observe_at`].
    fn observe(&self, core: &Core);
}

/// What the embedded code runs on. A study implements its hardware traits for its own bench.
pub struct Mcu<'a, B> {
    pub core: &'a Core,
    pub bench: &'a B,
    vectors: &'a dyn Fn(&Self, Line),
}

impl<B> Clone for Mcu<'_, B> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<'a, B: Bench> Mcu<'a, B> {
    pub fn new(core: &'a Core, bench: &'a B, vectors: &'a dyn Fn(&Self, Line)) -> Self {
        Self { core, bench, vectors }
    }

    /// Makes passes of the main loop until the run ends.
    #[inline]
    pub fn run(&self, mut pass: impl FnMut(&Self)) {
        while self.core.is_running() {
            pass(self);
        }
        self.attend_rarely();
    }

    /// Does `span` of a task's work. False if the run ended first.
    #[inline]
    pub fn work(&self, task: Signal, span: Span) -> bool {
        self.core.execute_undisturbed(span) || self.work_while(task, span, || true)
    }

    /// Does `span` of a task's work. False if the run ended first, or an interrupt made `goes_on` false.
    #[inline]
    pub fn work_while(&self, task: Signal, span: Span, goes_on: impl Fn() -> bool) -> bool {
        self.work_in_slices((&self.core.ledger.tasks, task), span, goes_on)
    }

    /// Spins in a task until `at`, however much of that time interrupts take.
    pub fn spin_until(&self, task: Signal, at: Instant) {
        while self.core.now() < at && self.core.is_running() {
            self.core.work_until(
                self.core.next_attention().max(self.core.now()),
                (&self.core.ledger.tasks, task),
                at - self.core.now(),
            );
            if self.core.now() < at {
                self.attend_rarely();
            }
        }
    }

    /// Takes the interrupts that are due at this very instant. False if the run has ended.
    #[inline]
    pub fn take_pending(&self) -> bool {
        self.core.horizon.get() > self.core.now() || {
            self.attend_rarely();
            self.core.is_running()
        }
    }

    #[cold]
    #[inline(never)]
    fn spend_slowly(&self, step: StepId) {
        if let Some(price) = self.core.price(step) {
            self.work_in_slices(self.core.account(step), price, || true);
        }
    }

    #[cold]
    #[inline(never)]
    fn work_in_slices(&self, account: Account, mut left: Span, goes_on: impl Fn() -> bool) -> bool {
        while left > Span::ZERO {
            self.attend_rarely();
            if !self.core.is_running() || !goes_on() {
                return false;
            }
            left -= self.core.work_until(self.core.next_attention(), account, left);
        }
        true
    }

    /// [`Self::attend_to_each`], for callers that seldom need it, so that their own code stays small.
    #[cold]
    #[inline(never)]
    fn attend_rarely(&self) {
        self.attend_to_each();
    }

    /// Deals with everything that is due, and says whether a handler ran.
    #[inline(always)]
    fn attend(&self) -> bool {
        let core = self.core;
        let is_only_a_due = core.horizon.get() <= core.now() && core.now() < core.horizon_without_a.get();
        if is_only_a_due && core.nvic.priority(Line::A) > core.priority() {
            self.interrupt(Line::A);
            self.take_pending();
            return true;
        }
        self.attend_to_each()
    }

    /// As [`Self::attend`], with no short cut for the busiest line.
    #[inline(never)]
    fn attend_to_each(&self) -> bool {
        let core = self.core;
        let mut interrupted = false;
        while core.horizon.get() <= core.now() {
            if core.next_observation.get() <= core.now() {
                core.observe_at(Instant::NEVER);
                self.bench.observe(core);
            } else if let Some(line) = core.nvic.most_urgent(core.now()).filter(|_| core.is_running()) {
                self.interrupt(line);
                interrupted = true;
            } else {
                break;
            }
        }
        interrupted
    }

    #[inline(always)]
    fn interrupt(&self, line: Line) {
        let core = self.core;
        let interrupted = core.nvic.running.replace(core.nvic.priority(line));
        core.request(line, Instant::NEVER);
        if B::OWN_LINE == Some(line) {
            self.bench.serve(core);
        } else {
            core.show_handler(line, true);
            self.spend(Step::InterruptEntry);
            (self.vectors)(self, line);
            self.spend(Step::InterruptExit);
            core.show_handler(line, false);
        }
        core.nvic.running.set(interrupted);
    }
}

impl<B: Bench, S: Into<StepId>> Spend<S> for Mcu<'_, B> {
    #[inline]
    fn spend(&self, step: S) {
        let step = step.into();
        if !(B::STEPS_ARE_OFTEN_FREE && self.core.is_free(step) || self.core.pay_undisturbed(step)) {
            self.spend_slowly(step);
        }
    }
}

impl<B: Bench> Cpu for Mcu<'_, B> {
    #[inline(always)]
    fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        if ready() {
            self.take_pending();
            return;
        }
        let core = self.core;
        while core.is_running() {
            // The horizon is already known, and is too early only by a request that must wait.
            let horizon = core.horizon.get();
            core.now.set(if horizon > core.now() { horizon } else { core.now().max(core.next_attention()) });
            if self.attend() {
                break;
            }
        }
    }

    #[inline]
    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        let unmasked = self.core.nvic.running.replace(Priority::Masked);
        let result = section();
        self.core.nvic.running.set(unmasked);
        self.take_pending();
        result
    }
}

/// A processor for code whose steps are known to cost nothing, which saves looking each one up.
pub struct FreeOfCharge<'a, C>(pub &'a C);

impl<C> Spend<Step> for FreeOfCharge<'_, C> {
    #[inline]
    fn spend(&self, _: Step) {}
}

impl<C: Cpu> Cpu for FreeOfCharge<'_, C> {
    #[inline(always)]
    fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        self.0.sleep_unless(ready);
    }

    fn masked<R>(&self, section: impl FnOnce() -> R) -> R {
        self.0.masked(section)
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::kernel::trace::Trace;
    use crate::kernel::{Cost, CostCase, Prices};

    #[derive(Default)]
    struct Log(RefCell<Vec<(&'static str, u64)>>);

    impl Log {
        fn add(&self, what: &'static str, core: &Core) {
            self.0.borrow_mut().push((what, core.now().elapsed() / Span::MICROSECOND));
        }
    }

    impl Bench for Log {
        fn observe(&self, core: &Core) {
            self.add("observed", core);
        }
    }

    fn us(micros: u64) -> Span {
        Span::MICROSECOND * micros
    }

    fn at(micros: u64) -> Instant {
        Instant::after_start(us(micros))
    }

    /// Runs `main` with a 1 µs entry latency and handlers of 10 µs, of which `B`'s is urgent.
    fn timeline(main: impl FnOnce(&Mcu<Log>)) -> Vec<(&'static str, u64)> {
        let entry = Cost { best: us(1), typical: us(1), worst: us(1) };
        let steps = [(Step::InterruptEntry, entry), (Step::InterruptExit, Cost::default())];
        let steps = steps.into_iter().map(|(step, cost)| (step.into(), step.name(), cost));
        let core = Core::new(Prices::new(steps, CostCase::Typical, 0), Trace::default());
        core.wire(Line::B, Priority::High, "");
        let log = Log::default();
        let handler = |mcu: &Mcu<Log>, line: Line| {
            mcu.work(Signal(0), us(10));
            mcu.bench.add(["a", "b", "c"][line as usize], mcu.core);
        };
        main(&Mcu::new(&core, &log, &handler));
        log.add("main", &core);
        log.0.into_inner()
    }

    #[test]
    fn an_urgent_handler_nests_and_an_equal_one_waits() {
        let log = timeline(|mcu| {
            for (line, micros) in [(Line::A, 5), (Line::C, 6), (Line::B, 8)] {
                mcu.core.request(line, at(micros));
            }
            mcu.work(Signal(0), us(20));
        });
        assert_eq!(log, [("b", 19), ("a", 27), ("c", 38), ("main", 53)]);
    }

    #[test]
    fn masking_defers_an_interrupt_to_the_end_of_the_section() {
        let log = timeline(|mcu| {
            mcu.core.request(Line::B, at(5));
            mcu.masked(|| mcu.work(Signal(0), us(20)));
        });
        assert_eq!(log, [("b", 31), ("main", 31)]);
    }

    #[test]
    fn sleep_lasts_until_an_interrupt_and_is_free() {
        let log = timeline(|mcu| {
            mcu.core.observe_at(at(50));
            mcu.core.request(Line::A, at(100));
            mcu.sleep_unless(|| true);
            mcu.bench.add("awake", mcu.core);
            mcu.sleep_unless(|| false);
            assert_eq!(mcu.core.ledger().busy(), us(11));
        });
        assert_eq!(log, [("awake", 0), ("observed", 50), ("a", 111), ("main", 111)]);
    }

    #[test]
    fn at_one_instant_work_ends_then_instruments_look_then_handlers_run() {
        let log = timeline(|mcu| {
            mcu.core.request(Line::A, at(20));
            mcu.core.observe_at(at(20));
            mcu.work(Signal(0), us(20));
            mcu.bench.add("worked", mcu.core);
            mcu.take_pending();
        });
        assert_eq!(log, [("worked", 20), ("observed", 20), ("a", 31), ("main", 31)]);
    }

    #[test]
    fn work_that_outlasts_the_run_is_unfinished() {
        let log = timeline(|mcu| {
            mcu.core.end_at(at(30));
            assert!(mcu.work(Signal(0), us(30)));
            assert!(!mcu.work(Signal(0), us(1)));
        });
        assert_eq!(log, [("main", 30)]);
    }

    #[test]
    fn an_unpriced_step_ends_the_run() {
        timeline(|mcu| {
            mcu.spend(Step::Dispatch);
            assert!(!mcu.core.is_running());
            assert_eq!(mcu.core.unpriced_step(), Some(Step::Dispatch.into()));
        });
    }
}
