//! The core, and the microcontroller that joins it to a bench and a vector table.

use std::cell::Cell;

use flextt_sched::{Cpu, Spend, Step};

use super::costs::Prices;
use super::nvic::Nvic;
use super::{CostModel, Instant, Ledger, Line, Priority, Span, StepId};

/// The clock, and all that decides what happens next.
#[derive(Debug)]
pub struct Core {
    now: Cell<Instant>,
    /// Nothing needs attention before this, so work that ends by then just moves the clock.
    horizon: Cell<Instant>,
    next_observation: Cell<Instant>,
    end: Cell<Instant>,
    nvic: Nvic,
    prices: Prices,
    ledger: Ledger,
}

impl Core {
    pub fn new(costs: &CostModel, seed: u64) -> Self {
        Self {
            now: Cell::new(Instant::START),
            horizon: Cell::new(Instant::NEVER),
            next_observation: Cell::new(Instant::NEVER),
            end: Cell::new(Instant::NEVER),
            nvic: Nvic::new(),
            prices: Prices::new(costs, seed),
            ledger: Ledger::new(),
        }
    }

    #[inline]
    pub fn now(&self) -> Instant {
        self.now.get()
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.now() < self.end.get()
    }

    pub fn ledger(&self) -> &Ledger {
        &self.ledger
    }

    /// `span` as a share of the time so far.
    pub fn percent_of_run(&self, span: Span) -> f64 {
        100.0 * span.ratio(self.now().elapsed().max(Span::NANOSECOND))
    }

    /// The step that ended the run, because the cost table has no price for it.
    pub fn unpriced_step(&self) -> Option<StepId> {
        self.prices.first_unpriced()
    }

    pub fn set_priority(&self, line: Line, priority: Priority) {
        self.nvic.set_priority(line, priority);
    }

    /// Requests `line`'s interrupt at `at`, in place of any earlier request.
    #[inline]
    pub fn request(&self, line: Line, at: Instant) {
        self.nvic.request(line, at);
        self.update_horizon();
    }

    /// Has the bench look at `at`, which is not in the past.
    pub fn observe_at(&self, at: Instant) {
        self.next_observation.set(at);
        self.update_horizon();
    }

    /// Stops the clock at `at`. The code then runs on to the end of its pass, taking no time.
    pub fn end_at(&self, at: Instant) {
        self.end.set(at);
        self.update_horizon();
    }

    #[inline]
    fn update_horizon(&self) {
        self.horizon.set(self.nvic.next_request().min(self.next_stop()));
    }

    #[inline]
    fn next_stop(&self) -> Instant {
        self.next_observation.get().min(self.end.get())
    }

    #[inline]
    fn next_attention(&self) -> Instant {
        self.nvic.next_interruption().min(self.next_stop())
    }

    /// Works for `span` if nothing can come in between.
    #[inline]
    fn work_undisturbed(&self, account: &Cell<Span>, span: Span) -> bool {
        let fits = self.now() + span <= self.horizon.get();
        if fits {
            self.advance(account, span);
        }
        fits
    }

    #[inline]
    fn advance(&self, account: &Cell<Span>, span: Span) {
        self.now.set(self.now() + span);
        account.set(account.get() + span);
    }
}

/// All that is wired to the chip: its plant, and instruments that see the truth at no cost.
pub trait Bench {
    /// Called at the time given to [`Core::observe_at`].
    fn observe(&self, core: &Core);
}

/// What the embedded code runs on. A study implements its hardware traits for its own bench.
pub struct Mcu<'a, B> {
    pub core: &'a Core,
    pub bench: &'a B,
    vectors: &'a dyn Fn(&Self, Line),
}

impl<'a, B: Bench> Mcu<'a, B> {
    pub fn new(core: &'a Core, bench: &'a B, vectors: &'a dyn Fn(&Self, Line)) -> Self {
        Self { core, bench, vectors }
    }

    /// Makes passes of the main loop until the run ends.
    pub fn run(&self, mut pass: impl FnMut()) {
        while self.core.is_running() {
            pass();
        }
        self.attend();
    }

