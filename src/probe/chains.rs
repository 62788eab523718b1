//! The instrument that follows data along chains of tasks.
//!
//! Each value carries its origin: when the chain's first task read what it rests on. A job is seen
//! only when it ends, so each register keeps its values until its reader has been seen to pass them.
//! Measuring begins with the first value that gets through, which leaves out the start-up.

use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::Serialize;

use super::{Fold, Job, Spread};
use crate::kernel::{Instant, Span, Window};
use crate::model::tasks::{Chain, Communication};

/// The limit on values that wait to be read: 128 MB for all chains together, and no less than a megabyte for each
/// task in one.
const MOST_KEPT_IN_ALL: usize = 1 << 23;
const LEAST_ROOM: usize = 1 << 16;

/// How one chain fared.
#[derive(Clone, Debug, JsonSchema, Serialize)]
pub struct ChainRun {
    pub name: String,
    pub communication: &'static str,
    /// The reaction time: from each read by the first task, to the last task's first write that rests on a later
    /// read.
    pub reaction_us: Option<Spread>,
    /// The data age: from each read that gets through the chain, to the last write that rests on it.
    pub data_age_us: Option<Spread>,
    /// When the read came from which the longest reaction time counts.
    pub longest_reaction_from_us: Option<f64>,
    /// When the read came from which the longest data age counts.
    pub longest_data_age_from_us: Option<f64>,
    pub reaction_limit_us: Option<f64>,
    pub data_age_limit_us: Option<f64>,
    /// Whether the reaction time and the data age were within their limits.
    pub holds: bool,
    /// Whether a task fell so far behind that values were dropped. It is then taken to read older ones than it does.
    pub approximate: bool,
}

#[derive(Debug, Default)]
pub struct ChainProbe {
    followers: Vec<Follower>,
    /// For each task, its chains and its places in them. Later places come first, so that a job never
    /// reads its own write.
    places: Vec<Vec<(usize, usize)>>,
}

#[derive(Clone, Copy, Debug)]
struct TracedValue {
    origin: Instant,
    written: Instant,
}

#[derive(Debug)]
struct Follower {
    chain: Chain,
    /// One for each task but the last.
    registers: Vec<VecDeque<TracedValue>>,
    /// The first task's reads, from the output's origin on.
    reads: VecDeque<Instant>,
    output: Option<TracedValue>,
    room: Room,
    reaction: Latency,
    data_age: Latency,
}

/// How many values each queue can keep.
#[derive(Clone, Copy, Debug)]
struct Room {
    most: usize,
    has_run_out: bool,
}

#[derive(Debug, Default)]
struct Latency {
    all: Fold,
    longest: Option<Window>,
}

impl ChainProbe {
    pub fn new(chains: &[Chain], tasks: usize) -> Self {
        let mut places = vec![Vec::new(); tasks];
        for (index, chain) in chains.iter().enumerate() {
            chain.tasks.iter().enumerate().rev().for_each(|(place, &task)| places[task].push((index, place)));
        }
        let queues: usize = chains.iter().map(|chain| chain.tasks.len()).sum();
        let room = Room { most: (MOST_KEPT_IN_ALL / queues.max(1)).max(LEAST_ROOM), has_run_out: false };
        Self { followers: chains.iter().map(|chain| Follower::new(chain, room)).collect(), places }
    }

    pub fn is_empty(&self) -> bool {
        self.followers.is_empty()
    }

    pub fn finished(&mut self, job: &Job) {
        for &(chain, place) in self.places.get(job.task).into_iter().flatten() {
            self.followers[chain].finished(place, job);
        }
    }

    pub fn report(self, end: Instant) -> Vec<ChainRun> {
        self.followers.into_iter().map(|follower| follower.report(end)).collect()
    }
}

impl Follower {
    fn new(chain: &Chain, room: Room) -> Self {
        Self {
            chain: chain.clone(),
            registers: vec![VecDeque::new(); chain.tasks.len() - 1],
            reads: VecDeque::new(),
            output: None,
            room,
            reaction: Latency::default(),
            data_age: Latency::default(),
        }
    }

    fn finished(&mut self, place: usize, job: &Job) {
        let (read, written) = match self.chain.communication {
            Communication::Implicit => (job.start, job.finish),
            Communication::Let => (job.release, job.deadline.max(job.finish)),
        };
        let origin = match place.checked_sub(1) {
            Some(before) => origin_at(&mut self.registers[before], read),
            None => {
                self.room.keep(&mut self.reads, read);
                Some(read)
            }
        };
        let Some(origin) = origin else { return };
        match self.registers.get_mut(place) {
            Some(register) if register.back().is_some_and(|last| last.origin >= origin) => {}
            Some(register) => self.room.keep(register, TracedValue { origin, written }),
            None => self.put_out(TracedValue { origin, written }),
        }
    }

    fn put_out(&mut self, value: TracedValue) {
        let before = self.output.filter(|before| before.origin < value.origin);
        if let Some(before) = before {
            self.data_age.add(before.origin, before.written);
            self.reaction.add(before.origin, value.written);
        }
        while let Some(read) = self.reads.pop_front_if(|read| *read < value.origin) {
            if before.is_some_and(|before| before.origin < read) {
                self.reaction.add(read, value.written);
            }
        }
        self.output = Some(value);
    }

    fn report(mut self, end: Instant) -> ChainRun {
        if let Some(TracedValue { origin, written }) = self.output {
            self.reaction.add_unfinished(origin, end);
            self.data_age.add_unfinished(origin, written);
        }
        let Self { chain, reaction, data_age, room, .. } = self;
        ChainRun {
            name: chain.name,
            communication: chain.communication.name(),
            reaction_us: reaction.all.spread_us(),
            data_age_us: data_age.all.spread_us(),
            longest_reaction_from_us: reaction.longest.map(|window| window.at.elapsed().micros()),
            longest_data_age_from_us: data_age.longest.map(|window| window.at.elapsed().micros()),
            reaction_limit_us: chain.reaction_limit.map(Span::micros),
            data_age_limit_us: chain.data_age_limit.map(Span::micros),
            approximate: room.has_run_out,
            holds: reaction.is_within(chain.reaction_limit) && data_age.is_within(chain.data_age_limit),
        }
    }
}

impl Room {
    fn keep<T>(&mut self, values: &mut VecDeque<T>, value: T) {
        if values.len() == self.most {
            values.remove(1);
            self.has_run_out = true;
        }
        values.push_back(value);
    }
}

/// The origin of the value that a read finds. Those before it will never be read, and are dropped.
fn origin_at(register: &mut VecDeque<TracedValue>, read: Instant) -> Option<Instant> {
    while register.get(1).is_some_and(|next| next.written <= read) {
        register.pop_front();
    }
    register.front().filter(|value| value.written <= read).map(|value| value.origin)
}

impl Latency {
    fn add(&mut self, from: Instant, to: Instant) {
        self.all.add_span(to - from);
        if self.longest.is_none_or(|longest| to - from > longest.length) {
            self.longest = Some(Window::between(from, to));
        }
    }

    /// Adds a latency that the end of the run cut short, but only if it is the longest even so. A chain that has
    /// stopped then shows.
    fn add_unfinished(&mut self, from: Instant, so_far: Instant) {
        if self.longest.is_some_and(|longest| so_far > from + longest.length) {
            self.add(from, so_far);
        }
    }

    fn is_within(&self, limit: Option<Span>) -> bool {
        self.longest.zip(limit).is_none_or(|(longest, limit)| longest.length <= limit)
    }
}
