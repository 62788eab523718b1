//! The least and the most of a value that varies. How it is distributed between them is not kept.

use std::ops::Add;

use super::xmi::Element;
use crate::model::Result;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub least: f64,
    pub most: f64,
}

impl Bounds {
    /// The bounds of a constant, a distribution or a histogram. `read` gives the number in an element with a
    /// `value`.
    pub fn of<'a>(deviation: Element<'a>, read: fn(Element<'a>) -> Result<f64>) -> Result<Self> {
        if let Some(inner) = deviation.child("deviation") {
            return Self::of(inner, read);
        }
        if deviation.class().ends_with("Constant") {
            let value = read(deviation.child("value").unwrap_or(deviation))?;
            return Ok(Self { least: value, most: value });
        }
        let entries: Result<Vec<_>> =
            deviation.children("entries").map(|entry| Self::of(entry, read)).collect();
        if let Some(histogram) = entries?.into_iter().reduce(Self::either) {
            return Ok(histogram);
        }
        let bound =
            |name| deviation.child(name).map_or_else(|| deviation.number(name), |it| read(it).map(Some));
        // A bound of zero is never written, but then the average is zero too.
        let is_open = deviation.descendants().any(|part| part.class().contains("Gauss"))
            || deviation.number("average")?.is_some_and(|average| average > 0.0);
        match (bound("lowerBound")?.unwrap_or(0.0), bound("upperBound")?.or((!is_open).then_some(0.0))) {
            (least, Some(most)) if least <= most => Ok(Self { least, most }),
            _ => Err(deviation.error(
                "this has no upper bound, or one below its lower bound",
                "give it a `lowerBound` and an `upperBound`, in that order of size",
            )),
        }
    }

    /// The bounds of a value that may come from either.
    pub fn either(self, other: Self) -> Self {
        Self { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    pub fn divided_by(self, divisor: f64) -> Self {
        Self { least: self.least / divisor, most: self.most / divisor }
    }
}

impl Add for Bounds {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self { least: self.least + other.least, most: self.most + other.most }
    }
}
