//! Follows one task or handler through a trace.
//!
//! A slice is an unbroken stretch of execution. It counts only if the events at both of its ends are in order, and a
//! job is whole only if all of its slices count. So a lost or duplicated event can leave time out, but cannot add
//! any.

use std::collections::BTreeSet;

use super::arrivals::Arrival;
use super::event::{Action, Event};
use super::iterations::Iterations;
use crate::kernel::{Instant, Span, Window};

/// The least and the greatest so far.
#[derive(Clone, Copy, Default)]
pub struct Extremes(pub Option<(Span, Span)>);

impl Extremes {
    pub fn add(&mut self, span: Span) {
        self.0 = Some(self.0.map_or((span, span), |(least, most)| (least.min(span), most.max(span))));
    }
}

struct Job {
    instance: i64,
    executed: Span,
    is_whole: bool,
}

#[derive(Default)]
pub struct Process {
    pub is_handler: bool,
    pub priority: Option<i64>,
    pub cores: BTreeSet<String>,
    pub whole_jobs: Extremes,
    /// The longest execution that was seen of a job that is not whole.
    pub longest_part: Span,
    pub slices: Extremes,
    /// Its activations; or with none, its starts; or with none of those, each time that it resumed.
    pub arrivals: Vec<Arrival>,
    pub arrives_by: Option<Action>,
    pub has_terminated: bool,
    pub has_waited: bool,
    /// Whether its jobs are the iterations of a loop, between its waits.
    pub loops: bool,
    iterations: Iterations,
    /// Whether a job or a lone slice has ended since the last arrival.
    has_ended_since_arrival: bool,
    /// How often an event was missing, doubled or out of order.
    pub faults: u64,
    /// Whether its instance number has ever gone up by one.
    has_counted_up: bool,
    latest: Option<(Instant, Action, i64)>,
    /// Whether it has been seen to start or stop. Before that it may be in any state, so no event is a fault.
    has_known_state: bool,
    job: Option<Job>,
    running_since: Option<Instant>,
}

impl Process {
    /// Takes in one event, and returns the slice that it ends. `busy_until` is when the latest slice on the event's
    /// core ended.
    pub fn take(&mut self, at: Instant, event: &Event, busy_until: Instant) -> Option<Window> {
        let &Event { action, instance, .. } = event;
        self.is_handler = event.is_handler;
        if let Some((_, priority)) =
            event.note.split_once("pri:").filter(|_| event.note.starts_with("create"))
        {
            // FreeRTOS shows the creation of a task as a pre-emption.
            self.priority = priority.trim().parse().ok();
            return None;
        }
        self.has_counted_up |=
            self.latest.is_some_and(|(.., latest)| latest.checked_add(1) == Some(instance));
        match self.latest.replace((at, action, instance)) {
            Some(latest) if latest == (at, action, instance) => {
                self.faults += 1;
                return None;
            }
            Some((latest, ..)) if at < latest => {
                self.faults += 1;
                (self.job, self.running_since) = (None, None);
            }
            _ => {}
        }
        self.note_arrival(action, at, instance);
        if matches!(action, Action::Release | Action::Resume) {
            self.iterations.wake(at, action == Action::Release);
        }
        match action {
            Action::Activate | Action::Release => return None,
            Action::Start => self.start(instance),
            Action::Resume | Action::Preempt | Action::Wait | Action::Terminate => {
                self.continue_job(action, instance)
            }
        }
        self.has_known_state = true;
        if matches!(action, Action::Start | Action::Resume) {
            self.running_since = Some(at);
            return None;
        }
        self.stop(at, action, busy_until)
    }

    /// Closes the trace. Tracing often stops on a fault, so a job that is still running may be the longest of all.
    /// `end` is `None` if another process has had its core since.
    pub fn finish(&mut self, end: Option<Instant>) {
        let last_slice = self.running_since.take().zip(end).map(|(since, end)| end - since);
        if let Some(job) = &mut self.job {
            job.executed += last_slice.unwrap_or_default();
        }
        self.replace_job(None);
        self.loops = self.iterations.wakeups.len() > 1
            && (self.arrivals.len() < 2 || self.arrives_by == Some(Action::Resume));
        if self.loops {
            (self.arrivals, self.whole_jobs) =
                (std::mem::take(&mut self.iterations.wakeups), self.iterations.whole);
            self.longest_part = self.iterations.executed.unwrap_or_default() + last_slice.unwrap_or_default();
        }
    }