    /// Does `span` of a task's work. False if the run ended first.
    #[inline]
    pub fn work(&self, span: Span) -> bool {
        let account = &self.core.ledger.tasks;
        self.core.work_undisturbed(account, span) || self.work_in_slices(account, span)
    }

    /// Takes the interrupts that are due at this very instant.
    #[inline]
    pub fn take_pending(&self) {
        if self.core.horizon.get() <= self.core.now() {
            self.attend();
        }
    }

    #[inline(never)]
    fn spend_slowly(&self, step: StepId) {
        match self.core.prices.next(step) {
            Some(price) => _ = self.work_in_slices(&self.core.ledger.steps[step.index()], price),
            None => self.core.end_at(self.core.now()),
        }
    }

    fn work_in_slices(&self, account: &Cell<Span>, mut left: Span) -> bool {
        while left > Span::ZERO {
            self.attend();
            if !self.core.is_running() {
                return false;
            }
            let slice = left.min(self.core.next_attention() - self.core.now());
            self.core.advance(account, slice);
            left -= slice;
        }
        true
    }

    /// Deals with everything that is due, and says whether a handler ran.
    fn attend(&self) -> bool {
        let core = self.core;
        let mut interrupted = false;
        loop {
            if core.next_observation.get() <= core.now() {
                core.observe_at(Instant::NEVER);
                self.bench.observe(core);
            } else if let Some(line) = core.nvic.most_urgent(core.now()).filter(|_| core.is_running()) {
                self.interrupt(line);
                interrupted = true;
            } else {
                return interrupted;
            }
        }
    }

    #[inline]
    fn interrupt(&self, line: Line) {
        let nvic = &self.core.nvic;
        let interrupted = nvic.running.replace(nvic.priority(line));
        self.core.request(line, Instant::NEVER);
        self.spend(Step::InterruptEntry);
        (self.vectors)(self, line);
        self.spend(Step::InterruptExit);
        nvic.running.set(interrupted);
    }
}

impl<B: Bench, S: Into<StepId>> Spend<S> for Mcu<'_, B> {
    #[inline]
    fn spend(&self, step: S) {
        let (core, step) = (self.core, step.into());
        if !core.work_undisturbed(&core.ledger.steps[step.index()], core.prices.fixed(step)) {
            self.spend_slowly(step);
        }
    }
}

impl<B: Bench> Cpu for Mcu<'_, B> {
    #[inline]
    fn sleep_unless(&self, ready: impl FnOnce() -> bool) {
        if ready() {
            return self.take_pending();
        }
        let core = self.core;
        while core.is_running() {
            core.now.set(core.now().max(core.next_attention()));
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

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::kernel::{Cost, CostCase, CostTable};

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
        let mut costs = [Some(Cost::default()); StepId::COUNT];
        costs[StepId::from(Step::InterruptEntry).index()] =
            Some(Cost { best: us(1), typical: us(1), worst: us(1) });
        costs[StepId::from(Step::Dispatch).index()] = None;
        let table = CostTable { name: String::new(), costs };
        let core = Core::new(&CostModel { table, case: CostCase::Typical, scale: 1.0 }, 0);
        core.set_priority(Line::B, Priority::High);
        let log = Log::default();
        let handler = |mcu: &Mcu<Log>, line: Line| {
            mcu.work(us(10));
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
            mcu.work(us(20));
        });
        assert_eq!(log, [("b", 19), ("a", 27), ("c", 38), ("main", 53)]);
    }

    #[test]
    fn masking_defers_an_interrupt_to_the_end_of_the_section() {
        let log = timeline(|mcu| {
            mcu.core.request(Line::B, at(5));
            mcu.masked(|| mcu.work(us(20)));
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
            mcu.work(us(20));
            mcu.bench.add("worked", mcu.core);
            mcu.take_pending();
        });
        assert_eq!(log, [("worked", 20), ("observed", 20), ("a", 31), ("main", 31)]);
    }

    #[test]
    fn work_that_outlasts_the_run_is_unfinished() {
        let log = timeline(|mcu| {
            mcu.core.end_at(at(30));
            assert!(mcu.work(us(30)));
            assert!(!mcu.work(us(1)));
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
