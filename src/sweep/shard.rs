//! One part of a sweep that is split between processes or machines.

use serde::{Deserialize, Serialize};

use crate::model::{Place, Result};

/// The `index`th of `count` parts, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 1, count: 1 };
    const MOST: u64 = 1000;

    pub fn parse(text: &str) -> Result<Self> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        numbers.map(|(index, count)| Self { index, count }).filter(|shard| shard.is_valid()).ok_or_else(
            || {
                Place::whole(&format!("--shard {text}"))
                    .error("this is not K/N", format!("give K from 1 to N, and N up to {}", Self::MOST))
            },
        )
    }

    pub fn is_valid(self) -> bool {
        (1..=self.count).contains(&self.index) && self.count <= Self::MOST
    }

    /// How many of `total` units are its own.
    pub fn units(self, total: u64) -> u64 {
        total.saturating_sub(self.index - 1).div_ceil(self.count)
    }

    pub fn unit(self, place: u64) -> u64 {
        place * self.count + self.index - 1
    }
}
