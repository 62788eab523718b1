//! A logic analyser for a run: named signals, each of which is high or low.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fmt;
use std::rc::Rc;

use super::{Instant, Window};

/// What a signal's being high means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Group {
    /// The handler is active, even if a more urgent one is running inside it.
    Interrupt,
    /// The core is doing this work, which only gets other work started.
    Overhead,
    /// The core is executing this task.
    Task,
    /// The dispatcher is in this phase.
    Phase,
    Pin,
    /// Some job holds this lock.
    Lock,
    /// A task's latest job was stopped by its guardian.
    Abort,
}

impl Group {
    pub fn name(self) -> &'static str {
        match self {
            Self::Interrupt => "interrupts",
            Self::Overhead => "overhead",
            Self::Task => "tasks",
            Self::Phase => "phases",
            Self::Pin => "pins",
            Self::Lock => "locks",
            Self::Abort => "aborts",
        }
    }
}

/// A signal's index among those declared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signal(pub usize);

#[derive(Clone, Debug)]
pub struct Declaration {
    pub group: Group,
    pub name: String,
}

/// Takes a trace in order of time. Every signal starts low, and is low again at the end.
pub trait TraceSink {
    fn start(&mut self, at: Instant, signals: &[Declaration]);
    fn change(&mut self, at: Instant, signal: Signal, is_high: bool);
    fn end(&mut self, _at: Instant) {}
}

/// A handle on a recording, or on none. Recording changes nothing about a run but where it ends.
#[derive(Clone, Default)]
pub struct Trace(Option<Rc<RefCell<Recorder>>>);

impl Trace {
    pub fn new(window: Window, sink: Rc<RefCell<dyn TraceSink>>) -> Self {
        Self(Some(Rc::new(RefCell::new(Recorder {
            window,
            sink,
            signals: Vec::new(),
            levels: Vec::new(),
            has_started: false,
            executing: None,
            waiting: BinaryHeap::new(),
            sequence: 0,
            settled: Instant::NEVER,
        }))))
    }

    #[inline]
    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// When there is nothing more to record.
    pub fn end(&self) -> Instant {
        self.with(|recorder| recorder.window.end()).unwrap_or(Instant::NEVER)
    }

    /// Declares a signal. Do so before time passes.
    pub fn signal(&self, group: Group, name: &str) -> Signal {
        let declare = |recorder: &mut Recorder| {
            recorder.signals.push(Declaration { group, name: name.to_owned() });
            recorder.levels.push(false);
            Signal(recorder.levels.len() - 1)
        };
        self.with(declare).unwrap_or_default()
    }

    #[inline]
    pub fn set(&self, at: Instant, signal: Signal, is_high: bool) {
        self.with(|recorder| recorder.set(at, signal, is_high));
    }

    /// Raises one of some signals, and lowers the rest.
    #[inline]
    pub fn select(&self, at: Instant, signals: &[Signal], chosen: usize) {
        self.with(|recorder| {
            signals.iter().enumerate().for_each(|(index, &signal)| recorder.set(at, signal, index == chosen));
        });
    }

    /// Records that the core did `signal`'s work. Stretches that touch are joined.
    #[inline]
    pub fn execute(&self, signal: Signal, from: Instant, to: Instant) {
        self.with(|recorder| recorder.execute(signal, from, to));
    }

    /// Holds back every change after `until`. A lazy plant reports its pins late, and they must be put in order
    /// among the rest.
    #[inline]
    pub fn settle(&self, until: Instant) {
        self.with(|recorder| {
            recorder.settled = until;
            recorder.flush();
        });
    }

    pub(super) fn finish(&self, at: Instant) {
        self.with(|recorder| recorder.finish(at));
    }

    #[inline]
    fn with<R>(&self, action: impl FnOnce(&mut Recorder) -> R) -> Option<R> {
        self.0.as_ref().map(|recorder| {
            std::hint::cold_path();
            action(&mut recorder.borrow_mut())
        })
    }
}

impl fmt::Debug for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Trace").field(&self.is_on()).finish()
    }
}

struct Recorder {
    window: Window,
    sink: Rc<RefCell<dyn TraceSink>>,
    signals: Vec<Declaration>,
    levels: Vec<bool>,
    has_started: bool,
    /// The latest work, and when it ended. It stays high in case more of the same follows.
    executing: Option<(Signal, Instant)>,
    /// The sequence number keeps simultaneous changes in order.
    waiting: BinaryHeap<Reverse<(Instant, u64, Signal, bool)>>,
    sequence: u64,
    settled: Instant,
}

