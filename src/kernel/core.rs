//! The processor core: its virtual clock, and all that decides what happens next.

use std::cell::Cell;
use std::hint::cold_path;

use super::costs::Prices;
use super::nvic::Nvic;
use super::trace::{Group, Signal, Trace};
use super::{Instant, Ledger, Line, Priority, Span, StepId};

#[derive(Debug)]
pub struct Core {
    pub(super) now: Cell<Instant>,
    /// Nothing needs attention before this, so work that ends by then just moves the clock.
    pub(super) horizon: Cell<Instant>,
    /// The earlier of the next observation and the end.
    next_stop: Cell<Instant>,
    /// The horizon if line `A` were not requested.
    pub(super) horizon_without_a: Cell<Instant>,
    /// The horizon if no interrupt were requested.
    furthest_horizon: Cell<Instant>,
    pub(super) next_observation: Cell<Instant>,
    end: Cell<Instant>,
    pub(super) nvic: Nvic,
    pub(super) prices: Prices,
    pub(super) ledger: Ledger,
    trace: Trace,
    step_signals: [Cell<Signal>; StepId::CAPACITY],
    line_signals: [Cell<Signal>; Line::ALL.len()],
}

impl Core {
    /// With a trace, the run ends when its window does.
    pub fn new(prices: Prices, trace: Trace) -> Self {
        let overhead = trace.signal(Group::Overhead, "scheduler");
        let core = Self {
            now: Cell::new(Instant::START),
            horizon: Cell::new(Instant::NEVER),
            next_stop: Cell::new(Instant::NEVER),
            horizon_without_a: Cell::new(Instant::NEVER),
            furthest_horizon: Cell::new(Instant::NEVER),
            next_observation: Cell::new(Instant::NEVER),
            end: Cell::new(Instant::NEVER),
            nvic: Nvic::new(),
            prices,
            ledger: Ledger::new(),
            step_signals: std::array::from_fn(|_| Cell::new(overhead)),
            line_signals: Default::default(),
            trace,
        };
        core.end_at(core.trace.end());
        core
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

    #[inline]
    pub fn trace(&self) -> &Trace {
        &self.trace
    }

    /// `span` as a share of the time so far.
    pub fn percent_of_run(&self, span: Span) -> f64 {
        100.0 * span.ratio(self.now().elapsed().max(Span::NANOSECOND))
    }

    /// The step that ended the run, because the cost table has no price for it.
    pub fn unpriced_step(&self) -> Option<StepId> {
        self.prices.first_unpriced()
    }

    /// Gives a line its priority, and its name in a trace.
    pub fn wire(&self, line: Line, priority: Priority, name: &str) {
        self.set_priority(line, priority);
        self.line_signals[line as usize].set(self.trace.signal(Group::Interrupt, name));
    }

    pub fn set_priority(&self, line: Line, priority: Priority) {
        self.nvic.set_priority(line, priority);
    }

    /// The priority of the running code.
    pub fn priority(&self) -> Priority {
        self.nvic.running.get()
    }

    /// Masks the lines up to `priority`, and unmasks the rest. It takes no interrupt.
    pub fn run_at(&self, priority: Priority) {
        self.nvic.running.set(priority);
    }

    /// Shows some steps in a trace as one task, and not as overhead.
    pub fn name_task(&self, name: &str, steps: impl IntoIterator<Item = impl Into<StepId>>) {
        let signal = self.trace.signal(Group::Task, name);
        steps.into_iter().for_each(|step| self.step_signals[step.into().index()].set(signal));
    }

    /// Requests `line`'s interrupt at `at`, in place of any earlier request.
    #[inline]
    pub fn request(&self, line: Line, at: Instant) {
        let earlier = at.min(self.nvic.requested_at(line));
        self.nvic.request(line, at);
        if line == Line::A {
            self.update_horizon();
        } else if earlier <= self.horizon_without_a.get() {
            self.update_horizons();
        }
    }

    #[inline]
    pub(super) fn show_handler(&self, line: Line, is_running: bool) {
        if self.trace.is_on() {
            cold_path();
            self.trace.set(self.now(), self.line_signals[line as usize].get(), is_running);
        }
    }

    /// Schedules a call of [`Bench::observe`](super::Bench::observe) for `at`, which is not in the past.
    pub fn observe_at(&self, at: Instant) {
        self.next_observation.set(at);
        self.update_stop();
    }

    /// Stops the clock at `at`, unless it stops earlier. The code then runs on to the end of its
    /// pass, taking no time.
    pub fn end_at(&self, at: Instant) {
        self.end.set(at.min(self.end.get()));
        self.update_stop();
    }

    /// Pays for a step, or as much of it as the run lasts. It takes no interrupt meanwhile.
    #[inline]
    pub fn pay(&self, step: impl Into<StepId>) {
        let step = step.into();
        if !(self.is_free(step) || self.pay_undisturbed(step)) {
            self.pay_slowly(step);
        }
    }

    /// Executes a task for up to `span`, and says for how long. It takes no interrupt meanwhile.
    #[inline]
    pub fn execute(&self, task: Signal, span: Span) -> Span {
        self.work_until(self.end.get(), (&self.ledger.tasks, task), span)
    }

    /// Executes a task for `span` if nothing can come in between, and otherwise does nothing.
    #[inline]
    pub fn execute_undisturbed(&self, span: Span) -> bool {
        self.work_undisturbed(&self.ledger.tasks, span)
    }

    /// Sleeps until `at`, or the end of the run. It takes no interrupt meanwhile.
    #[inline]
    pub fn idle_until(&self, at: Instant) {
        self.now.set(self.now().max(at.min(self.end.get())));
    }

    #[cold]
    fn pay_slowly(&self, step: StepId) {
        if let Some(price) = self.price(step) {
            self.work_until(self.end.get(), self.account(step), price);
        }
    }

    /// The price of one more `step`. If it has none, the run ends.
    pub(super) fn price(&self, step: StepId) -> Option<Span> {
        let price = self.prices.next(step);
        if price.is_none() {
            self.end_at(self.now());
        }
        price
    }

    pub(super) fn account(&self, step: StepId) -> Account<'_> {
        (&self.ledger.steps[step.index()], self.step_signals[step.index()].get())
    }

