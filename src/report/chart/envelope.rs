//! Reduces any number of points to a few hundred, and keeps every extreme.

use super::{Marks, Point};

const BINS: usize = 768;

#[derive(Clone, Copy, Debug)]
struct Bin {
    lowest: Point,
    highest: Point,
    left: f64,
    right: f64,
}

impl Bin {
    fn joined(self, other: Self) -> Self {
        Self {
            lowest: if other.lowest.y < self.lowest.y { other.lowest } else { self.lowest },
            highest: if other.highest.y >= self.highest.y { other.highest } else { self.highest },
            left: self.left.min(other.left),
            right: self.right.max(other.right),
        }
    }
}

/// Equal bins along x, whose width doubles whenever the points outgrow them.
#[derive(Clone, Debug)]
pub struct Envelope {
    bins_per_unit: f64,
    /// The index of the first bin, counted from x = 0.
    first: i64,
    bins: Vec<Option<Bin>>,
}

impl Default for Envelope {
    fn default() -> Self {
        Self { bins_per_unit: f64::from(1 << 20), first: 0, bins: Vec::new() }
    }
}

impl Envelope {
    pub fn add(&mut self, x: f64, y: f64) {
        if x.is_finite() && y.is_finite() {
            self.insert(Bin { lowest: Point { x, y }, highest: Point { x, y }, left: x, right: x });
        }
    }

    /// A line through the extremes, in order of x.
    pub fn line(&self) -> Marks {
        let in_order = |bin: &Bin| {
            if bin.lowest.x <= bin.highest.x { [bin.lowest, bin.highest] } else { [bin.highest, bin.lowest] }
        };
        let mut points: Vec<_> = self.bins.iter().flatten().flat_map(in_order).collect();
        points.dedup();
        Marks::Line(points)
    }

    /// A line through the lowest points, and one through the highest.
    pub fn bounds(&self) -> [Marks; 2] {
        let bins = || self.bins.iter().flatten();
        [
            Marks::Line(bins().map(|bin| bin.lowest).collect()),
            Marks::Line(bins().map(|bin| bin.highest).collect()),
        ]
    }

    /// The extremes, if they are few enough to tell apart.
    pub fn dots(&self) -> Marks {
        let points = self.line().points().to_vec();
        Marks::Dots(if points.len() <= 100 { points } else { Vec::new() })
    }

    /// A box around each bin's points.
    pub fn ranges(&self) -> Marks {
        let corners =
            |bin: &Bin| [Point { x: bin.left, y: bin.lowest.y }, Point { x: bin.right, y: bin.highest.y }];
        Marks::Boxes(self.bins.iter().flatten().map(corners).collect())
    }

    fn insert(&mut self, bin: Bin) {
        let index = (bin.left * self.bins_per_unit).floor().clamp(-1e18, 1e18) as i64;
        if self.bins.is_empty() {
            self.first = index;
        }
        let (first, end) = (self.first.min(index), (self.first + self.bins.len() as i64).max(index + 1));
        if end - first > BINS as i64 {
            self.bins_per_unit /= 2.0;
            let earlier = std::mem::take(&mut self.bins);
            return earlier.into_iter().flatten().chain([bin]).for_each(|bin| self.insert(bin));
        }
        if end - first > self.bins.len() as i64 {
            self.bins.splice(..0, std::iter::repeat_n(None, (self.first - first) as usize));
            self.bins.resize((end - first) as usize, None);
            self.first = first;
        }
        let slot = &mut self.bins[(index - first) as usize];
        *slot = Some(slot.map_or(bin, |earlier| earlier.joined(bin)));
    }
}

impl FromIterator<(f64, f64)> for Envelope {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(points: I) -> Self {
        let mut envelope = Self::default();
        points.into_iter().for_each(|(x, y)| envelope.add(x, y));
        envelope
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_spike_in_a_million_points_survives() {
        let height = |index| if index == -123_457 { 9.0 } else { 1.0 };
        let envelope: Envelope =
            (-500_000..500_000).rev().map(|index| (f64::from(index), height(index))).collect();
        let line = envelope.line();
        assert!(line.points().len() <= 2 * BINS);
        assert!(line.points().contains(&Point { x: -123_457.0, y: 9.0 }));
        assert!(line.points().is_sorted_by_key(|point| point.x));
    }
}
