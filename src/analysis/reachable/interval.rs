//! A closed interval of times.

use std::ops::Add;

use crate::kernel::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Interval {
    pub least: Span,
    pub most: Span,
}

impl Interval {
    pub fn point(time: Span) -> Self {
        Self { least: time, most: time }
    }

    pub fn is_point(self) -> bool {
        self.least == self.most
    }

    pub fn covers(self, other: Self) -> bool {
        self.least <= other.least && other.most <= self.most
    }

    pub fn hull(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    pub fn intersect(self, other: Self) -> Option<Self> {
        let (least, most) = (self.least.max(other.least), self.most.min(other.most));
        (least <= most).then_some(Self { least, most })
    }

    /// Moves each time that is before `time` up to it.
    pub fn no_sooner_than(self, time: Span) -> Self {
        Self { least: self.least.max(time), most: self.most.max(time) }
    }

    /// Interval subtraction, which stops at zero.
    pub fn less(self, other: Self) -> Self {
        Self { least: self.least.saturating_sub(other.most), most: self.most.saturating_sub(other.least) }
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { least: self.least + other.least, most: self.most + other.most }
    }
}
