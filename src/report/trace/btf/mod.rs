//! The Best Trace Format (BTF), version 2.2: each task and interrupt as a process, and each job as an instance.
//!
//! A job is seen only when it ends, but its activation belongs before all that happened since. So
//! everything is held back for as long as any job lives, and then written in order of time.

mod core;
mod names;

use std::collections::BTreeMap;
use std::io::{self, Write};

use self::core::{Core, Job};
use super::{Latched, Subject, TraceFormat, TraceWriter};
use crate::kernel::trace::{Declaration, Group, Signal, TraceSink};
use crate::kernel::{Instant, Span};
use crate::model::{JobSink, SeenJob};
use names::{Names, Role};

pub const FORMAT: TraceFormat = TraceFormat {
    name: "btf",
    file_name: "trace.btf",
    bytes_per_change: 70,
    shows_jobs: true,
    open: |file, subject| Box::new(Btf::new(file, subject)),
};

/// What happens to a process, which is given by its index.
enum Change {
    Release(usize, Job),
    Level(usize, bool),
}

struct Btf<W> {
    writer: Latched<W>,
    core: Core,
    /// Each process's name and role. The tasks come first, in their order.
    processes: Vec<(String, Role)>,
    /// The process that each signal stands for, if any.
    signals: Vec<Option<usize>>,
    from: Instant,
    hold_back: Span,
    /// The changes that are not yet written. An instant at which only a job ends is here too, with none.
    held: BTreeMap<Instant, Vec<Change>>,
    end: Instant,
    names: Names,
}

impl<W: Write> Btf<W> {
    fn new(file: W, subject: &Subject) -> Self {
        let role = |is_handler| if is_handler { Role::Handler } else { Role::Task };
        Self {
            writer: Latched::new(file),
            core: Core::new(subject.tasks.len()),
            processes: subject
                .tasks
                .iter()
                .map(|(name, is_handler)| (name.clone(), role(*is_handler)))
                .collect(),
            signals: Vec::new(),
            from: subject.window.at,
            hold_back: subject.longest_job,
            held: BTreeMap::new(),
            end: subject.window.at,
            names: Names::default(),
        }
    }

    fn write_before(&mut self, limit: Instant) {
        while let Some(first) = self.held.first_entry().filter(|first| *first.key() < limit) {
            let (at, changes) = first.remove_entry();
            for change in changes {
                match change {
                    Change::Release(process, job) => self.core.release(process, job),
                    Change::Level(process, is_high) => self.core.set(at, process, is_high),
                }
            }
            let events = self.core.settle(at);
            self.writer.attempt(|file| self.names.write_events(file, at, &events));
        }
    }
}

impl<W: Write> JobSink for Btf<W> {
    fn see(&mut self, seen: SeenJob) {
        let end = seen.start.map(|_| seen.end);
        if end.is_some_and(|end| end <= self.from) && seen.release < self.from {
            return self.core.pass_over(seen.task);
        }
        let is_traced = seen.release >= self.from;
        let has_started = !is_traced && seen.start.is_none_or(|start| start < self.from);
        let job = Job { end, is_activation_traced: is_traced, has_started, is_aborted: seen.is_aborted };
        let release = Change::Release(seen.task, job);
        self.held.entry(seen.release.max(self.from)).or_default().push(release);
        if let Some(end) = end {
            self.held.entry(end).or_default();
        }
    }
}

impl<W: Write> TraceSink for Btf<W> {
    fn start(&mut self, _: Instant, signals: &[Declaration]) {
        let tasks = self.processes.iter().enumerate().map(|(index, (name, _))| (name.clone(), index));
        let mut tasks: BTreeMap<_, _> = tasks.collect();
        for Declaration { group, name } in signals {
            let role = [(Group::Task, Role::Task), (Group::Interrupt, Role::Interrupt)];
            let process = role.into_iter().find(|(shown, _)| shown == group).map(|(_, role)| {
                let known = if role == Role::Task { tasks.remove(name) } else { None };
                known.unwrap_or_else(|| {
                    self.processes.push((name.clone(), role));
                    self.core.add_process(role == Role::Interrupt)
                })
            });
            self.signals.push(process);
        }
        self.names = Names::new(&self.processes);
        self.writer.attempt(|file| self.names.write_header(file));
    }

    fn change(&mut self, at: Instant, signal: Signal, is_high: bool) {
        if let Some(process) = self.signals[signal.0] {
            self.held.entry(at).or_default().push(Change::Level(process, is_high));
            self.write_before(Instant::after_start(at.elapsed().saturating_sub(self.hold_back)));
        }
    }

    fn end(&mut self, at: Instant) {
        self.end = at;
    }
}

impl<W: Write> TraceWriter for Btf<W> {
    /// Every signal falls at the end, which is no pre-emption. Only a job that finishes then is written.
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.write_before(self.end);
        let events = self.core.finish(self.end);
        self.writer
            .attempt(|file| self.names.write_events(file, self.end, &events).and_then(|()| file.flush()));
        self.writer.result
    }

    fn jobs(&mut self) -> Option<&mut dyn JobSink> {
        Some(self)
    }
}
