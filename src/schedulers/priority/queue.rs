//! A queue of tasks by some key of theirs, the least first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::kernel::{Instant, Span};

/// A task's place in a queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    /// In a [`Queue`] it is less than the number of tasks.
    pub class: u32,
    /// Orders the entries of one class.
    pub time: Instant,
    /// The task's, which breaks ties.
    pub rank: usize,
}

/// A queue holds each entry as one number, so that comparing takes no branch. With few tasks it has 64 bits, of which
/// the class and the rank each take so many. That leaves room for three times the longest run.
const SHORT_BITS: u32 = 5;
const LATEST_SHORT: u64 = u64::MAX >> (2 * SHORT_BITS);
const _: () = assert!(LATEST_SHORT > 3 * Span::LONGEST.quanta());
/// Up to this many tasks, shifting a few entries along a sorted list is quicker than sifting a heap.
const MOST_SORTED: usize = 1 << SHORT_BITS;

impl Entry {
    /// A job pre-empts only one whose key is greater.
    #[inline]
    pub fn key(self) -> (u32, Instant) {
        (self.class, self.time)
    }

    #[inline(always)]
    fn short(self) -> u64 {
        let time = self.time.elapsed().quanta().min(LATEST_SHORT);
        u64::from(self.class) << (u64::BITS - SHORT_BITS) | time << SHORT_BITS | self.rank as u64
    }

    #[inline(always)]
    fn from_short(short: u64) -> Self {
        let (class, quanta) = (short >> (u64::BITS - SHORT_BITS), short >> SHORT_BITS & LATEST_SHORT);
        Self { class: class as u32, time: instant(quanta), rank: short as usize % MOST_SORTED }
    }

    #[inline(always)]
    fn long(self) -> Reverse<u128> {
        Reverse(
            u128::from(self.class) << 96 | u128::from(self.time.elapsed().quanta()) << 32 | self.rank as u128,
        )
    }

    #[inline(always)]
    fn from_long(Reverse(long): Reverse<u128>) -> Self {
        Self { class: (long >> 96) as u32, time: instant((long >> 32) as u64), rank: long as u32 as usize }
    }
}

#[inline(always)]
fn instant(quanta: u64) -> Instant {
    Instant::after_start(Span::from_quanta(quanta))
}

pub enum Queue {
    /// The least is last.
    Sorted(Vec<u64>),
    Heap(BinaryHeap<Reverse<u128>>),
}

impl Queue {
    pub fn for_tasks(tasks: usize) -> Self {
        if tasks <= MOST_SORTED { Self::Sorted(Vec::new()) } else { Self::Heap(BinaryHeap::new()) }
    }

    #[inline(always)]
    pub fn first(&self) -> Option<Entry> {
        match self {
            Self::Sorted(list) => list.last().copied().map(Entry::from_short),
            Self::Heap(heap) => heap.peek().copied().map(Entry::from_long),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry) {
        match self {
            Self::Sorted(list) => {
                list.push(entry.short());
                replace_last(list, entry.short());
            }
            Self::Heap(heap) => heap.push(entry.long()),
        }
    }

    /// Gives the entry that is then first.
    ///
    /// # Panics
    /// If the queue is empty.
    #[inline(always)]
    pub fn replace_first(&mut self, entry: Entry) -> Entry {
        match self {
            Self::Sorted(list) => {
                replace_last(list, entry.short());
                Entry::from_short(list[list.len() - 1])
            }
            Self::Heap(heap) => {
                *heap.peek_mut().expect("the queue is not empty") = entry.long();
                Entry::from_long(heap.as_slice()[0])
            }
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) -> Option<Entry> {
        match self {
            Self::Sorted(list) => list.pop().map(Entry::from_short),
            Self::Heap(heap) => heap.pop().map(Entry::from_long),
        }
    }

    /// In no order.
    pub fn entries(&self) -> impl Iterator<Item = Entry> {
        let (list, heap): (&[_], &[_]) = match self {
            Self::Sorted(list) => (list, &[]),
            Self::Heap(heap) => (&[], heap.as_slice()),
        };
        list.iter().copied().map(Entry::from_short).chain(heap.iter().copied().map(Entry::from_long))
    }

    pub fn remove(&mut self, rank: usize) {
        match self {
            Self::Sorted(list) => list.retain(|&short| Entry::from_short(short).rank != rank),
            Self::Heap(heap) => heap.retain(|&long| Entry::from_long(long).rank != rank),
        }
    }
}

/// Drops the last number of a descending list, and puts `new` where it belongs.
#[inline(always)]
fn replace_last(list: &mut [u64], new: u64) {
    let Some((mut gap, others)) = list.split_last_mut() else { return };
    for other in others.iter_mut().rev().take_while(|other| **other < new) {
        *gap = *other;
        gap = other;
    }
    *gap = new;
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
            let entry =
                Entry { class: round % 2 * 31, time: time + Span::LONGEST * u64::from(round % 4), rank };
            for queue in &mut queues {
                let is_queued = queue.entries().any(|entry| entry.rank == rank);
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
