//! The points of a sweep, which are worked out from their numbers and never listed.

use crate::input::document::Override;
use crate::model::{Place, Result};

const MOST_UNITS: u64 = 10_000_000;

/// One `--vary`.
#[derive(Clone, Debug)]
pub struct Dimension {
    pub key: String,
    items: Vec<Item>,
}

#[derive(Clone, Debug)]
enum Item {
    One(String),
    /// `FROM..TO:STEP`, in whole multiples of the last decimal place so that nothing drifts.
    Range {
        first: i64,
        step: i64,
        count: u64,
        decimals: usize,
        unit: String,
    },
}

impl Dimension {
    pub fn parse(assignment: &str) -> Result<Self> {
        let refuse = |cause: &str| {
            Place::whole(&format!("--vary {assignment}"))
                .error(cause, "write it as in `engine.rpm=1000,2500` or `tick=1ms..5ms:0.5ms`")
        };
        let (key, values) = assignment.split_once('=').ok_or_else(|| refuse("this is not KEY=VALUES"))?;
        let item = |text: &str| match text.split_once("..") {
            _ if text.is_empty() => Err(refuse("a value is empty")),
            Some((from, rest))
                if from.starts_with(|c: char| c.is_ascii_digit() || c == '-') && !text.contains('/') =>
            {
                Item::range(from, rest).ok_or_else(|| {
                    refuse(
                        "a range needs two ends and a step that leads from one to the other, all in one unit",
                    )
                })
            }
            _ => Ok(Item::One(text.to_owned())),
        };
        let dimension = Self {
            key: key.trim().to_owned(),
            items: split_list(values).into_iter().map(item).collect::<Result<_>>()?,
        };
        if dimension.key == "kind" {
            return Err(refuse("a sweep has one kind"));
        }
        dimension.set_to("").map(|_| dimension)
    }

    pub fn set_to(&self, value: &str) -> Result<Override> {
        Override::parse("--vary", &format!("{}={value}", self.key))
    }

    /// The values that are not from ranges.
    pub fn listed(&self) -> impl Iterator<Item = &str> {
        self.items
            .iter()
            .filter_map(|item| if let Item::One(value) = item { Some(value.as_str()) } else { None })
    }

    fn count(&self) -> u64 {
        self.items.iter().map(Item::count).fold(0, u64::saturating_add)
    }

    fn value(&self, mut index: u64) -> String {
        let mut item = 0;
        while index >= self.items[item].count() {
            index -= self.items[item].count();
            item += 1;
        }
        match &self.items[item] {
            Item::One(value) => value.clone(),
            &Item::Range { first, step, decimals, ref unit, .. } => {
                let value = (first + step * index.cast_signed()) as f64 / 10i64.pow(decimals as u32) as f64;
                format!("{value}{unit}")
            }
        }
    }
}

impl Item {
    fn range(from: &str, rest: &str) -> Option<Self> {
        fn number_and_unit(text: &str) -> (&str, &str) {
            let number = text.trim().trim_end_matches(char::is_alphabetic);
            (number.trim(), &text.trim()[number.len()..])
        }
        let (from, unit) = number_and_unit(from);
        let (to, step) = rest.split_once(':').map_or((number_and_unit(rest), ("1", unit)), |(to, step)| {
            (number_and_unit(to), number_and_unit(step))
        });
        let numbers = [from, to.0, step.0];
        let decimals = numbers
            .iter()
            .map(|number| number.split_once('.').map_or(0, |(_, places)| places.len()))
            .max()
            .filter(|&places| places <= 9)?;
        let [first, last, step_size] = numbers.map(|number| {
            let scaled = number.parse::<f64>().ok()? * 10i64.pow(decimals as u32) as f64;
            (scaled.abs() < 1e15 && (scaled - scaled.round()).abs() < 1e-3).then_some(scaled.round() as i64)
        });
        let (first, step_size) = (first?, step_size?);
        let steps = (last? - first)
            .checked_div(step_size)
            .filter(|_| to.1 == unit && step.1 == unit && (last >= Some(first)) == (step_size > 0))?;
        Some(Self::Range {
            first,
            step: step_size,
            count: steps.cast_unsigned() + 1,
            decimals,
            unit: unit.to_owned(),
        })
    }

    fn count(&self) -> u64 {
        match self {
            Self::One(_) => 1,
            Self::Range { count, .. } => *count,
        }
    }
}

/// Splits at the commas that are outside brackets and quotes.
fn split_list(text: &str) -> Vec<&str> {
    let (mut depth, mut quote) = (0i32, None);
    let is_separator = |c: char| {
        match (quote, c) {
            (Some(open), _) => quote = Some(open).filter(|&open| open != c),
            (None, '"' | '\'') => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth -= 1,
            (None, _) => return c == ',' && depth == 0,
        }
        false
    };
    text.split(is_separator).map(str::trim).collect()
}

#[derive(Clone, Debug)]
pub struct Grid {
    pub dimensions: Vec<Dimension>,
    pub seeds: u64,
}

impl Grid {
    pub fn new(dimensions: Vec<Dimension>, seeds: u64) -> Result<Self> {
        let (grid, place) = (Self { dimensions, seeds }, Place::whole("--vary"));
        if grid.units() > MOST_UNITS {
            return Err(place.error(
                format!("the points and seeds come to more than {MOST_UNITS}"),
                "take longer steps, or fewer seeds",
            ));
        }
        Ok(grid)
    }

    pub fn units(&self) -> u64 {
        self.dimensions.iter().map(Dimension::count).fold(self.seeds, u64::saturating_mul)
    }

    /// The value of each key at a point. The last key changes fastest.
    pub fn values(&self, mut point: u64) -> Vec<String> {
        let digit = |dimension: &Dimension| {
            let index = point % dimension.count();
            point /= dimension.count();
            dimension.value(index)
        };
        let mut values: Vec<_> = self.dimensions.iter().rev().map(digit).collect();
        values.reverse();
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(assignment: &str) -> Option<String> {
        let dimension = Dimension::parse(assignment).ok()?;
        Some((0..dimension.count()).map(|index| dimension.value(index)).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn lists_and_ranges_give_exact_values() {
        assert_eq!(values("a=0.1ms..0.35ms:0.1ms, 1s").unwrap(), "0.1ms 0.2ms 0.3ms 1s");
        assert_eq!(values("a=3..1:-1,-1..0").unwrap(), "3 2 1 -1 0");
        assert_eq!(
            values("a=[et,static-tt],'17/1,17/1',../x.csv").unwrap(),
            "[et,static-tt] '17/1,17/1' ../x.csv"
        );
    }

    #[test]
    fn a_range_that_leads_nowhere_is_refused() {
        for assignment in
            ["a", "a=", "a=1,,2", "a=1..5:0", "a=5..1", "a=1ms..2s:1ms", "a=1..1e300", "kind=motor"]
        {
            assert_eq!(values(assignment), None, "{assignment}");
        }
    }
}
