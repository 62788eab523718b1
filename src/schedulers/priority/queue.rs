//! A queue of tasks by some key of theirs, the least first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::kernel::{Instant, Span};

/// A class, a time that orders those of one class, and a task's rank to break ties. They are one
/// number, so that comparing takes no branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry(u128);

impl Entry {
    #[inline]
    pub fn new(class: u32, time: Instant, rank: usize) -> Self {
        Self(u128::from(class) << 96 | u128::from(time.elapsed().quanta()) << 32 | rank as u128)
    }

    /// All but the rank.
    #[inline]
    pub fn key(self) -> u128 {
        self.0 >> 32
    }

    pub fn class(self) -> u32 {
        (self.0 >> 96) as u32
    }

    #[inline]
    pub fn time(self) -> Instant {
        Instant::after_start(Span::from_quanta(self.key() as u64))
    }

    #[inline]
    pub fn rank(self) -> usize {
        self.0 as u32 as usize
    }
}

#[derive(Default)]
pub struct Queue(BinaryHeap<Reverse<Entry>>);

impl Queue {
    #[inline]
    pub fn first(&self) -> Option<Entry> {
        self.0.peek().map(|first| first.0)
    }

    #[inline]
    pub fn push(&mut self, entry: Entry) {
        self.0.push(Reverse(entry));
    }

    /// Does nothing if the queue is empty.
    #[inline]
    pub fn replace_first(&mut self, entry: Entry) {
        if let Some(mut first) = self.0.peek_mut() {
            *first = Reverse(entry);
        }
    }

    #[inline]
    pub fn remove_first(&mut self) {
        self.0.pop();
    }

    /// In no order.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        self.0.iter().map(|entry| entry.0)
    }

    pub fn remove(&mut self, rank: usize) {
        self.0.retain(|entry| entry.0.rank() != rank);
    }
}
