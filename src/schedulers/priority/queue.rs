//! A queue of tasks by some key of theirs, the least first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::hint::cold_path;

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

    /// The class and the time, without the rank.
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

/// Up to this many tasks, shifting a few entries along a sorted list is quicker than sifting a heap.
const MOST_SORTED: usize = 24;

pub enum Queue {
    /// The least is last.
    Sorted(Vec<Entry>),
    Heap(BinaryHeap<Reverse<Entry>>),
}

impl Queue {
    pub fn for_tasks(tasks: usize) -> Self {
        if tasks <= MOST_SORTED { Self::Sorted(Vec::new()) } else { Self::Heap(BinaryHeap::new()) }
    }

    #[inline(always)]
    pub fn first(&self) -> Option<Entry> {
        match self {
            Self::Sorted(list) => list.last().copied(),
            Self::Heap(heap) => {
                cold_path();
                heap.peek().map(|first| first.0)
            }
        }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry) {
        match self {
            Self::Sorted(list) => {
                list.push(entry);
                sink_last(list, entry);
            }
            Self::Heap(heap) => heap.push(Reverse(entry)),
        }
    }

    /// Replaces the first entry, and gives the one that is then first.
    ///
    /// # Panics
    /// If the queue is empty.
    #[inline(always)]
    pub fn replace_first(&mut self, entry: Entry) -> Entry {
        match self {
            Self::Sorted(list) => {
                sink_last(list, entry);
                list[list.len() - 1]
            }
            Self::Heap(heap) => {
                *heap.peek_mut().expect("the queue is not empty") = Reverse(entry);
                heap.as_slice()[0].0
            }
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Entry> {
        match self {
            Self::Sorted(list) => list.pop(),
            Self::Heap(heap) => heap.pop().map(|first| first.0),
        }
    }

    /// Every entry, in no particular order.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let (list, heap): (&[Entry], &[Reverse<Entry>]) = match self {
            Self::Sorted(list) => (list, &[]),
            Self::Heap(heap) => (&[], heap.as_slice()),
        };
        list.iter().copied().chain(heap.iter().map(|entry| entry.0))
    }

    pub fn remove(&mut self, rank: usize) {
        match self {
            Self::Sorted(list) => list.retain(|entry| entry.rank() != rank),
            Self::Heap(heap) => heap.retain(|entry| entry.0.rank() != rank),
        }
    }
}

/// Drops the last entry of a descending list, and puts `entry` where it belongs.
#[inline(always)]
fn sink_last(list: &mut [Entry], entry: Entry) {
    let Some((mut gap, others)) = list.split_last_mut() else { return };
    for other in others.iter_mut().rev().take_while(|other| **other < entry) {
        *gap = *other;
        gap = other;
    }
    *gap = entry;
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::random::Stream;

    #[test]
    fn the_list_and_the_heap_give_one_order() {
        let (mut queues, mut stream) = ([1, MOST_SORTED + 1].map(Queue::for_tasks), Stream::new(1, "test"));
        for round in 0..5000 {
            let (rank, choice) = ((stream.fraction() * MOST_SORTED as f64) as usize, stream.fraction());
            let time = Instant::after_start(stream.between(Span::ZERO, Span::NANOSECOND));
            let entry = Entry::new(round % 2, time, rank);
            for queue in &mut queues {
                let is_queued = queue.entries().any(|entry| entry.rank() == rank);
                match (is_queued, choice < 0.1) {
                    (true, true) => queue.remove(rank),
                    (true, false) if choice < 0.2 => _ = queue.pop(),
                    (true, false) => {}
                    (false, true) if queue.first().is_some() => _ = queue.replace_first(entry),
                    (false, _) => queue.push(entry),
                }
            }
            let [list, heap] = &queues;
            assert_eq!((list.first(), list.entries().count()), (heap.first(), heap.entries().count()));
            assert_eq!(list.first(), list.entries().min());
        }
    }
}
