//! BTF's states of the processes on one core, and the events that take them from each to the next.
//!
//! One process runs at a time: the task that is executing, or else the innermost active interrupt.
//! Work that has no jobs of its own, such as an interrupt, has an instance each time that it runs.

use std::collections::{BTreeSet, VecDeque};

use crate::kernel::Instant;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Activate,
    Start,
    Preempt,
    Resume,
    Terminate,
    /// The termination of a job that its guardian stopped.
    Abort,
}

pub struct Event {
    pub process: usize,
    pub instance: u64,
    pub action: Action,
}

pub struct Job {
    /// `None` if it does not finish, or is not yet known to.
    pub end: Option<Instant>,
    /// False for a job that was released before the trace began.
    pub is_activation_traced: bool,
    pub has_started: bool,
    pub is_aborted: bool,
}

#[derive(Default)]
struct Process {
    is_interrupt: bool,
    /// Whether its oldest job is implicit: it had no release, so it lasts while the process's signal is high.
    has_implicit_job: bool,
    /// The instance of its oldest job.
    instance: u64,
    jobs: VecDeque<Job>,
}

#[derive(Default)]
pub struct Core {
    processes: Vec<Process>,
    executing: Option<usize>,
    /// The active interrupts, with the innermost last.
    interrupts: Vec<usize>,
    running: Option<usize>,
    /// When jobs end, and whose.
    ends: BTreeSet<(Instant, usize)>,
    activations: Vec<Event>,
    events: Vec<Event>,
}

impl Core {
    pub fn new(tasks: usize) -> Self {
        Self { processes: (0..tasks).map(|_| Process::default()).collect(), ..Self::default() }
    }

    pub fn add_process(&mut self, is_interrupt: bool) -> usize {
        self.processes.push(Process { is_interrupt, ..Process::default() });
        self.processes.len() - 1
    }

    /// Counts a job that was over before the trace, so that instances are the same in any window.
    pub fn pass_over(&mut self, process: usize) {
        self.processes[process].instance += 1;
    }

    pub fn release(&mut self, process: usize, job: Job) {
        let Process { instance, jobs, .. } = &mut self.processes[process];
        let activation = Event { process, instance: *instance + jobs.len() as u64, action: Action::Activate };
        self.activations.extend(job.is_activation_traced.then_some(activation));
        self.ends.extend(job.end.map(|end| (end, process)));
        jobs.push_back(job);
    }

    pub fn set(&mut self, at: Instant, process: usize, is_high: bool) {
        let own = &mut self.processes[process];
        match (own.is_interrupt, is_high) {
            (true, true) => self.interrupts.push(process),
            (true, false) => self.interrupts.retain(|&active| active != process),
            (false, true) => self.executing = Some(process),
            (false, false) => _ = self.executing.take_if(|executing| *executing == process),
        }
        if !is_high && std::mem::take(&mut own.has_implicit_job) {
            own.jobs[0].end = Some(at);
            self.ends.insert((at, process));
        }
    }

    /// The events of an instant, once all of its releases and changes of level have been given.
    pub fn settle(&mut self, at: Instant) -> Vec<Event> {
        self.terminate_running_if_over(at);
        self.events.append(&mut self.activations);
        self.terminate_all(at);
        match self.executing.or(self.interrupts.last().copied()) {
            Some(process) => {
                self.release_implicit_job_if_none(process);
                self.dispatch(process);
            }
            None => self.preempt(),
        }
        std::mem::take(&mut self.events)
    }

    /// The events of the trace's last instant.
    pub fn finish(&mut self, at: Instant) -> Vec<Event> {
        self.terminate_running_if_over(at);
        self.terminate_all(at);
        std::mem::take(&mut self.events)
    }

    fn terminate_running_if_over(&mut self, at: Instant) {
        if let Some(running) = self.running
            && self.is_over(running, at)
        {
            self.terminate(running);
        }
    }

    /// A job that took no time, or that an interrupt kept from ending, runs for no time to do so.
    fn terminate_all(&mut self, at: Instant) {
        while let Some(&(_, process)) = self.ends.first().filter(|&&(end, _)| end <= at) {
            self.ends.pop_first();
            while self.is_over(process, at) {
                self.dispatch(process);
                self.terminate(process);
            }
        }
    }

    fn is_over(&self, process: usize, at: Instant) -> bool {
        self.processes[process].jobs.front().and_then(|job| job.end).is_some_and(|end| end <= at)
    }

    fn release_implicit_job_if_none(&mut self, process: usize) {
        if self.processes[process].jobs.is_empty() {
            self.processes[process].has_implicit_job = true;
            self.release(
                process,
                Job { end: None, is_activation_traced: true, has_started: false, is_aborted: false },
            );
            self.events.append(&mut self.activations);
        }
    }

    fn dispatch(&mut self, process: usize) {
        if self.running != Some(process) {
            self.preempt();
            let has_started = std::mem::replace(&mut self.processes[process].jobs[0].has_started, true);
            self.record(process, if has_started { Action::Resume } else { Action::Start });
            self.running = Some(process);
        }
    }

    fn preempt(&mut self) {
        if let Some(process) = self.running.take() {
            self.record(process, Action::Preempt);
        }
    }

    fn terminate(&mut self, process: usize) {
        self.record(
            process,
            if self.processes[process].jobs[0].is_aborted { Action::Abort } else { Action::Terminate },
        );
        self.processes[process].jobs.pop_front();
        self.processes[process].instance += 1;
        self.running = None;
    }

    fn record(&mut self, process: usize, action: Action) {
        self.events.push(Event { process, instance: self.processes[process].instance, action });
    }
}