    fn update_stop(&self) {
        let next_stop = self.next_observation.get().min(self.end.get());
        self.next_stop.set(next_stop);
        // Only the slow path writes to a trace, so a traced run never gets to take the fast one.
        self.furthest_horizon.set(if self.trace.is_on() { Instant::START } else { next_stop });
        self.update_horizons();
    }

    #[inline]
    fn update_horizons(&self) {
        let requests = Line::ALL[1..].iter().map(|&line| self.nvic.requested_at(line));
        self.horizon_without_a.set(requests.fold(self.furthest_horizon.get(), Instant::min));
        self.update_horizon();
    }

    #[inline]
    fn update_horizon(&self) {
        self.horizon.set(self.horizon_without_a.get().min(self.nvic.requested_at(Line::A)));
    }

    #[inline]
    pub(super) fn next_attention(&self) -> Instant {
        self.nvic.next_interruption().min(self.next_stop.get())
    }

    #[inline]
    pub fn is_free(&self, step: StepId) -> bool {
        self.prices.fixed(step) == Span::ZERO
    }

    /// Pays for a step if its price is fixed and nothing can come in between.
    #[inline]
    pub(super) fn pay_undisturbed(&self, step: StepId) -> bool {
        self.work_undisturbed(&self.ledger.steps[step.index()], self.prices.fixed(step))
    }

    /// Works for `span` if nothing can come in between.
    #[inline]
    pub(super) fn work_undisturbed(&self, total: &Cell<Span>, span: Span) -> bool {
        let fits = self.now() + span <= self.horizon.get();
        if fits {
            self.now.set(self.now() + span);
            total.set(total.get() + span);
        }
        fits
    }

    /// Does as much of `span` as fits before `limit`, and says how much that was.
    #[inline]
    pub(super) fn work_until(&self, limit: Instant, (total, signal): Account, span: Span) -> Span {
        let (start, slice) = (self.now(), span.min(limit - self.now()));
        self.now.set(start + slice);
        total.set(total.get() + slice);
        self.trace.execute(signal, start, start + slice);
        slice
    }
}

/// Where some work is added up, and how a trace shows it.
pub(super) type Account<'a> = (&'a Cell<Span>, Signal);

impl Drop for Core {
    fn drop(&mut self) {
        self.trace.finish(self.now());
    }
}