    /// Whether the instance numbers count this process's own jobs. Some tracers call every job 0, and some number
    /// the jobs of all tasks together.
    pub fn numbers_its_jobs(&self) -> bool {
        let advances =
            || self.arrivals.windows(2).map(|pair| pair[1].instance.saturating_sub(pair[0].instance));
        let [repeats, steps] = [0, 1].map(|advance| advances().filter(|&it| it == advance).count());
        let skips = advances().filter(|&advance| advance > 1).count();
        self.has_counted_up && 3 * repeats < 2 * self.arrivals.len() && skips <= 2 * steps + 2
    }

    fn note_arrival(&mut self, action: Action, at: Instant, instance: i64) {
        let preference = |action| match action {
            Some(Action::Activate) => 3,
            Some(Action::Start) => 2,
            Some(Action::Resume) => 1,
            _ => 0,
        };
        if preference(Some(action)) > preference(self.arrives_by) {
            (self.arrives_by, self.arrivals) = (Some(action), Vec::new());
        }
        if self.arrives_by == Some(action) {
            self.arrivals.push(Arrival {
                at,
                instance,
                follows_a_job: std::mem::take(&mut self.has_ended_since_arrival),
            });
        }
    }

    fn start(&mut self, instance: i64) {
        let lacks_activation = self.activations().last().is_some_and(|last| last.instance < instance);
        self.faults += u64::from(self.job.is_some() || lacks_activation);
        let is_second_start = self.job.as_ref().is_some_and(|job| job.instance == instance);
        self.replace_job(Some(Job { instance, executed: Span::ZERO, is_whole: !is_second_start }));
    }

    /// Checks that an event fits the job in progress.
    fn continue_job(&mut self, action: Action, instance: i64) {
        let is_same_job = self.job.as_ref().is_some_and(|job| job.instance == instance);
        if !is_same_job {
            self.replace_job(Some(Job { instance, executed: Span::ZERO, is_whole: false }));
        }
        if !is_same_job || self.running_since.is_some() == (action == Action::Resume) {
            let was_activated = self.activations().first().is_some_and(|first| first.instance == instance);
            self.faults += u64::from(self.has_known_state || was_activated);
            self.lose_slice();
        }
    }

    fn stop(&mut self, at: Instant, action: Action, busy_until: Instant) -> Option<Window> {
        // If another ran on the core meanwhile, a pre-emption is missing.
        if self.running_since.is_some_and(|since| since < busy_until && busy_until <= at) {
            self.faults += 1;
            self.lose_slice();
        }
        let slice = self.running_since.take().map(|since| Window::between(since, at));
        if let Some((slice, job)) = slice.zip(self.job.as_mut()) {
            self.slices.add(slice.length);
            self.iterations.execute(slice.length);
            job.executed += slice.length;
        }
        self.has_ended_since_arrival |=
            action == Action::Terminate || self.arrives_by == Some(Action::Resume);
        if action == Action::Wait {
            self.has_waited = true;
            self.iterations.wait();
        }
        if action == Action::Terminate {
            self.has_terminated = true;
            if let Some(job) = self.job.take_if(|job| job.is_whole) {
                self.whole_jobs.add(job.executed);
            }
            self.replace_job(None);
        }
        slice
    }

    fn replace_job(&mut self, next: Option<Job>) {
        let part = std::mem::replace(&mut self.job, next).map(|job| job.executed);
        self.longest_part = self.longest_part.max(part.unwrap_or_default());
    }

    fn lose_slice(&mut self) {
        self.running_since = None;
        if let Some(job) = &mut self.job {
            job.is_whole = false;
        }
    }

    fn activations(&self) -> &[Arrival] {
        if self.arrives_by == Some(Action::Activate) { &self.arrivals } else { &[] }
    }
}