impl Recorder {
    fn set(&mut self, at: Instant, signal: Signal, is_high: bool) {
        if let Some((signal, end)) = self.executing.take_if(|&mut (_, end)| end < at) {
            self.queue(end, signal, false);
        }
        self.queue(at, signal, is_high);
        self.flush();
    }

    fn execute(&mut self, signal: Signal, from: Instant, to: Instant) {
        if from == to {
            return;
        }
        match self.executing.replace((signal, to)) {
            Some(previous) if previous == (signal, from) => return,
            Some((previous, end)) => self.queue(end, previous, false),
            None => {}
        }
        self.queue(from, signal, true);
        self.flush();
    }

    fn finish(&mut self, at: Instant) {
        if let Some((signal, end)) = self.executing.take() {
            self.queue(end, signal, false);
        }
        self.settled = Instant::NEVER;
        self.flush();
        let end = at.min(self.window.end());
        (0..self.signals.len()).for_each(|signal| self.emit(end, Signal(signal), false));
        self.start();
        self.sink.borrow_mut().end(end.max(self.window.at));
    }

    fn queue(&mut self, at: Instant, signal: Signal, is_high: bool) {
        self.sequence += 1;
        self.waiting.push(Reverse((at, self.sequence, signal, is_high)));
    }

    fn flush(&mut self) {
        let limit = self.settled.min(self.executing.map_or(Instant::NEVER, |(_, end)| end));
        while let Some(&Reverse((at, _, signal, is_high))) =
            self.waiting.peek().filter(|next| next.0.0 <= limit)
        {
            self.waiting.pop();
            if at < self.window.end() {
                self.emit(at, signal, is_high);
            }
        }
    }

    fn emit(&mut self, at: Instant, signal: Signal, is_high: bool) {
        if at > self.window.at || (at == self.window.at && is_high) {
            self.start();
        }
        if std::mem::replace(&mut self.levels[signal.0], is_high) != is_high && self.has_started {
            self.sink.borrow_mut().change(at, signal, is_high);
        }
    }

    fn start(&mut self) {
        if !std::mem::replace(&mut self.has_started, true) {
            let mut sink = self.sink.borrow_mut();
            sink.start(self.window.at, &self.signals);
            for (signal, _) in self.levels.iter().enumerate().filter(|&(_, &is_high)| is_high) {
                sink.change(self.window.at, Signal(signal), true);
            }
        }
    }
}

/// Takes each stretch for which a signal was high.
pub trait PulseSink {
    fn start(&mut self, signals: &[Declaration]);
    fn pulse(&mut self, signal: Signal, window: Window);
}

/// Makes a [`TraceSink`] of a [`PulseSink`].
#[derive(Default)]
pub struct Pulses<S> {
    pub sink: S,
    rises: Vec<Instant>,
}

impl<S> Pulses<S> {
    pub fn new(sink: S) -> Self {
        Self { sink, rises: Vec::new() }
    }
}

impl<S: PulseSink> TraceSink for Pulses<S> {
    fn start(&mut self, at: Instant, signals: &[Declaration]) {
        self.rises = vec![at; signals.len()];
        self.sink.start(signals);
    }

    fn change(&mut self, at: Instant, signal: Signal, is_high: bool) {
        let rise = std::mem::replace(&mut self.rises[signal.0], at);
        if !is_high {
            self.sink.pulse(signal, Window::between(rise, at));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::Span;

    impl TraceSink for Vec<(u64, usize, bool)> {
        fn start(&mut self, _: Instant, _: &[Declaration]) {}

        fn change(&mut self, at: Instant, signal: Signal, is_high: bool) {
            self.push((at.elapsed().quanta(), signal.0, is_high));
        }
    }

    #[test]
    fn changes_come_joined_in_order_and_clipped_to_the_window() {
        let at = |quanta| Instant::after_start(Span::from_quanta(quanta));
        let changes = Rc::new(RefCell::new(Vec::new()));
        let trace = Trace::new(Window::between(at(5), at(50)), changes.clone());
        let [task, pin] = [Group::Task, Group::Pin].map(|group| trace.signal(group, ""));
        trace.settle(at(0));
        for (from, to) in [(0, 10), (10, 20), (40, 60)] {
            trace.execute(task, at(from), at(to));
        }
        trace.set(at(15), pin, true);
        trace.finish(at(60));
        let expected =
            [(5, 0, true), (15, 1, true), (20, 0, false), (40, 0, true), (50, 0, false), (50, 1, false)];
        assert_eq!(*changes.borrow(), expected);
    }
}
